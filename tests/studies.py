"""One small study, and the means to save it as clinicians' programs would."""

import csv
import datetime
import io
import tempfile
from dataclasses import dataclass
from pathlib import Path

import openpyxl
import pandas as pd
import xlwt
from odf import opendocument, table, text

from bmcm_core import analyze
from bmcm_core.data.reader.pipeline import read
from bmcm_core.data.reader.raw import ReadOptions

AGES = [83, 62, 70, 55, 74, 68, 47, 39, 65, 52, 44, 58]
DIED = [1] * 5 + [0] * 7
HEADER = ["id", "age", "died"]
PATIENTS = [[number, *cells] for number, cells in enumerate(zip(AGES, DIED, strict=True), 1)]
OLDER = [4, 2, 1, 5]
"""TP, FP, FN and TN of ``age > 60``."""


@dataclass
class Percent:
    share: float


class Day(datetime.datetime):
    """A cell that has the format of a date."""


@dataclass
class Failed:
    error: str


def as_csv(rows, separator=","):
    csv.writer(file := io.StringIO(), delimiter=separator).writerows(rows)
    return file.getvalue().encode()


def as_xlsx(rows, merged=(), hidden=(), before=()):
    """``merged`` holds (top, bottom, left, right), and ``before`` other sheets as (name, rows). Places count from 0."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in [*before, ("Sheet", rows)]:
        sheet = book.create_sheet(name)
        for row, column, cell in _cells(cells):
            value = cell.share if isinstance(cell, Percent) else cell.error if isinstance(cell, Failed) else cell
            form = "0.0%" if isinstance(cell, Percent) else "yyyy-mm-dd" if isinstance(cell, Day) else "General"
            sheet.cell(row + 1, column + 1, value).number_format = form
    for top, bottom, left, right in merged:
        sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    for row in hidden:
        sheet.row_dimensions[row + 1].hidden = True
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_xls(rows, merged=(), hidden=(), before=()):
    book, percent = xlwt.Workbook(), xlwt.easyxf(num_format_str="0%")
    for name, cells in [*before, ("Sheet", rows)]:
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for row, column, cell in _cells(cells):
            if isinstance(cell, Failed):
                sheet.row(row).set_cell_error(column, cell.error)
            else:
                sheet.write(row, column, *((cell.share, percent) if isinstance(cell, Percent) else (cell,)))
    for block in merged:
        sheet.merge(*block)
    for row in hidden:
        sheet.row(row).hidden = True
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_ods(rows, merged=(), hidden=(), before=()):
    book = opendocument.OpenDocumentSpreadsheet()
    spans = {(top, left): (bottom - top + 1, right - left + 1) for top, bottom, left, right in merged}
    for name, cells in [*before, ("Sheet", rows)]:
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row, line in enumerate(cells):
            sheet.addElement(written := table.TableRow(visibility="filter" if row in hidden else "visible"))
            for column, cell in enumerate(line or [None]):
                written.addElement(element := _ods_cell(cell))
                for way, size in zip(("rows", "columns"), spans.get((row, column), ()), strict=False):
                    element.setAttribute(f"number{way}spanned", size)
    book.write(file := io.BytesIO())
    return file.getvalue()


def _ods_cell(cell):
    if isinstance(cell, Percent):
        return table.TableCell(valuetype="percentage", value=cell.share)
    if isinstance(cell, int | float):
        return table.TableCell(valuetype="float", value=cell)
    element = table.TableCell(valuetype="string") if cell else table.TableCell()
    if cell:
        element.addElement(text.P(text=cell.error if isinstance(cell, Failed) else cell))
    return element


def as_parquet(rows):
    """As pandas would pass a text file on."""
    return pd.read_csv(io.BytesIO(as_csv(rows)), keep_default_na=False, na_values="").to_parquet()


def _cells(rows):
    return [(row, place, cell) for row, line in enumerate(rows) for place, cell in enumerate(line) if cell is not None]


WORKBOOKS = [as_xlsx, as_xls, as_ods]
SHEETS = [as_csv, *WORKBOOKS]


def with_column(cells):
    """The rows of a table of ``x`` and ``died``."""
    return [["x", "died"], *map(list, zip(cells, DIED, strict=True))]


def reading(data, **options):
    return read(data, ReadOptions(**options))


def result(data, outcome="died", variable="age > 60", **options):
    """TP, FP, FN and TN, and the warnings of the JSON as one text."""
    found = analyze(reading(data, **options).frame, outcome, [variable])
    return [*found.rule.table.cells[0], *found.rule.table.cells[1]], " ".join(map(str, found.to_dict()["warnings"]))


def as_labelled(write, labels, **columns):
    """``write`` is one of pyreadstat's writers, which need a path."""
    with tempfile.TemporaryDirectory() as folder:
        keywords = {"variable_value_labels": labels} if labels else {}
        write(pd.DataFrame(columns), path := Path(folder) / "study", **keywords)
        return path.read_bytes()
