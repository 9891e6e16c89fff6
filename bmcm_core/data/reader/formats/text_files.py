"""CSV, TSV and other text tables."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.reader.formats.decoding import decode
from bmcm_core.data.reader.formats.splitting import Body, Parsing, records, split_cells
from bmcm_core.data.reader.options import DECIMALS, LAST_HEADER_ROW, SEPARATORS, ReadOptions
from bmcm_core.data.reader.raw import Notes, RawTable, Remark, check_size
from bmcm_core.data.reader.rows.header import find_header, value_places
from bmcm_core.data.reader.values.cells import MISSING_WORDS, spelled_codes
from bmcm_core.errors import InputError, listed
from bmcm_core.question.words import folded

# The layout is judged on the start of the file: every row that could be the header, and some patients below.
_SAMPLE_ROWS = LAST_HEADER_ROW + 50
# This bounds that start where the lines are very long.
_SAMPLE_BYTES = 2**20
# A shorter file is read cell by cell as text, which is the plainer way and quick enough.
_LONG_FILE_BYTES = 2**18
_WHOLE = re.compile(r"-?[0-9]{1,15}")
_WORD = re.compile(r"(?!true|false|inf|nan)[^\W\d]", re.IGNORECASE)
_DATE = re.compile(r"\d[-/.年]\d+[-/.月]\d|[A-Za-z]{3}[-,. ]*\d+[, ]*\d")
_DECIMAL_COMMA = re.compile(r"\d,\d")


def read_text(data: bytes, options: ReadOptions, as_text: Collection[str] = ()) -> RawTable:
    data, encoding, notes = decode(data, options.encoding, options.as_format)
    data = _with_plain_line_ends(data)
    if re.match(rb"\s*(<!doctype|<html|<\?xml|<table|\{\\rtf|\[?\s*\{\s*\")", data[:200], re.IGNORECASE):
        raise InputError("The file holds a web page, XML or JSON, not a table. Save the table as CSV or Excel.")
    declared = re.match(rb'"?sep=([\t;|, ])"?[\t;|,]*\n', data, re.IGNORECASE)
    data = data[declared.end() :] if declared else data
    lines = data[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")[: 4 * _SAMPLE_ROWS]
    separator = SEPARATORS.get(options.separator or "") or (declared[1].decode() if declared else _separator(lines))
    if separator == " " and not (options.separator or declared or options.as_format_1) and _is_one_column(lines):
        separator = ","

    sample = list(islice(records(lines, separator), _SAMPLE_ROWS))
    rows = [row for row, _ in sample]
    check_size(0, max(map(len, rows)))
    header_row, header_notes = find_header(rows, options)
    names, header_lines = sample[header_row - 1] if header_row else ([""] * max(map(len, rows)), 0)
    body = Body.below(header_lines, data)
    width = max(len(names), *map(len, rows[header_row:]), 1)

    # Where a point may group thousands, pandas must not take it for a decimal point.
    has_commas = any(_DECIMAL_COMMA.search(cell) for row in rows[header_row:] for cell in row)
    marks: set[str] = set()
    columns = zip_longest(names, *rows[header_row:], fillvalue="") if options.as_format > 3 else ()
    verbatim = tuple(
        place for place, (name, *below) in enumerate(columns) if folded(name) in as_text or _is_spelled(below)
    )
    if options.decimal == "comma" or separator == ";" or has_commas:
        cells, marks = _with_either_mark(body, separator, width, rows[header_row:], verbatim)
    else:
        cells = split_cells(body, separator, width, Parsing(verbatim=verbatim))
    first_row = header_row + 1
    cells.index = pd.RangeIndex(first_row, first_row + len(cells))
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


def _is_spelled(cells: list[str]) -> bool:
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


def _with_either_mark(
    body: Body, separator: str, width: int, sample: list[list[str]], verbatim: tuple[int, ...]
) -> tuple[pd.DataFrame, set[str]]:
    """In a long file, pandas parses the columns whose first rows are whole numbers or prove the file's decimal mark.

    It leaves a column as text if any cell has another form. All other columns are typed as text is.
    """
    as_text = Parsing(None, verbatim=verbatim)
    if len(body.file) < _LONG_FILE_BYTES or separator == " ":
        return split_cells(body, separator, width, as_text), set()
    columns = [{row[place] for row in sample if place < len(row)} - set(MISSING_WORDS) for place in range(width)]
    whole = {place for place, cells in enumerate(columns) if all(map(_WHOLE.fullmatch, cells))}
    proving = {
        mark: {place for place, cells in enumerate(columns) if _proves(cells, character)}
        for mark, character in DECIMALS.items()
        if character != separator
    }
    mark = max(proving, key=lambda mark: len(proving[mark]))
    # pandas reads a column of words quicker when it is not told that they are text.
    words = {place for place, cells in enumerate(columns) if any(map(_WORD.match, cells))}
    texts = tuple(set(range(width)) - whole - proving[mark] - words)
    cells = split_cells(body, separator, width, Parsing(texts, DECIMALS[mark], verbatim))
    parsed = {place for place in cells if cells[place].dtype.kind != "O"}
    # A late 1,234 among whole numbers proves no mark.
    if cells.shape[1] > width or parsed & words or any(_has_fractions(cells[place]) for place in parsed & whole):
        return split_cells(body, separator, width, as_text), set()
    return cells.astype(dict.fromkeys(parsed, np.float64)), {mark} if parsed & proving[mark] else set()


def _proves(cells: set[str], mark: str) -> bool:
    found = [re.fullmatch(rf"-?[0-9]+(?:[{mark}]([0-9]+))?", cell) for cell in cells]
    return all(found) and any(len(number[1]) != 3 for number in found if number and number[1])


def _has_fractions(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind == "b" or (column.dtype.kind == "f" and bool((column % 1 > 0).any()))


def _separator(lines: list[str]) -> str:
    """The one that splits the most lines into the same number of cells; in a tie, the rarer in other uses."""

    def agreement(separator: str) -> float:
        try:
            widths = Counter(len(row) for row, _ in islice(records(lines, separator), _SAMPLE_ROWS))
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
    return best if scores[best] > 0 and 3 * scores[best] >= sum(map(bool, lines[:_SAMPLE_ROWS])) else ","


def _is_one_column(lines: list[str]) -> bool:
    """One name stands above cells such as “patient 1”, which spaces would split under no header."""
    name, first, *_ = [line.split() for line in [*filter(str.strip, lines), "", ""]]
    return len(name) == 1 and '"' not in name[0] and len(first) == 2 and len(value_places(first)) == 1


def _fit_header(names: list[str], cells: pd.DataFrame, body: Body, separator: str) -> tuple[list[str], Notes]:
    """A name for each column. Rows longer or shorter than the header may have shifted, so neither passes unsaid."""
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
        numbered = zip(cells.index, records(body.text.decode().split("\n"), separator), strict=False)
        if short := [f"{number:,}" for number, (row, _) in numbered if 1 < len(row) < named and any(row)]:
            rows = f"Row {short[0]} has" if len(short) == 1 else f"Rows {listed(short, 5)} have"
            notes.append(Remark(f"{rows} fewer cells than the header. The last columns count as missing there."))
    if body.has_quotes:
        _refuse_swallowed_rows(cells, separator, named)
    return [*names, *[""] * (cells.shape[1] - len(names))], notes


def _are_row_names(first: "pd.Series[Any]", first_name: str) -> bool:
    """Unquoted, R's row names look like a table with decimal commas. They must count up or be words, under no ID."""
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
