"""A lecturer with a projector of 1280×720."""

from axe_playwright_python.sync_playwright import Axe

from bmcm_core import analyze
from dashboard.state.classroom import simulated_study
from tests.plain import PAPER


def faults(visitor):
    """What a lecturer would have to scroll to, and what axe finds."""
    box = visitor.page.locator(".lesson").bounding_box()
    violations = Axe().run(visitor.page, context=".lesson").response["violations"]
    named = [(found["id"], found["nodes"][0]["html"]) for found in violations]
    return [box] * (box["y"] + box["height"] > visitor.page.viewport_size["height"]) + named


def test_a_class_tunes_a_rule_on_noise_and_tests_it_on_others(visit):
    link = "/?lesson=8&example=diabetes&outcome=y>140&var=bmi>30&format=2"
    visitor = visit(link, width=1280, height=720, color_scheme="dark")
    page, youden = visitor.page, visitor.page.locator("[data-youden]")
    page.get_by_role("heading", name="Tuning finds something in noise").wait_for()
    visitor.settle()
    assert page.locator("[aria-current=step] .number").inner_text() == "8"
    assert len({tab.bounding_box()["y"] for tab in page.locator(".tabs .tab").all()}) == 1
    opened, start = visitor.link(), youden.inner_text()

    point = visitor.grab("Test A cutoff")
    page.mouse.move(*point(0.7), steps=3)
    page.mouse.up()
    visitor.settle()
    first = simulated_study("noise", 1).first
    cutoff = int(visitor.slider("Test A cutoff").input_value())
    flagged = first.eval(f"test_a > {cutoff} and test_b > 50 or test_c > 50 and test_d > 50").groupby(first.disease)
    assert cutoff > 60
    assert f"Flags {flagged.sum()[0]} of 60 without" in visitor.text()
    assert youden.inner_text() == f"{flagged.mean()[1] - flagged.mean()[0]:z.2f}".replace("-", "−")
    visitor.click("Tune it for me")
    tuned = youden.inner_text()
    assert float(tuned) > float(start) + 0.3
    assert "Luck line" not in visitor.text()
    visitor.click("Show the luck line")
    assert "Could be luck." in visitor.text()
    assert "2×2 table" not in visitor.text()
    assert float(page.locator(".luck-line b").inner_text()) > float(tuned)
    assert faults(visitor) == []

    visitor.click("Next")
    visitor.click("Test both")
    assert youden.first.inner_text() == tuned
    assert page.locator(".trial .marked b").all_inner_texts() == [
        "It does not hold in other patients.",
        "It holds in other patients.",
    ]
    assert faults(visitor) == []
    assert visitor.link() == opened.replace("lesson=8", "lesson=9")
    visitor.go("Explore")
    assert page.get_by_role("button", name="Undo").is_disabled()


def test_the_draws_start_from_none_and_settle_on_the_papers_counts(visit, diabetes):
    visitor = visit("/learn?lesson=5", width=1280, height=720)
    page, opened = visitor.page, visitor.link()
    assert visitor.counts() == [[0, 0], [0, 0]]
    assert page.get_by_role("slider").count() == 1
    visitor.click("Draw once")
    once = [[slot.and_count, slot.or_count] for slot in analyze(diabetes, **PAPER, iterations=1).slots]
    assert visitor.counts() == once
    assert page.locator("[data-row]").inner_text().count(">") == 3
    assert faults(visitor) == []
    page.set_viewport_size({"width": 1024, "height": 768})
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


def test_a_clicker_leads_through_lessons_that_each_fit_the_screen(visit):
    visitor, steps = visit("/learn", width=1280, height=720), []
    for _ in range(9):
        steps.append(int(visitor.page.locator("[aria-current=step] .number").inner_text()))
        assert (steps[-1], faults(visitor)) == (steps[-1], [])
        visitor.page.keyboard.press("PageDown")
        visitor.settle()
    visitor.page.keyboard.press("PageUp")
    visitor.settle()
    assert [*steps, visitor.page.locator("[aria-current=step] .number").inner_text()] == [*range(1, 10), "9"]

    visitor.click("Demonstrations")
    visitor.click("A rare outcome")
    visitor.go("Learn")
    for title in ("One test", "Operators"):
        visitor.click(title)
        assert faults(visitor) == []
    assert visitor.page.get_by_role("group", name="Matrix B").evaluate("(box) => box.scrollHeight <= box.clientHeight")
