"""Workbooks, SPSS, Stata and Parquet, each written here by another library than the one that reads it, if any."""

import contextlib
import io

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from bmcm_core import InputError, analyze, load_example, read_table
from bmcm_core.data.reader import raw
from bmcm_core.data.reader.pipeline import read
from bmcm_core.data.reader.raw import ReadOptions

CLEAN = load_example("diabetes")[["age", "bmi", "map", "y"]].head(60)


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate([list(CLEAN), *CLEAN.to_numpy().tolist()]):
        for place, cell in enumerate(cells):
            sheet.write(row, place, cell)
    book.save(path)


NARROW = CLEAN.astype({"bmi": np.float32, "map": np.float32})
WRITERS = {
    "a.xlsx": lambda path: CLEAN.to_excel(path, index=False, startrow=2, startcol=1),
    "text.xlsx": lambda path: CLEAN.astype(str).to_excel(path, index=False),
    "a.ods": lambda path: CLEAN.to_excel(path, index=False),
    "a.xls": write_xls,
    "a.sav": lambda path: pyreadstat.write_sav(CLEAN, path),
    "a.dta": lambda path: NARROW.to_stata(path, write_index=False),
    "new.dta": lambda path: NARROW.to_stata(path, write_index=False, version=118),
    "a.parquet": NARROW.to_parquet,
}


def written(name, folder):
    WRITERS[name](folder / name)
    return (folder / name).read_bytes()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("name", WRITERS)
def test_equals_the_clean_table(name, tmp_path):
    pd.testing.assert_frame_equal(read_table(written(name, tmp_path)), CLEAN, check_dtype=False, check_exact=True)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.slow
def test_damage_gives_one_sentence_or_a_table(name, tmp_path):
    data = written(name, tmp_path)
    with pytest.raises(InputError, match="damaged"):
        read_table(data[: len(data) // 2])
    rng = np.random.default_rng(0)
    for _ in range(40):
        changed = np.frombuffer(data, np.uint8).copy()
        changed[rng.integers(len(data), size=3)] = rng.integers(256, size=3)
        with contextlib.suppress(InputError):
            assert len(read(changed.tobytes(), ReadOptions()).frame)


def test_choice_of_sheet():
    data = saved(workbook(About=[["A study"]], First=[["a", 2020], [1, 2], [3, 4]], Second=[["c", "d"], [5, 6]]))
    found = read(data, ReadOptions())
    assert (list(found.frame), found.table.sheets, found.notes[0].option) == (
        ["a", "2020"],
        ["About", "First", "Second"],
        "sheet",
    )
    assert list(read_table(data, sheet="second")) == ["c", "d"]
    with pytest.raises(InputError, match=r"no sheet “Third”.*“Second”"):
        read_table(data, sheet="Third")


def test_stored_numbers_keep_their_value_beside_decimal_commas():
    found = read(
        saved(workbook(S=[["a", "b"], [1.234, True], ["2,5", False], ["high", None], [7, True]])), ReadOptions()
    )
    assert found.frame.a.tolist() == [1.234, 2.5, "high", 7]
    assert found.unreadable[0].first == ((4, "high"),)
    assert analyze(found.frame, "b", ["b"]).rule.table.cells == [[2, 0], [0, 1]]


def test_workbook_limits(monkeypatch):
    book = workbook(S=[["a", "b"], [1, 2]])
    book["S"]["XFD1048576"] = "stray"
    with pytest.raises(InputError, match="stray cells"):
        read_table(saved(book))
    monkeypatch.setattr(raw, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        read_table(saved(workbook(S=[["a", "b"], [1, 2]])))


def test_spss_labels_and_declared_missing_values(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"smoker": [1, 2, 9, 2], "age": [40, 999, 60, 70], "pain": [0, 3, 10, 5]}),
        tmp_path / "a.sav",
        column_labels={"age": "Age at entry"},
        variable_value_labels={"smoker": {1: "Yes", 2: "No", 9: "Refused"}, "pain": {0: "none", 10: "worst"}},
        missing_ranges={"smoker": [9], "age": [999]},
    )
    found = read((tmp_path / "a.sav").read_bytes(), ReadOptions())
    assert found.frame.astype(object).fillna("–").to_dict("list") == {
        "smoker": ["Yes", "No", "–", "No"],
        "age": [40, "–", 60, 70],
        "pain": [0, 3, 10, 5],
    }
    assert found.proposal.entry("age").name == "Age at entry"
    assert "only some have a label" in found.notes[0].text


def test_parquet_types():
    frame = pd.DataFrame(
        {"a": pd.array([1, None]), "b": [[1], [2]], "c": pd.Categorical(["x", "y"]), "d": pd.array([True, None])}
    )
    found = read(frame.to_parquet(), ReadOptions())
    assert found.frame.isna().sum().to_dict() == {"a": 1, "c": 0, "d": 1}
    assert "“b”" in found.notes[0].text
