"""Files and links that commit e4dfd12 wrote open whole, and give the tables that they gave there.

That release recorded format-2-work.json with ``record()``. It is never edited.
"""

import datetime
import json
from pathlib import Path

import pyreadstat
import pytest

from bmcm_core import analyze, suggest_rule
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.data.simulated import Simulation
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.formats import read_file, read_link, write_file, write_link
from bmcm_core.saved.work import OwnFile, Work, bundled
from tests.plain import PAPER
from tests.studies import AGES, DIED, as_csv, as_labelled, as_xlsx, with_column

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-2-work.json"
SAVED = json.loads(FIXTURE.read_bytes())


def cells(*values):
    return as_csv(with_column([values[place % len(values)] for place in range(len(DIED))]))


# A file, a condition on it, and how it is read.
OWN_FILES = {
    "unknown stage": (cells("N0", "N1", "NX", "N2", "N0"), "x != N0", {}),
    "stages": (cells("I", "III", "II", "IV", "I"), "x in (III, IV)", {}),
    "bands": (cells("<40", "40-59", "60-79", "80+", "40-59"), 'x in ("60-79", "80+")', {}),
    "database codes": (cells("Yes", "No", "NASK", "ASKU", "No"), "x != No", {}),
    "accents": (cells("Sí", "Si", "No", "No", "Sí"), "x == Sí", {}),
    "French truth": (cells("VRAI", "FAUX", "FAUX", "VRAI", "VRAI"), "x == VRAI", {}),
    "several answers": (cells("fever", "fever;cough", "cough", "rash", "fever"), "x == fever", {}),
    "joined codes": (cells("1", "1,2", "2", "3", "2,3"), "x > 1.1", {}),
    "pressures": (cells("120/80", "150/90", "120/80", "160/95", "150/90"), 'x == "120/80"', {}),
    "dates": (cells("2021-03-01", "2021-08-01", "2021-09-15"), 'x == "2021-03-01"', {}),
    "dipstick": (cells("-", "2+", "trace", "1+", "3+"), "x >= 2", {}),
    "limits": (cells("<5", "12", "7", ">100", "30"), "x > 10", {}),
    "a stray word": (cells(1.5, 4.2, "Not Collected", 3.1, 0.9), "x > 2", {"unreadable_as_missing": True}),
    "a missing code": (cells(5, -99, 12, 30, -95), "x < 10", {"missing_in": ("x=-99",)}),
    "months among years": (cells(3, "8 months", 7, 12, 2), "x > 5", {}),
    "durations": (as_xlsx(with_column([datetime.time(age // 10, 30) for age in AGES])), "x > 0.25", {}),
    "a name like a formula": (as_csv([["a/b", "died"], *zip(AGES, DIED, strict=True)]), "`a/b` > 60", {}),
    "a column named has": (as_csv([["has", "died"], *zip(AGES, DIED, strict=True)]), "has > 60", {}),
    "value labels": (
        as_labelled(
            pyreadstat.write_sav, {"x": {1: "-", 2: "+", 3: "++", 4: "+++"}}, x=[1 + a % 4 for a in AGES], died=DIED
        ),
        "x >= 2",
        {},
    ),
}


def data_for(name, source):
    return Dataset.from_file("", OWN_FILES[name][0], source.options) if name in OWN_FILES else bundled(source)[0]


def tables(dataset, scenarios):
    results = (analyze(dataset.frame, **scenario.to_dict()).to_dict() for scenario in scenarios)
    return [(result["rule"] or result["provisional"])["table"] for result in results]


def record():
    frame, paper = bundled("diabetes")[0].frame, Scenario.parse(**PAPER)
    tested = {"held_out": 0.3, "seed": 9, "testing": {"tries": 2, "done": True}, "decide": "adjusted"}
    works = {
        "a found rule": Work("diabetes", suggest_rule(frame, "y > 210").scenario, (paper,)),
        "a tuned rule-out": Work("diabetes", suggest_rule(frame, **PAPER, by="specificity", minimum=0.9).scenario),
        "a random share": Work("diabetes", Scenario.parse(**PAPER, **tested), (Scenario.parse(**PAPER, seed=3),)),
        "a subgroup": Work("diabetes", Scenario.parse(**PAPER, where="age > 30", held_out="sex == 2", fixed="rule")),
        "a simulation": Work(made_up := Simulation("planted", 300, 0.1, 5), bundled(made_up)[1]),
    }
    for name, (data, condition, options) in OWN_FILES.items():
        dataset = Dataset.from_file("", data, ReadOptions(**options))
        source = OwnFile(dataset.reading.options, dataset.digest, dataset.file_digest)
        works[name] = Work(source, Scenario.parse("died", [condition]))
    return {
        name: {
            "file": json.loads(write_file(work)),
            "link": write_link(work),
            "tables": tables(data_for(name, work.source), [work.scenario, *(each.scenario for each in work.options)]),
        }
        for name, work in works.items()
    }


def holds(saved, opened):
    """Later formats may add settings."""
    if isinstance(saved, dict):
        return all(holds(value, opened[name]) for name, value in saved.items())
    return saved == opened


@pytest.mark.parametrize("name", SAVED)
def test_work_opens_whole_and_gives_the_same_tables(name):
    saved = SAVED[name]
    from_file, from_link = read_file(json.dumps(saved["file"]).encode()), read_link(saved["link"])
    scenarios, dataset = (
        [from_file.scenario, *(each.scenario for each in from_file.options)],
        data_for(name, from_file.source),
    )
    for settings, scenario in zip([saved["file"]["scenario"], *saved["file"]["pins"]], scenarios, strict=True):
        assert holds(settings, scenario.to_dict())
    assert tables(dataset, scenarios) == saved["tables"]
    assert not from_file.differs_from(dataset)
    assert tables(data_for(name, from_link.source), [from_link.scenario]) == saved["tables"][:1]


@pytest.mark.parametrize("name", SAVED)
def test_work_that_is_saved_again_keeps_its_tables(name):
    work = read_file(write_file(read_file(json.dumps(SAVED[name]["file"]).encode())).encode())
    assert (
        tables(data_for(name, work.source), [work.scenario, *(each.scenario for each in work.options)])
        == SAVED[name]["tables"]
    )
