"""The record of what was seen: the page, the command line and the library give one verdict from it."""

import contextlib
import html
import io
import json
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from bmcm_core import InputError, analyze, suggest_rule, validate_rule
from bmcm_core.question.selection import Selection, selected
from bmcm_core.saved.formats import read_file, read_link, write_file
from dashboard.actions.dispatch import attempting
from dashboard.actions.files import open_link, open_work
from dashboard.actions.validation import open_second_file
from dashboard.cli.main import main
from tests.app.app_driver import App
from tests.plain import PAPER
from tests.ward import ward

EVERYONE = ward(1800)[["id", "troponin", "lactate", "albumin", "height", "site", "septic"]]
FIRST, LATER = EVERYONE[:1200], EVERYONE[1200:]
RULE = ("troponin > 30", "lactate > 3")
GREEN, SEEN = ("good", "It holds in other patients."), ("mixed", "It holds, but in patients who were already seen.")


def begun(*variables, held_out=None, frame=FIRST):
    app = App().upload(frame).go("data").act("set_outcome", value="septic")
    if held_out:
        app.act("set_aside", value=held_out)
    for variable in variables:
        app.act("add_variable", value=variable)
    return app


def on_the_page(app):
    tone, headline = re.search(r'class="verdicts"><div class="marked (\w+)">.*?<b>(.*?)</b>', app.html).groups()
    return tone, html.unescape(headline)


def tried(app):
    return app.go("validate").act("try_rule", app.session.outcome_key)


def saved(app):
    """The scenario file, as the Report page gives it."""
    with pytest.MonkeyPatch.context() as patch:
        works = []
        patch.setattr("dashboard.views.report.download_menu", lambda _, work: works.append(work))
        app.go("report")
    return write_file(works[0])


def reopened(text, frame=FIRST):
    app = App().upload(frame)
    with attempting(app.session):
        open_work(app.session, read_file(text.encode()))
    return app.run()


def by_command(text, *flags, frame=FIRST, command="validate"):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as printed:
        frame.to_csv(data := Path(folder, "study.csv"), index=False)
        (scenario := Path(folder, "saved.json")).write_text(text, encoding="utf-8")
        status = main([command, str(data), "--scenario", str(scenario), *flags, "--json"])
    return json.loads(printed.getvalue()) if status == 0 else status


def by_library(text, frame=FIRST, **keywords):
    return validate_rule(frame, **json.loads(text)["scenario"] | keywords).to_dict()


def verdict(result):
    return result["verdict"]["tone"], result["verdict"]["headline"]


def published(app, text):
    return app.go("validate").act("set_view", "published", text).act("validate_published")


def with_second_file(app, frame):
    open_second_file(app.session, "later.csv", frame.to_csv(index=False).encode())
    return app.go("validate")


def test_patients_who_are_set_aside_first_give_a_green_verdict_whatever_is_dragged():
    app = begun(*RULE, held_out="0.4").cut(0, 35).cut(1, 2.5)
    text = saved(app)
    assert on_the_page(tried(app)) == verdict(by_command(text)) == verdict(by_library(text)) == GREEN
    assert "had been ranked by their AUC before" in app.go("report").text


@pytest.mark.parametrize(
    "look",
    [
        lambda app: app,
        lambda app: app.act("add_variable", value="albumin < 35").act("remove_variable", app.session.keys[2]),
        lambda app: app.cut(0, 35).cut(1, 2.5).act("undo").act("undo"),
    ],
)
def test_patients_who_were_in_view_are_seen(look):
    text = saved(app := look(begun(*RULE)))
    assert on_the_page(tried(app.act("set_aside", value="0.4"))) == SEEN
    assert verdict(by_command(text, "--held-out", "0.4")) == verdict(by_library(text, held_out=0.4)) == SEEN
    assert "Held out, but already seen" in app.text


def test_a_search_sees_its_patients_though_no_rule_is_taken():
    app = begun().act("find_rule").act("set_aside", value="0.4").act("add_variable", value=RULE[0])
    assert "already seen" in app.text


def test_the_offer_to_set_patients_aside_ends_with_the_first_rule():
    app = begun()
    assert "Set patients aside first" in app.text
    assert "Set patients aside first" not in app.act("add_variable", value=RULE[0]).act("undo").text


def test_moving_the_outcome_moves_no_patient_across_the_split(diabetes):
    app = App().upload(diabetes, "y > 210").act("set_aside", value="0.4").act("add_variable", value="bmi > 27")
    before = selected(diabetes, app.session.scenario.selection).index
    assert selected(diabetes, read_link(app.cut("outcome", 140).link).scenario.selection).index.equals(before)
    app.act("remove_variable", app.session.keys[0]).act("set_outcome", value="glu > 90")
    assert "already seen" not in app.text


@pytest.mark.parametrize("as_format_3", [False, True])
def test_a_tested_scenario_is_untested_and_seen_on_a_file_with_more_rows(as_format_3):
    work = json.loads(saved(tried(begun(*RULE, held_out="0.3"))))
    assert on_the_page(reopened(json.dumps(work)).go("validate")) == GREEN
    if as_format_3:
        del work["scenario"]["record"]
        work["format"] = 3
    app = reopened(text := json.dumps(work), EVERYONE).go("validate")
    assert on_the_page(app) == ("mixed", "Not tested yet.")
    assert on_the_page(tried(app)) == verdict(by_command(text, frame=EVERYONE)) == SEEN
    assert as_format_3 or verdict(by_library(text, EVERYONE)) == SEEN


def test_a_rule_that_was_tuned_here_is_refused_as_a_published_one():
    dragged = begun(*RULE).cut(0, 35).act("undo")
    for text in ("troponin > 35 or lactate > 3", "troponin > 35", "troponin > 35 or height > 190"):
        assert "was tuned in this study" in published(dragged, text).session.notice.text
    text = saved(dragged)
    assert by_command(text, "--operator", "or", "--fixed", "rule") == 2
    with pytest.raises(InputError, match="was tuned in this study"):
        by_library(text, operators=["or"], fixed="rule")

    app = begun().act("find_rule")
    for offer in app.session.searches["columns"].found.ladder:
        assert "by a search" in published(app, offer.rule.text).session.notice.text
    variables = app.find().session.scenario.variables
    for key in list(app.session.keys):
        app.act("remove_variable", key)
    for variable in variables:
        app.act("add_variable", value=variable)
    assert "by a search" in app.act("set_fixed", value="rule").session.notice.text
    assert "Fixed beforehand" not in app.text


def test_a_rule_that_was_given_first_stays_given_after_a_what_if():
    app = begun().keep("Today", "troponin > 30 or lactate > 3").cut(0, 40)
    assert on_the_page(published(app, "troponin > 30 or lactate > 3")) == ("good", "It holds in these new patients.")
    assert by_library(saved(app.cut(0, 50).act("undo")))["evidence"]["kind"] == "external"


def test_turning_an_operator_tunes_a_published_rule():
    app = published(begun(), "troponin > 30 and lactate > 3").act("set_operator", 0, "or")
    assert "was tuned in this study" in published(app, "troponin > 30 or lactate > 3").session.notice.text
    assert "External validation" in published(app, "lactate > 3 and troponin > 30").text


def test_patients_who_move_from_the_first_file_to_the_second_stay_seen():
    app = begun(*RULE, frame=EVERYONE).cut(0, 35).upload(FIRST)
    assert on_the_page(tried(with_second_file(app, LATER))) == verdict(by_library(saved(app), held_out=LATER)) == SEEN
    corrected = begun(*RULE).upload(FIRST[1:])
    assert on_the_page(tried(with_second_file(corrected, LATER))) == GREEN


def test_sorting_the_second_file_does_not_start_its_count_anew():
    app = tried(tried(with_second_file(begun(*RULE), LATER)).cut(0, 35))
    assert "already tested 2 rules" in with_second_file(app, LATER.sort_values("height")).text


def test_an_unrelated_published_rule_is_not_tuned_by_an_earlier_search():
    app = tried(published(begun().find(), "troponin > 30 and height > 100").act("set_aside", value="0.4"))
    assert on_the_page(app) == GREEN
    assert "By your account, the rule was fixed before" in app.text
    assert verdict(by_command(text := saved(app))) == verdict(by_library(text)) == GREEN
    assert all(words in app.text for words in ("were in view beside a rule", "by the analyst’s account"))
    assert not re.search("tuned (on them|in this study)|no rule’s results in them", app.text)


def test_a_second_file_tests_the_same_rule_for_the_first_time():
    app = tried(tried(begun(*RULE, held_out="0.4")).cut(0, 35))
    operators, text = app.session.scenario.operators, saved(app)
    assert all(operators)
    assert "Test it on a second file" in app.go("validate").text
    tried(with_second_file(app.act("set_aside", value="<file>"), LATER))
    assert ("first rule tried" in app.text, app.session.scenario.operators) == (True, operators)
    assert by_library(text, held_out=LATER)["scenario"]["testing"] == {"seen": False, "tries": 1, "done": True}
    assert on_the_page(app.act("undo").act("undo")) == GREEN


@pytest.mark.slow
def test_three_rules_stay_three_after_saving_and_reopening():
    app = begun(*RULE, held_out="0.4")
    for cutoff in (25, 35, 45):
        tried(app.cut(0, cutoff))
    linked = App().upload(FIRST)
    open_link(linked.session, app.link)
    for again in (reopened(text := saved(app)), linked.run(), app):
        assert "3 different rules" in tried(again).text
        assert "3 different rules" in tried(again.cut(0, 25)).text
    assert by_command(text)["scenario"]["testing"]["tries"] == by_library(text)["scenario"]["testing"]["tries"] == 3


def test_new_labels_and_another_order_make_no_new_rule():
    app = tried(begun("troponin > 30", "site == North", held_out="0.4"))
    app.act("set_label", '["site", "North"]', "Harbour").act("move_variable", app.session.keys[0], 1)
    assert "first rule tried" in app.text
    assert "already seen" not in app.text


def test_a_second_file_from_the_first_is_apparent_and_says_so_before_the_test():
    app = with_second_file(begun(*RULE), FIRST[:500])
    assert "have rows among the first patients too. The test’s figures will count as apparent" in app.text
    assert on_the_page(tried(app)) == SEEN
    assert "Believe" not in app.text
    assert by_library(saved(app), held_out=FIRST[:500])["evidence"]["kind"] == "apparent"


def test_the_methods_give_one_account_of_a_rule_that_is_called_both_tuned_and_fixed():
    text = (
        App(example="diabetes", outcome="y > 210", var="bmi > 30", tuned="true", fixed="rule", format="3")
        .go("report")
        .text
    )
    assert "selected for their performance" in text
    assert "the whole rule had been fixed" not in text


def test_a_published_rule_on_the_outcomes_column_is_refused():
    assert "from its own column" in published(begun(), "septic or troponin > 30").session.notice.text
    with pytest.raises(InputError, match="from its own column, “septic”"):
        validate_rule(FIRST, "septic", "septic or troponin > 30", fixed="rule")


@pytest.mark.parametrize(
    "damage",
    [
        lambda scenario: scenario["record"].pop("seen"),
        lambda scenario: scenario["record"]["tests"].clear(),
        lambda scenario: scenario.update(record=[7]),
        lambda scenario: scenario.pop("record"),
    ],
)
def test_a_damaged_record_counts_as_all_seen_and_costs_no_other_setting(damage):
    work = json.loads(saved(app := tried(begun(*RULE, held_out="0.4").act("set_number", "alpha", 0.01))))
    damage(work["scenario"])
    again = reopened(text := json.dumps(work))
    assert "damaged or was edited" in again.session.notice.text
    assert again.session.scenario == app.session.scenario
    assert on_the_page(tried(again)) == verdict(by_command(text)) == SEEN
    assert "record" not in work["scenario"] or "damaged" in by_library(text)["verdict"]["reason"]
    assert read_link(app.link.replace("record=%7B", "record=")).scenario.record.is_damaged


def test_saved_work_keeps_the_subgroups_and_the_aim():
    app = begun(*RULE).act("set_view", "by", "height").act("set_view", "aim", "specificity")
    aim = app.act("set_view", "minimum", 85).session.aim
    linked = App().upload(FIRST)
    open_link(linked.session, app.link)
    for again in (reopened(text := saved(app)), linked):
        assert (again.session.view["by"], again.session.aim) == ("height", aim)
    assert all(name.startswith("height") for name in by_command(text)["groups"])
    assert by_command(text, command="suggest")["aim"] == {"by": "specificity", "minimum": 0.85}


def test_saved_subgroups_that_a_second_file_lacks_do_not_stop_the_command(tmp_path, capsys):
    text = saved(begun(*RULE).act("set_view", "by", "height"))
    LATER.drop(columns="height").to_csv(second := tmp_path / "later.csv", index=False)
    assert verdict(by_command(text, "--held-out", str(second))) == GREEN
    assert "no column “height”" in capsys.readouterr().err
    assert by_command(text, "--held-out", str(second), "--by", "height") == 2


def test_a_result_of_the_library_remembers_its_patients(diabetes):
    def kind(rule, frame=diabetes, **keywords):
        return validate_rule(frame, "y > 210", rule, **keywords).evidence.kind

    assert kind(analyze(diabetes, **PAPER).rule, held_out=0.4) == "apparent"
    assert kind(analyze(diabetes, **PAPER, held_out=0.4).rule) == "held_out"
    found = suggest_rule(diabetes[:300], "y > 210", max_conditions=1).rule
    assert kind(found, diabetes[300:], fixed="rule") == "external"
    with pytest.raises(InputError, match="by a search"):
        kind(found, diabetes[:300], fixed="rule")
    in_one_sex = suggest_rule(diabetes, "y > 210", where="sex == 1", max_conditions=1).rule
    assert kind(in_one_sex, where="sex == 2", fixed="rule") == "external"


def test_an_explicit_keyword_wins_over_the_rules_old_setting(diabetes):
    old = analyze(diabetes, **PAPER, alpha=0.01, where="sex == 1").leading
    kept, given = analyze(diabetes, "y > 210", old), analyze(diabetes, "y > 210", old, alpha=0.05, where=None)
    assert [(each.used, each.scenario.alpha) for each in (kept, given)] == [(235, 0.01), (442, 0.05)]
    assert validate_rule(diabetes, "y > 210", variables=old, where=None).derivation.table.total == 442


SPLITS, FILTERS = ["0.3", "0.4", "site == North", "height > 170", ""], ["", "site != North", "height <= 170"]


class Analyst(RuleBasedStateMachine):
    """``seen`` are the ids that have been in view beside a rule, kept by plain sets."""

    @initialize(who=st.sampled_from(SPLITS), where=st.sampled_from(FILTERS))
    def begin(self, who, where):
        self.frame, self.seen, self.fair = EVERYONE[-700:], set(), set()
        self.app = begun(frame=self.frame)
        self.restrict(where)
        self.set_aside(who)
        self.add(RULE[0])

    def ids(self, selection=None):
        return set(selected(self.frame, selection or self.app.session.scenario.selection).id)

    def act(self, *action, **value):
        scenario = self.app.act(*action, **value).session.workspace.scenario
        if scenario and scenario.variables:
            self.seen |= self.ids()

    def has_rule(self):
        return bool(self.app.session.workspace.scenario and self.app.session.scenario.variables)

    @rule(who=st.sampled_from(SPLITS))
    def set_aside(self, who):
        self.act("set_aside", value=who)

    @rule(who=st.sampled_from(FILTERS))
    def restrict(self, who):
        self.act("restrict", value=who)

    @rule(variable=st.sampled_from([*RULE, "albumin < 35"]))
    def add(self, variable):
        self.act("add_variable", value=variable)

    @precondition(has_rule)
    @rule(cutoff=st.sampled_from([2, 25, 40]))
    def drag(self, cutoff):
        self.act("set_cutoff", f"{self.app.session.keys[0]}/0", cutoff)

    @precondition(has_rule)
    @rule()
    def remove(self):
        self.act("remove_variable", self.app.session.keys[-1])

    @precondition(lambda self: len(self.app.session.history) > 2)
    @rule(action=st.sampled_from(["undo", "redo"]))
    def go_back(self, action):
        self.act(action)

    @precondition(has_rule)
    @rule(more_rows=st.sampled_from([400, 0]))
    def save_and_reopen(self, more_rows):
        text, self.frame = saved(self.app), EVERYONE[-len(self.frame) - more_rows :]
        self.app = reopened(text, self.frame)
        self.act("dismiss")

    @precondition(has_rule)
    @rule()
    def test(self):
        scenario, text = self.app.session.scenario, saved(self.app)
        aside = self.ids(Selection(scenario.where)) - self.ids()
        if scenario.held_out is not None and not aside:
            return
        result, page = by_library(text, self.frame), on_the_page(tried(self.app))
        assert page == verdict(result) == verdict(by_command(text, frame=self.frame))
        # A test that was fair stays so when its patients come into view afterwards.
        test = frozenset(aside), str(result["held_out"] and result["held_out"]["table"])
        if not aside & self.seen:
            self.fair.add(test)
        if aside and len(self.frame) == 700:
            assert (result["evidence"]["kind"] == "held_out") == (test in self.fair)
        assert result["evidence"]["kind"] != "held_out" or test in self.fair

    def teardown(self):
        if hasattr(self, "app") and self.has_rule():
            self.test()


@pytest.mark.slow
def test_after_any_actions_the_three_give_one_verdict_and_no_one_seen_is_called_unseen():
    # Shrinking a failure takes five minutes, and seven steps can be read as they are.
    short = settings(stateful_step_count=7, max_examples=settings().max_examples // 2, phases=[Phase.generate])
    run_state_machine_as_test(Analyst, settings=short)
