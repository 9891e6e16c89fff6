"""The downloaded report, offline, in the hands of someone without Python."""

import io
import re
import unicodedata
from xml.etree import ElementTree

import pytest
from axe_playwright_python.sync_playwright import Axe
from pypdf import PdfReader

from bmcm_core import load_example
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.options import Option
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
    today = Option.read("Today", "bmi > 30", scenario, frame)
    work = Work(OwnFile(ReadOptions()), scenario, (today,))
    path = tmp_path_factory.mktemp("meeting") / "report.html"
    html = report_html(Study.of(Dataset(frame, "study.csv"), work, Extras(by="sex")))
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
    opened.reload()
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


def per_thousand(cells, prevalence=None):
    cases, controls = cells["tp"] + cells["fn"], cells["fp"] + cells["tn"]
    share = prevalence or cases / (cases + controls)
    return [
        1000 * share * cells["tp"] / cases,
        1000 * share * cells["fn"] / cases,
        1000 * (1 - share) * cells["fp"] / controls,
    ]


def figures(page, name):
    return pytest.approx(
        list(map(float, page.locator(".result tbody tr", has_text=name).locator("td").all_inner_texts())), abs=0.5
    )


def back(page):
    page.get_by_role("button", name="Back to the reported rule").press("Enter")
    page.wait_for_selector(".badge.moved", state="detached")


def test_a_slider_and_a_prevalence_move_the_what_if_and_have_a_way_back(page):
    before, brief = page.locator("main").inner_text(), page.locator(".brief").inner_text()
    assert (shown(page), page.get_by_role("slider").count()) == (expected(), 5)
    slide(page, "bmi", 28)
    cells, today = expected(bmi=28), plain.table(FIRST.bmi > 30, FIRST.y > 210)
    for prevalence in (None, 0.05):
        assert (shown(page), per_thousand(cells, prevalence)) == (cells, figures(page, "What if"))
        assert per_thousand(today, prevalence) == figures(page, "Today")
        change = page.locator("[data-change]").inner_text()
        assert change.startswith("What if bmi > 28, not 25? Against “Today”")
        more = per_thousand(cells, prevalence)[0] - per_thousand(today, prevalence)[0]
        assert float(re.search(r"([\d.]+) more found", change)[1]) == pytest.approx(more, abs=0.5)
        page.get_by_label("5%", exact=True).check()
    assert page.locator(".brief").inner_text() == brief

    slide(page, HOSTILE, 100)
    assert shown(page) == expected(pressure=100)
    slide(page, "y", 250)
    assert shown(page) == expected(y=250)
    assert per_thousand(plain.table(FIRST.bmi > 30, FIRST.y > 250), 0.05) == figures(page, "Today")
    back(page)
    assert page.locator("main").inner_text() == before


def sheets(page):
    pages = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    return [unicodedata.normalize("NFKC", each.extract_text()) for each in pages]


def test_print_gives_the_first_screen_and_then_the_folds_that_are_open(page):
    assert len(sheets(page)) == 1
    page.get_by_text("Evidence", exact=True).click()
    intervals = page.locator(".grid", has_text="Odds ratio").locator("td small").all_inner_texts()
    first, *others = sheets(page)
    assert (len(intervals), "Today" in first, "Youden" in first) == (18, True, False)
    assert [words for words in ("2×2 table", *intervals) if words not in "".join(others)] == []
    assert "Usuzaki" not in "".join(others)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_on_a_phone_nothing_scrolls_sideways_and_axe_finds_nothing(page, scheme):
    page.set_viewport_size({"width": 390, "height": 844})
    page.emulate_media(color_scheme=scheme)
    ground = page.evaluate("getComputedStyle(document.documentElement).backgroundColor")
    assert (int(re.search(r"\d+", ground)[0]) < 128) == (scheme == "dark")
    for fold in page.locator(".folds > details > summary").all():
        fold.click()
    slide(page, "bmi", 28)
    wide = "all => all.filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.innerText.slice(0, 60))"
    problems = page.locator("html, .card, .scroll").evaluate_all(wide)
    problems += page.locator(".grid tbody th").evaluate_all(BROKEN_WORDS)
    problems += Axe().run(page).response["violations"]
    assert problems == []


def test_without_scripts_it_shows_no_control_that_would_do_nothing(browser, report):
    with browser.new_context(java_script_enabled=False) as context:
        (page := context.new_page()).goto(report)
        assert (page.get_by_role("slider").count(), page.get_by_role("button").count(), shown(page)) == (
            0,
            0,
            expected(),
        )
        page.get_by_text("Evidence", exact=True).click()
        assert page.locator(".line-chart .plot path").first.is_visible()
        assert "Open this file in a browser" in page.locator("main").inner_text()


def test_the_fact_box_saves_for_a_slide(page):
    files = {}
    for kind in ("PNG", "SVG"):
        with page.expect_download() as download:
            page.get_by_role("button", name=f"Save the fact box as {kind}").click()
        files[kind] = download.value.path().read_bytes()
    assert (files["PNG"][:4], len(files["PNG"]) > 50_000) == (b"\x89PNG", True)
    words = " ".join(" ".join(ElementTree.fromstring(files["SVG"]).itertext()).split())
    assert (HOSTILE in words, page.locator(".trust").inner_text() in words) == (True, True)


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
    back(page)
    assert (swipe(0, -20)[0], shown(page)) == (25, expected())
    assert slider.evaluate("(slider) => slider.value === slider.defaultValue")
