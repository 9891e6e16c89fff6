"""Formulas, ordered levels, lists, dates and follow-up times, through flags, saved work and the report."""

import json

import pytest

from bmcm_core import analyze, read_table
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.formats import read_link, write_link
from bmcm_core.saved.work import OwnFile, Work
from dashboard.cli.main import main
from tests.core.question.test_everywhere import BY_HAND, TWINS, WRITTEN

OUTCOME = "died within 5 of discharged - admitted"
VARIABLES = ["pulse / sbp > 1", "stage >= III", "symptoms has fever", "admitted >= 2021-07-01"]
FILTERS = {"where": "band >= 40", "held_out": "admitted >= 2022-07-01"}


@pytest.fixture
def run(tmp_path, capsys):
    WRITTEN.to_csv(tmp_path / "study.csv", index=False)

    def command(name, *flags, variables=VARIABLES):
        asked = ["--outcome", OUTCOME, "--where", FILTERS["where"], "--held-out", FILTERS["held_out"]]
        asked += [word for variable in variables for word in ("--var", variable)]
        assert main([name, str(tmp_path / "study.csv"), *asked, *map(str, flags)]) == 0
        return capsys.readouterr()

    return command


def test_flags_and_a_link_give_the_table_of_the_columns_worked_out_by_hand(run, tmp_path):
    twins = analyze(BY_HAND, "early", [TWINS[each] for each in VARIABLES], where="band >= 40", held_out="day >= 546")
    found = json.loads(run("analyze", "--json").out)
    assert (found["rule"] or found["provisional"])["table"].items() >= {
        "tp": twins.leading.table.tp,
        "fp": twins.leading.table.fp,
    }.items()
    frame = read_table(tmp_path / "study.csv")
    scenario = Scenario.parse(**found["scenario"]).resolved(frame)
    assert read_link(write_link(Work(OwnFile(ReadOptions()), scenario))).scenario.resolved(frame) == scenario


@pytest.mark.parametrize("as_json", [[], ["--json"]])
@pytest.mark.parametrize("name", ["analyze", "assess", "screen", "suggest", "rank"])
@pytest.mark.slow
def test_each_command_says_once_how_many_of_its_own_patients_are_unknown(run, name, as_json):
    unknown = BY_HAND.query("band >= 40 and day < 546").early.isna().sum()
    said = "".join(run(name, *as_json, variables=[] if name in ("screen", "suggest") else VARIABLES))
    assert said.count("follow-up ended") == said.count(f"For {unknown} patients, follow-up ended") == 1


def test_a_sweep_names_its_levels(run):
    assert [row["cutoff"] for row in json.loads(run("sweep", "--vary", "stage", "--json").out)["rows"]] == [
        "I",
        "II",
        "III",
        "IV",
    ]


@pytest.mark.parametrize(("where", "has_sliders"), [("discharged - admitted >= 5", True), ("pulse > 0", False)])
def test_the_report_moves_a_level_and_a_date_unless_patients_are_censored(run, tmp_path, where, has_sliders):
    run("report", "-o", tmp_path / "report.html", "--where", where, variables=VARIABLES[1::2])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "to predict died within 5 days" in page
    assert "stage is III or higher" in page
    assert ['"stage ≥ II"' in page, "not 2021-07-01?" in page, "It has no sliders" not in page] == [has_sliders] * 3


def test_subgroups_by_a_date_and_the_regression_on_a_stage(run):
    found = json.loads(run("validate", "--by", "admitted", "--json").out)
    assert all(name.startswith("admitted ") and "2022-" in name for name in found["groups"])
    assert '"stage":' in json.dumps(found["regression"])
