"""Value labels and encodings in SPSS, Stata and SAS files."""

import io

import pandas as pd
import pyreadstat
import pytest

from bmcm_core import InputError, analyze
from bmcm_core.data.profiles import profile_column
from tests.studies import AGES, DIED, OLDER, reading, result

CODES = [4, 3, 4, 1, 3, 3, 1, 2, 4, 2, 1, 2]
ROMAN = {1: "I", 2: "II", 3: "III", 4: "IV"}
FOURS = [2, 1, 3, 6]


@pytest.fixture(params=[pyreadstat.write_sav, pyreadstat.write_dta])
def labelled(request, tmp_path):
    def save(labels, codes=CODES):
        frame = pd.DataFrame({"x": codes, "died": DIED})
        request.param(frame, tmp_path / "a", variable_value_labels={"x": labels, "died": {0: "Alive", 1: "Dead"}})
        return (tmp_path / "a").read_bytes()

    return save


@pytest.mark.parametrize(
    ("labels", "variable", "expected"),
    [
        (ROMAN, "x >= 3", OLDER),
        (ROMAN, "x in (III, 4)", OLDER),
        ({1: "none", 2: ".", 3: ".", 4: "worst"}, "x == worst", FOURS),
        ({1: "NA", 2: "-", 3: "?", 4: "NULL"}, "x > 2", OLDER),
        ({1: "low", 2: "low", 3: "high", 4: "high"}, "x == high", OLDER),
        ({1: "low", 2: "low", 3: "high", 4: "high"}, "x == 4", FOURS),
        ({1: "none", 4: "worst"}, "x == worst", FOURS),
        ({1: "-", 2: "+", 3: "++", 4: "+++"}, 'x != "-"', [4, 5, 1, 2]),
        ({1: "0", 2: "10", 3: "20", 4: "30"}, "x > 15", OLDER),
        ({1: "0", 2: ".", 3: ".", 4: "10"}, "x == 4", FOURS),
    ],
)
def test_a_code_answers_to_its_label_and_its_number(labels, variable, expected, labelled):
    assert [result(labelled(labels), outcome, variable)[0] for outcome in ("died", "died == Dead")] == [expected] * 2


@pytest.mark.parametrize(("labels", "used"), [("0 10 20 30", "labels"), ("<40 40-59 60-79 80+", "codes")])
def test_numbers_in_labels_are_said(labels, used, labelled):
    data = labelled(dict(enumerate(labels.split(), 1)))
    assert f"A cutoff applies to the {used}" in result(data, variable="x > 2")[1]


def test_labelled_yes_and_no(labelled):
    data = labelled({1: "No", 2: "Yes", 9: "Refused"}, [9, 2, 2, 1, 2, 2, 1, 1, 2, 1, 1, 1])
    assert [result(data, variable=text)[0] for text in ("x", "x == 2", "x > 1")] == [[3, 2, 1, 5]] * 3
    assert result(data, variable="x == 1", as_format_1=True)[0] == [3, 2, 1, 5]
    assert result(data, variable="x == Refused")[0] == [1, 0, 4, 7]


def test_a_labelled_unknown_among_many_levels_is_said_and_can_be_declared(labelled):
    data = labelled(ROMAN | {9: "Unknown"}, [9, *CODES[1:]])
    assert "“Unknown” in 1 row" in result(data, variable="x >= 3")[1]
    assert [result(data, variable="x >= 3", missing_in=[f"x={code}"])[0] for code in ("9", "unknown")] == [
        [3, 2, 1, 5]
    ] * 2


def test_codes_stay_with_filtered_rows(labelled):
    frame = reading(labelled(ROMAN)).frame
    assert analyze(frame[frame.x != "I"].iloc[::-1], "died", ["x >= 4"]).rule.table.cells == [[2, 1], [2, 4]]
    assert (profile_column(frame.x).levels, profile_column(frame.x).extent) == (tuple(ROMAN.values()), (1, 4))


@pytest.mark.parametrize(
    "write",
    [
        pyreadstat.write_por,
        pyreadstat.write_xport,
        lambda *given: pyreadstat.write_xport(*given, file_format_version=5),
    ],
)
def test_portable_files(write, tmp_path):
    write(pd.DataFrame({"age": [*AGES, None], "died": [*DIED, 1]}), tmp_path / "a")
    data = (tmp_path / "a").read_bytes()
    assert result(data)[0] == OLDER
    with pytest.raises(InputError, match="damaged"):
        reading(data[:-75])


def old_stata(word, encoding, version):
    """pandas writes each letter of Latin-1 as one byte."""
    stored = word.encode(encoding).decode("latin-1")
    frame = pd.DataFrame({"text": [stored, "a"], "code": pd.Categorical([stored, "a"])})
    frame.to_stata(file := io.BytesIO(), write_index=False, version=version, variable_labels={"text": stored})
    return file.getvalue()


@pytest.mark.parametrize("version", [114, 117])
@pytest.mark.parametrize(
    ("word", "encoding"),
    [("男性", "shift_jis"), ("мужчина", "windows-1251"), ("да", "cp1251"), ("Größe", "latin-1"), ("łęk", "utf-8")],
)
def test_older_stata_files_in_any_encoding(word, encoding, version):
    data = old_stata(word, encoding, version)
    guessed, told = reading(data), reading(data, encoding=encoding)
    for found in (guessed, told):
        assert [*found.frame.iloc[0], found.proposal.entry("text").name] == [word] * 3
    assert ([note.option for note in guessed.notes], told.notes) == ([] if encoding == "utf-8" else ["encoding"], [])


def test_a_wrong_encoding_is_named_as_the_cause():
    with pytest.raises(InputError, match="not in the encoding UTF-8"):
        reading(old_stata("男性", "cp932", 117), encoding="utf-8")


def test_parquet_keeps_only_an_index_that_has_a_name():
    frame = pd.DataFrame({"patient": ["c", "a", "b"], "age": [50, 60, 70]}, index=[7, 2, 9])
    assert list(reading(frame.to_parquet()).frame) == ["patient", "age"]
    assert set(reading(frame.set_index("patient").to_parquet()).frame) == {"patient", "age"}
