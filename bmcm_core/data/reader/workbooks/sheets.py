"""Opening a workbook, and choosing the sheet that holds the patients."""

import io
import re
import zipfile
from typing import Any, NamedTuple

import pandas as pd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from bmcm_core.data.reader.options import LAST_HEADER_ROW, ReadOptions
from bmcm_core.data.reader.raw import PROTECTED, CellFormats, Note, RawTable, Remark, check_size, check_unpacked
from bmcm_core.data.reader.rows.header import find_header, value_places
from bmcm_core.data.reader.workbooks.ods import ods_cell_formats
from bmcm_core.data.reader.workbooks.xls import xls_cell_formats
from bmcm_core.data.reader.workbooks.xlsx import Xlsx
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.values import level_text
from bmcm_core.question.words import folded

_FRONT_MATTER = re.compile(
    r"\b(?:code ?book|dictionary|read ?me|notes?|legende?|key|info\w*|about|cover|contents|instructions?|description"
    r"|meta ?data|variable[sn]|summary)\b"
)
_DATA = re.compile(r"(?:raw ?)?(?:data ?(?:set|base)?|daten|données|datos|patients|データ)")


class _Sheet(NamedTuple):
    name: str
    grid: list[list[Any]]
    formats: CellFormats | None
    is_table: bool

    @property
    def head(self) -> list[list[str]]:
        return [[level_text(cell) for cell in row] for row in self.grid[: LAST_HEADER_ROW + 50]]


class _Book:
    """Every sheet's size is checked before calamine loads it."""

    def __init__(self, data: bytes) -> None:
        self.xlsx, self.formats = None, {}
        if not data.startswith(b"PK"):
            self.formats = xls_cell_formats(data)
        else:
            archive = zipfile.ZipFile(io.BytesIO(data))
            members = archive.namelist()
            if not any(name.startswith("xl/") or name == "content.xml" for name in members):
                raise InputError("The file is a ZIP archive or a document, not a workbook. Open the table itself.")
            check_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
            if "content.xml" in members and b"encryption-data" not in archive.read("META-INF/manifest.xml"):
                self.formats = ods_cell_formats(archive, len(data))
            elif "xl/workbook.xml" in members:
                self.xlsx = Xlsx(archive, len(data))
        try:
            self.values = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except PasswordError:
            raise InputError(PROTECTED) from None
        sheets = [sheet for sheet in self.values.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self.names = [*self.visible, *(sheet.name for sheet in sheets if sheet.name not in self.visible)]

    def sheet(self, name: str) -> _Sheet:
        formats, trimmed = self.xlsx.inspect(name) if self.xlsx else (self.formats.get(name), None)
        sheet = (CalamineWorkbook.from_filelike(io.BytesIO(trimmed)) if trimmed else self.values).get_sheet_by_name(
            name
        )
        if sheet.end is None:
            return _Sheet(name, [], formats, False)
        check_size(sheet.end[0] + 1, sheet.end[1] + 1)
        return _Sheet(name, sheet.to_python(skip_empty_area=False), formats, sheet.width > 1 and sheet.height > 1)


def read_workbook(data: bytes, options: ReadOptions) -> RawTable:
    book = _Book(data)
    sheet, has_rival = _chosen(book, options)
    if not sheet.grid:
        raise InputError(f"The sheet {quoted(sheet.name)} is empty.")
    rows = sheet.head
    header_row, notes = find_header(rows, options)
    if len(book.names) > 1 and options.sheet is None:
        others = listed(quoted(name) for name in book.names if name != sheet.name)
        text = f"Read the sheet {quoted(sheet.name)}. The workbook also has {others}."
        notes.insert(0, Remark(text, "sheet") if has_rival else Note(text, "sheet"))
    if sheet.formats is None:
        notes.append(Remark("Percent formats, merged cells and errors go unseen in this format. Save it as .xlsx."))
    index = pd.RangeIndex(header_row + 1, len(sheet.grid) + 1)
    cells = pd.DataFrame(sheet.grid[header_row:], index=index, columns=range(len(rows[0])), dtype=object)
    return RawTable(
        rows[header_row - 1] if header_row else [""] * len(rows[0]),
        cells.mask(cells == "").infer_objects(),
        {"Format": "workbook", "Sheet": sheet.name, "Header row": str(header_row or "none")},
        notes,
        header_row,
        rows[header_row - 2] if header_row > 1 else [],
        book.names,
        sheet.formats or CellFormats(),
    )


def _chosen(book: _Book, options: ReadOptions) -> tuple[_Sheet, bool]:
    """Unless one is named, the first table that does not merely describe another; and whether there is another."""
    if options.sheet is not None:
        for name in book.names:
            if folded(name) == folded(options.sheet):
                return book.sheet(name), False
        sheets = listed(map(quoted, book.names))
        raise InputError(f"The workbook has no sheet {quoted(options.sheet)}. Its sheets are {sheets}.")
    chosen = next((sheet for sheet in map(book.sheet, book.names) if sheet.is_table), None) or book.sheet(book.names[0])
    has_rival = False
    for name in book.visible[book.names.index(chosen.name) + 1 :]:
        if has_rival and not _may_describe(chosen) and not _DATA.fullmatch(folded(name)):
            continue
        try:
            other = book.sheet(name)
        except InputError:
            has_rival = True  # Its fault is told to whoever chooses it.
            continue
        has_rival |= other.is_table
        if other.is_table and not options.as_format_1 and _describes(chosen, other):
            chosen = other
    return chosen, has_rival


def _value_share(sheet: _Sheet) -> float:
    rows = sheet.head
    return sum(len(value_places(row)) for row in rows) / max(sum(bool(cell) for row in rows for cell in row), 1)


def _is_front_matter(sheet: _Sheet) -> bool:
    return bool(_FRONT_MATTER.search(folded(sheet.name).replace("_", " ")))


def _may_describe(sheet: _Sheet) -> bool:
    return _is_front_matter(sheet) or _value_share(sheet) < 0.5


def _describes(first: _Sheet, other: _Sheet) -> bool:
    """A codebook lists the other's column names down a column. A cover page or a summary is the smaller of the two."""
    rows = other.head
    if not any(map(any, rows)):
        return False
    names = {folded(name) for name in rows[find_header(rows, ReadOptions())[0] - 1] if name}
    for column in list(zip(*first.head, strict=True))[:4]:
        if 2 * len(names & set(map(folded, column))) > max(len(names), 2):
            return True
    if _is_front_matter(other):
        return False
    is_larger = len(other.grid) * len(rows[0]) > len(first.grid) * len(first.grid[0])
    is_called_data = bool(_DATA.fullmatch(folded(other.name))) and not _DATA.fullmatch(folded(first.name))
    is_prose = len(first.grid) < 40 and 3 * _value_share(first) < min(_value_share(other), 0.6)
    is_scrap = len(first.grid) < 10 and len(other.grid) >= 3 * len(first.grid)
    return is_larger and (_is_front_matter(first) or is_prose or is_scrap or (is_called_data and len(first.grid) < 40))
