"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile

import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from bmcm_core.data.reader.header import find_header
from bmcm_core.data.reader.options import LAST_HEADER_ROW, ReadOptions
from bmcm_core.data.reader.raw import SHRINK, Note, RawTable, check_size
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from bmcm_core.question.columns import folded, level_text

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>/]*>')
_DIMENSION = re.compile(rb'dimension ref="(?:\w+:)?([A-Z]{1,3})(\d+)"')


def read_workbook(data: bytes, options: ReadOptions) -> RawTable:
    if data.startswith(b"PK"):
        _check_archive(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        raise InputError("The workbook is protected by a password. Save a copy without one.") from None
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    worksheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
    sheets = [sheet.name for sheet in worksheets]
    sheet = _chosen_sheet(book, sheets, options.sheet)
    if sheet.end is None:
        raise InputError(f"The sheet {quoted(sheet.name)} is empty.")
    check_size(sheet.end[0] + 1, sheet.end[1] + 1)
    grid = sheet.to_python(skip_empty_area=False)
    rows = [[level_text(cell) for cell in row] for row in grid[: LAST_HEADER_ROW + 50]]
    header_row, notes = find_header(rows, options.header_row)
    if len(sheets) > 1 and options.sheet is None:
        others = listed(quoted(name) for name in sheets if name != sheet.name)
        notes.insert(0, Note(f"Read the sheet {quoted(sheet.name)}. The workbook also has {others}.", "sheet"))
    index = pd.RangeIndex(header_row + 1, len(grid) + 1)
    cells = pd.DataFrame(grid[header_row:], index=index, columns=range(len(rows[0])), dtype=object)
    understood = {"Format": "workbook", "Sheet": sheet.name, "Header row": str(header_row or "none")}
    names = rows[header_row - 1] if header_row else [""] * len(rows[0])
    return RawTable(names, cells.mask(cells == "").infer_objects(), understood, notes, sheets)


def _chosen_sheet(book: CalamineWorkbook, sheets: list[str], wanted: str | None) -> CalamineSheet:
    """Unless one is named, the first sheet that is more than a cover page."""
    if wanted is None:
        tables = (sheet for sheet in map(book.get_sheet_by_name, sheets) if sheet.width > 1 and sheet.height > 1)
        return next(tables, None) or book.get_sheet_by_name(sheets[0])
    for name in sheets:
        if folded(name) == folded(wanted):
            return book.get_sheet_by_name(name)
    raise InputError(f"The workbook has no sheet {quoted(wanted)}. Its sheets are {listed(map(quoted, sheets))}.")


def _check_archive(data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away could exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist()):
            raise InputError("The file is a ZIP archive or a document, not a workbook. Open the table itself.")
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES >> 20
            raise InputError(f"The workbook unpacks to {size >> 20:,} MB; the limit is {limit:,} MB. {SHRINK}")
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                with archive.open(name) as sheet:
                    stated = _DIMENSION.search(sheet.read(4096))
                if stated and 1 < _column_number(stated[1]) * int(stated[2]) <= MAX_CELLS:
                    continue
                rows, letters = 0, set()
                for cell in _FILLED_CELL.finditer(archive.read(name)):
                    rows = max(rows, int(cell[2]))
                    letters.add(cell[1])
                if rows * (columns := max(map(_column_number, letters), default=0)) > MAX_CELLS:
                    raise InputError(
                        f"A sheet reaches to row {rows:,} and column {columns:,}, past the limit of "
                        f"{MAX_CELLS:,} cells. Delete any stray cells, or copy the table to a new workbook."
                    )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
