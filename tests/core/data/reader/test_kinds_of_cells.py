"""Dates, codes and tallies are known by their values, and a cell that cannot be read is unknown."""

import bz2
import datetime
import gzip
import lzma
import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from bmcm_core import InputError, analyze, read_table, suggest_rule
from tests.studies import (
    AGES,
    DIED,
    SHEETS,
    WORKBOOKS,
    Day,
    Failed,
    as_csv,
    as_labelled,
    as_parquet,
    as_xlsx,
    reading,
    result,
    with_column,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS = [f"2021-03-{day}" for day in range(10, 30)]


def said(data, variable, **keywords):
    """Each patient's answer: 1, 0, or ? where it is unknown."""
    frame = data if isinstance(data, pd.DataFrame) else read_table(data, **keywords)
    flags = analyze(frame.assign(died=np.arange(len(frame)) % 2), "died", [variable]).rule.predict(frame)
    return "".join("?" if flag is pd.NA else str(int(flag)) for flag in flags)


def column(cells, write=as_csv):
    return write([["id", "x"], *map(list, enumerate(cells, 1))])


def notes(data):
    return " ".join(note.text for note in reading(data).notes)


@pytest.mark.parametrize("write", [*SHEETS, as_parquet])
@pytest.mark.parametrize("cell", ["unknown", "Mar 2020", "2021-02-30", "?", "inconnue", "[Not Available]"])
def test_an_event_with_an_unreadable_date_is_unknown_and_no_blank(write, cell):
    data = column([*DAYS[:9], cell, None, "NA"], write)
    assert (said(data, "x"), said(data, "x >= 2021-03-15")) == ("111111111?00", "000001111???")


def test_an_unknown_date_stays_so_when_declared_missing_merged_or_in_a_formula():
    data = column([*DAYS[:9], "unknown", None])
    assert said(data, "x", missing=["unknown"]) == said(data, "x", missing_in={"x": ["unknown"]}) == "111111111?0"
    more = pd.DataFrame({"id": range(11, 0, -1), "other": pd.NaT, "start": "2021-03-01", "seen": "2023-01-01"})
    merged = more.merge(read_table(data))
    assert said(merged, "x") == said(merged, "earliest(x, other)") == "0?111111111"
    assert said(merged, "x within 365 of start until seen") == "0?111111111"


def test_a_failed_formula_is_no_blank():
    assert said(column([*DAYS[:9], Failed("#VALUE!"), None], as_xlsx), "x") == "111111111?0"
    ticks = column(["Yes", "Yes", "#VALUE!", None])
    assert said(ticks, "x", codebook={"x": {"blank_means_no": True}}) == "11?0"


def test_a_column_without_blanks_keeps_its_type_and_names_the_cell():
    data = column([*DAYS[:9], "unknown"])
    assert (read_table(data).x.dt.day.max(), said(data, "x")) == (18, "111111111?")
    assert "“unknown” in row 11" in notes(data)


@pytest.mark.parametrize("write", [as_csv, as_xlsx])
@pytest.mark.parametrize(
    ("days", "code"),
    [
        (DAYS, "9999-09-09"),
        (DAYS, "1900-01-01"),
        (DAYS, "0000-00-00"),
        ([f"{day}/03/2021" for day in range(13, 20)], "01/01/1900"),
        (range(20210310, 20210320), 99999999),
    ],
)
def test_a_placeholder_is_asked_about_and_unknown_until_answered(write, days, code):
    data = column([*days[:4], *[code] * 5, None], write)
    [question] = (note for note in reading(data).notes if "no event" in note.text)
    assert (f"“{code}”" in question.text, said(data, "x")) == (True, "1111?????0")
    assert said(data, "x", codebook=f'{{"x": {question.offers[0].changes}}}') == "1111000000"


@pytest.mark.parametrize("write", [*SHEETS, as_parquet])
@pytest.mark.parametrize("time", ["", "1430"])
def test_eight_digits_are_a_date_whatever_the_name(write, time):
    data = write(
        [["가", "나"], *([int(f"202101{day}{time}"), int(f"2021020{day - 24}{time}")] for day in range(25, 31))]
    )
    assert said(data, "나 - 가 <= 7") == "111111"
    assert said(data, "가 >= 2021-01-28") == said(data, "가 >= 20210128") == "000111"


@pytest.mark.parametrize("numbers", [range(20210090, 20210170), range(20210001, 20210121), range(20210101, 20210136)])
def test_other_numbers_of_eight_digits_stay_numbers(numbers):
    assert read_table(column(numbers)).x.dtype.kind == "i"


@pytest.mark.parametrize("form", ["{} Mar 2021", "{}MAR2021", "March {}, 2021", "{}.03.2021"])
def test_a_question_mark_is_unknown_among_dates_of_any_form(form):
    assert said(column([*map(form.format, range(13, 22)), "?", None]), "x") == "111111111?0"


def test_a_broken_date_stays_unknown_when_declared_missing_and_under_any_condition():
    data = column([*DAYS[:9], "Mar 2020", None])
    assert (said(data, "x", missing=["Mar 2020"]), said(data, "x != 2021-03-10")) == ("111111111?0", "011111111??")


def test_the_search_puts_no_cutoff_on_eight_digit_dates_in_a_users_own_table():
    frame = pd.DataFrame({"가": [20210901 - 300 * died + age % 9 for age, died in zip(AGES, DIED, strict=True)]})
    assert suggest_rule(frame.assign(age=AGES, died=DIED), "died").left_out["가"] == "is a date"


@pytest.mark.parametrize(
    ("write", "form", "start", "unit"),
    [
        (pyreadstat.write_dta, "%tdDD/NN/CCYY", "1960-01-01", "D"),
        (pyreadstat.write_dta, "%tcDDmonCCYY_HH:MM", "1960-01-01", "ms"),
        (pyreadstat.write_dta, "%tm", "1960-01", "M"),
        (pyreadstat.write_xport, "WORDDATE18", "1960-01-01", "D"),
        (pyreadstat.write_xport, "MONYY7", "1960-01-01", "D"),
        (pyreadstat.write_xport, "E8601DN10", "1960-01-01", "s"),
        (pyreadstat.write_sav, "MOYR8", "1582-10-14", "s"),
        (pyreadstat.write_sav, "QYR8", "1582-10-14", "s"),
    ],
)
def test_a_declared_date_format_gives_dates(write, form, start, unit):
    days = np.array(["2021-04-01", "2021-07-01", "2021-10-01"], f"datetime64[{unit}]")
    counts = (days - np.datetime64(start, unit)).astype(float)
    data = as_labelled(lambda frame, path: write(frame, path, variable_format={"x": form}), {}, x=[*counts, np.nan])
    assert read_table(data).x.dropna().tolist() == pd.to_datetime(days).tolist()


def test_a_count_of_days_in_a_stata_file_is_not_offered_as_a_spreadsheets():
    assert notes(as_labelled(pyreadstat.write_dta, {}, visit_date=[22526, 22527, 22530])) == ""


@pytest.mark.parametrize("serials", [2, 7])
def test_serial_numbers_among_dates_are_dates(serials):
    cells = [44373 + day if day < serials else Day(2021, 6, 26) + datetime.timedelta(day) for day in range(10)]
    assert said(data := column(cells, as_xlsx), "x >= 2021-07-01") == "0000011111"
    assert "reads 44373 as the date 2021-06-26" in notes(data)


def test_one_date_among_costs_does_not_make_them_dates():
    assert reading(column([*range(30000, 30020), "2021-03-04"])).unreadable[0].first == ((22, "2021-03-04"),)


def test_dates_that_a_spreadsheet_has_half_swapped_are_warned_of():
    texts = ["14/09/2021", "17/09/2021"]
    swapped, sound = ([Day(2021, month, day) for month in (2, 3, 4)] for day in (9, 19))
    assert "swapped day and month" in notes(column([*swapped, *texts], as_xlsx))
    assert notes(column([*sound, *texts], as_xlsx)) == ""


@pytest.mark.parametrize("write", SHEETS)
@pytest.mark.parametrize("gap", [[], [[None] * 3]])
def test_rows_that_count_the_words_above_are_no_patients(write, gap):
    rows = [[f"P{age}", "yes" if died else "never", died] for age, died in zip(AGES, DIED, strict=True)]
    data = write([["id", "falls", "died"], *rows, *gap, [None, 5, None], [None, 0.42, 1], [None, 0, 7]])
    table, warnings = result(data, variable="falls != never")
    assert (table, "no patients" in warnings) == ([5, 0, 0, 7], True)


def test_patients_below_a_gap_stay_although_one_has_a_stray_number():
    rows = [[f"P{age}", "yes" if died else "never", died] for age, died in zip(AGES, DIED, strict=True)]
    assert len(read_table(as_csv([["id", "falls", "died"], *rows, [], ["P1", 5, 1], ["P2", "yes", 0]]))) == 14
    numbered = [[number, *row[1:]] for number, row in enumerate(rows)]
    assert len(read_table(as_csv([["id", "falls", "died"], *numbered, ["12b", 5, 1]]))) == 13


@pytest.mark.parametrize("write", WORKBOOKS)
def test_lists_of_codes_that_a_workbook_stored_as_decimals(write):
    assert said(column([3, 1.3, 3.7, "1,3,4", 9, 1.8], write), "x has 3") == "111100"
    data = column([3, 1.3, 3.7, 9, 1.8], write)
    with pytest.raises(InputError, match="Several answers") as refusal:
        said(data, "x has 3")
    assert said(data, "x has 3", codebook=re.search("{.*}", str(refusal.value))[0]) == "11100"


@pytest.mark.parametrize("write", SHEETS)
@pytest.mark.parametrize("other", ["038.9", "V45.81", "401.9"])
def test_codes_keep_their_spelling(write, other):
    data = column(["250.10", "250.1", other, "428.0"], write)
    assert (said(data, 'x == "250.10"'), said(data, "x == 250.1"), said(data, f"x == {other}")) == (
        "1000",
        "0100",
        "0010",
    )


def test_a_column_that_is_read_as_levels_keeps_its_spelling():
    assert said(column(["1.10", "1.1", "2.3"]), "x == 1.10", codebook={"x": {"read_as": "levels"}}) == "100"
    assert said(column(["1.10", "1.1", "2.3"]), "x == 1.10") == "110"
    assert (
        "so 1.10 also takes in 1.1" in result(as_csv(with_column(["1.10", "1.1", "2.3"] * 4)), variable="x == 1.10")[1]
    )


@pytest.mark.parametrize("codes", [[7, 9], [7, 8, 9], [8, 9], [9]])
@pytest.mark.parametrize("lowest", [0, 1])
def test_a_code_beside_9_is_asked_about_with_it(codes, lowest):
    [question] = reading(column([*range(lowest, lowest + 4), *codes] * 3)).notes
    assert question.values == tuple(map(str, codes))


def test_a_scale_that_runs_up_to_9_is_not_asked_about():
    assert notes(column([*range(10), *range(10)])) == notes(column([1, 2, 4, 5, 7, 9] * 3)) == ""


@pytest.mark.parametrize(
    ("cells", "variable", "expected"),
    [
        (["Evet", "Hayır", "HAYIR", "EVET"], "x != Hayır", "1001"),
        (["İyi", "iyi", "Kötü", "Orta"], "x == iyi", "1100"),
        (["detected", "not_detected", "Not_Detected"], "x", "100"),
        (["Reactive", "Non-reactive", "pending"], "x", "10?"),
        (["present", "absent"], "not x", "01"),
        (["no", "+", "++", "+++"], "x >= 2", "0011"),
        (["10歳未満", "30代", "60代", "80代"], "x >= 60", "0011"),
        (["10歳未満", "10代", "30代"], "x >= 10", "??1"),
        (["2 often", "0 not at all", "3 always", "1 a bit"], "x >= 2", "1010"),
        (["1 = never", "2 = 1 to 2 times", "10 = daily"], "x > 1", "011"),
    ],
)
def test_levels_that_take_a_side_or_a_cutoff(cells, variable, expected):
    assert said(column(cells), variable) == expected


@pytest.mark.parametrize(
    ("cells", "variable", "message"),
    [
        (["2 weeks", "3 days", "1 month"], "x >= 2", "different units"),
        (["8 Monate", "11 Monate", "5 Jahre", "2 Jahre"] * 3, "x >= 6", "different units"),
        ([4, 7, 9, "12 haemolysed"], "x >= 6", "“12 haemolysed” in data row 4"),
        (["8ヶ月", "11ヶ月", "3週"], "x >= 6", "different units"),
        (["I", "II", "III (restaged)", "III", "IV"], "x >= III", "but for “III \\(restaged\\)” in data row 3"),
        (["中等度", "高度", "軽度"], "x >= 高度", '{"x": {"order": \\["中等度", "高度", "軽度"\\]}}'),
        (["seen", "not_seen"], "x", "as in “x == seen”"),
    ],
)
def test_a_refusal_names_the_way_out(cells, variable, message):
    with pytest.raises(InputError, match=message):
        said(column(cells), variable)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("start", [b"", b"RDX3\n"])
def test_a_file_of_r_is_named_with_the_way_to_export_it(pack, start):
    with pytest.raises(InputError, match=r"R’s own format.*write\.csv"):
        read_table(pack(start + b"X\n\0\0\0\3\0\4\3\1" + bytes(50)))


@pytest.mark.parametrize("kind", ["str", object, "category"])
def test_an_empty_string_in_a_users_own_table_is_missing(kind):
    def table(*cells):
        return pd.DataFrame({"x": pd.Series(cells, dtype=kind)})

    assert said(table("a", "", "b", " ", "c"), "x != a") == "0?1?1"
    assert said(table("1", "", "5"), "x > 2") == "0?1"
    assert said(table("2021-03-01", "", "2021-03-02"), "x") == "101"


@pytest.mark.parametrize(
    ("keep", "expected"), [("last-row", "?0"), ("first-row", "1?"), ("last", "10"), ("first", "10")]
)
def test_a_whole_row_can_be_kept_for_each_patient(keep, expected):
    data = as_csv([["id", "x", "visit"], [1, 9, 1], [1, None, 2], [2, None, 1], [2, 1, 2]])
    frame = read_table(data, patient="id", keep=keep)
    rule = analyze(read_table(as_csv(with_column(AGES))), "died", ["x > 5"]).rule
    assert "".join("?" if flag is pd.NA else str(int(flag)) for flag in rule.predict(frame)) == expected


def test_formulas_count_towards_the_limit_on_columns():
    def formulas(number):
        return {f"f{place}": {"formula": f"x + {place}"} for place in range(number)}

    assert read_table(column(AGES), codebook=formulas(150)).f149.tolist() == [age + 149 for age in AGES]
    with pytest.raises(InputError, match="2,001 columns; the limit is 2,000"):
        read_table(column(AGES), codebook=formulas(1999))


def test_a_formulas_length_is_that_of_what_was_typed():
    frame, typed = pd.DataFrame({"x": AGES, "died": DIED}), "+".join("x" * 250)
    first = analyze(frame, "died", [f"{typed} > 15000"])
    assert analyze(frame, **first.scenario.to_dict()).rule.table == analyze(frame, "died", ["x > 60"]).rule.table
    with pytest.raises(InputError, match=r"500 characters.*has 501"):
        analyze(frame, "died", [f"{typed}+x > 1"])
