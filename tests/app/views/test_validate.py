"""Setting patients aside, the test on them, and what the report says of it."""

import html
import re

import numpy as np
import pytest

from bmcm_core import suggest_rule
from bmcm_core.saved.formats import read_link
from dashboard.actions.validation import open_second_file
from dashboard.handover.report import report_html
from dashboard.handover.study import Extras, Study
from tests import plain
from tests.app.app_driver import PAGES, App
from tests.ward import ward

WARD = ward()
IS_OTHER = WARD.site != "North"
RULE = "(troponin > 30 or lactate > 3)"


def split(frame=WARD, held_out="site != North"):
    app = App().upload(frame, "septic").act("set_aside", value=held_out)
    return app.act("add_variable", value=RULE)


def tried(app):
    return app.go("validate").act("try_rule", app.session.outcome_key)


def report(app):
    return html.unescape(re.sub("<[^>]+>", "", report_html(Study.of(app.session.dataset, app.session.work, Extras()))))


@pytest.mark.slow
def test_the_held_out_outcomes_change_nothing_before_the_test():
    def pages(frame):
        app = split(frame).act("add_column", value="albumin > 38").act("find_rule", "variables")
        # The report gives the digests of the whole file.
        shown = [re.sub("[0-9a-f]{64}", "", app.go(page).html) for page in PAGES]
        return [*shown, app.act("find_rule").go("data").html, app.go("learn").html]

    assert pages(WARD) == pages(WARD.assign(septic=WARD.septic.mask(IS_OTHER, 1 - WARD.septic)))


def test_the_test_is_a_click_whose_verdict_reaches_the_report():
    app = split()
    assert f"{IS_OTHER.sum()} more are set aside" in app.text
    assert "Not tested yet" in app.go("report").text
    assert "Held out" not in app.go("validate").text
    cells = plain.table(WARD[IS_OTHER].eval(RULE), WARD[IS_OTHER].septic == 1)
    assert f"Rule yes{cells['tp']}found (TP){cells['fp']}false alarms" in tried(app).text
    verdict = re.search(r'class="verdicts">.*?<b>(.*?)</b>', app.html)[1]
    assert verdict in app.go("report").html
    assert f"applied to the {IS_OTHER.sum()} patients who had been set aside" in report(app)
    assert "Not tested yet" in app.cut(0, 40).text


def test_each_different_rule_wears_the_patients_out_and_undo_does_not_mend_that():
    app = tried(tried(split()))
    assert "first rule tried" in app.text
    assert "2 different rules" in tried(app.cut(0, 40)).text
    app.act("undo").cut(0, 50)
    assert "3 different rules" in tried(app).text
    assert "one of 3 rules tried" in report(app)


def test_patients_set_aside_after_tuning_are_already_seen():
    app = App().upload(WARD, "septic").act("set_aside", value="0.3").act("add_column", value="albumin > 38")
    assert "already seen" not in app.cut(0, 33).text
    app.act("set_aside")
    assert "already seen" in app.act("set_aside", value="0.3").text
    assert 'class="verdicts"><div class="marked good' not in tried(app).html


@pytest.mark.parametrize(
    ("done", "said", "unsaid"),
    [
        (lambda app: app, "chosen by the Boolean Monte Carlo method", "A search"),
        (lambda app: app.find(), "cross-validated in 4 repeats of 10 folds, stratified by outcome", "set by hand"),
        (lambda app: app.act("set_fixed", value="rule"), "a test of it and not its source", "Usuzaki"),
    ],
)
@pytest.mark.slow
def test_the_methods_tell_how_the_rule_came_about(app, done, said, unsaid):
    text = report(done(app))
    assert said in text
    assert unsaid not in text


def test_an_edit_lowers_the_claim(app):
    assert "fixed=rule" in app.act("set_fixed", value="rule").link
    assert "fixed=variables" in app.cut(0, 50).link
    assert "fixed" not in app.act("add_column", value="glu > 90").link


def test_earlier_tests_stay_in_the_link_and_the_report():
    app = tried(split()).cut(0, 40)
    assert len(read_link(app.link).scenario.record.tests) == 1
    assert "have already tested 1 rule" in app.go("report").text
    assert "had already tested 1 rule; those results are not reported" in report(app)


def test_redo_keeps_the_count_of_tests_in_the_link():
    app = tried(split().cut(0, 40)).act("undo").act("undo").act("redo")
    assert len(read_link(app.link).scenario.record.tests) == 1


def test_the_methods_name_the_option_and_who_was_left_out():
    app = split().keep().act("add_variable", value="crp > 20")
    text, known = report(tried(app)), WARD[IS_OTHER].crp.count()
    assert f"counts the {known} with complete data, and leaves out {IS_OTHER.sum() - known}" in text
    assert "The baseline, Today, “(troponin > 30 OR lactate > 3)”" in text


def test_a_column_that_the_held_out_patients_lack_is_named_before_the_search_and_after_the_test():
    frame = WARD.assign(lactate=WARD.lactate.mask(WARD.site == "South"), crp=1)
    warning, app = f"{(WARD.site == 'South').sum()} lack lactate", split(frame)
    assert warning in tried(app).text
    assert warning in app.go("data").text
    app.act("find_rule_without", value=app.value_of("Find a rule without them"))
    assert app.session.scenario.candidates.removed == ("lactate",)
    assert ("Use this rule" in app.text, warning in app.text) == (True, False)


def test_a_code_that_is_declared_later_reaches_the_second_file():
    app = App().upload(WARD[~IS_OTHER], "septic", RULE)
    open_second_file(app.session, "others.csv", WARD[IS_OTHER].to_csv(index=False).encode())
    second = app.act("declare_missing", "grade", "2").session.workspace.second.dataset.frame
    assert second.grade.isna().sum() == (WARD[IS_OTHER].grade == 2).sum()


@pytest.mark.slow
def test_the_page_and_the_library_find_the_same_rule_and_figures():
    found = App().upload(WARD, "septic").find().session.scenario
    expected = suggest_rule(WARD, "septic").scenario
    assert (found.variables, found.search) == (expected.variables, expected.search)


TWICE = ward(600).loc[np.arange(1200) // 2]


def test_a_share_that_splits_patients_rows_is_never_green():
    assert "have rows among the first patients too" in tried(split(TWICE, "0.4")).text
    assert "It holds in other patients" in tried(split(TWICE)).text


@pytest.mark.slow
def test_reading_the_file_anew_ends_the_test_and_the_cross_validation():
    app = tried(split(TWICE, "0.4").find())
    app.act("declare_missing", "id", "1")
    assert ("Held out" in app.text, app.session.scenario.cross_validated is None) == (True, False)
    assert app.act("keep_one_value", value="last").session.scenario.cross_validated is None
    assert all(words in app.text for words in ("Not tested yet", "The table has changed"))


@pytest.mark.slow
def test_coming_back_to_an_outcome_does_not_make_the_rule_untuned():
    app = split().find().act("set_outcome", value="height > 170").act("set_outcome", value="septic")
    assert "tuned in this study, by a search" in app.act("set_fixed", value="variables").text
    assert "tuned in this study, by a search" in report(app)
