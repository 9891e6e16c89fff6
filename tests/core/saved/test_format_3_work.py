"""Work of format 3 on files that a later reader might read otherwise still flags the same patients.

``record()`` wrote format-3-work.json at commit 1c3871f, and it is never edited.
"""

import base64
import json
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from bmcm_core import analyze
from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.evaluation import answers
from bmcm_core.question.options import Option
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.formats import read_file, read_link, write_file, write_link
from bmcm_core.saved.work import OwnFile, Work
from tests.studies import AGES, DIED, as_csv, as_labelled, as_xlsx, with_column

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-3-work.json"
DAYS = [f"2021-03-{day}" for day in range(10, 20)]


def stata_days(frame, path):
    pyreadstat.write_dta(frame, path, variable_format={"x": "%tdDD/NN/CCYY"})


def studies():
    """Each with its bytes, its variables, and what else is saved."""

    def column(cells, *variables, **more):
        return as_csv(with_column(cells)), variables, more

    visits = [["id", "x", "died"], [1, 5, 0], [1, None, 1], [2, 9, 0], [2, 1, 0], [3, None, 1], [3, 7, 1]]
    labelled = as_labelled(pyreadstat.write_sav, {"x": {0: "Yes", 1: "No"}}, x=[0, 1, 1] * 4, died=DIED)
    settings = {"where": "x > 40", "held_out": 0.3, "seed": 3, "comparator": "Old: x > 70", "prevalence": 0.2}
    return {
        "dates as eight digits": column([20210110 + 100 * month for month in range(12)], "x > 20210650"),
        "a declared date as a number": (
            as_labelled(stata_days, {}, x=[22000 + a for a in AGES], died=DIED),
            ["x > 22060"],
            {},
        ),
        "a placeholder for no event": column([*DAYS, "9999-09-09", None], "x"),
        "a word for no event": column([*DAYS, "alive", None], "x"),
        "codes with a leading zero": column(["038.9", "250.1", "401.9"] * 4, "x > 100", "x == 38.9", "x + 1 > 300"),
        "one word among numbers": column([*AGES[1:], "Não Realizado"], 'x == "Não Realizado"'),
        "levels that begin with a number": column(["0 never", "1 at times", "2 daily"] * 4, 'x != "1 at times"'),
        "detected": column(["detected", "not_detected", "unknown"] * 4, "x == detected", "x != not_detected"),
        "no among grades": column(["no", "+", "++"] * 4, "x == no", 'x in ("+", "++")'),
        "zero is yes": (labelled, ["x", "x == 0", "x > 0", "x == No"], {}),
        "the last value": (as_csv(visits), ["x > 4"], {"options": {"keep": "last"}}),
        "merged and ordered": column(
            ["a", "b", "c", "d"] * 3,
            "x >= mid",
            "x == b",
            codebook={"x": {"labels": {"b": "mid", "c": "mid"}, "order": ["a", "mid", "d"]}},
        ),
        "a workbook with every setting": (
            as_xlsx(with_column(AGES)),
            ["x > 60", "half < 35"],
            {"codebook": {"half": {"formula": "x / 2"}}, "options": {"missing": ["55"]}, "settings": settings},
        ),
    }


def counted(data, work):
    """Each patient's answer to each condition, and the table."""
    dataset = Dataset.from_file("", data, work.source.options, work.codebook)
    [scenario] = dataset.fit(work.scenario)
    said = (answers(condition, dataset.frame) for condition in scenario.conditions)
    return {
        "flagged": ["".join(pd.Series("?", dataset.frame.index).mask(yes, "1").mask(no, "0")) for yes, no in said],
        "table": [*map(list, analyze(dataset.frame, **scenario.to_dict()).leading.table.cells)],
        "differs": work.differs_from(dataset),
    }


def record():
    found = {}
    for name, (data, variables, more) in studies().items():
        options, codebook = ReadOptions(**more.get("options", {})), Codebook.parse(more.get("codebook", {}))
        dataset = Dataset.from_file("", data, options, codebook)
        [scenario] = dataset.fit(Scenario.parse("died", variables, **more.get("settings", {})))
        pins = (Option("Pin 1", scenario.with_variables(scenario.variables[:1])),)
        work = Work(OwnFile(options, dataset.digest, dataset.file_digest), scenario, pins, codebook)
        saved = {"file": json.loads(write_file(work)), "link": write_link(work)}
        found[name] = saved | {"data": base64.b64encode(data).decode(), "counted": counted(data, work)}
    return found


SAVED = json.loads(FIXTURE.read_bytes())


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED.keys())
def test_a_file_and_a_link_flag_the_same_patients_also_once_saved_again(saved):
    from_file, from_link = read_file(json.dumps(saved["file"]).encode()), read_link(saved["link"])
    for work in (from_file, from_link, read_file(write_file(from_file).encode()), read_link(write_link(from_link))):
        assert counted(base64.b64decode(saved["data"]), work) == saved["counted"]
        assert json.loads(json.dumps(work.codebook.to_dict())) == saved["file"]["codebook"]
        assert work.scenario == Scenario.parse(**saved["file"]["scenario"])
    assert [(each.name, each.scenario.variables) for each in from_file.options] == [
        ("Pin 1", from_file.scenario.variables[:1])
    ]
