"""What the sheets of an OpenDocument workbook show."""

import zipfile
from xml.parsers import expat

from bmcm_core.data.reader.raw import CellFormats, check_unpacked
from bmcm_core.data.reader.workbooks.extent import Extent
from bmcm_core.data.reader.workbooks.xlsx import NEVER_CALCULATED

_CELLS = ("table:table-cell", "table:covered-table-cell")


def ods_cell_formats(archive: zipfile.ZipFile, file_size: int) -> dict[str, CellFormats]:
    scan, parser = _Scan(file_size), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
    parser.CharacterDataHandler = scan.text.append
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
    return scan.sheets


class _Scan:
    """One element may stand for a block of like cells, so a sheet's size is checked before any block is spelled out."""

    def __init__(self, file_size: int) -> None:
        self.file_size, self.text_size = file_size, 0
        self.sheets: dict[str, CellFormats] = {}
        self.text: list[str] = []
        self.cell: dict[str, str] = {}
        self.has_paragraph = False
        self._open("")

    def _open(self, name: str) -> None:
        self.name, self.formats, self.extent = name, CellFormats(), Extent()
        self.rows, self.columns = range(1, 1), range(0)
        self.blocks: list[tuple[range, range, str | None]] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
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
        if tag in _CELLS:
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
            self.blocks.append((rows, columns, NEVER_CALCULATED))
        elif kind == "percentage":
            self.blocks.append((rows, columns, None))
        height, width = (int(cell.get(f"table:number-{way}-spanned", "1")) for way in ("rows", "columns"))
        if height > 1 or width > 1:
            self.formats.merged.append((range(rows[0], rows[0] + height), range(columns[0], columns[0] + width)))


def _following(before: range, repeats: str) -> range:
    return range(before.stop, before.stop + int(repeats))
