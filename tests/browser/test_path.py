"""A new user's way from a file to a report, with nothing unfolded."""

import pytest

from tests.ward import ward

IN_SIGHT = """(all) => all.length > 0 && all.every((each) => {
  const box = each.getBoundingClientRect();
  return box.height > 0 && box.top >= document.querySelector(".menu").offsetHeight && box.bottom <= innerHeight;
})"""
WORDS = """(page) => {
  const count = (text) => text.split(/\\s+/).filter(Boolean).length;
  const sum = (all) => [...all].reduce((total, each) => total + count(each.innerText), 0);
  const lists = [...page.querySelectorAll("select")].filter((each) => each.checkVisibility());
  const unchosen = lists.flatMap((each) => [...each.querySelectorAll("option:not(:checked)")]);
  return sum(page.querySelectorAll(".bmcm")) - sum(unchosen);
}"""
# About a minute's reading. Every figure counts as a word.
MOST_WORDS = 275


def in_sight(visitor, selector):
    return visitor.page.locator(selector).evaluate_all(IN_SIGHT)


@pytest.mark.smoke
def test_six_clicks_lead_from_an_upload_to_the_report_and_each_next_control_is_in_sight(visit):
    visitor = visit("/data", unfolds=False)
    assert visitor.page.locator("a[data-page]").all_inner_texts()[:2] == ["Data", "Explore"]
    visitor.upload("ward.csv", ward(400).to_csv(index=False).encode())
    visitor.click("Outcome: septic")
    assert in_sight(visitor, "[data-action=find_rule]")
    visitor.click("Find a rule")
    assert in_sight(visitor, ".ladder")
    visitor.page.locator(".ladder button.primary").click()
    visitor.settle()
    assert in_sight(visitor, ".known, [data-action=known_in_time]")
    with visitor.rerun():
        visitor.page.get_by_role("button", name="Yes, use this rule").click()
    assert in_sight(visitor, ".chips, .slot, .two-by-two")
    for page in ("validate", "report"):
        with visitor.rerun():
            visitor.page.locator(".onward .primary").click()
        assert f"/{page}" in visitor.page.url
    assert "its figures are corrected for that" in visitor.text()
    visitor.click("Next: download")
    visitor.page.get_by_role("button", name="Manuscript (Word)").wait_for()


@pytest.mark.parametrize("title", ["Compare", "Validate"])
def test_a_page_is_short_at_first_sight_and_gives_details_on_request(visit, title):
    visitor = visit(f"/{title.lower()}", unfolds=False)

    def words():
        return visitor.page.locator(".st-key-page").evaluate(WORDS)

    at_first = words()
    assert at_first <= MOST_WORDS
    assert visitor.flaws() == []
    visitor.page.locator(".on-request > summary").first.press("Enter")
    visitor.type("BMI exact cutoff", 26)
    assert visitor.page.locator(".on-request[open]").count() == 1
    assert words() > at_first + 20
