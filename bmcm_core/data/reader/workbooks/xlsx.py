"""What an .xlsx sheet shows. Calamine gives the values alone, and openpyxl takes ten times as long."""

import io
import re
import zipfile
from functools import cache
from xml.etree import ElementTree

from bmcm_core.data.reader.raw import CellFormats, check_unpacked
from bmcm_core.data.reader.workbooks.extent import Extent

NEVER_CALCULATED = "no result"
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


def shows_percent(number_format: str) -> bool:
    """A percent sign in quotation marks is mere text, and scales nothing."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", number_format)


class Xlsx:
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
            if shows_percent(formats.get(style.get("numFmtId", ""), ""))
        }
        self.string_lengths = [_length(text[1] or b"") for text in _STRING.finditer(self._read("xl/sharedstrings.xml"))]

    def _read(self, path: str) -> bytes:
        return self.archive.read(self.members[path]) if path in self.members else b""

    def _xml(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._read(path) or b"<none/>")

    def inspect(self, sheet: str) -> tuple[CellFormats, bytes | None]:
        """The sheet's cell formats; and if blank cells lie far outside its table, the workbook without them."""
        xml = self._read(self.paths[sheet])
        formats, content, whole, blanks = CellFormats(), Extent(), Extent(), []
        row = column = text_size = 0
        attributes, place = cache(_attributes), cache(_place)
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
            row, column = (int(digits), place(letters)) if letters else (row, column + 1)
            if not body:
                continue
            kind, value = settings.get(b"t"), _VALUE.search(body)
            length = 1
            if kind == b"s" and value:
                length = self.string_lengths[int(value[1])]
            elif kind == b"inlineStr":
                length = _length(body)
            elif not value:
                length = 0
                if kind != b"str" and _FORMULA.search(body):
                    formats.faults[column - 1][row] = NEVER_CALCULATED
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
            formats.merged.append((range(int(top), int(bottom) + 1), range(_place(left) - 1, _place(right))))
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


def _length(marked_up: bytes) -> int:
    return len(re.sub(rb"&#(?:9|10|13|32|160);", b"", _TAG.sub(b"", marked_up)).decode(errors="replace").strip())


def _place(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
