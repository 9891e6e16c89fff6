"""A lecturer with a projector of 1280×720, a clicker and a mouse."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from bmcm_core import analyze
from bmcm_core.data.simulated import Simulation
from tests.driving import ROOT
from tests.plain import PAPER

STEPS = "one-test two-tests prevalence many-tests operators monte-carlo chi-square order tuning testing"


def faults(visitor):
    """What a lecturer would have to scroll to, and what axe finds."""
    box = visitor.page.locator(".lesson").bounding_box()
    violations = Axe().run(visitor.page, context=".lesson, nav.course").response["violations"]
    named = [(found["id"], found["nodes"][0]["html"]) for found in violations]
    return [box] * (box["y"] + box["height"] > visitor.page.viewport_size["height"]) + named


def shown(visitor):
    return visitor.page.locator("nav.course").get_attribute("data-shown")


def press(visitor, *keys):
    for key in keys:
        visitor.page.keyboard.press(key)
    visitor.settle()


def drag(visitor, name, share):
    point = visitor.grab(name)
    visitor.page.mouse.move(*point(share), steps=3)
    visitor.page.mouse.up()
    visitor.settle()


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_a_clicker_leads_through_steps_that_each_fit_the_screen(visit, scheme):
    visitor = visit("/learn", width=1280, height=720, color_scheme=scheme)
    page, work = visitor.page, visitor.link().partition("?")[2]
    assert len({tab.bounding_box()["y"] for tab in page.locator(".tab").all()}) == 1
    for key in STEPS.split():
        assert (shown(visitor), faults(visitor)) == (key, [])
        assert not page.locator(".conclusion p").is_visible()
        if key != "tuning" and page.get_by_role("slider").count():
            drag(visitor, "", 0.03 if key == "prevalence" else 0.97)
        else:
            page.locator(".lesson-body button").first.click()
            visitor.settle()
        assert page.locator(".conclusion p").is_visible()
        assert (key, faults(visitor)) == (key, [])
        press(visitor, "PageDown")
    assert visitor.link().endswith(f"?lesson=exercise-1&{work}")


def test_no_quick_press_is_lost(visit):
    visitor = visit("/learn")
    visitor.slider("BMI").focus()
    press(visitor, "ArrowRight", *["PageDown"] * 7, "PageUp")
    assert shown(visitor) == "chi-square"
    for pause in range(0, 120, 20):
        visitor.page.keyboard.press("PageUp")
        visitor.page.wait_for_timeout(pause)
    press(visitor, "PageUp")
    assert shown(visitor) == "one-test"
    assert "BMI > 25.2" in visitor.text()
    visitor.page.get_by_role("button", name="Next").dblclick()
    visitor.settle()
    assert shown(visitor) == "prevalence"


def test_the_undo_key_acts_on_the_lesson_and_never_closes_a_file(visit):
    visitor = visit("/data")
    visitor.upload("breast_cancer.csv", ROOT / "bmcm_core" / "data" / "examples" / "breast_cancer.csv")
    visitor.click("Outcome: malignant")
    visitor.choose("Add a variable…", "mean_radius")
    visitor.go("Learn")
    start = visitor.table()
    drag(visitor, "cutoff", 0.8)
    assert visitor.table() != start
    press(visitor, *["Control+z"] * 4)
    assert visitor.table() == start
    visitor.click("Glossary")
    press(visitor, "Control+z", "Control+z")
    visitor.go("Data")
    assert "breast_cancer.csv" in visitor.text()
    assert "outcome=malignant" in visitor.link()


def test_a_class_tunes_a_rule_on_noise_and_tests_it_on_others(visit):
    visitor = visit("/?lesson=8&example=diabetes&outcome=y>140&var=bmi>30&format=2", width=1280, height=720)
    page, youden = visitor.page, visitor.page.locator("[data-youden]")
    page.get_by_role("heading", name="Tuning a rule on noise").wait_for()
    visitor.settle()
    start = youden.inner_text()
    visitor.click("Tune it for me")
    tuned = youden.inner_text()
    assert float(tuned) > float(start) + 0.3
    assert "Luck line" not in visitor.text()
    page.get_by_text("Show the luck line").click()
    assert float(page.locator(".luck-line b").inner_text()) > float(tuned)
    assert faults(visitor) == []

    visitor.click("Next")
    visitor.click("Test both")
    assert youden.first.inner_text() == tuned
    assert page.locator(".trial .marked b").all_inner_texts() == [
        "It does not hold in other patients.",
        "It holds in other patients.",
    ]
    visitor.go("Explore")
    assert page.get_by_role("button", name="Undo").is_disabled()


def test_the_draws_start_from_none_and_settle_on_the_papers_counts(visit, diabetes):
    visitor = visit("/learn?lesson=5", width=1024, height=768)
    page, opened = visitor.page, visitor.link()
    assert visitor.counts() == [[0, 0], [0, 0]]
    visitor.click("Draw once")
    once = [[slot.and_count, slot.or_count] for slot in analyze(diabetes, **PAPER, iterations=1).slots]
    assert visitor.counts() == once
    assert page.locator("[data-row]").inner_text().count(">") == 3
    assert faults(visitor) == []

    page.get_by_role("button", name="Play").click()
    page.wait_for_function("document.querySelector('[data-counts]').dataset.counts.split(' ')[0] > 150")
    visitor.click("Pause")
    paused = visitor.counts()
    page.wait_for_timeout(1000)
    assert once < paused == visitor.counts() < [[308, 121]]
    page.get_by_role("button", name="Play").click()
    page.get_by_role("button", name="Play again").wait_for()
    assert visitor.counts() == [[308, 121], [279, 150]]
    assert visitor.link() == opened


def test_a_lecturer_flips_an_operator_and_opens_a_demonstration(visit):
    visitor = visit("/learn?lesson=operators", width=1280, height=720)
    heads = visitor.page.get_by_role("group", name="Matrix Faithful").get_by_role("columnheader")
    assert heads.all_inner_texts() == ["Age", "BMI", "MAP", "Outcome"]
    visitor.click("Patient 4")
    assert visitor.page.locator("[data-result]").inner_text() == "0"
    visitor.click("Slot 1 is AND")
    visitor.click("Slot 2 is AND")
    assert visitor.page.locator("[data-result]").inner_text() == "1"
    visitor.click("Demos")
    visitor.click("Pure noise")
    assert faults(visitor) == []
    assert sum(visitor.table().values()) == len(Simulation("noise").dataset().frame)

    with visitor.context.expect_page() as opened:
        visitor.page.get_by_role("link", name="Explore it in a new tab").click()
    assert int(opened.value.locator("[data-cell=tn]").inner_text()) == visitor.table()["tn"]
    visitor.go("Explore")
    assert visitor.table() == {"tp": 65, "fp": 65, "fn": 46, "tn": 266}


def test_four_variables_fit_the_screen_too(visit):
    visitor = visit('/learn?simulation={"kind":"rare","patients":2000}&format=4', width=1280, height=720)
    for key in STEPS.split():
        assert (key, faults(visitor)) == (key, [])
        press(visitor, "PageDown")


def test_an_embedded_lesson_has_no_menus_even_after_a_reload(visit):
    visitor = visit("/learn?example=diabetes&lesson=5&format=3&embed=true")
    assert "damaged" not in visitor.text()
    press(visitor, "PageDown")
    assert "embed=true" in visitor.link()
    visitor.reload()
    assert shown(visitor) == "chi-square"
    assert visitor.page.locator(".menu:visible, .tab:visible, [data-testid=stMainMenu]:visible").count() == 0
    visitor.click("Back")
    assert "Draw once" in visitor.text()


def test_learn_writes_the_course_with_progress(visit):
    visitor = visit("/learn?lesson=hand-out&example=breast_cancer&format=4")
    visitor.type("Class number", 7)
    visitor.page.get_by_role("button", name="Write the course").click()
    visitor.page.get_by_role("progressbar").wait_for()
    visitor.page.get_by_role("button", name="For students").wait_for(timeout=120_000)
    students, lecturer = (visitor.download(name).decode() for name in ("For students", "For the lecturer"))
    assert all("class number 7" in each and "Wolberg" in each for each in (students, lecturer))
    assert ["A plan for 45 minutes" in each for each in (students, lecturer)] == [False, True]
