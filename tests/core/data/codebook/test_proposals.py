"""Columns as clinical files write them give the table that a person would count."""

import datetime
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmcm_core import InputError, analyze, read_table, screen_columns, suggest_rule, validate_rule
from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.reader.pipeline import read
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.data.remarks import remarks
from bmcm_core.question.conditions import columns_of
from tests.studies import AGES, DIED, OLDER, SHEETS, as_csv, as_labelled, as_parquet, as_xlsx, reading, result

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def rows_of(cells):
    cells = cells.split("|") if isinstance(cells, str) else cells
    return [["x", "y"], *([cell or None, place % 2] for place, cell in enumerate(cells))]


def flags(found, condition):
    """Who passes, with a question mark for those whose cell gives no answer."""
    passed = analyze(found.frame, "y", [condition]).rule.predict(found.frame)
    return "".join("?" if flag is pd.NA else str(int(flag)) for flag in passed)


def said(found):
    return " ".join(note.text for note in found.notes)


def beside_results(found):
    return " ".join(remark.text for remark in remarks(found.frame, ["x"]))


def answered(data, label):
    """The reading after a click on one of its offers."""
    asked = remarks(reading(data).frame, ["x"])
    [(column, changes)] = [
        (note.column, offer.changes) for note in asked for offer in note.offers if offer.label == label
    ]
    return read(data, ReadOptions(), Codebook.parse({column: json.loads(changes)}))


@pytest.mark.parametrize("save", [*SHEETS, as_parquet])
@pytest.mark.parametrize(
    ("cells", "condition", "expected", "note"),
    [
        ("1.5|4.2|Not Collected|3.1|0.9", "x > 2", "01?10", "“Not Collected” in 1 row"),
        ("N1|N0|NX|N2|N0|N1", "x != N0", "10?101", "“NX” in 1 row"),
        ("Yes|No|NASK|ASKU|NI|UNK|No|Yes", "x != No", "10????01", "“NASK”, “ASKU”, “NI” and “UNK” in 4 rows"),
        ("free|relapsed|[Not Available]|free", "x == free", "10?1", "“[Not Available]” in 1 row"),
        ("Sí|Si|No|No|Sí", "x == Sí", "11001", "count as one level"),
        ("1,2|1|2|3|1,3|2,3", "x has 1", "110010", "“1,2” as two answers"),
        ("cough, fever|fever|cough|rash", "x has fever", "1100", ""),
        ("<40|40-59|60-79|>80", "x >= 60", "0011", ""),
        ("<40|40-59|60-79|>80", "x >= 50", "0?11", ""),
        ("III|IVA|I|II|IVB", "x >= III", "11001", ""),
        ("4a|4c|2|3|5|3", "x >= 4", "110010", ""),
        ("165/95|118/76|140/88|139 / 90", "x systolic >= 140", "1010", "“x systolic” and “x diastolic”"),
        ("34+2|36+6|37+0|40+1|39", "x < 37", "11000", "as weeks and days"),
        ("VRAI|FAUX|FAUX|VRAI", "x", "1001", ""),
        ("2021-06-30|2021-07-01|2020-12-31|2022-01-05", "x >= 2021-07-01", "0101", ""),
        ("30/06/2021|01/07/2021|07/01/2021|05/01/2022", "x >= 2021-07-01", "0101", ""),
    ],
)
def test_in_every_format(cells, condition, expected, note, save):
    found = reading(save(rows_of(cells)))
    assert flags(found, condition) == expected
    assert note in said(found) if note else found.notes == []


@pytest.mark.parametrize(
    ("cells", "condition", "expected"),
    [
        ("<0.2|5|haemolysed|pending|0.7|3", "x > 1", "01??01"),
        ("not done|" * 8 + "1,5|2,5|3,1|4,2|5,3|0,6", "x > 3", "?" * 8 + "001110"),
        ("M0|M1|MX|M0", "x == M1", "01?0"),
        ("T1a|T1b|TX|T4|T2", "x >= T2", "00?11"),
        ("G1|G3|GX|G2", "x > G1", "01?1"),
        ("pN0|pN1|pNx|pN0", "x != pNx", "11?1"),
        ("TX|NY|CA|TX", "x == TX", "1001"),
        ("NI|ENG|WAL|SCO", "x == NI", "1000"),
        ("I|II|Unknown|IV|III", "x >= III", "00?11"),
        ("mild|none|severe|moderate", "x > mild", "0011"),
        ("non-smoker|non smoker|smoker|smoker", "x == non-smoker", "1100"),
        ("A+|A-|A|B+", 'x == "A+"', "1000"),
        ("1;2|1|2|3;1", "x has 1", "1101"),
        ("1,2,3|2|1|3", "x has 3", "1001"),
        ("1,5|2,5|1|2|5", "x > 2.2", "01001"),
        ("0,8|1,2|1,1|2", "x > 1.15", "0101"),
        ("Not applicable|" * 5 + "2021-06-30|2021-07-01|2022-01-05", "x >= 2021-07-01", "?????011"),
        ("34w2d|36w6d|37w0d|40w", "x < 37", "1100"),
        ("120/80|not done|150/95 mmHg|110/70", "x diastolic > 90", "0?10"),
        ("06/30/2021|07/01/2021|01/07/2021|01/05/2022", "x >= 2021-07-01", "0101"),
        ("30JUN2021|01JUL2021|5 Jan 2021|Jan 5, 2022", "x >= 2021-07-01", "0101"),
        ("30.06.21|01.07.21|13.01.98|05.01.22", "x >= 2021-07-01", "0101"),
        ("6/30/2021 11:30 PM|7/1/2021 12:05 AM|1/7/2021 1:00 AM|1/5/2022 9:00 AM", "x >= 2021-07-01", "0101"),
        (
            "2021-06-30|2021-07-01|2021-02-30|9999-09-09|" + "2022-01-05|" * 5 + "2020-01-01",
            "x >= 2021-07-01",
            "01??111110",
        ),
        *((f"{yes}|{no}|{no}|{yes}", "x", "1001") for yes, no in [("ja", "nein"), ("Oui", "Non"), ("sí", "no")]),
        *(
            (f"{yes}|{no}|{no}|{yes}", "not x", "0110")
            for yes, no in [("Sim", "Não"), ("是", "否"), ("WAHR", "FALSCH")]
        ),
    ],
)
def test_who_passes(cells, condition, expected):
    assert flags(reading(as_csv(rows_of(cells))), condition) == expected


@pytest.mark.parametrize("cells", ["20/40|20/20|20/200|20/60", "1.2.3|1.2.4|2.0.1", "4.1|5.2|6|4a", "1/2|3/4|1/4"])
def test_look_alikes_are_left_as_they_are(cells):
    assert reading(as_csv(rows_of(cells))).proposal.to_dict() == {}


@pytest.mark.parametrize(
    ("cells", "question", "answer", "condition", "expected"),
    [
        ("Yes||Yes||", "unless you say in the codebook that blank means no", "Blank means no", "x", "10100"),
        ("x||X||", "holds only “x” and blanks", "Blank means no", "x", "10100"),
        ("1||1||", "holds only “1” and blanks", "Blank means no", "not x", "01011"),
        ("Ja||Ja||", "holds only “Ja” and blanks", "Blank means no", "x == Nein", "01011"),
        ("M|Male|F|Female|Male", "“M” beside “Male” and “F” beside “Female”", "Merge them", "x == Male", "11001"),
        ("M|Male|F|Female|Male", "count as different levels", "Keep them apart", "x == Male", "01001"),
        ("3+4|4+3|3+3|4+5", "weeks and days, or two grades", "Add the two", "x >= 7", "1101"),
        ("3+4|4+3|3+3|4+5", "weeks and days, or two grades", "Weeks and days", "x >= 4", "0101"),
        ("6:30|0:45|26:00|4:00", "hours and minutes", "Read as hours", "x > 4", "1010"),
        ("1,2|1|2|3|1,3|2,3", "not as a decimal number", "Read as numbers", "x > 1.25", "001111"),
        ("03/04/2021|04/03/2021|12/01/2021", "day first or month first", "Day first", "x > 2021-04-01", "100"),
        ("03/04/2021|04/03/2021|12/01/2021", "day first or month first", "Month first", "x > 2021-04-01", "011"),
        (
            "13/04/2021|04/13/2021|" + "01/12/2021|" * 4 + "02/01/2021",
            "mixes",
            "Day first",
            "x > 2021-04-01",
            "1?11110",
        ),
    ],
)
def test_what_the_cells_leave_open_is_asked_once(cells, question, answer, condition, expected):
    data = as_csv(rows_of(cells))
    assert question in beside_results(reading(data))
    assert flags(settled := answered(data, answer), condition) == expected
    assert question not in beside_results(settled)


def test_a_date_that_could_be_either_stops_a_comparison_and_says_why():
    with pytest.raises(InputError, match="whether the day or the month comes first"):
        flags(reading(as_csv(rows_of("03/04/2021|04/03/2021"))), "x > 2021-04-01")


@given(
    st.lists(st.dates(datetime.date(1900, 1, 2), datetime.date(2099, 12, 30)), min_size=1, max_size=6),
    st.sampled_from(
        ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y %H:%M", "%Y/%m/%d", "%d-%b-%Y", "%B %d, %Y", "%Y-%m-%dT%H:%M:%SZ"]
    ),
)
@pytest.mark.slow
def test_a_date_is_read_right_or_not_at_all(dates, form):
    found = reading(as_csv(rows_of([date.strftime(form) for date in dates])))
    if form[:6] in ("%d/%m/", "%m/%d/", "%d.%m.") and all(date.day <= 12 for date in dates):
        assert (found.frame.x.dtype, "day first or month first" in said(found)) == ("category", True)
    else:
        assert (found.frame.x.dt.date.tolist(), found.notes) == (dates, [])


CELLS = (
    "1|1.0|2|4a|4A|1,2|2,3|<5|>9|40-59|60+|I|ii|III|T1|TX|N0|mild|Mild|severe|none|-|+|++|Yes|Sí|Si|No|x|M|Male|Unknown"
    "|[Not Available]|NASK|120/80|34+2|3+4|6:30|2021-07-01|03/04/2021|13/04/21|5 mg||"
)


@given(st.lists(st.sampled_from(CELLS.split("|")), min_size=1, max_size=8), st.sampled_from([as_csv, as_xlsx]))
@pytest.mark.slow
def test_no_proposal_stops_a_file_or_loses_a_value_unsaid(cells, save):
    data = save([["id", "x"], *enumerate(cells * 2)])
    plain, found = reading(data, header_row=1, as_format_2=True), reading(data, header_row=1)
    assert len(found.frame) == len(plain.frame)
    assert found.frame.x.count() == plain.frame.x.count() or "missing" in said(found)


def test_the_later_patients_are_held_out_by_their_date():
    days = [f"{day}/{month}/2021" for month in range(1, 13) for day in (5, 15)]
    frame = read_table(as_csv([["admitted", "age", "died"], *zip(days, AGES * 2, DIED * 2, strict=True)]))
    tested = validate_rule(frame, "died", ["age > 60"], held_out="admitted >= 2021-07-01").to_dict()
    assert [tested["held_out"]["table"][cell] for cell in ("tp", "fp", "fn", "tn")] == OLDER


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_one_date_beyond_the_calendar_leaves_the_file_whole(write, tmp_path):
    start, form, unit = ("1582-10-14", "DATE11", 86_400) if write is pyreadstat.write_sav else ("1960-01-01", "%td", 1)
    first = (np.datetime64("2021-03-01") - np.datetime64(start)).astype(float)
    days = [99_999_999, *(first + np.arange(11))]
    frame = pd.DataFrame({"seen": np.array(days) * unit, "age": AGES, "died": DIED})
    write(frame, tmp_path / "a", variable_format={"seen": form})
    found = reading(data := (tmp_path / "a").read_bytes())
    assert (result(data)[0], "no date in 1 cell" in said(found)) == (OLDER, True)
    assert found.frame.seen.tolist() == [pd.NaT, *pd.date_range("2021-03-01", periods=11)]


def times_in_a_workbook(form):
    book = openpyxl.Workbook()
    book.active.append(["x", "y"])
    for place, minutes in enumerate([390, 90, 1590, 235, 245]):
        book.active.append([minutes / 1440, place % 2])
        book.active.cell(place + 2, 1).number_format = form
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("form", ["[h]:mm", "0", "General"])
def test_a_workbooks_times_are_days_and_it_is_said(form):
    found = reading(data := times_in_a_workbook(form))
    assert ("6:30 is 0.27" in said(found), found.proposal.entry("x").unit) == (True, "days")
    assert flags(found, "x * 24 > 4") == flags(answered(data, "Read as hours"), "x > 4") == "10101"


@pytest.mark.parametrize(
    "cells", [[1 / 3, 2 / 3, 5 / 3], [0.25, 0.125, 7.5], [13 / 12, 1 / 12, 5.5], [0.31, 0.7, 0.13]]
)
def test_other_fractions_are_no_times(cells):
    assert reading(as_xlsx(rows_of(cells))).notes == []


def test_a_unit_among_bare_numbers_is_doubted_in_the_json_too():
    data = as_csv([["x", "died"], *zip(["8 months", *range(1, 12)], DIED, strict=True)])
    assert "reads “8 months” as 8, which is doubtful" in result(data, variable="x > 5")[1]
    assert reading(data).proposal.entry("x").unit is None


@pytest.mark.parametrize(
    ("cells", "named"),
    [
        ([-99, -95, *AGES], "-99 and -95"),
        ([-99, -98, -97, -96, -95, *AGES], "-99, -98, -97, -96 and -95"),
        ([-999, -995, -3.5, 0.2, 4], "-999 and -995"),
        ([995, 999, *AGES], "995 and 999"),
        ([555, *AGES], "555"),
        ([1000, *AGES], "1000"),
        ([555, 999, *AGES], "555 and 999"),
        ([-1, 0, 1, 1, 0], "-1"),
        ([-1, 1, 2, 2], "-1"),
        ([-1, 1, 1, -1], None),
        ([1000, 250, 500, 125], None),
        ([1000, 1, 10, 100], None),
        ([555, 20, 140, 300], None),
        ([-95, -60, -20, 15, 80], None),
    ],
)
def test_codes_for_not_known_are_pointed_out(cells, named):
    found = reading(as_csv([["x", "y"], *([cell, 1] for cell in cells)]))
    assert f"has {named} in" in said(found) if named else found.notes == []


@pytest.mark.parametrize("save", [lambda rows: as_csv(rows, "\t"), as_xlsx])
def test_cbioportals_description_rows_are_no_patients(save):
    head = [
        ["#Patient Identifier", "Vital status", "Age"],
        ["#Code of the patient", "Alive or dead", "Years at entry"],
        ["#STRING", "STRING", "NUMBER"],
        ["#1", "1", "1"],
        ["PATIENT_ID", "OS_STATUS", "AGE"],
    ]
    patients = [[f"P{age}", "1:DECEASED" if died else "0:LIVING", age] for age, died in zip(AGES, DIED, strict=True)]
    found = reading(data := save(head + patients))
    assert result(data, '`Vital status` == "1:DECEASED"', "Age > 60")[0] == OLDER
    assert (len(found.frame), found.patient) == (12, "Patient Identifier")
    assert found.proposal.entry("Age").meaning == "Years at entry (AGE)"


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (("死亡", "年龄"), "gbk"),
        (("结局", "血压"), "gbk"),
        (("사망 여부", "환자의 나이"), "cp949"),
        (("死亡", "年齢"), "cp932"),
    ],
)
def test_chinese_korean_and_japanese_are_told_apart(names, encoding):
    data = as_csv([names, *zip(DIED, AGES, strict=True)]).decode().encode(encoding)
    assert result(data, names[0], f"{names[1]} > 60")[0] == OLDER


def test_a_label_with_a_unit_names_its_column(tmp_path):
    labels = {"age": "Age at entry (years)", "died": "Did the patient die?"}
    pyreadstat.write_sav(pd.DataFrame({"age": AGES, "died": DIED}), tmp_path / "a", column_labels=labels)
    assert reading((tmp_path / "a").read_bytes()).proposal.to_dict() == {
        "age": {"name": "Age at entry", "unit": "years"},
        "died": {"meaning": "Did the patient die?"},
    }


@pytest.mark.parametrize(
    ("labels", "condition"),
    [({1: "-", 2: "+", 3: "++", 4: "+++"}, "dose >= 2"), ({1: "none", 4: "most"}, "dose != none")],
)
def test_labels_survive_whatever_pandas_does_to_the_table(labels, condition):
    codes = [1 + age % 4 for age in AGES]
    frame = read_table(as_labelled(pyreadstat.write_sav, {"dose": labels}, id=range(12), dose=codes))
    outcomes = pd.DataFrame({"id": np.arange(12.0), "died": DIED})
    for table in (frame.merge(outcomes), pd.concat([frame[:5], frame[5:]]).join(outcomes.died)):
        table.attrs = {}
        assert analyze(table, "died", [condition]).rule.predict(table).tolist() == [code >= 2 for code in codes]


def test_serial_numbers_under_the_name_of_a_date_are_asked_about():
    cells = [44377, 44378, 44562]
    data = as_csv([["admitted", "income"], *zip(cells, cells, strict=True)])
    [question] = reading(data).notes
    assert (question.column, "44377 would be 2021-06-30" in question.text) == ("admitted", True)
    dates = read_table(data, codebook={"admitted": {"read_as": "date"}}).admitted
    assert dates.tolist() == pd.to_datetime(["2021-06-30", "2021-07-01", "2022-01-01"]).tolist()


def study(column):
    """Sixty patients, of whom every third dies. ``column`` gives a cell from the outcome and a number."""
    random = np.random.default_rng(3)
    died = np.arange(60) % 3 == 0
    rows = ([column(dead, random.integers(100)), random.integers(30, 90), int(dead)] for dead in died)
    return read_table(as_csv([["x", "age", "died"], *rows]))


@pytest.mark.slow
def test_one_stray_word_keeps_its_column_in_the_search():
    frame = study(lambda dead, number: "Not Collected" if number % 20 == 0 else 2.5 * dead + number / 30)
    assert 0 < frame.x.isna().sum() < 10
    assert screen_columns(frame, "died").column[0] == "x"
    assert "x" in columns_of(*suggest_rule(frame, "died").scenario.variables)


@pytest.mark.parametrize("word", ["[Not Available]", "Unknown"])
@pytest.mark.parametrize("answers", [["free", "relapsed"], ["free", "local", "distant"]])
def test_the_search_makes_no_condition_on_a_non_answer(word, answers):
    frame = study(lambda dead, number: word if dead and number < 80 else answers[number % len(answers)])
    assert word not in str(suggest_rule(frame, "died").rule) + " ".join(screen_columns(frame, "died").condition)


def test_the_search_uses_single_answers_and_a_whole_cell_is_warned_of():
    others = ["cough", "rash", "cough, rash"]
    frame = study(lambda dead, number: ("fever, " if dead and number < 90 else "") + others[number % 3])
    assert screen_columns(frame, "died").condition[0] == "x has fever"
    assert "write “x has cough”" in str(analyze(frame, "died", ["x == cough"]).to_dict()["warnings"])


def test_the_ranking_uses_the_order():
    stages = ["I", "II", "III", "IVA", "IVB"]
    frame = study(lambda dead, number: stages[2 + number % 3 if dead else number % 2])
    assert frame.x.cat.ordered
    assert screen_columns(frame, "died").auc[0] == 1
