import itertools

import pytest

from tests import plain

PAPER_TABLE = {"tp": 65, "fp": 65, "fn": 46, "tn": 266}
WATCH_FRAMES = """() => {
  window.frames_seen = [];
  const look = () => {
    const bars = document.querySelectorAll(".bars rect").length;
    frames_seen.push([bars, document.querySelector("[data-cell=tp]")?.innerText]);
    requestAnimationFrame(look);
  };
  look();
}"""


def handle(visitor, name):
    return visitor.page.get_by_role("button", name=f"Move {name}, now")


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def swipe(visitor, x, y, across, down):
    touch = visitor.context.new_cdp_session(visitor.page)
    for step in range(11):
        points = [{"x": x + across * step / 10, "y": y + down * step / 10}]
        touch.send("Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": points})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    visitor.settle()


def test_the_first_screen_needs_no_scrolling(visit):
    visitor = visit(unfolds=False)
    assert (visitor.table(), visitor.counts()) == (PAPER_TABLE, [[308, 121], [279, 150]])
    for last in (".disclaimer", "details.more", "[data-change]"):
        assert centre(visitor.page.locator(last))[1] < 890

    def bottom(selector):
        box = visitor.page.locator(selector).last.bounding_box()
        return box["y"] + box["height"]

    for width, height in ((1280, 720), (1024, 768)):
        visitor.page.set_viewport_size({"width": width, "height": height})
        ends = set()
        for cutoff in (39.1, 25):
            visitor.type("BMI exact cutoff", cutoff)
            ends.add(bottom(".rates"))
            assert max(map(bottom, (".bars", ".two-by-two", ".rates"))) < height
        assert len(ends) == 1


@pytest.mark.smoke
def test_a_drag_updates_before_release_and_the_last_value_wins(visit, diabetes):
    visitor = visit()
    visitor.page.evaluate(WATCH_FRAMES)
    point = visitor.grab("BMI cutoff")
    for share in (0.3, 0.4, 0.6):
        visitor.page.mouse.move(*point(share), steps=10)
        visitor.settle()
    visitor.page.mouse.move(*point(0.45), steps=30)
    frames = visitor.page.evaluate("frames_seen")
    visitor.page.mouse.up()
    visitor.settle()
    assert len({tp for _, tp in frames}) >= 4
    assert {bars for bars, _ in frames} == {4}
    cutoff = float(visitor.slider("BMI cutoff").input_value())
    assert cutoff == pytest.approx(18 + 0.45 * 24.2, abs=0.5)
    assert float(visitor.page.get_by_label("BMI exact cutoff").input_value()) == cutoff
    assert visitor.table() == plain.table(diabetes.eval(f"age > 45 and bmi > {cutoff} and map > 90"), diabetes.y > 210)


def test_typed_values_comparisons_and_reset(visit):
    visitor = visit()
    visitor.type("BMI exact cutoff", 30)
    assert visitor.table() == {"tp": 31, "fp": 14, "fn": 80, "tn": 317}
    assert visitor.slider("BMI cutoff").input_value() == "30"
    visitor.choose("Age comparison", "≥")
    assert "needed in 442 · true for 281" in visitor.text()
    visitor.type("Age exact cutoff", "")
    assert "A cutoff must be a number" in visitor.text()
    assert visitor.page.get_by_label("Age exact cutoff").input_value() == "45"
    visitor.click("Reset")
    assert visitor.table() == PAPER_TABLE
    assert visitor.page.get_by_label("Age comparison").input_value() == ">"


@pytest.mark.smoke
def test_dragging_a_variable_by_mouse_reorders_before_release(visit):
    visitor = visit()
    (x, start), (_, end) = centre(handle(visitor, "MAP")), centre(handle(visitor, "BMI"))
    visitor.page.mouse.move(x, start)
    visitor.page.mouse.down()
    visitor.page.mouse.move(x, end, steps=8)
    visitor.page.wait_for_selector("[data-counts='305 121']")
    assert centre(handle(visitor, "MAP"))[1] == pytest.approx(end, abs=4)
    visitor.page.mouse.up()
    visitor.settle()
    assert (visitor.rule(), visitor.counts()) == ("age > 45 AND map > 90 AND bmi > 25", [[305, 121], [279, 147]])


def test_dragging_a_variable_by_touch(visit):
    visitor = visit(width=1024, height=768, has_touch=True)
    (x, start), (_, end) = centre(handle(visitor, "Age")), centre(handle(visitor, "BMI"))
    swipe(visitor, x, start, 0, end - start)
    assert visitor.counts() == [[308, 147], [305, 150]]


def test_a_finger_moves_a_cutoff_sideways_and_scrolls_past_it(visit):
    visitor = visit(width=1024, height=600, has_touch=True)
    x, y = centre(visitor.slider("BMI cutoff"))
    swipe(visitor, x + 80, y, 2, -120)
    assert centre(visitor.slider("BMI cutoff"))[1] < y - 50
    assert (visitor.table(), visitor.slider("BMI cutoff").input_value()) == (PAPER_TABLE, "25")
    visitor.page.wait_for_timeout(500)  # The scroll glides on.
    swipe(visitor, *centre(visitor.slider("BMI cutoff")), 60, 0)
    assert f"bmi > {visitor.slider('BMI cutoff').input_value()} " in visitor.rule()
    assert float(visitor.slider("BMI cutoff").input_value()) > 33


@pytest.mark.smoke
def test_the_keyboard_alone_reorders_and_keeps_its_place(visit):
    visitor = visit()
    keys = visitor.page.keyboard
    for _ in range(25):
        keys.press("Tab")
        if "Move Age" in (visitor.page.evaluate("document.activeElement.ariaLabel") or ""):
            break
    for key in ("ArrowDown", "ArrowDown", "ArrowUp"):
        keys.press(key)
        visitor.settle()
    assert visitor.rule() == "bmi > 25 AND age > 45 AND map > 90"
    for key in ("Tab", "Tab", "Tab", "Tab", "Tab", "ArrowRight", "ArrowRight"):
        keys.press(key)
    visitor.settle()
    assert "age > 47" in visitor.rule()
    visitor.page.get_by_label("Add a variable…").press("ArrowDown")
    visitor.settle()
    assert len(visitor.counts()) == 2


def test_iterations_coverage_and_exact_counting(visit):
    visitor = visit()
    visitor.slider("Monte Carlo iterations").press("Home")
    visitor.settle()
    assert "Coverage\n25%" in visitor.text()
    first = visitor.counts()
    visitor.type("Seed", 1)
    assert visitor.counts() != first
    visitor.page.get_by_role("switch", name="Count exactly").click()
    visitor.settle()
    assert visitor.counts() == [[308, 121], [279, 150]]


def test_adding_removing_and_setting_an_operator(visit, diabetes):
    visitor = visit()
    visitor.choose("Add a variable…", "Glucose")
    visitor.click("Remove Age")
    visitor.choose("Operator in slot 2", "Hold OR")
    assert visitor.rule() == "bmi > 25 AND map > 90 OR glu > 90"
    assert visitor.table() == plain.table(diabetes.eval("bmi > 25 and map > 90 or glu > 90"), diabetes.y > 210)
    visitor.page.get_by_text("Sensitivity").hover()
    assert "the share that the rule flags" in visitor.page.get_by_role("tooltip").inner_text()


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_finds_nothing_serious_and_nothing_overflows(visit, scheme):
    visitor = visit(color_scheme=scheme, width={"light": 1280, "dark": 820}[scheme], height=720)
    visitor.click("Keep as an option")
    visitor.type("Progression (y) exact cutoff", 140)
    problems = []
    for page in ("Explore", "Compare", "Validate", "Report", "Data", *itertools.repeat("Learn", 27)):
        if "learn" in visitor.page.url:
            visitor.click("Next")
        visitor.go(page)
        problems += visitor.flaws()
    assert problems == []
