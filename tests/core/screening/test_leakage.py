"""What the search leaves out by default, and that it says so."""

import json

import numpy as np
import pandas as pd
import pytest

from bmcm_core import analyze, read_table, suggest_rule
from bmcm_core.data.codebook.entries import NO_CODEBOOK, Codebook
from bmcm_core.question.scenario import Scenario
from bmcm_core.screening.leakage import left_out
from dashboard.cli.main import main

RNG = np.random.default_rng(0)
DIED = np.arange(300) < 100
FOLLOW_UP = RNG.exponential(np.where(DIED, 300, 1500)).round()
ANY_TIME = RNG.exponential(30, 300).round()
SECONDS = RNG.normal(13 - DIED, 1).round(1)
OFTEN_IN_THE_DEAD = RNG.random(300) < 0.2 + 0.5 * DIED
STUDY = pd.DataFrame({"age": RNG.normal(60 + 5 * DIED, 10).round(), "died": DIED})


def reasons(codebook=NO_CODEBOOK, **columns):
    found = left_out(STUDY.assign(**columns), Scenario.parse("died", []), codebook)
    assert found.pop("died") == "is the outcome"
    return found


@pytest.mark.parametrize("name", ["time", "futime", "OS_MONTHS", "Follow-up (days)", "TimeToDeath", "days", "edrel"])
def test_follow_up_time(name):
    assert reasons(**{name: FOLLOW_UP}) == {name: "looks like follow-up time"}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("protime", SECONDS),
        ("Thrombin time", SECONDS),
        ("aPTT", SECONDS),
        ("Time since onset", FOLLOW_UP / 10),
        ("symptom_days", FOLLOW_UP / 100),
        ("diabetes duration", ANY_TIME),
        ("family history of death", OFTEN_IN_THE_DEAD),
        ("smoking status", OFTEN_IN_THE_DEAD),
        ("ER status", OFTEN_IN_THE_DEAD),
        ("osmo", FOLLOW_UP / 10),
        ("ascites", OFTEN_IN_THE_DEAD),
    ],
)
def test_what_is_known_at_the_start_stays_in(name, values):
    assert reasons(**{name: values}, time=FOLLOW_UP).keys() == {"time"}


@pytest.mark.parametrize("name", ["relapse", "Recurrence", "readmitted", "DFS_STATUS", "status", "pstat"])
def test_a_later_event(name):
    assert reasons(**{name: OFTEN_IN_THE_DEAD}) == {name: "looks like a later event"}


def test_an_event_is_known_by_the_time_that_it_ends():
    happened = RNG.random(300) < 0.3
    found = reasons(time=FOLLOW_UP, t2=RNG.exponential(np.where(happened, 20, 900)).round(), x7=happened)
    assert found["x7"] == "looks like a later event"


def test_a_readable_name_is_judged_too():
    assert reasons(v9=ANY_TIME) == {}
    assert reasons(Codebook.parse({"v9": {"name": "Length of stay"}}), v9=ANY_TIME).keys() == {"v9"}


@pytest.mark.slow
def test_every_column_that_is_not_searched_has_its_reason(tmp_path, capsys):
    frame = STUDY.assign(
        mrn=range(1000, 1300),
        unit="ICU",
        remark=[f"note {number % 90}" for number in range(300)],
        cause=np.where(DIED, "sepsis", None),
        outcome2=~DIED,
        lactate=RNG.normal(2 + DIED).round(1),
    )
    frame.to_csv(path := tmp_path / "study.csv", index=False)
    codebook = {"lactate": {"known_later": True}}
    found = suggest_rule(table := read_table(path, codebook=codebook), "died")
    assert found.left_out == {
        "died": "is the outcome",
        "mrn": "looks like an identifier",
        "unit": "has the same value in every patient",
        "remark": "is text with more than 30 different values",
        "cause": "is empty in every patient without the outcome",
        "outcome2": "looks like the outcome under another name",
        "lactate": "is known only later",
    }
    command = ["suggest", str(path), "--outcome", "died", "--codebook", json.dumps(codebook)]
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["left_out"] == found.left_out
    assert main(command) == 0
    assert "lactate is known only later" in capsys.readouterr().out
    assert "known only later" in " ".join(analyze(table, "died", ["lactate > 2"]).warnings)
    assert suggest_rule(table, "died", columns=["lactate"]).left_out["age"] == "was not among the columns to search"


def test_in_a_handful_of_patients_a_marker_that_separates_perfectly_stays_in():
    frame = STUDY.assign(marker=DIED * 10 + RNG.random(300), copy=DIED)
    assert left_out(frame, Scenario.parse("died", []), NO_CODEBOOK).keys() == {"died", "marker", "copy"}
    assert left_out(frame[88:112], Scenario.parse("died", []), NO_CODEBOOK).keys() == {"died", "copy"}


def test_a_blood_pressure_is_searched_by_its_parts():
    rows = [f"{110 + 40 * died + number}/{70 + number % 7},{died}" for number, died in enumerate([0, 1] * 8)]
    with pytest.warns(UserWarning, match="blood pressure"):
        frame = read_table("\n".join(["bp,died", *rows]).encode())
    found = suggest_rule(frame, "died")
    assert (found.rule.variables[0].column, "parts" in found.left_out["bp"]) == ("bp systolic", True)


def test_a_column_that_comes_with_the_date_of_a_later_event():
    entry = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(300), "D")
    has = np.arange(300) % 3 > 0
    columns = {"entry": entry, "graft": 1 * has, "match": np.where(has, SECONDS, np.nan), "albumin": SECONDS}
    later = reasons(**columns, tx=(entry + pd.Timedelta(days=40)).where(has))
    assert later == {
        "entry": "is a date",
        "tx": "is a date",
        "graft": "looks like a later event",
        "match": "looks like a later measurement",
    }
    assert reasons(**columns, tx=(entry - pd.Timedelta(days=40)).where(has)).keys() == {"entry", "tx"}


def test_a_name_with_a_time_at_or_after_the_outcomes():
    frame = STUDY.rename(columns={"died": "pain30min"}).assign(
        pain10min=SECONDS, cough30min=SECONDS, pain_2h=SECONDS, hba1c=SECONDS
    )
    found = left_out(frame, Scenario.parse("pain30min", []), NO_CODEBOOK)
    assert [name for name, why in found.items() if "later measurement" in why] == ["cough30min", "pain_2h"]


def test_an_age_at_the_start_of_follow_up_stays_in():
    entry = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(300), "D")
    frame = STUDY.assign(entry=entry, seen=entry + pd.to_timedelta(FOLLOW_UP, "D"), span=FOLLOW_UP + 1)
    frame["born"] = entry - pd.to_timedelta(365 * STUDY.age, "D")
    codebook = Codebook.parse({"age": {"formula": "(entry - born) / 365"}, "span": {"formula": "seen - born"}})
    found = left_out(frame, Scenario.parse("died within 365 of entry until seen", []).resolved(frame), codebook)
    assert ("age" in found, "span" in found) == (False, True)


@pytest.mark.parametrize(
    "name",
    [
        "Post-op complication score",
        "Re-admission",
        "Age at last follow-up",
        "Pain score day 7",
        "Age at death",
        "Post-operative risk score",
    ],
)
def test_a_name_that_says_later_outweighs_a_word_that_is_usual_at_the_start(name):
    assert reasons(**{name: ANY_TIME}).keys() == {name}


@pytest.mark.parametrize("name", ["History of post-op nausea", "Mortality risk score", "Post-menopausal age"])
def test_a_word_that_says_earlier_still_outweighs_it(name):
    assert reasons(**{name: ANY_TIME}) == {}


def test_follow_up_is_known_by_its_values():
    assert reasons(**{"Days since diagnosis": FOLLOW_UP / 10}) == {"Days since diagnosis": "looks like follow-up time"}
    assert reasons(**{"Days since diagnosis": ANY_TIME}) == {}
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(ANY_TIME, "D")
    found = reasons(가=start, 나=start + pd.to_timedelta(FOLLOW_UP, "D"), 다=(FOLLOW_UP / 30.4).round())
    assert found["다"] == "looks like follow-up time"
