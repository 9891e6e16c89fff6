"""Finding a rule on the Data page: the ladder, what is left out, and the question under it."""

import re

import numpy as np
import pytest

from bmcm_core import analyze, suggest_rule
from bmcm_core.saved.formats import read_file, read_link, write_file
from tests.app.app_driver import App
from tests.ward import ward

WARD = ward(400)
DAYS = np.random.default_rng(0).exponential(np.where(WARD.septic, 20, 90)).round()


@pytest.fixture
def app():
    return App().upload(WARD.assign(futime=DAYS), "septic").go("data")


def test_the_ladder_is_the_librarys_and_the_rule_stays_until_one_is_taken(app):
    before = app.act("add_variable", value="height > 170").session.scenario
    app.act("find_rule")
    assert app.session.scenario == before
    rungs = suggest_rule(WARD.assign(futime=DAYS), "septic").ladder
    assert app.html.count('"use_rule"') == len(rungs)
    assert all(f"{rung.youden:.2f}{rung.low:.2f} to {rung.high:.2f}" in app.text for rung in rungs.itertuples())
    second = rungs.iloc[1]
    scenario = app.use(second.rule).session.scenario
    assert (scenario.operators, scenario.decide) == ((second.rule.split()[3].lower(),), "best")
    assert analyze(WARD, **scenario.to_dict()).rule.text == second.rule
    assert scenario.cross_validated == round(second.youden, 3)


@pytest.mark.slow
def test_a_found_rules_operators_are_held_and_its_estimate_lapses_if_they_are_freed(app):
    with_a_slot = suggest_rule(WARD.assign(futime=DAYS), "septic").ladder.rule.iloc[1]
    assert app.act("find_rule").use(with_a_slot).session.scenario.cross_validated
    assert app.act("set_choice", "decide", "published").session.scenario.cross_validated
    assert app.act("set_operator", 0).session.scenario.cross_validated is None
    scenario = app.act("set_view", "aim", "specificity").find().session.scenario
    assert (all(scenario.operators), scenario.search.minimum) == (True, 0.9)


@pytest.mark.slow
def test_a_suspect_column_is_listed_and_one_click_brings_it_back(app):
    assert "futime looks like follow-up time" in app.text
    assert "id looks like an identifier" in app.text
    assert "futime" not in app.find().session.scenario.search.candidates
    app.act("find_rule_with", value="futime").go("data")
    assert "looks like follow-up time" not in app.text
    assert "futime" in app.find().session.scenario.search.candidates


def test_a_suspected_code_in_a_rule_on_offer_is_asked_about_beside_the_ladder():
    app = App().upload(WARD.assign(height=np.where(WARD.septic & (WARD.index % 3 > 0), 9999, WARD.height)), "septic")
    before = app.go("data").text.count("Treat “9999” as missing")
    assert app.act("find_rule").text.count("Treat “9999” as missing") == before + 1


@pytest.mark.slow
def test_names_and_labels_given_on_the_report_keep_the_cross_validation():
    app = App().upload(WARD.assign(sex=1 * ((WARD.septic == 1) ^ (WARD.index % 5 == 0))), "septic").find()
    assert "sex is 1" in app.go("report").text
    assert "Will your readers know “" in app.act("set_view", "editing", "open").text
    figures = re.search("Cross-validated, the sensitivity was .*?Youden", app.text)[0]
    app.act("set_entry", "name/septic", "sepsis").act("set_label", '["sex", "1"]', "male")
    app.act("set_label", '["sex", "0"]', "female")
    assert ("to predict sepsis" in app.text, "sex is male" in app.text) == (True, True)
    assert figures in app.text


def test_the_ticks_are_saved_with_the_work(app):
    app.act("tick", "futime", "true").act("tick", "crp", "false")
    for work in (read_file(write_file(app.session.work).encode()), read_link(app.link)):
        assert work.scenario.to_dict()["candidates"] == {"added": ["futime"], "removed": ["crp"]}


@pytest.mark.slow
def test_a_no_marks_the_column_and_searches_again_and_a_yes_ends_the_question(app):
    question = "Were these known when the decision is made?"
    rule, before = app.act("find_rule").value_of("Use this rule"), app.session.scenario
    assert question not in app.text
    assert (question in app.act("use_rule", "columns", rule).text, app.session.scenario) == (True, before)
    assert "Use this rule" in app.act("set_view", "confirming").text
    app.act("use_rule", "columns", rule).act("known_later", value="troponin")
    assert app.session.dataset.known_later == {"troponin"}
    assert "troponin is known only later" in app.text
    assert "troponin" not in app.text.split("when to flag a patient")[1].partition("Left out")[0]

    rule = app.value_of("Use this rule")
    app.act("use_rule", "columns", rule).act("known_in_time", "columns", rule)
    assert [str(each) for each in app.session.scenario.variables] == [rule]
    assert read_link(app.link).codebook.entry(rule.split()[0]).known_later is False
    assert question not in app.act("undo").go("data").act("use_rule", "columns", rule).text
    assert app.session.scenario.variables
    assert not app.act("tick", "troponin", "true").session.dataset.known_later


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda app: app.act("tick_all", value="false"), "There is no column to build a rule from"),
        (lambda app: app.act("set_outcome", value=f"troponin >= {WARD.troponin.max()}"), "at least 2 patients"),
    ],
)
def test_a_search_that_cannot_run_says_why_and_keeps_the_rule(app, spoil, message):
    before = spoil(app.act("add_variable", value="height > 170")).session.scenario
    assert message in app.act("find_rule").text
    assert app.session.scenario == before


@pytest.mark.slow
def test_a_search_on_variables_that_were_found_puts_no_estimate_into_the_report(app):
    app.find().go("data").act("find_rule", "variables")
    assert "cannot repeat that choice" in app.text
    scenario = app.act("use_rule", "variables", app.value_of("Use this rule")).session.scenario
    assert (scenario.tuned, scenario.cross_validated) == (True, None)
    assert "when the search was cross-validated" not in app.go("report").text


def test_a_counted_rule_says_it_has_no_slots_and_offers_one_that_has():
    app = App().act("count_findings")
    assert "This rule has no slots" in app.text
    assert "nearest AND/OR rule is BMI > 25 AND MAP > 90" in app.text
    app.act("apply_rule", app.session.outcome_key, app.value_of("Use it"))
    assert (app.cells, app.session.scenario.operators) == ([83, 91, 28, 240], ("and",))
