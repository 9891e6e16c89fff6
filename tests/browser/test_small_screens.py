"""A phone, a tablet, and a visitor who uses only the keyboard."""

from dashboard.sidebar.menu import PAGES
from tests import plain

PHONE = {"width": 390, "height": 844, "has_touch": True, "is_mobile": True}
LONG_RULE = (
    "/?example=breast_cancer&outcome=malignant&var=worst_radius>16&var=worst_concave_points>0.14&var=mean_texture>20"
    "&var=worst_smoothness>0.13&var=mean_fractal_dimension<0.06&var=worst_symmetry>0.3&held_out=0.3&format=2"
)
IS_IN_SIGHT = """(element) => {
  const { left, right, top, bottom } = element.getBoundingClientRect();
  return [top + 2, bottom - 2].every((y) => element.contains(document.elementFromPoint((left + right) / 2, y)));
}"""
SCROLLING_SIDEWAYS = """() => [...document.querySelectorAll("main, .card, .bmcm :has(> table), .matrices")]
  .filter((box) => box.scrollWidth > box.clientWidth + 1 && box.clientWidth > 0)
  .map((box) => `${box.className} ${box.textContent.slice(0, 60)}`)"""


def out_of_sight(visitor):
    """Of what changed, the four counts and the first slider."""
    wanted = [*visitor.page.locator("[data-change], td:has([data-cell])").all(), visitor.slider("cutoff")]
    assert len(wanted) == 6
    return [str(each) for each in wanted if not each.evaluate(IS_IN_SIGHT)]


def test_a_phone_shows_the_rule_a_slider_and_the_counts_together(visit, diabetes):
    visitor = visit(**PHONE)
    assert out_of_sight(visitor) == []
    visitor.click("BMI", exact=True)
    visitor.slider("BMI").tap()
    visitor.settle()
    cutoff = visitor.slider("BMI").input_value()
    assert float(cutoff) > 28
    assert visitor.table() == plain.table(diabetes.eval(f"age > 45 and bmi > {cutoff} and map > 90"), diabetes.y > 210)
    assert (out_of_sight(visitor), visitor.flaws()) == ([], [])
    visitor.click("All", exact=True)
    visitor.click("Undo")
    assert visitor.table()["tp"] == 65
    visitor.click("Hide controls")
    assert visitor.page.get_by_role("slider").count() == 0
    for link in (LONG_RULE, "/?example=diabetes&outcome=y>210&var=(at least 2 of age>45, bmi>25, map>90)&format=2"):
        assert out_of_sight(visit(link, **PHONE)) == []


def test_the_menu_closes_after_a_choice_and_the_page_opens_at_its_top(visit):
    visitor = visit("/compare", **PHONE)
    links = visitor.page.get_by_role("link")
    visitor.page.locator(".disclaimer").scroll_into_view_if_needed()
    assert links.count() == 0
    visitor.click("Menu")
    assert links.all_inner_texts() == [*PAGES]
    visitor.go("Explore")
    assert (links.count(), out_of_sight(visitor)) == (0, [])

    visitor.go("Validate")
    assert visitor.page.get_by_role("slider", name="cutoff").count() == 0
    visitor.click("Show controls")
    assert visitor.slider("cutoff").evaluate(IS_IN_SIGHT)
    visitor.go("Learn")
    visitor.click("Tuning")
    assert all(each.evaluate(IS_IN_SIGHT) for each in (visitor.slider("Test A"), visitor.page.locator(".j-bar")))


def test_no_table_scrolls_sideways_on_a_tablet_or_a_phone(visit):
    visitor, found = visit(LONG_RULE, has_touch=True), []

    def look(name):
        for width, height in ((1024, 768), (768, 1024), (390, 844)):
            visitor.page.set_viewport_size({"width": width, "height": height})
            visitor.settle()
            found.extend((name, width, text) for text in visitor.page.evaluate(SCROLLING_SIDEWAYS))

    visitor.click("Keep as an option")
    visitor.type("Worst radius (worst_radius) exact cutoff", 17)
    for title in PAGES:
        visitor.go(title)
        if title == "Validate":
            visitor.click("Test this rule")
        visitor.page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
        look(title)
    for key in visitor.page.locator("nav.course").get_attribute("data-pages").split()[1:]:
        visitor.page.keyboard.press("PageDown")
        look(key)
    assert found == []


def test_the_keyboard_reaches_the_pages_first_and_can_undo(visit):
    visitor = visit(height=600)
    page = visitor.page

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
        visitor.settle()
        return page.evaluate("document.activeElement.textContent")

    # The first stop is the area that scrolls.
    assert [press("Tab") for _ in range(8)][1:] == [*PAGES, "Skip to the results"]
    press("Enter", "Tab")
    assert page.locator(".hero :focus").count() == 1
    press("PageDown")
    assert not page.locator("[data-change]").evaluate(IS_IN_SIGHT)
    press("PageUp")
    assert page.locator("[data-change]").evaluate(IS_IN_SIGHT)

    age = visitor.slider("Age")
    age.focus()
    # A tenth of the track, which runs from 19 to 79 years.
    for key, cutoff in (("PageUp", 51), ("PageUp", 57), ("PageDown", 51), ("Control+z", 45)):
        press(key)
        assert visitor.rule().startswith(f"age > {cutoff} ")
    press("Control+Shift+z")
    assert age.input_value() == "51"

    box = page.get_by_label("Age exact cutoff")
    box.press_sequentially("7")
    press("Control+z")
    assert visitor.rule().startswith("age > 51 ")
