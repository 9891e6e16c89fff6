"""Takes the manual's pictures."""

from tests.driving import ROOT, Visitor, chromium, serving


def save(visitor, name, from_the_top=True):
    visitor.page.mouse.move(700, 5)
    visitor.page.evaluate("document.activeElement.blur()")
    if from_the_top:
        visitor.page.evaluate("document.querySelector('[data-testid=stMain]').scrollTo(0, 0)")
    visitor.page.wait_for_timeout(600)
    visitor.page.screenshot(path=ROOT / "docs" / "images" / f"{name}.png")


with serving() as server, chromium() as browser:
    visitor = Visitor(browser, server.url, unfolds=False)
    visitor.type("BMI exact cutoff", 28)
    save(visitor, "explore")
    visitor.click("Undo")
    visitor.go("Learn")
    visitor.click("Two tests")
    visitor.slider("How alike").fill("12")
    visitor.settle()
    save(visitor, "learn")
    visitor.page.set_viewport_size({"width": 1440, "height": 1080})
    visitor.visit(f"{server.url}/compare?example=diabetes&outcome=y>210&var=bmi>30&prevalence=0.05&format=4")
    visitor.click("Keep as an option")
    visitor.page.get_by_label("Type a rule").fill("bmi > 30 or bmi > 25 and ltg > 4.8")
    visitor.type("Name of the option", "Reflex")
    visitor.type("BMI exact cutoff", 27)
    save(visitor, "compare")
    visitor.page.set_viewport_size({"width": 1440, "height": 900})
    visitor.go("Report")
    save(visitor, "report")
    visitor.go("Data")
    visitor.upload("breast_cancer.csv", ROOT / "bmcm_core" / "data" / "examples" / "breast_cancer.csv")
    visitor.click("Outcome: malignant")
    visitor.click("Find a rule")
    save(visitor, "data", from_the_top=False)
    visitor.use_the_suggestion()
    visitor.go("Validate")
    save(visitor, "validate")
    dark = Visitor(browser, server.url, color_scheme="dark")
    dark.type("Progression (y) exact cutoff", 140)
    save(dark, "provisional")
