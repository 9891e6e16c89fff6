"""Excel and OpenDocument workbooks: the sheet that holds the patients, its values, and how it shows them.

Calamine gives the values alone. Formats, errors and hidden rows are read here, as openpyxl takes ten times as long.
"""

import io
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
import pandas as pd
import xlrd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from bmcm_core.data.reader.cells import formula_remark
from bmcm_core.data.reader.header import find_header, value_places
from bmcm_core.data.reader.raw import (
    SAMPLE_ROWS,
    CellFormats,
    Note,
    Notes,
    RawTable,
    ReadOptions,
    Remark,
    cells_named,
    check_size,
    check_unpacked,
    is_mostly_empty,
)
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import counted, plain
from bmcm_core.question.values import level_text
from bmcm_core.question.vocabulary import folded

_PROTECTED = "The workbook is protected by a password. Save a copy without one."
_NEVER_CALCULATED = "no result"
# The parts of an .xlsx file. Its number formats 9 and 10 show percent.
_BUILT_IN_PERCENT = ("9", "10")
_ROW_OR_CELL = re.compile(
    rb'<(?:\w+:)?(?:c(?: r="([A-Z]+)(\d+)"|(?=[\s>/]))([^<>]*)(?:(?<=/)>|>(.*?)</(?:\w+:)?c>)|row\b([^<>]*)>)', re.S
)
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*["']([^"']*)""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")
_TAG = re.compile(rb"<[^<>]*>")
_STRING = re.compile(rb"<(?:\w+:)?si\b[^<>]*?(?:/>|>(.*?)</(?:\w+:)?si>)", re.S)
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_ODS_CELLS = ("table:table-cell", "table:covered-table-cell")
# Names of sheets that describe the data, and of those that hold it.
_FRONT_MATTER = re.compile(
    r"\b(?:code ?book|dictionary|read ?me|notes?|legende?|key|info\w*|about|cover|contents|instructions?|description"
    r"|meta ?data|variable[sn]|summary)\b"
)
_DATA = re.compile(r"(?:raw ?)?(?:data ?(?:set|base)?|daten|données|datos|patients|データ)")


@dataclass
class _Extent:
    """How far a sheet's cells reach, and how many there are."""

    rows: int = 0
    columns: int = 0
    filled: int = 0

    def reach(self, rows: int, columns: int) -> None:
        self.filled += 1
        if rows > self.rows:
            self.rows = rows
        if columns > self.columns:
            self.columns = columns

    def check(self, sheet: str) -> None:
        if is_mostly_empty(self.rows * self.columns, self.filled):
            raise InputError(
                f"The sheet {quoted(sheet)} reaches to row {self.rows:,} and column {self.columns:,}, but is nearly "
                "empty. Delete any stray cells, or copy the table to a new workbook."
            )
        check_size(self.rows, self.columns)


def _shows_percent(number_format: str) -> bool:
    """A percent sign in quotation marks is mere text, and scales nothing."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", number_format)


class _Xlsx:
    def __init__(self, archive: zipfile.ZipFile, file_size: int) -> None:
        self.archive, self.file_size = archive, file_size
        self.members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        targets = {link.get("Id"): link.get("Target", "") for link in self._xml("xl/_rels/workbook.xml.rels")}
        self.paths = {
            sheet.get("name"): "xl/" + targets[value].removeprefix("/").removeprefix("xl/").lower()
            for sheet in self._xml("xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in targets
        }
        styles = self._xml("xl/styles.xml")
        formats = dict.fromkeys(_BUILT_IN_PERCENT, "%") | {
            custom.get("numFmtId", ""): custom.get("formatCode", "") for custom in styles.iterfind("{*}numFmts/*")
        }
        self.percent_styles = {
            str(place).encode()
            for place, style in enumerate(styles.iterfind("{*}cellXfs/*"))
            if _shows_percent(formats.get(style.get("numFmtId", ""), ""))
        }
        strings = _STRING.finditer(self._read("xl/sharedstrings.xml"))
        self.string_lengths = [_text_length(text[1] or b"") for text in strings]

    def _read(self, path: str) -> bytes:
        return self.archive.read(self.members[path]) if path in self.members else b""

    def _xml(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._read(path) or b"<none/>")

    def inspect(self, sheet: str) -> tuple[CellFormats, bytes | None]:
        """The sheet's cell formats; and if blank cells lie far outside its table, the workbook without them."""
        xml = self._read(self.paths[sheet])
        formats, content, whole, blanks = CellFormats(), _Extent(), _Extent(), []
        row = column = text_size = 0
        attributes, column_number = cache(_attributes), cache(_column_number)
        for token in _ROW_OR_CELL.finditer(xml):
            letters, digits, rest, body, of_row = token.groups()
            if of_row is not None:
                settings = _attributes(of_row)
                row, column = int(settings.get(b"r", row + 1)), 0
                if settings.get(b"hidden") in (b"1", b"true"):
                    formats.hidden.append(range(row, row + 1))
                continue
            settings = attributes(rest)
            if not letters and b"r" in settings:
                letters, digits = re.findall(rb"\d+|\D+", settings[b"r"])
            row, column = (int(digits), column_number(letters)) if letters else (row, column + 1)
            if not body:
                continue
            kind, value = settings.get(b"t"), _VALUE.search(body)
            length = 1
            if kind == b"s" and value:
                length = self.string_lengths[int(value[1])]
            elif kind == b"inlineStr":
                length = _text_length(body)
            elif not value:
                length = 0
                if kind != b"str" and _FORMULA.search(body):
                    formats.faults[column - 1][row] = _NEVER_CALCULATED
            elif kind == b"e":
                formats.faults[column - 1][row] = value[1].decode()
            elif kind in (None, b"n") and settings.get(b"s", b"0") in self.percent_styles:
                formats.percent_rows[column - 1].append(row)
            if length:
                text_size += length
                content.reach(row, column)
            else:
                whole.reach(row, column)
                blanks.append(token.span(4))
        content.check(sheet)
        check_unpacked(text_size, self.file_size)
        for left, top, right, bottom in _MERGED.findall(xml):
            columns = range(column_number(left) - 1, column_number(right))
            formats.merged.append((range(int(top), int(bottom) + 1), columns))
        whole.reach(content.rows, content.columns)
        if whole.rows * whole.columns <= 10_000 + 2 * content.rows * content.columns:
            return formats, None
        ends = [0, *(end for blank in blanks for end in blank), len(xml)]
        kept = b"".join(xml[start:stop] for start, stop in zip(ends[::2], ends[1::2], strict=True))
        return formats, self._with_sheet(self.paths[sheet], kept)

    def _with_sheet(self, path: str, xml: bytes) -> bytes:
        with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
            for member, name in self.members.items():
                copy.writestr(name, xml if member == path else self._read(member))
        return file.getvalue()


def _attributes(tag: bytes) -> dict[bytes, bytes]:
    return dict(_ATTRIBUTE.findall(tag))


def _text_length(marked_up: bytes) -> int:
    return len(re.sub(rb"&#(?:9|10|13|32|160);", b"", _TAG.sub(b"", marked_up)).decode(errors="replace").strip())


def _column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _xls_formats(data: bytes) -> dict[str, CellFormats]:
    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        # A newer workbook with a password lies in the same kind of container.
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(_PROTECTED) from None
        raise
    percent_formats = {key for key, form in book.format_map.items() if _shows_percent(form.format_str or "")}
    percent_styles = {place for place, style in enumerate(book.xf_list) if style.format_key in percent_formats}
    found, text_size = {}, 0
    for sheet in book.sheets():
        formats, extent = CellFormats(), _Extent()
        for row in range(sheet.nrows):
            for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
                if kind in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    continue
                extent.reach(row + 1, column + 1)
                if kind == xlrd.XL_CELL_TEXT:
                    text_size += len(value)
                elif kind == xlrd.XL_CELL_ERROR:
                    formats.faults[column][row + 1] = xlrd.error_text_from_code.get(value, "an error")
                elif kind == xlrd.XL_CELL_NUMBER and sheet.cell_xf_index(row, column) in percent_styles:
                    formats.percent_rows[column].append(row + 1)
        extent.check(sheet.name)
        formats.hidden = [range(row + 1, row + 2) for row, about in sheet.rowinfo_map.items() if about.hidden]
        formats.merged = [(range(top + 1, end + 1), range(left, right)) for top, end, left, right in sheet.merged_cells]
        found[sheet.name] = formats
    check_unpacked(text_size, len(data))
    return found


def _ods_formats(archive: zipfile.ZipFile, file_size: int) -> dict[str, CellFormats]:
    scan, parser = _OdsScan(file_size), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
    parser.CharacterDataHandler = scan.text.append
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
    return scan.sheets


class _OdsScan:
    """One element may stand for a block of like cells, so a sheet's size is checked before any block is spelled out."""

    def __init__(self, file_size: int) -> None:
        self.file_size, self.text_size = file_size, 0
        self.sheets: dict[str, CellFormats] = {}
        self.text: list[str] = []
        self.cell: dict[str, str] = {}
        self.has_paragraph = False
        self._open("")

    def _open(self, name: str) -> None:
        self.name, self.formats, self.extent = name, CellFormats(), _Extent()
        self.rows, self.columns = range(1, 1), range(0)
        self.blocks: list[tuple[range, range, str | None]] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _ODS_CELLS:
            self.columns = _following(self.columns, attributes.get("table:number-columns-repeated", "1"))
            self.cell, self.has_paragraph = attributes, False
            self.text.clear()
        elif tag == "text:p":
            self.has_paragraph = True
        elif tag == "table:table-row":
            self.rows = _following(self.rows, attributes.get("table:number-rows-repeated", "1"))
            self.columns = range(0)
            if attributes.get("table:visibility", "visible") != "visible":
                self.formats.hidden.append(self.rows)
        elif tag == "table:table":
            self._open(attributes.get("table:name", ""))

    def end(self, tag: str) -> None:
        if tag in _ODS_CELLS:
            self._close_cell("".join(self.text))
        elif tag == "table:table":
            self.extent.check(self.name)
            check_unpacked(self.text_size, self.file_size)
            for rows, columns, fault in self.blocks:
                for column in columns:
                    if fault:
                        self.formats.faults[column].update(dict.fromkeys(rows, fault))
                    else:
                        self.formats.percent_rows[column] += rows
            self.sheets[self.name] = self.formats

    def _close_cell(self, text: str) -> None:
        cell, rows, columns = self.cell, self.rows, self.columns
        kind = cell.get("office:value-type")
        if kind is None and "table:formula" not in cell:
            return
        self.extent.reach(rows.stop - 1, columns.stop)
        self.text_size += len(text) * len(rows) * len(columns)
        if cell.get("calcext:value-type") == "error":
            self.blocks.append((rows, columns, text.strip() or "an error"))
        elif kind is None and not self.has_paragraph:
            self.blocks.append((rows, columns, _NEVER_CALCULATED))
        elif kind == "percentage":
            self.blocks.append((rows, columns, None))
        height, width = (int(cell.get(f"table:number-{way}-spanned", "1")) for way in ("rows", "columns"))
        if height > 1 or width > 1:
            self.formats.merged.append((range(rows[0], rows[0] + height), range(columns[0], columns[0] + width)))


def _following(before: range, repeats: str) -> range:
    return range(before.stop, before.stop + int(repeats))


class _Sheet(NamedTuple):
    name: str
    grid: list[list[Any]]
    formats: CellFormats | None
    is_table: bool

    @property
    def head(self) -> list[list[str]]:
        return [[level_text(cell) for cell in row] for row in self.grid[:SAMPLE_ROWS]]


class _Book:
    """Every sheet's size is checked before calamine loads it."""

    def __init__(self, data: bytes) -> None:
        self.xlsx, self.formats = None, {}
        if not data.startswith(b"PK"):
            self.formats = _xls_formats(data)
        else:
            archive = zipfile.ZipFile(io.BytesIO(data))
            members = archive.namelist()
            if not any(name.startswith("xl/") or name == "content.xml" for name in members):
                raise InputError("The file is a ZIP archive or a document, not a workbook. Open the table itself.")
            check_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
            if "content.xml" in members and b"encryption-data" not in archive.read("META-INF/manifest.xml"):
                self.formats = _ods_formats(archive, len(data))
            elif "xl/workbook.xml" in members:
                self.xlsx = _Xlsx(archive, len(data))
        try:
            self.values = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except PasswordError:
            raise InputError(_PROTECTED) from None
        sheets = [sheet for sheet in self.values.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self.names = [*self.visible, *(sheet.name for sheet in sheets if sheet.name not in self.visible)]

    def sheet(self, name: str) -> _Sheet:
        formats, trimmed = self.xlsx.inspect(name) if self.xlsx else (self.formats.get(name), None)
        values = CalamineWorkbook.from_filelike(io.BytesIO(trimmed)) if trimmed else self.values
        sheet = values.get_sheet_by_name(name)
        if sheet.end is None:
            return _Sheet(name, [], formats, False)
        check_size(sheet.end[0] + 1, sheet.end[1] + 1)
        return _Sheet(name, sheet.to_python(skip_empty_area=False), formats, sheet.width > 1 and sheet.height > 1)


def read_workbook(data: bytes, options: ReadOptions) -> RawTable:
    book = _Book(data)
    sheet, has_rival = _chosen_sheet(book, options)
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


def _chosen_sheet(book: _Book, options: ReadOptions) -> tuple[_Sheet, bool]:
    """The named sheet, or the first table that does not merely describe another; and whether others are tables."""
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
            has_rival = True  # Its error is raised only if the user chooses this sheet.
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
    """Whether the first sheet only describes the other.

    A codebook lists the other's column names down a column. A cover page or a summary is the smaller of the two.
    """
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


def without_faults(cells: pd.DataFrame, formats: CellFormats) -> pd.DataFrame:
    """Some programs store a 0 or a text for a formula that failed."""
    cells = cells.copy(deep=False)
    for place in formats.faults.keys() & set(cells.columns):
        cells[place] = cells[place].mask(cells.index.isin(list(formats.faults[place])))
    return cells


def as_shown(
    cells: pd.DataFrame, names: dict[int, str], formats: CellFormats, options: ReadOptions
) -> tuple[pd.DataFrame, Notes]:
    """The patients' cells with merged cells filled and percentages scaled, and remarks on their formats."""
    sources = _merged_sources(cells, formats)
    cells = cells.copy(deep=False)
    for place, source in sources.items():
        cells[place] = cells[place].take(source).set_axis(cells.index)
    if not options.as_format_1:
        cells = _in_percent(cells, formats)
    notes, covered_rows = _hidden_row_remarks(cells, formats), defaultdict(list)
    for rows, columns in formats.merged:
        for place in range(columns.start + 1, min(columns.stop, max(names, default=0) + 1)):
            covered_rows[place].append(rows.start)
    for place, name in names.items():
        if place in sources:
            notes.append(Remark.on(name, "has merged cells, and each row that one spans takes its value."))
        if covered := [f"{row:,}" for row in sorted(covered_rows[place]) if row in cells.index]:
            text = f"is covered by a cell merged from the left, and so missing, in {counted(len(covered), 'row')}"
            notes.append(Remark.on(name, f"{text} ({listed(covered, 5)}).", is_quiet=True))
        if place in formats.percent_rows:
            notes += _percent_remarks(name, cells[place], formats.percent_rows[place], options)
        if faults := [(row, text) for row, text in formats.faults.get(place, {}).items() if row in cells.index]:
            notes.append(formula_remark(name, faults, len(faults)))
    return cells, notes


def _merged_sources(cells: pd.DataFrame, formats: CellFormats) -> dict[int, Any]:
    """For each column with cells that are merged downwards: the place of the row that holds each row's value."""
    sources: dict[int, Any] = {}
    for rows, columns in formats.merged:
        top, end = map(int, cells.index.searchsorted([rows.start, rows.stop]))
        if end - top > 1 and cells.index[top] == rows.start and columns.start in cells:
            if columns.start not in sources:
                sources[columns.start] = np.arange(len(cells))
            sources[columns.start][top:end] = top
    return sources


def _in_percent(cells: pd.DataFrame, formats: CellFormats) -> pd.DataFrame:
    cells = cells.copy(deep=False)
    for place, rows in formats.percent_rows.items():
        if place in cells:
            column = cells[place].copy()
            shown = column.index.isin(rows)
            column[shown] = [_times_100(cell) if isinstance(cell, float) else cell for cell in column[shown]]
            cells[place] = column
    return cells


def _times_100(share: float) -> float:
    """To the 15 digits that a sheet keeps: 0.57 × 100 would fall short of 57."""
    return float(f"{share * 100:.15g}")


def _percent_remarks(name: str, column: "pd.Series[Any]", rows: list[int], options: ReadOptions) -> Notes:
    shown = column.reindex(rows).dropna()
    # A merged cell may have put its text in place of a percentage.
    if (value := next((cell for cell in shown if isinstance(cell, int | float)), None)) is None:
        return []
    if options.as_format_1:
        text = f"reads a cell that shows {plain(_times_100(value))}% as {plain(value)}"
        if column.dtype == object:
            text += ", but a percentage typed as text at its face value"
        return [Remark.on(name, f"{text}, as when this work was first saved.", "as_format_1")]
    text, others = f"is read as shown, so {plain(value)}% is {plain(value)}.", column.drop(shown.index)
    if fractions := [(row, plain(cell)) for row, cell in others.items() if isinstance(cell, float) and 0 < cell < 1]:
        named = cells_named(fractions, len(fractions))  # type: ignore[arg-type]
        text += f" Cells without the percent format keep their value, which may be a fraction: {named}."
    return [Remark.on(name, text)]


def _hidden_row_remarks(cells: pd.DataFrame, formats: CellFormats) -> Notes:
    is_hidden = np.zeros(len(cells), bool)
    for rows in formats.hidden:
        is_hidden[slice(*cells.index.searchsorted([rows.start, rows.stop]))] = True
    if not (hidden := [f"{row:,}" for row in cells.index[is_hidden]]):
        return []
    text = f"The sheet hides or filters out {counted(len(hidden), 'row')} ({listed(hidden, 5)})."
    return [Remark(f"{text} Hidden rows are counted too: to leave them out, copy the visible rows to a new sheet.")]
