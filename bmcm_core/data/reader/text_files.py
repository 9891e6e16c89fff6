"""CSV, TSV and other text tables: their encoding, their separator, and their rows and cells."""

import codecs
import csv
import io
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest
from typing import Any, NamedTuple, Self

import charset_normalizer
import numpy as np
import pandas as pd

from bmcm_core.data.reader.cells import MISSING_WORDS, spelled_codes
from bmcm_core.data.reader.header import find_header, value_places
from bmcm_core.data.reader.raw import (
    DECIMALS,
    SAMPLE_ROWS,
    SEPARATORS,
    Note,
    Notes,
    RawTable,
    ReadOptions,
    Remark,
    check_size,
    is_mostly_empty,
)
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.limits import MAX_ROWS
from bmcm_core.question.leaf_evaluation import blocks
from bmcm_core.question.vocabulary import folded

ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "utf-16-le": "UTF-16, little-endian",
    "utf-16-be": "UTF-16, big-endian",
    "cp1252": "Windows-1252 (Western)",
    "cp932": "Shift-JIS (Japanese)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "gb18030": "GB 18030 (Chinese)",
    "cp949": "Windows-949 (Korean)",
    "mac_roman": "Mac Roman",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b]")
# Two in five everyday Chinese characters lie outside Hangul's bytes, so this many letters within them are Korean.
_TELLING_LETTERS = 8
_NOT_TEXT = "The file is not a table: it holds binary data. Save the table as CSV or Excel, and open that."
# Each thread parses one piece at a time, so these two bound the memory that parsing takes beside the table.
_PIECE_BYTES = 2**21
_MOST_THREADS = 6
_STRAY_QUOTE = 'A quotation mark opens a cell and is never closed. Look for a stray " in the file.'
# This bounds the rows that the layout is judged on, where the lines are very long.
_SAMPLE_BYTES = 2**20
# A shorter file is read cell by cell as text, which is the plainer way and quick enough.
_LONG_FILE_BYTES = 2**18
_WHOLE = re.compile(r"-?[0-9]{1,15}")
_WORD = re.compile(r"(?!true|false|inf|nan)[^\W\d]", re.IGNORECASE)
_DATE = re.compile(r"\d[-/.年]\d+[-/.月]\d|[A-Za-z]{3}[-,. ]*\d+[, ]*\d")
_DECIMAL_COMMA = re.compile(r"\d,\d")


class _Parsing(NamedTuple):
    """How pandas is to split the lines into ``width`` columns.

    It leaves the columns ``texts`` as text, where None stands for all. The ``verbatim`` ones keep a “?” too.
    """

    separator: str
    width: int
    verbatim: tuple[int, ...]
    texts: tuple[int, ...] | None = ()
    decimal: str = "."


@dataclass(frozen=True)
class _Body:
    """The lines below the header, as an offset: copying them out would take a tenth of the time of reading them."""

    file: bytes
    start: int

    @classmethod
    def below(cls, lines: int, file: bytes) -> Self:
        return cls(file, sum(map(len, islice(io.BytesIO(file), lines))))

    @property
    def text(self) -> bytes:
        return self.file[self.start :]

    @property
    def has_quotes(self) -> bool:
        return self.file.find(b'"', self.start) >= 0

    def occurrences(self, character: str) -> int:
        """Counted with NumPy, which is several times quicker than ``bytes.count``."""
        codes = np.frombuffer(self.file, np.uint8)[self.start :]
        return sum(int(np.count_nonzero(codes[block] == ord(character))) for block in blocks(len(codes)))

    def pieces(self) -> list[slice]:
        """Runs of whole lines."""
        near = range(self.start, len(self.file), _PIECE_BYTES)
        cuts = {self.file.find(b"\n", place) + 1 or len(self.file) for place in near[1:]}
        return [slice(*ends) for ends in pairwise(sorted({self.start, *cuts, len(self.file)}))]


def read_text(data: bytes, options: ReadOptions, as_text: Collection[str]) -> RawTable:
    data, encoding, notes = _decode(data, options.encoding, options.as_format)
    data = _with_plain_line_ends(data)
    if re.match(rb"\s*(<!doctype|<html|<\?xml|<table|\{\\rtf|\[?\s*\{\s*\")", data[:200], re.IGNORECASE):
        raise InputError("The file holds a web page, XML or JSON, not a table. Save the table as CSV or Excel.")
    declared = re.match(rb'"?sep=([\t;|, ])"?[\t;|,]*\n', data, re.IGNORECASE)
    data = data[declared.end() :] if declared else data
    lines = data[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")[: 4 * SAMPLE_ROWS]
    if options.separator:
        separator = SEPARATORS[options.separator]
    elif declared:
        separator = declared[1].decode()
    else:
        separator = _guess_separator(lines)
        if separator == " " and not options.as_format_1 and _is_one_column(lines):
            separator = ","

    sample = list(islice(_records(lines, separator), SAMPLE_ROWS))
    rows = [row for row, _ in sample]
    check_size(0, max(map(len, rows)))
    header_row, header_notes = find_header(rows, options)
    names, header_lines = sample[header_row - 1] if header_row else ([""] * max(map(len, rows)), 0)
    body = _Body.below(header_lines, data)
    patients = rows[header_row:]
    width = max(len(names), *map(len, patients), 1)
    verbatim = _verbatim_places(names, patients, as_text) if options.as_format > 3 else ()
    how = _Parsing(separator, width, verbatim)

    # Where a point may group thousands, pandas must not take it for a decimal point.
    has_commas = any(_DECIMAL_COMMA.search(cell) for row in patients for cell in row)
    if options.decimal == "comma" or separator == ";" or has_commas:
        cells, marks = _with_either_mark(body, how, patients)
    else:
        cells, marks = _split_cells(body, how), set()
    cells.index = pd.RangeIndex(header_row + 1, header_row + 1 + len(cells))
    names, shape_notes = _fit_header(names, cells, body, separator)
    understood = {
        "Format": "text table",
        "Encoding": encoding,
        "Separator": next(name for name, character in SEPARATORS.items() if character == separator),
        "Header row": str(header_row or "none"),
    }
    above = rows[header_row - 2] if header_row > 1 else []
    notes = [*notes, *header_notes, *shape_notes]
    return RawTable(names, cells, understood, notes, header_row, above, decimal_marks=marks)


def _verbatim_places(names: list[str], rows: list[list[str]], as_text: Collection[str]) -> tuple[int, ...]:
    columns = enumerate(zip_longest(names, *rows, fillvalue=""))
    return tuple(place for place, (name, *cells) in columns if folded(name) in as_text or _must_stay_text(cells))


def _must_stay_text(cells: list[str]) -> bool:
    """pandas would make one number of the codes 250.1 and 250.10, and a blank of the “?” for an unknown date."""
    lines = "\n".join(cells)
    is_dates = _DATE.search(lines) or ("?" in cells and re.search(r"\d{8}", lines))
    return bool(is_dates or (re.search(r"\d\d\.\d", lines) and spelled_codes(cells)))


def _with_plain_line_ends(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    codes = np.frombuffer(data, np.uint8)
    # Deleting one byte is several times quicker than replacing two.
    if (codes.take(np.flatnonzero(codes == ord("\r")) + 1, mode="clip") == ord("\n")).all():
        return data.replace(b"\r", b"")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _with_either_mark(body: _Body, how: _Parsing, sample: list[list[str]]) -> tuple[pd.DataFrame, set[str]]:
    """The cells of a file that may have decimal commas, and the decimal mark of the columns that were parsed.

    Only in a long file does pandas parse numbers, and only in columns whose first rows are whole numbers or prove the
    file's mark. It leaves such a column as text if a later cell has another form.
    """
    separator, width, as_text = how.separator, how.width, how._replace(texts=None)
    if len(body.file) < _LONG_FILE_BYTES or separator == " ":
        return _split_cells(body, as_text), set()
    columns = [{row[place] for row in sample if place < len(row)} - set(MISSING_WORDS) for place in range(width)]
    whole = {place for place, cells in enumerate(columns) if all(map(_WHOLE.fullmatch, cells))}
    proving = {
        mark: {place for place, cells in enumerate(columns) if _proves_mark(cells, character)}
        for mark, character in DECIMALS.items()
        if character != separator
    }
    mark = max(proving, key=lambda mark: len(proving[mark]))
    # pandas reads a column of words quicker when it is not told that they are text.
    words = {place for place, cells in enumerate(columns) if any(map(_WORD.match, cells))}
    texts = tuple(set(range(width)) - whole - proving[mark] - words)
    cells = _split_cells(body, how._replace(texts=texts, decimal=DECIMALS[mark]))
    parsed = {place for place in cells if cells[place].dtype.kind != "O"}
    # A late 1,234 among whole numbers proves no mark.
    if cells.shape[1] > width or parsed & words or any(_has_fractions(cells[place]) for place in parsed & whole):
        return _split_cells(body, as_text), set()
    return cells.astype(dict.fromkeys(parsed, np.float64)), {mark} if parsed & proving[mark] else set()


def _proves_mark(cells: set[str], mark: str) -> bool:
    found = [re.fullmatch(rf"-?[0-9]+(?:[{mark}]([0-9]+))?", cell) for cell in cells]
    return all(found) and any(len(number[1]) != 3 for number in found if number and number[1])


def _has_fractions(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind == "b" or (column.dtype.kind == "f" and bool((column % 1 > 0).any()))


def _guess_separator(lines: list[str]) -> str:
    """The one that splits the most lines into the same number of cells; in a tie, the rarer in other uses."""

    def agreement(separator: str) -> float:
        try:
            widths = Counter(len(row) for row, _ in islice(_records(lines, separator), SAMPLE_ROWS))
        except InputError:
            return 0
        split = {width: number for width, number in widths.items() if width > 1}
        if separator == " ":
            # Titles and names hold spaces too, so spaces must split nearly every line alike.
            most = max(split.values(), default=0)
            return most - 0.5 if most >= 0.8 * (widths.total() - widths[0]) - 1 else 0
        return (max(split.values(), default=0) + sum(split.values())) / 2

    scores = {separator: agreement(separator) for separator in SEPARATORS.values()}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 0 and 3 * scores[best] >= sum(map(bool, lines[:SAMPLE_ROWS])) else ","


def _is_one_column(lines: list[str]) -> bool:
    """Whether one name stands above cells such as “patient 1”, which must not be split at their space."""
    name, first, *_ = [line.split() for line in [*filter(str.strip, lines), "", ""]]
    return len(name) == 1 and '"' not in name[0] and len(first) == 2 and len(value_places(first)) == 1


def _fit_header(names: list[str], cells: pd.DataFrame, body: _Body, separator: str) -> tuple[list[str], Notes]:
    """A name for each column. Rows longer or shorter than the header may have shifted, so both are reported."""
    notes: Notes = []
    overflowing = cells.index[cells.iloc[:, len(names) :].notna().any(axis=1)]
    if len(overflowing):
        row_names = cells[0].dropna()
        has_row_names = separator != "," or body.text.startswith(b'"') or _are_row_names(row_names, names[0])
        if not (
            has_row_names
            and cells.shape[1] == len(names) + 1
            and row_names.is_unique
            and len(row_names) < 2 * len(overflowing)
        ):
            raise InputError(
                f"Row {overflowing[0]:,} has more cells than the {len(names):,} of the header. "
                "A cell that holds the separator needs quotation marks; or check the separator and the header row."
            )
        names = ["", *names]
        notes.append(Remark("The rows have one cell more than the header, so the first is taken as a row name."))
    named = max((place + 1 for place, name in enumerate(names) if name.strip()), default=0)
    if named and cells[named - 1].hasnans and body.occurrences(separator) != len(cells) * (cells.shape[1] - 1):
        numbered = zip(cells.index, _records(body.text.decode().split("\n"), separator), strict=False)
        if short := [f"{number:,}" for number, (row, _) in numbered if 1 < len(row) < named and any(row)]:
            rows = f"Row {short[0]} has" if len(short) == 1 else f"Rows {listed(short, 5)} have"
            notes.append(Remark(f"{rows} fewer cells than the header. The last columns count as missing there."))
    if body.has_quotes:
        _refuse_swallowed_rows(cells, separator, named)
    return [*names, *[""] * (cells.shape[1] - len(names))], notes


def _are_row_names(first: "pd.Series[Any]", first_name: str) -> bool:
    """Unquoted row names look like decimal commas, so they must count up or be words, and not stand under an ID."""
    if len(first) < 5 or re.search(r"(?i)id\b|\bno\b|nr\b|number|name|patient|subject|record|case", first_name):
        return False
    numbers = pd.to_numeric(first, errors="coerce")
    is_shuffled = len(first) >= 20 and numbers.min() == 1 and numbers.max() == len(first)
    return bool(numbers.isna().all() or numbers.is_monotonic_increasing or is_shuffled)


def _refuse_swallowed_rows(cells: pd.DataFrame, separator: str, columns: int) -> None:
    """Two stray quotation marks turn all the rows between them into one cell."""
    whole_row = f"(?:[^{separator}]*[{separator}]){{{min(max(columns - 1, 1), 200)}}}"
    texts: pd.DataFrame = cells.select_dtypes("str")
    for _, column in texts.items():
        broken = column[column.str.contains("\n", regex=False)]
        swallowed = broken[broken.str.match(whole_row) & broken.str.contains(rf"\d[{separator}]\d")]
        if separator != " " and len(swallowed):
            raise InputError(f'A cell in row {swallowed.index[0]:,} holds whole rows. Look for a stray " there.')


def _decode(data: bytes, encoding: str | None, as_format: int) -> tuple[bytes, str, Notes]:
    """The file in UTF-8, the name of the encoding that it had, and a note if that was guessed."""
    encoding = encoding or _marked_encoding(data)
    notes: Notes = []
    if encoding is None and data.isascii():
        encoding = "utf-8"
    else:
        text = _decoded(data, encoding) if encoding else _decoded_or_none(data, "utf-8")
        if text is None:
            encoding = _guess_encoding(data, as_format)
            text = _decoded(data, encoding)
            first = re.search(r"[^\x00-\x7f]", text)
            at = first.start() if first else 0
            word = re.split(r'[,;|\t\r\n"]', text[max(at - 20, 0) : at])[-1]
            word += re.split(r'[,;|\t\r\n"]', text[at : at + 20])[0]
            name = ENCODINGS.get(encoding, encoding)
            notes.append(Note(f"Assumed the encoding {name}, which reads {quoted(word)}.", "encoding"))
        data, encoding = text.lstrip("\ufeff").encode(errors="replace"), encoding or "utf-8"
    data = data.removesuffix(b"\x1a")  # DOS programs end a file with Ctrl-Z.
    if _starts_binary(data):
        raise InputError(_NOT_TEXT)
    if (nul := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, nul) + 1
        raise InputError(f"Line {line:,} of the file holds binary data, a NUL character. Export the table again.")
    return data, ENCODINGS.get(encoding, encoding), notes


def decode_texts(texts: list[bytes], encoding: str | None, as_format: int) -> tuple[list[str], str, Notes]:
    """Decodes the texts within an SPSS, Stata or SAS file, where a column's width may cut a last letter in half."""
    is_utf8 = 2 * sum(_decoded_or_none(text, "utf-8") is not None for text in texts) > len(texts)
    chosen = encoding or ("utf-8" if is_utf8 else _guess_encoding(b"\n".join([*texts, b""]), max(as_format, 2)))
    name = ENCODINGS.get(chosen, chosen)
    try:
        decoded = [codecs.getincrementaldecoder(chosen)().decode(text) for text in texts]
    except UnicodeError:
        raise InputError(f"The file holds text that is not in the encoding {name}. Choose another encoding.") from None
    if encoding or chosen == "utf-8":
        return decoded, name, []
    return decoded, name, [Note(f"Assumed the encoding {name}, which reads {quoted(decoded[0])}.", "encoding")]


def _starts_binary(data: bytes) -> bool:
    return len(_CONTROL.findall(data, 0, 4096)) > 4


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and separators leave every other byte empty.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decoded_or_none(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        name = ENCODINGS.get(encoding, encoding)
        raise InputError(f"Line {line:,} of the file is not {name} text. Choose another encoding.") from None
    except UnicodeError:
        raise InputError(f"The file is not {encoding} text. Choose another encoding.") from None


def _guess_encoding(data: bytes, as_format: int) -> str:
    """Tables hold too little prose for a general detector, so the common cases are tried first."""
    if _starts_binary(data):
        raise InputError(_NOT_TEXT)
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    lines = data[start : start + 2**20].splitlines()
    sample = b"\n".join([line for line in lines[:-1] or lines if not line.isascii()][:200] or lines)
    japanese, western = _decoded_or_none(sample, "cp932"), _decoded_or_none(sample, "cp1252")
    # Kana and everyday kanji begin with a byte that Western text hardly uses.
    letters = [letter.encode("cp932") for letter in japanese or "" if not letter.isascii()]
    everyday = sum(len(code) == 2 and code[0] <= 0x98 for code in letters)
    if everyday > len(letters) / 2 and re.search("[\u3041-\u30ff\u4e00-\u9fff](?![a-z])", japanese or ""):
        return "cp932"
    if as_format > 1 and _is_cyrillic(sample):
        return "cp1251"
    if as_format > 2 and (asian := _chinese_or_korean(sample)):
        return asian
    if western is not None and not re.search(r"[^\x00-\x7f]{4}", western):
        return "cp1252"
    best = charset_normalizer.from_bytes(sample, cp_isolation=[*ENCODINGS][4:]).best()
    if best is None:
        raise InputError("The file is not text in any encoding that can be recognised. Save it as CSV in UTF-8.")
    return best.encoding


def _chinese_or_korean(sample: bytes) -> str | None:
    """Both use the same pairs of bytes. Korean tables keep to Hangul, whose first bytes end at C8; Chinese runs on."""
    pairs = re.findall(rb"[\xa1-\xf7][\xa1-\xfe]", sample)
    if 2 * len(pairs) < 0.9 * len(re.findall(rb"[\x80-\xff]", sample)) or _decoded_or_none(sample, "gb18030") is None:
        return None
    letters = {pair for pair in pairs if pair[0] >= 0xB0}
    # The everyday Chinese characters end at D7. Western letters pair up too, but beside plain ones, as in Größe.
    if not letters or 2 * sum(pair[0] <= 0xD7 for pair in letters) <= len(letters):
        return None
    if len(re.findall(rb"[A-Za-z][\x80-\xff]{2}[A-Za-z]", sample)) * 2 >= len(pairs):
        return None
    if any(pair[0] > 0xC8 for pair in letters):
        return "gb18030"
    return "cp949" if len(letters) >= _TELLING_LETTERS else None


def _is_cyrillic(sample: bytes) -> bool:
    """Whole words lie outside ASCII, unlike Western ones; and their capitals come first, unlike misread Chinese."""
    words = {word for word in re.findall(r"[^\W\d_]+", _decoded_or_none(sample, "cp1251") or "") if not word.isascii()}
    whole = {word for word in words if re.fullmatch("[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁ]", word)}
    has_vowels = any(len(word) > 1 and re.search("[аеиоуыяі]", word.lower()) for word in whole)
    return 2 * len(whole) > len(words) and (has_vowels or {word.lower() for word in whole} == {"м", "ж"})


def _records(lines: Iterable[str], separator: str) -> Iterator[tuple[list[str], int]]:
    """Each record, with the number of lines read by its end."""
    spaced = separator == " "
    reader = csv.reader(
        ((line.strip() if spaced else line) + "\n" for line in lines), delimiter=separator, skipinitialspace=True
    )
    try:
        for row in reader:
            yield row, reader.line_num
    except csv.Error:
        raise InputError(f"A cell near line {reader.line_num:,} is too long for a table. {_STRAY_QUOTE}") from None


def _split_cells(body: _Body, how: _Parsing) -> pd.DataFrame:
    """At least ``how.width`` columns, and a row for every record, the blank ones too."""
    line_ends, width = body.occurrences("\n"), how.width
    if line_ends > MAX_ROWS and not body.has_quotes:
        check_size(line_ends, width)
    check_size(min(line_ends, MAX_ROWS), width)
    if is_mostly_empty(line_ends * width, len(body.file) // 10):
        if len(trimmed := body.file.rstrip(b"\n")) < len(body.file) - 2:
            return _split_cells(_Body(trimmed + b"\n\n", body.start), how)
        raise InputError(
            f"The file has {line_ends:,} lines and {width:,} columns, but is nearly empty. Remove the blank lines."
        )
    cells = None if line_ends > MAX_ROWS else _in_pieces(body, how)
    if cells is None:
        cells = _as_a_whole(body, how)
    check_size(*cells.shape)
    return cells


def _read_csv(text: bytes, how: _Parsing) -> pd.DataFrame:
    blanks: Any = dict.fromkeys(range(how.width), MISSING_WORDS) | dict.fromkeys(how.verbatim, {*MISSING_WORDS} - {"?"})
    return pd.read_csv(
        io.BytesIO(text),
        sep=r"\s+" if how.separator == " " else how.separator,
        header=None,
        names=range(how.width),
        dtype="str" if how.texts is None else dict.fromkeys((*how.texts, *how.verbatim), "str") or None,
        decimal=how.decimal,
        na_values=blanks if how.verbatim else MISSING_WORDS,
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=b" " in text,  # It slows pandas down.
        low_memory=False,
        nrows=MAX_ROWS + 1,
    )


def _in_pieces(body: _Body, how: _Parsing) -> pd.DataFrame | None:
    """Parses pieces of the file in parallel. Returns None wherever the result might differ from that of the whole."""
    if len(places := body.pieces()) < 2:
        return None

    def read_piece(place: slice) -> pd.DataFrame:
        piece = body.file[place]
        first_row, _ = next(_records((line.decode().removesuffix("\n") for line in io.BytesIO(piece)), how.separator))
        if len(first_row) > how.width:
            raise pd.errors.ParserError("pandas would take the first column for an index.")
        return _read_csv(piece, how)

    try:
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
            pieces = list(pool.map(read_piece, places))
    except (pd.errors.ParserError, pd.errors.EmptyDataError, InputError):
        # A cut inside quotation marks ends here too.
        return None
    kinds = {tuple(dtype.kind.replace("i", "f") for dtype in piece.dtypes) for piece in pieces}
    if len(kinds) > 1:
        return None
    cells = pd.concat(pieces, ignore_index=True)
    return None if any(map(pd.api.types.is_object_dtype, cells.dtypes)) else cells


def _as_a_whole(body: _Body, how: _Parsing) -> pd.DataFrame:
    try:
        return _read_csv(body.text, how)
    except pd.errors.EmptyDataError:
        return pd.DataFrame(columns=range(how.width))
    except pd.errors.ParserError as error:
        if wider := re.search(r"Expected \d+ fields in line \d+, saw (\d+)", str(error)):
            return _split_cells(body, how._replace(width=max(int(wider[1]), how.width + how.width // 4)))
        if "EOF inside string" in str(error):
            raise InputError(_STRAY_QUOTE) from None
        if not body.text.replace(how.separator.encode(), b"").strip():
            return pd.DataFrame(columns=range(how.width))
        raise InputError("The rows of the file do not form a table. Check the separator and the header row.") from None
