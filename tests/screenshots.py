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
    save(visitor, "cutoffs")
    visitor.page.set_viewport_size({"width": 1440, "height": 900})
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
