"""The downloaded report, offline, in the hands of someone without Python."""

import io
import unicodedata

import pytest
from axe_playwright_python.sync_playwright import Axe
from pypdf import PdfReader

from bmcm_core import load_example
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.work import OwnFile, Work
from dashboard.handover.report import report_html
from dashboard.handover.study import Extras, Study
from tests import plain

HOSTILE = "</SCRIPT><!--<b>map"
BROKEN_WORDS = """(heads) => heads.flatMap(({ firstChild: text }) =>
  [...text.data.matchAll(/[a-z]+/gi)].filter((word) => {
  const range = new Range();
  range.setStart(text, word.index);
  range.setEnd(text, word.index + word[0].length);
  return range.getClientRects().length > 1;
}))"""
FIRST = load_example("diabetes").query("sex == 1")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    frame = load_example("diabetes").rename(columns={"map": HOSTILE})
    variables = ["bmi > 25", f"(at least 2 of age > 45, `{HOSTILE}` > 90, ltg > 4.5)"]
    scenario = Scenario.parse("y > 210", variables, ["and"], held_out="sex != 1")
    path = tmp_path_factory.mktemp("meeting") / "report.html"
    html = report_html(Study.of(Dataset(frame, "study.csv"), Work(OwnFile(ReadOptions()), scenario), Extras(by="sex")))
    path.write_text(html, encoding="utf-8")
    return path.as_uri()


@pytest.fixture(scope="module")
def opened(browser, report):
    context, errors = browser.new_context(offline=True, has_touch=True), []
    opened = context.new_page()
    opened.on("pageerror", lambda error: errors.append(error))
    opened.goto(report)
    yield opened
    context.close()
    assert errors == []


@pytest.fixture
def page(opened):
    opened.set_viewport_size({"width": 1280, "height": 720})
    if (back := opened.get_by_role("button", name="Back to the reported rule")).is_visible():
        back.click()
    return opened


def expected(bmi=25, pressure=90, y=210):
    findings = (FIRST.age > 45).astype(int) + (FIRST["map"] > pressure) + (FIRST.ltg > 4.5)
    return plain.table((FIRST.bmi > bmi) & (findings >= 2), FIRST.y > y)


def shown(page):
    return {cell: int(page.locator(f"[data-cell={cell}]").inner_text()) for cell in plain.CELLS}


def slide(page, column, cutoff):
    slider = page.get_by_role("slider", name=f"{column} cutoff")
    for _ in range(28):
        if slider.get_attribute("aria-valuetext") == f"{column} > {cutoff}":
            return slider
        slider.press("ArrowRight")
    return pytest.fail(f"No stop at {cutoff}.")


def test_a_slider_moves_the_what_if_and_has_a_way_back(page):
    before, decision = page.locator("main").inner_text(), page.locator(".decision")
    decided = decision.inner_text()
    assert (shown(page), page.get_by_role("slider").count()) == (expected(), 5)
    slide(page, "bmi", 30)
    cells = expected(bmi=30)
    assert shown(page) == cells
    assert page.locator("[data-measure=sensitivity]").inner_text() == f"{cells['tp'] / (FIRST.y > 210).sum():.0%}"
    assert "when bmi is above 30 and" in page.locator(".movable .hero").inner_text()
    assert int(page.locator(".movable .fates b").first.inner_text()) == pytest.approx(
        1000 * cells["tp"] / len(FIRST), abs=1
    )
    assert "What if bmi > 30, not 25?" in page.get_by_role("status").inner_text()
    assert decision.inner_text() == decided

    slide(page, HOSTILE, 100)
    assert shown(page) == expected(pressure=100)
    slider = slide(page, "y", 250)
    assert shown(page) == expected(y=250)
    assert page.locator(".movable h3").inner_text() == "Predicting y > 250"
    page.get_by_role("button", name="Back to the reported rule").press("Enter")
    assert page.locator("main").inner_text() == before
    assert slider.evaluate("(slider) => slider === document.activeElement")


def test_print_gives_the_reported_rule_with_whole_intervals(page):
    intervals = page.locator(".grid", has_text="Odds ratio").locator("td").all_inner_texts()
    slide(page, "bmi", 30)
    pages = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    first, *others = (unicodedata.normalize("NFKC", each.extract_text()) for each in pages)
    assert len(intervals) == 18
    assert [words for words in ("bmi is above 25", "hold in other patients?", "Page 1 of") if words not in first] == []
    assert [words for words in intervals if words not in "".join(others)] == []
    assert "What if" not in first + "".join(others)
    assert shown(page) == expected(bmi=30)


def test_on_a_phone_nothing_scrolls_sideways_and_axe_finds_nothing(page):
    page.set_viewport_size({"width": 390, "height": 844})
    wide = "all => all.filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.innerText.slice(0, 60))"
    # The charts follow the new width in the next frame.
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    problems = page.locator("html, .card, .scroll").evaluate_all(wide)
    problems += page.locator(".grid tbody th").evaluate_all(BROKEN_WORDS)
    problems += Axe().run(page).response["violations"]
    slide(page, "bmi", 30)
    problems += Axe().run(page, context=".movable").response["violations"]
    assert problems == []


def test_a_finger_that_scrolls_over_a_slider_leaves_it_alone(page):
    page.set_viewport_size({"width": 390, "height": 844})
    slider, device = page.get_by_role("slider", name="bmi cutoff"), page.context.new_cdp_session(page)

    def swipe(across, down):
        slider.evaluate("(slider) => slider.scrollIntoView({ block: 'center' })")
        box = slider.bounding_box()
        for step, kind in enumerate(["touchStart", *["touchMove"] * 4]):
            point = {"x": box["x"] + 0.7 * box["width"] + step * across, "y": box["y"] + 15 + step * down}
            device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
        device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        return float(slider.get_attribute("aria-valuetext").split()[-1]), box["y"] - slider.bounding_box()["y"]

    cutoff, shift = swipe(8, 0)
    assert (cutoff > 25, abs(shift) < 2, shown(page)) == (True, True, expected(bmi=cutoff))
    page.get_by_role("button", name="Back to the reported rule").click()
    assert (swipe(0, -20)[0], shown(page)) == (25, expected())
    assert slider.evaluate("(slider) => slider.value === slider.defaultValue")
