"""A student with the course file, and no server."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from dashboard.cli.main import main
from tests import plain
from tests.solving import solve


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    path = tmp_path_factory.mktemp("course") / "course.html"
    assert main(["course", "--seed", "5", "-o", str(path)]) == 0
    assert path.stat().st_size < 3_000_000
    return path


@pytest.fixture
def read(browser, course):
    contexts, troubles = [], []

    def open_file(address="", path=course, **settings):
        contexts.append(browser.new_context(offline=True, **settings))
        page = contexts[-1].new_page()
        page.on("pageerror", troubles.append)
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("request", lambda request: request.url.startswith("file:") or troubles.append(request.url))
        page.goto(path.as_uri() + address)
        return page

    yield open_file
    for context in contexts:
        context.close()
    assert troubles == []


def at(page, key):
    page.locator(f"nav[data-shown={key}]").wait_for()
    return page.locator(".lesson")


def cells(page):
    return {each.get_attribute("data-cell"): int(each.inner_text()) for each in page.locator("[data-cell]").all()}


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_every_page_suits_a_phone_and_a_screen_reader(read, scheme):
    page = read(viewport={"width": 390, "height": 844}, has_touch=True, is_mobile=True, color_scheme=scheme)
    keys = page.locator("nav").get_attribute("data-pages").split()
    assert len(keys) == 26
    for key in keys:
        lesson = at(page, key)
        assert page.url.endswith(f"#{key}") or key == keys[0]
        if (sliders := lesson.get_by_role("slider")).count():
            before = lesson.inner_text()
            sliders.last.press("Home" if sliders.last.input_value() != "0" else "End")
            assert lesson.inner_text() != before
        assert lesson.locator("[role=status], details.check").count() or key == "glossary"
        found = [(each["id"], each["nodes"][0]["html"]) for each in Axe().run(page).response["violations"]]
        assert (key, found, page.evaluate("document.documentElement.scrollWidth")) == (key, [], 390)
        if key != keys[-1]:
            page.get_by_role("button", name="Next").tap()


def test_every_exercise_is_done_on_a_phone(read):
    page = read("#exercise-1", viewport={"width": 390, "height": 844}, has_touch=True, is_mobile=True)
    for number in range(1, 11):
        lesson = at(page, f"exercise-{number}")
        right, check = solve(lesson.inner_html()), lesson.get_by_text("Check", exact=True)
        if isinstance(right, list):
            for box, count in zip(lesson.get_by_role("spinbutton").all(), [right[0] + 1, *right[1:]], strict=True):
                box.fill(str(count))
            check.tap()
            assert lesson.locator(".feedback .bad").all_inner_texts()[0].startswith(f"✕ Found: not {right[0] + 1}. ")
            assert lesson.locator("[aria-invalid=true]").count() == 1
            lesson.get_by_label("Found").fill(str(right[0]))
        else:
            check.tap()
            assert "Not yet. " in lesson.inner_text()
            slider = lesson.get_by_role("slider")
            slider.fill(str(slider.get_attribute("data-stops").split().index(str(right))))
        assert "Right" not in lesson.inner_text()
        check.tap()
        assert "Right" in lesson.inner_text()
        page.get_by_role("button", name="Next").tap()
    page.go_back()
    assert at(page, "exercise-10").get_by_label("Found").input_value() == str(right[0])


def test_the_controls_work_by_keyboard_and_show_the_right_counts(read, diabetes):
    page = read()
    at(page, "one-test").get_by_role("slider").focus()
    for key, cutoff in (("ArrowRight", 27), ("ArrowRight", 29), ("Control+z", 25), ("ArrowLeft", 23)):
        page.keyboard.press(key)
        assert page.get_by_role("slider").get_attribute("aria-valuetext") == f"BMI > {cutoff}"
        assert cells(page) == plain.table(diabetes.bmi > cutoff, diabetes.y > 210)
    page.keyboard.press("PageDown")
    at(page, "two-tests").get_by_role("slider", name="How alike").press("ArrowRight+ArrowRight")
    assert "76.0%; 94.0%" in page.locator("[data-option='A AND B']").inner_text()
    for _ in range(4):
        page.keyboard.press("PageDown")
    at(page, "monte-carlo").get_by_role("button", name="Draw once").press("Enter")
    assert page.locator("[data-counts]").first.get_attribute("data-counts") == "91 28"
    page.get_by_role("button", name="Play").press("Enter")
    page.get_by_role("button", name="Play again").wait_for()
    assert page.locator("[data-counts]").first.get_attribute("data-counts") == "308 121"
    page.get_by_role("button", name="Reset").press("Enter")
    assert page.locator("[data-counts]").first.get_attribute("data-counts") == "0 0"
    page.get_by_role("button", name="Undo").press("Enter")
    assert page.locator("[data-counts]").first.get_attribute("data-counts") == "308 121"
    page.get_by_role("button", name="One test").press("Enter")
    assert "BMI > 23" in at(page, "one-test").inner_text()


def test_a_step_works_in_a_sandboxed_frame(read, course):
    slides = course.with_name("slides.html")
    slides.write_text('<iframe sandbox="allow-scripts" width=1200 height=700 src="course.html?embed=true#prevalence">')
    frame = read(path=slides).frame_locator("iframe")
    at(frame, "prevalence").get_by_role("slider").press("Home")
    assert "Most of those flagged are false alarms" in frame.locator(".lesson").inner_text()
    assert frame.locator(".tab:visible").count() == 0
    frame.get_by_role("button", name="Next").click()
    assert "categories" in at(frame, "many-tests").inner_text()


def test_it_prints_as_a_worksheet_without_answers(read):
    page = read("#tuning")
    at(page, "tuning")
    page.emulate_media(media="print")
    assert page.locator("h2:visible").count() == 10
    assert page.locator("input:visible").count() + 4 * page.get_by_text("Answer:").count() == 40
    assert not any(word in page.inner_text("main") for word in ("Right", "Not yet", "Tuning a rule"))
