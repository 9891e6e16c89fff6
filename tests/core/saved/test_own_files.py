"""Work saved on a user's file keeps its meaning, however much better the file is read now.

The release wrote format-1-own-files.json for the files below, with the patients whom it flagged.
"""

import json
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from bmcm_core import analyze
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.formats import read_file, read_link
from bmcm_core.saved.work import OwnFile, Work
from tests.studies import AGES, DIED, HEADER, PATIENTS, Percent, as_csv, as_labelled, as_xlsx, with_column

FIXTURES = Path(__file__).parents[2] / "fixtures"
RELEASED = json.loads((FIXTURES / "format-1-own-files.json").read_bytes())
FILES = {
    "percent cells": lambda ages: as_xlsx([["ef", "died"], *zip([Percent(a / 150) for a in ages], DIED, strict=True)]),
    "summary rows": lambda ages: as_xlsx(
        [HEADER, *zip(range(12), ages, DIED, strict=True), ["Min", 39, 0], ["SD", 13, 0]]
    ),
    "dipstick": lambda ages: as_csv(with_column(["2+" if age > 60 else "-" if age > 45 else "1+" for age in ages])),
    "letter case": lambda ages: as_csv(
        with_column(["Old" if age > 60 else "young" if age > 45 else "YOUNG" for age in ages])
    ),
    "limits": lambda ages: as_csv(with_column(["<40" if age < 40 else age for age in ages])),
    "labelled yes": lambda ages: as_labelled(
        pyreadstat.write_sav, {"x": {1: "No", 2: "Yes"}}, x=[1 + (age > 60) for age in ages], died=DIED
    ),
    "two header rows": lambda ages: as_csv(
        [["id", "BP", None, "died"], [None, "high", "low", None], *([n, age, 1, n % 2] for n, age in enumerate(ages))]
    ),
    "a summary first": lambda ages: as_xlsx([HEADER, *PATIENTS * 4], before=[("Summary", with_column(ages))]),
}


def flagged(dataset, work):
    flags = analyze(dataset.frame, **work.scenario.to_dict()).rule.predict(dataset.frame)
    return "".join("1" if flag is not pd.NA and flag else "0" for flag in flags)


@pytest.mark.parametrize("name", FILES)
def test_work_of_format_1_flags_the_same_patients_and_knows_its_file(name):
    released = RELEASED[name]
    from_file, from_link = read_file(json.dumps(released["file"]).encode()), read_link(released["link"])
    for work in (from_link, from_file):
        dataset = Dataset.from_file(name, FILES[name](AGES), work.source.options)
        assert (flagged(dataset, work), work.differs_from(dataset)) == (released["flagged"], False)
    assert from_file.differs_from(Dataset.from_file(name, FILES[name](AGES[::-1]), from_file.source.options))


def test_work_of_format_2_opens_whole_and_knows_its_file_by_its_bytes():
    work = read_file((FIXTURES / "format-2.json").read_bytes())
    options = ReadOptions(missing_in=("age=999",), keep="last", patient="id", as_format_2=True)
    scenario = Scenario.parse("died", ["age > 60"])
    link = 'file={"missing_in":["age=999"],"keep":"last","patient":"id"}&outcome=died&var=age+%3E+60&format=2'
    assert (work.source.options, work.scenario, read_link(link)) == (
        options,
        scenario,
        Work(OwnFile(options), scenario),
    )
    rows = [HEADER, *PATIENTS, [1, 999, 1], [2, 30, 1]]
    dataset = Dataset.from_file("", as_csv(rows), options)
    assert (flagged(dataset, work), work.differs_from(dataset)) == ("101011001000", False)
    read_otherwise = OwnFile(options, "the digest of another reading", work.source.file_digest)
    assert not read_otherwise.differs_from(dataset)
    assert not work.differs_from(Dataset.from_file("", as_csv(rows, "\t"), options))
    assert work.differs_from(Dataset.from_file("", as_csv(rows[:-1]), options))


def test_a_results_json_opens_as_work_of_todays_format():
    dataset = Dataset.from_file("", FILES["percent cells"](AGES), ReadOptions())
    result = analyze(dataset.frame, "died", ["ef > 40"])
    work = read_file(json.dumps(result.to_dict()).encode())
    again = Dataset.from_file("", FILES["percent cells"](AGES), work.source.options)
    assert flagged(again, work) == "".join(str(int(age > 60)) for age in AGES)
