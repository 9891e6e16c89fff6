"""Files and links with a codebook open whole, and flag the patients that a person would.

``record()`` wrote format-3.json. Once released, it is never edited.
"""

import json
from pathlib import Path

import pandas as pd
import pytest

from bmcm_core import InputError, analyze
from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.formats import is_codebook, read_file, read_link, write_codebook, write_file, write_link
from bmcm_core.saved.work import OwnFile, Work
from tests.studies import as_csv

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-3.json"
WARD = as_csv(
    [
        ["cp", "pain", "nodes", "fever", "seen", "bp", "pulse", "weeks", "stay", "died"],
        [4, "bad", "N1", "Yes", "03/04/2021", "100/60", 120, "34+2", 9, 1],
        [1, "fine", "NX", None, "04/03/2021", "150/80", 60, "39+0", 2, 0],
        [4, "awful", "N0", None, "12/01/2021", "140/90", 150, "36+6", 7, 1],
        [9, "fine", "N2", "Yes", "01/12/2021", "120/70", 70, "40+1", 3, 0],
    ]
)
CODEBOOK = {
    "cp": {"name": "chest pain", "missing": [9], "labels": {1: "typical", 4: "asymptomatic"}},
    "pain": {"meaning": "by the nurse", "labels": {"awful": "bad"}, "order": ["fine", "mild", "bad"]},
    "fever": {"blank_means_no": True},
    "seen": {"read_as": "day first"},
    "stay": {"unit": "days", "known_later": True},
    "shock index": {"formula": "pulse / `bp systolic`"},
}
FLAGGED = {
    "cp == asymptomatic": "101?",
    "pain >= mild": "1010",
    "nodes != N0": "1?01",
    "fever": "1001",
    "seen >= 2021-04-01": "1001",
    "`shock index` > 1": "1010",
    "weeks < 37": "1010",
}


def record():
    dataset = Dataset.from_file("", WARD, ReadOptions(), Codebook.parse(CODEBOOK))
    source = OwnFile(ReadOptions(), dataset.digest, dataset.file_digest)
    work = Work(source, Scenario.parse("died", list(FLAGGED), prevalence=0.1), (), dataset.codebook)
    return {"file": json.loads(write_file(work)), "link": write_link(work)}


@pytest.mark.parametrize(
    "opened", [lambda saved: read_file(json.dumps(saved["file"]).encode()), lambda saved: read_link(saved["link"])]
)
def test_work_opens_whole_and_flags_the_same_patients(opened):
    work = opened(json.loads(FIXTURE.read_bytes()))
    assert (work.codebook, work.scenario.prevalence) == (Codebook.parse(CODEBOOK), 0.1)
    assert read_file(write_file(work).encode()) == work
    dataset = Dataset.from_file("", WARD, work.source.options, work.codebook)
    assert (work.differs_from(dataset), dataset.known_later) == (False, {"stay"})
    for variable, expected in zip(work.scenario.variables, FLAGGED.values(), strict=True):
        passed = analyze(dataset.frame, "died", [str(variable)]).rule.predict(dataset.frame)
        assert "".join("?" if flag is pd.NA else str(int(flag)) for flag in passed) == expected


def test_a_damaged_codebook_in_saved_work_is_named():
    saved = json.loads(FIXTURE.read_bytes())
    with pytest.raises(InputError, match="no key “lables”"):
        read_file(json.dumps(saved["file"]).replace("labels", "lables").encode())
    with pytest.raises(InputError, match="link’s codebook cannot be read"):
        read_link(saved["link"].replace("codebook=%7B", "codebook="))


def test_a_codebook_is_told_from_a_scenario_file_whatever_its_columns_are_called():
    dataset = Dataset.from_file("", b"format,scenario\n1,2\n", ReadOptions())
    assert is_codebook(write_codebook(dataset).encode())
    assert not is_codebook(json.dumps(json.loads(FIXTURE.read_bytes())["file"]).encode())


def test_a_link_with_a_long_codebook_stays_short_and_keeps_what_the_tables_need():
    others = {f"question {number}": {"name": "x" * 40, "labels": {1: "no", 2: "yes"}} for number in range(170)}
    work = Work(OwnFile(ReadOptions()), Scenario.parse("died", list(FLAGGED)), (), Codebook.parse(CODEBOOK | others))
    assert len(link := write_link(work)) < 2000
    assert read_link(link).codebook == Codebook.parse(CODEBOOK | {"stay": {"known_later": True}})
