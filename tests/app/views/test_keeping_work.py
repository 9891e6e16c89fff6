"""The page shows what a choice did to the patients, and an edit or a corrected file loses no work unsaid."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from bmcm_core import analyze, assess_rule, read_table, suggest_rule, validate_rule
from dashboard.cli.main import main
from dashboard.handover.forms import report_file
from dashboard.handover.study import Extras, Study
from tests.app.app_driver import App
from tests.studies import AGES, DIED, OLDER
from tests.ward import ward

STUDY = pd.DataFrame(
    {
        "age": AGES,
        "sex": [1, 2] * 6,
        "tabac": ["oui"] * 4 + ["NSP"] * 2 + ["non"] * 6,
        "pain": ["bad", "poor", "fine"] * 4,
        "dose": [2, 5, 2.5, 999, 888, 999, 1, 1, 2, 3, 4, None],
        "died": DIED,
    }
)
SEX = {"name": "Sex at birth", "labels": {"1": "Male", "2": "Female"}}


def csv(frame):
    return frame.to_csv(index=False).encode()


def test_the_levels_on_each_side_are_shown_and_one_click_makes_one_missing():
    app = App().upload(STUDY, "died", "tabac != non")
    assert ("yes: oui 4×NSP 2×no: non 6" in app.text, app.cells[:4]) == (True, [5, 1, 0, 6])
    target, value = re.search('data-target="([^"]*)" value="([^"]*)" aria-label="Treat NSP as', app.html).groups()
    assert app.act("make_level_missing", target, value).cells[:4] == [4, 0, 0, 6]
    result = analyze(STUDY, "died", ["tabac != non"])
    assert "tabac != non   yes: oui 4, NSP 2; no: non 6" in str(result)
    assert result.to_dict()["levels"] == [
        {"condition": "tabac != non", "yes": {"oui": 4, "NSP": 2}, "no": {"non": 6}, "unknown": {}}
    ]


def test_the_levels_add_up_to_the_table_beside_them():
    app = App().upload(STUDY, "died", "tabac != non", "dose > 2")
    assert ("no: non 5needed in 11 · true for 6" in app.text, sum(app.cells[:4])) == (True, 11)
    assert analyze(STUDY, "died", ["tabac != non", "dose > 2"]).to_dict()["levels"][0]["no"] == {"non": 5}


def test_a_table_of_counts_shows_patients_and_many_levels_are_not_listed():
    counts = pd.DataFrame({"x": [*map("name {}".format, range(40))], "died": [0, 1] * 20, "n": 3})
    [listing] = analyze(counts, "died", ["x == name 1"], count="n").to_dict()["levels"]
    assert (listing["yes"], listing["no"]) == ({"name 1": 3}, {"39 levels": 117})


def test_labelling_yes_as_recurred_keeps_the_outcome_also_within_a_time():
    frame = STUDY.assign(died=STUDY.died.map({1: "Yes", 0: "No"}), days=np.where(STUDY.died, 10, 400))
    for outcome in ("died", "died within 365 of days"):
        app = App().upload(frame).act("set_outcome", value=outcome).act("add_variable", value="age > 60")
        app.act("set_label", '["died", "Yes"]', "Recurred").go("explore")
        assert (app.cells[:4], "died is Recurred" in app.text) == (OLDER, True)


def test_merging_across_a_condition_is_refused_and_a_new_order_keeps_the_patients():
    app = App().upload(STUDY, "died", "age > 60").act("change_entry", "pain", '{"order": ["fine", "poor", "bad"]}')
    before = app.act("add_variable", value="pain >= poor").cells
    assert "would count other patients" in app.act("set_label", '["pain", "poor"]', "fine").text
    assert "is now “pain is poor or bad”" in app.act("move_level", "pain", "poor").text
    assert app.cells == before


def test_eligibility_says_how_many_lack_the_value():
    app = App().upload(STUDY, "died", "age > 60").act("restrict", value="dose < 900")
    assert "shuts out 1 patient only for lacking a value of “dose”" in app.text
    report = report_file(Study.of(app.session.dataset, app.session.work, Extras()), ".html").decode()
    assert "Of the other 3, 1 lacked the value" in report


@pytest.mark.parametrize(
    ("typed", "shown", "missing"),
    [
        ("999 888", "“999” matches 2 cells; “888” matches 1 cell.", 4),
        ("999,888", "“999” matches 2 cells; “888” matches 1 cell.", 4),
        ("2,5", "“2.5” matches 1 cell.", 2),
        ("2, 5", "“2” matches {twos} cells; “5” matches 1 cell.", 4),
        ("NA, 888", "“888” matches 1 cell.", 2),
        ("not done; 777", "“not done” matches nothing; “777” matches nothing.", 1),
    ],
)
def test_both_boxes_of_missing_codes_show_what_each_code_matched(typed, shown, missing):
    app = App().upload(STUDY).go("data").act("set_view", "editing", "list/dose")
    assert shown.format(twos=2) in app.act("set_entry", "missing/dose", typed).text
    assert (app.session.dataset.frame.dose.isna().sum(), "“NA” matches" in app.text) == (missing, False)
    assert shown.format(twos=8) in app.act("undo").act("set_reading", "missing", typed).text
    assert app.session.dataset.frame.dose.isna().sum() == missing


@pytest.mark.parametrize("done", [11, 3])
def test_one_word_among_numbers_is_one_click_from_missing(done):
    app = App().upload(STUDY.assign(age=[*AGES[:done], *["Não Realizado"] * (12 - done)]), "died", "age > 65")
    click = re.search('data-action="(\\w+)" data-target="([^"]*)" value="([^"]*)">Treat [^<]* as missing', app.html)
    assert sum(app.act(*click.groups()).cells[:4]) == done


def test_two_end_dates_together_end_the_follow_up():
    dead = STUDY.died == 1
    frame = STUDY.assign(status=np.where(dead, "Dead", "Alive"), surgery="2020-01-10")
    frame = frame.assign(relapse=np.where(dead & (frame.age > 70), "2020-02-01", None))
    frame = frame.assign(death=np.where(dead, "2020-03-01", None), seen=np.where(dead, None, "2021-06-01"))
    app = App().upload(frame, "status == Dead", "age > 60").act("time_outcome", value="surgery")
    assert (app.cells[:4], "status is Dead within 1 year" in app.text) == (OLDER, True)
    assert [app.act("time_outcome", "until", end).cells[:4] for end in ("seen", "death")] == [OLDER] * 2
    typed = analyze(frame, "(status == Dead) within 365 of surgery until seen", ["age > 60"])
    assert "until earliest(death, seen)" in " ".join(typed.warnings)


@pytest.fixture
def worked():
    app = App().upload(STUDY).act("set_reading", "missing", "999").act("change_entry", "sex", json.dumps(SEX))
    app.act("change_entry", "pain", '{"order": ["fine", "poor", "bad"]}')
    app.act("set_view", "formula name", "half").act("set_view", "formula", "age / 2").act("add_formula")
    app.act("set_outcome", value="died").act("add_variable", value="half > 30")
    return app.keep().act("add_variable", value="Sex at birth is Female")


def test_a_corrected_file_keeps_the_work(worked):
    before = worked.session.work
    after = worked.upload(STUDY.assign(age=[40, *AGES[1:]])).session.work
    assert (after.scenario, after.options, after.codebook) == (before.scenario, before.options, before.codebook)
    assert (after.source.options.missing, worked.session.dataset.frame.half[0]) == (("999",), 20)
    assert "your codebook, rule and options are kept" in worked.text


def test_a_corrected_file_says_what_no_longer_fits(worked):
    before = worked.session.workspace
    worked.upload(STUDY.drop(columns="age").assign(pain=["awful", "poor", "fine"] * 4))
    assert [str(each) for each in worked.session.scenario.variables] == ["sex == Female"]
    for words in ("no place for “awful”", "no longer has “age” and “half”", "“half > 30” is gone", "“Today” is gone"):
        assert words in worked.session.notice.text
    assert worked.act("undo").session.workspace is before


def test_another_study_starts_anew_and_says_so(worked):
    worked.upload(STUDY[["age", "sex"]].assign(a=1, b=2, c=3))
    assert (worked.session.work, bool(worked.session.dataset.codebook)) == (None, False)
    assert "has other columns, so the work starts anew" in worked.text


def test_a_formula_column_is_removed_unless_it_is_in_use(worked):
    assert "Remove this column" in worked.go("data").act("set_view", "editing", "list/half").text
    assert "Nothing was changed" in worked.act("remove_formula", "half").text
    worked.act("remove_option", "Today").act("remove_variable", worked.session.keys[0]).act("remove_formula", "half")
    assert "half" not in worked.session.dataset.frame
    assert "half" in worked.act("undo").session.dataset.frame


@pytest.mark.slow
def test_naming_a_column_keeps_the_ladder():
    app = App().upload(ward(400), "septic").go("data").act("find_rule")
    found = app.session.searches["columns"].found
    assert "Troponin T &gt; " in app.act("set_entry", "name/troponin", "Troponin T").html.partition("ladder")[2]
    assert app.session.searches["columns"].found is found
    assert "Use this rule" not in app.act("set_entry", "known_later/troponin", "true").text


NAMED = {
    "sex": SEX,
    "age": {"name": "Age in years (at entry)", "unit": "y"},
    "pain": {"order": ["fine", "poor", "bad"]},
}


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("Sex at birth is Female", "sex == 2"),
        ("sex at birth is not Female", "sex == 1"),
        ("Age in years (at entry) > 60", "age > 60"),
        ("Age in years (at entry) is above 60 y", "age > 60"),
        ("Age in years (at entry) / 2 > 30", "age > 60"),
        ("pain is poor or higher", "pain != fine"),
        ("tabac is oui or NSP and age is at most 65", "tabac != non and age <= 65"),
        ("tabac is neither oui nor NSP", "tabac == non"),
        ("Flag a patient when age is below 50; or when died is yes.", "age < 50 or died"),
        (
            "at least 2 of these hold (age is above 60; Sex at birth is Male; died)",
            "at least 2 of age > 60, sex == 1, died",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_given_names_and_the_pages_wording_can_be_typed_everywhere(typed, plain, tmp_path, capsys):
    expected = analyze(STUDY, "died", [plain]).rule.table
    assert analyze(read_table(csv(STUDY), codebook=NAMED), "died", [typed]).rule.table == expected
    (file := tmp_path / "a.csv").write_bytes(csv(STUDY))
    flags = ["--outcome", "died is yes", "--var", typed, "--codebook", json.dumps(NAMED), "--json"]
    assert main(["analyze", str(file), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["rule"]["table"] == vars(expected)


def test_another_unit_than_the_columns_is_refused(app):
    assert "Cannot read" not in app.act("add_variable", value="BMI is above 30 kg/m²").text
    assert len(app.act("add_variable", value="BMI is above 30 lb").session.scenario.variables) == 4
    assert app.session.notice.tone == "bad"


def test_a_later_column_gets_no_green_verdict_but_a_later_outcome_does():
    def tones(later):
        frame = read_table(csv(ward(400)), codebook={later: {"known_later": True}})
        question = frame, "septic", ["lactate > 2.7", "troponin > 30"]
        verdicts = [assess_rule(*question, operators=["or"], fixed="rule").verdicts["luck"]]
        return [each.tone for each in (*verdicts, validate_rule(*question, operators=["or"], fixed="rule").verdict)]

    assert (tones("septic"), tones("lactate")) == (["good"] * 2, ["mixed"] * 2)


def test_a_codebook_gives_a_merged_table_its_marks_again():
    frame = ward(400)
    marks = {"Troponin": {"known_later": True}, "lactate": {"known_later": False}, "typo": {"known_later": True}}
    found = suggest_rule(frame.merge(frame[["id"]]), "septic", codebook=marks, max_conditions=1)
    assert (found.left_out["troponin"], found.rule.text.split()[0]) == ("is known only later", "lactate")
    (note,) = found.notes
    assert re.search("“typo”.*no such column", note)


def test_a_suggestion_has_one_table_of_all_patients():
    frame = ward(400)
    frame.loc[:99, "troponin"] = np.nan
    found = suggest_rule(frame, "septic", columns=["troponin", "lactate"])
    table = found.rule.table
    assert (table.total, table.sensitivity) == (400, found.apparent["sensitivity"])
    assert re.search(rf"2×2 table, in 400 patients.*\n.*\n  Rule yes +{table.tp} +{table.fp} ", str(found))


def test_genotypes_stay_apart_in_words_and_when_typed():
    app = App().upload(STUDY.assign(g=["AA", "Aa", "aa"] * 4), "died", "g in (AA, Aa)")
    assert "when g is AA or Aa." in app.text
    assert str(app.act("add_variable", value="g is Aa").session.scenario.variables[1]) == "g == Aa"


@pytest.mark.parametrize(
    ("cells", "labels", "level"),
    [
        (["AA", "Aa", "aa"], {}, "Aa"),
        (["250.1", "250.10", "401.9"], {}, "250.10"),
        (["250.1", "250.10", "401.9"], {"250.10": "DKA"}, "DKA"),
        ([1, 2, 3], {1: "2", 2: "1", 3: "4"}, "1"),
        ([1, 2, 3], {1: "none", 2: "some", 3: "some"}, "some (2)"),
    ],
)
def test_making_a_level_missing_takes_its_own_patients_alone(cells, labels, level):
    app = App().upload(STUDY.assign(x=cells * 4)).act("change_entry", "x", json.dumps({"labels": labels}))
    assert app.act("make_level_missing", "x", level).session.dataset.frame.x.isna().tolist() == [False, True, False] * 4


@pytest.mark.parametrize("variable", ["tabac not in (non, NSP)", "tabac in (oui, NSP)"])
def test_a_level_that_was_missing_comes_back_on_its_own_side(variable):
    before = (app := App().upload(STUDY, "died", variable)).cells
    assert app.act("make_level_missing", "tabac", "NSP").cells != before
    assert app.act("set_entry", "missing/tabac", "").cells == before


def test_a_corrected_file_may_change_the_case_of_its_names(worked):
    assert worked.upload(STUDY.rename(columns=str.upper)).session.notice.tone == "good"
    assert [str(each) for each in worked.session.scenario.variables] == ["half > 30", "SEX == Female"]


def test_a_formula_says_when_yes_is_not_1():
    frame = read_table(csv(STUDY), codebook={"died": {"labels": {0: "Yes", 1: "No"}}})
    assert "“Yes” counts as 0" in " ".join(analyze(frame, "age > 60", ["died + sex > 2"]).warnings)
