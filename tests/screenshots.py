"""Takes the manual's pictures."""

from bmcm_core import load_example
from tests.driving import ROOT, Visitor, chromium, serving


def save(visitor, name):
    visitor.page.mouse.move(700, 5)
    visitor.page.evaluate(
        "document.activeElement.blur(); document.querySelector('[data-testid=stMain]').scrollTo(0, 0)"
    )
    visitor.page.wait_for_timeout(600)
    visitor.page.screenshot(path=ROOT / "docs" / "images" / f"{name}.png")


def study_file():
    frame = load_example("diabetes")[["age", "sex", "bmi", "map", "y"]].astype(object)
    frame.loc[[3, 40], "bmi"] = "n/a"
    frame.loc[7, "map"] = "pending"
    frame.columns = ["Age", "Sex", "BMI (kg/m²)", "MAP (mmHg)", "Progression"]
    return ("Diabetes study\n\n" + frame.to_csv(sep=";", index=False).replace(".", ",")).encode()


with serving() as server, chromium() as browser:
    visitor = Visitor(browser, server.url)
    save(visitor, "explore")
    visitor.go("Report")
    save(visitor, "report")
    visitor.go("Learn")
    visitor.click("Operators")
    save(visitor, "learn")
    visitor.page.set_viewport_size({"width": 1440, "height": 1080})
    visitor.go("Rules")
    save(visitor, "rules")
    visitor.go("Cutoffs")
    visitor.click("Suggest a rule")
    save(visitor, "cutoffs")
    visitor.go("Data")
    visitor.upload("study.csv", study_file())
    for name in ("Outcome: Progression", "Variable: Age", "Variable: BMI"):
        visitor.click(name)
    save(visitor, "data")
    dark = Visitor(browser, server.url, color_scheme="dark")
    dark.type("Progression (y) exact cutoff", 140)
    save(dark, "provisional")
