"""A workbook reads as it shows."""

import io
import re
import zipfile

import openpyxl
import pytest

from tests.studies import (
    AGES,
    HEADER,
    OLDER,
    PATIENTS,
    WORKBOOKS,
    Failed,
    Percent,
    as_ods,
    as_xlsx,
    reading,
    result,
    with_column,
)

every_format = pytest.mark.parametrize("save", WORKBOOKS)


@every_format
def test_percent_cells(save):
    cells = [f"{age}%" if age % 3 == 0 else Percent(age / 100) for age in AGES]
    assert reading(save(with_column(cells))).frame.x.tolist() == AGES
    assert "83% is 83" in result(save(with_column(cells)), variable="x > 60")[1]


def test_a_percent_sign_that_is_mere_text_scales_nothing():
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx([HEADER, *PATIENTS])))
    for row, cell in enumerate(book.active["B"]):
        cell.number_format = ('0"%"', "0\\%")[row % 2]
    book.save(file := io.BytesIO())
    assert reading(file.getvalue()).frame.age.tolist() == AGES


@every_format
def test_merged_cells_hold_for_each_of_their_rows(save):
    groups = ["case", *[None] * 4, "control", *[None] * 6]
    rows = [["group", "age"], *zip(groups, AGES, strict=True)]
    table, warnings = result(save(rows, [(1, 5, 0, 0), (6, 12, 0, 0)]), "group == case")
    assert (table, "merged" in warnings) == (OLDER, True)


@every_format
def test_a_merged_name_spans_its_own_columns_only(save):
    header = [["id", "BP", None, None], [None, "high", "low", "died"]]
    rows = [*header, *([number, age, 1, died] for number, age, died in PATIENTS)]
    assert list(reading(save(rows, [(0, 1, 0, 0), (0, 0, 1, 2)])).frame) == ["id", "BP high", "BP low", "died"]


@every_format
def test_three_rows_of_merged_names(save):
    header = [["id", "Vitals", None, None, "died"], [None, "BP", None, "age", None], [None, "high", "low", None, None]]
    merged = [(0, 2, 0, 0), (0, 0, 1, 3), (1, 1, 1, 2), (1, 2, 3, 3), (0, 2, 4, 4)]
    frame = reading(save([*header, *([number, 9, 1, age, died] for number, age, died in PATIENTS)], merged)).frame
    assert (list(frame), len(frame)) == (["id", "Vitals BP high", "Vitals BP low", "Vitals age", "died"], 12)


def test_a_cell_merged_sideways_and_a_fraction_among_percent_cells_are_said():
    rows = [["a", "x", "died"], ["none", None, 1], [1, 0.62, 1], *([1, Percent(age / 100), 0] for age in AGES)]
    warnings = result(as_xlsx(rows, [(1, 1, 0, 1)]), variable="x > 60")[1]
    assert ("merged from the left" in warnings, "“0.62” in row 3" in warnings) == (True, True)


@pytest.mark.parametrize("as_format_1", [False, True])
def test_a_word_merged_over_a_percent_cell_holds_for_its_row(as_format_1):
    rows = with_column(["high", *(Percent(age / 100) for age in AGES[1:])])
    found = reading(as_ods(rows, [(1, 2, 0, 0)]), as_format_1=as_format_1)
    assert found.frame.x.tolist()[:3] == ["high", "high", 0.7 if as_format_1 else 70]
    assert "70%" in " ".join(note.text for note in found.notes)


def test_a_patient_whose_cells_all_span_two_rows_counts_once():
    rows = [HEADER, *(row for patient in PATIENTS for row in (patient, []))]
    merged = [(top, top + 1, column, column) for top in range(1, 25, 2) for column in range(3)]
    assert result(as_xlsx(rows, merged))[0] == OLDER


@every_format
def test_hidden_rows_count_and_are_said(save):
    table, warnings = result(save([HEADER, *PATIENTS], hidden=[2, 3, 9]))
    assert (table, "3 rows (3, 4 and 10)" in warnings) == (OLDER, True)


@every_format
def test_formula_errors_are_named(save):
    table, warnings = result(save(with_column([Failed("#DIV/0!"), Failed("#REF!"), *AGES[2:]])), variable="x > 60")
    assert (table, "“#DIV/0!” in row 2 and “#REF!” in row 3" in warnings) == ([2, 2, 1, 5], True)


def test_formulas_that_were_never_calculated_are_named():
    assert "“no result” in row 2" in result(as_xlsx(with_column(["=80+3", *AGES[1:]])), variable="x > 60")[1]


@every_format
@pytest.mark.parametrize(
    "first",
    [
        ("Tabelle1", [["Nr", "Variable", "Meaning"], *([place, name, "text"] for place, name in enumerate(HEADER))]),
        ("READ ME", [["Study", "Sepsis"], ["Year", 2020]]),
        ("Title", [["Study", "Sepsis"], ["Contact", "the ward"]]),
        ("Codes", [["code", "meaning"], [0, "alive"], [1, "dead"]]),
        ("Summary", [["group", "n"], ["died", 5], ["lived", 7]]),
    ],
)
def test_data_behind_a_sheet_that_describes_it(first, save):
    table, warnings = result(save([HEADER, *PATIENTS], before=[first]))
    assert (table, f"also has “{first[0]}”" in warnings) == (OLDER, True)


def test_the_first_of_two_tables_is_read_and_an_empty_sheet_is_no_rival():
    table, warnings = result(as_xlsx([HEADER, *PATIENTS * 2], before=[("2020", [HEADER, *PATIENTS])]))
    assert (table, "also has “Sheet”" in warnings) == (OLDER, True)
    assert "also has" not in result(as_xlsx([], before=[("2020", [HEADER, *PATIENTS])]))[1]


@pytest.mark.parametrize(
    ("old", "new"),
    [(rb' r="\w+"', b""), (rb'<c (r="\w+") ([^>/]*)', rb"<c \2 \1"), (rb"<(/?)(?=[a-z])", rb"<\1x:")],
    ids=["no addresses", "addresses last", "a prefix"],
)
def test_other_programs_write_a_sheet_otherwise(old, new):
    source = zipfile.ZipFile(io.BytesIO(as_xlsx(with_column([Percent(age / 100) for age in AGES]))))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name in source.namelist():
            xml = source.read(name)
            copy.writestr(name, re.sub(old, new, xml).replace(b"xmlns=", b"xmlns:x=") if "sheet1" in name else xml)
    assert reading(file.getvalue()).frame.x.tolist() == AGES
