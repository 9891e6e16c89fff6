"""An own study, from upload to a rule that has been tested."""

from urllib.parse import urlsplit

from bmcm_core import analyze
from bmcm_core.saved.formats import read_link
from tests import plain
from tests.ward import ward

WARD = ward()


def as_csv(frame):
    return frame.to_csv(index=False).encode()


def test_a_rule_is_found_in_one_site_and_tested_in_the_others(visit):
    visitor = visit("/data")
    visitor.upload("ward.csv", as_csv(WARD))
    visitor.click("Outcome: septic")
    visitor.choose("Set patients aside…", "site is not North")
    visitor.page.get_by_label("Search crp", exact=True).uncheck()
    visitor.settle()
    assert visitor.flaws() == []
    visitor.find_rule()
    assert sum(visitor.table().values()) == (WARD.site == "North").sum()
    assert visitor.flaws() == []
    visitor.go("Validate")
    visitor.click("Test this rule")
    scenario = read_link(urlsplit(visitor.link()).query).scenario.to_dict()
    frozen = analyze(WARD, **scenario).rule.operators
    others = analyze(WARD[WARD.site != "North"], scenario["outcome"], scenario["variables"], operators=frozen)
    shown = visitor.page.locator(".both-tables .cell b").all_inner_texts()
    assert list(map(int, shown)) == [*vars(others.rule.table).values()]
    assert visitor.flaws() == []


def test_a_second_file_is_checked_before_any_result_and_a_link_asks_for_it(visit):
    first, second = WARD[WARD.site == "North"], WARD[WARD.site != "North"]
    visitor = visit("/data")
    visitor.upload("north.csv", as_csv(first))
    visitor.click("Outcome: septic")
    visitor.type("Type a variable", "(at least 2 of troponin > 20, lactate > 2, albumin < 35)")
    visitor.choose("Set patients aside…", "A second file")
    visitor.go("Validate")
    visitor.upload("others.csv", as_csv(second.drop(columns="lactate")), "second")
    assert "“lactate”" in visitor.text()
    assert "Test this rule" not in visitor.text()
    visitor.upload("others.csv", as_csv(second.assign(albumin=second.albumin / 10)), "second")
    assert "units" in visitor.text()
    visitor.upload("others.csv", as_csv(second), "second")
    visitor.click("Test this rule")
    found = sum(map(second.eval, ("troponin > 20", "lactate > 2", "albumin < 35")))
    shown = visitor.page.locator(".both-tables .cell b").all_inner_texts()
    assert list(map(int, shown)) == [*plain.table(found >= 2, second.septic == 1).values()]

    colleague = visit(visitor.link())
    colleague.upload("north.csv", as_csv(first))
    colleague.go("Validate")
    assert "The second file is needed" in colleague.text()


def test_the_arrow_keys_follow_a_skewed_scale(visit):
    visitor = visit("/data")
    visitor.upload("ward.csv", as_csv(WARD))
    visitor.click("Outcome: septic")
    visitor.click("Variable: troponin")
    visitor.go("Explore")
    slider, box = visitor.slider("troponin cutoff"), visitor.page.get_by_label("troponin exact cutoff")
    assert 0.25 < int(slider.input_value()) / int(slider.get_attribute("max")) < 0.75
    before = float(box.input_value())
    slider.press("ArrowRight")
    visitor.settle()
    assert before < (cutoff := float(box.input_value())) < 1.3 * before
    assert visitor.table() == plain.table(WARD.troponin > cutoff, WARD.septic == 1)


def test_a_published_rule_is_validated_site_by_site(visit):
    visitor = visit("/data")
    visitor.upload("ward.csv", as_csv(WARD))
    visitor.click("Outcome: septic")
    visitor.click("“site” is the site")
    with visitor.rerun():
        visitor.click("Validate a published rule")
    visitor.page.get_by_label("The published rule", exact=True).fill("troponin > 30 OR lactate > 3")
    visitor.click("It was fixed beforehand")
    shown = visitor.page.locator(".both-tables .cell b").all_inner_texts()
    assert list(map(int, shown)) == [*plain.table(WARD.eval("troponin > 30 or lactate > 3"), WARD.septic == 1).values()]
    # Each site, their mean, and the range at a new site.
    assert visitor.page.locator(".sites .whisker").count() == WARD.site.nunique() + 2
    assert visitor.flaws() == []
