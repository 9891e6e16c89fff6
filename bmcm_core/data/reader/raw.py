"""What the readers share: their options, their notes, their limits, and the untyped table that each returns."""

import codecs
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple, Self

import pandas as pd

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, whole_number

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
KEEP = {
    "first-row": "first row",
    "last-row": "last row",
    "first": "first value in each column",
    "last": "last value in each column",
}
# Far more than the titles and notes above a table take. A higher limit makes the search for the header slower.
LAST_HEADER_ROW = 200
# The layout is judged on the start of the file: every row that could be the header, and some patients below.
SAMPLE_ROWS = LAST_HEADER_ROW + 50
SHRINK = "Keep only the columns you need, or give a table of counts in place of the patients."
# A file that unpacks to more than this many times its size is taken for a decompression bomb.
_MOST_PACKING = 200
# Up to this size it does no harm, however well it packs.
_SMALL_BYTES = 100 * 2**20


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a choice to the reader. ``header_row`` counts from 1, and 0 says that there is no header.

    ``missing_in`` holds entries such as ``chol=0``. The ``as_format`` switches read a file as it was read when work
    was saved in that format, which the work's conditions rely on:

    1. Percent cells are fractions, names come from one header row, the first sheet is read, and a labelled yes is 1.
    2. There was no codebook, so BMCM proposes no entries.
    3. Codes and dates that are stored as numbers stay numbers, and a word among dates is a blank.
    """

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    missing: tuple[str, ...] = ()
    unreadable_as_missing: bool = False
    missing_in: tuple[str, ...] = ()
    keep: str | None = None
    patient: str | None = None
    as_format_1: bool = False
    as_format_2: bool = False
    as_format_3: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.sheet, str | None):
            raise InputError(f"The sheet must be given by its name, not as {quoted(self.sheet)}.")
        if self.encoding is not None and not _is_encoding(self.encoding):
            raise InputError(f"The encoding {quoted(self.encoding)} is unknown. Try utf-8, cp1252 or cp932.")
        if self.header_row is not None:
            whole_number("The header row", self.header_row, 0, LAST_HEADER_ROW)
        for name in ("missing", "missing_in"):
            if not isinstance(codes := getattr(self, name), list | tuple):
                raise InputError(f"Missing-value codes must be a list, not {quoted(codes)}.")
            object.__setattr__(self, name, tuple(str(code).strip() for code in codes))
        for entry in self.missing_in:
            if "=" not in entry:
                raise InputError(f"A missing code for one column is written like chol=0, not {quoted(entry)}.")
        for name in ("unreadable_as_missing", "as_format_1", "as_format_2", "as_format_3"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {quoted(getattr(self, name))}.")
        if not isinstance(self.keep, str | None) or self.keep not in (None, *KEEP):
            raise InputError(f"For keep, the choices are {listed(map(quoted, KEEP))}, not {quoted(self.keep)}.")
        if not isinstance(self.patient, str | None):
            raise InputError(f"The patient column must be given by its name, not as {quoted(self.patient)}.")
        object.__setattr__(self, "separator", _character_name("separator", self.separator, SEPARATORS))
        object.__setattr__(self, "decimal", _character_name("decimal mark", self.decimal, DECIMALS))

    @property
    def as_format(self) -> int:
        """The format of saved work whose reading applies."""
        if self.as_format_1:
            return 1
        if self.as_format_2:
            return 2
        return 3 if self.as_format_3 else 4

    def for_another_file(self) -> "ReadOptions":
        """Keeps what the values mean, which holds throughout a study, and drops this file's layout."""
        return replace(self, sheet=None, encoding=None, separator=None, decimal=None, header_row=None)

    def chosen(self) -> dict[str, Any]:
        """The options that the user has set."""
        defaults = asdict(ReadOptions())
        return {name: value for name, value in asdict(self).items() if value != defaults[name]}


def _is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
        return codecs.lookup(name).name not in ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
    except (LookupError, TypeError, ValueError):
        return False


def _character_name(what: str, value: object, names: dict[str, str]) -> str | None:
    """The name of a character that may be given by name or as itself."""
    for name, character in names.items():
        if isinstance(value, str) and value in (name, character):
            return name
    if value is not None:
        raise InputError(f"The {what} must be one of {listed(names)}, not {quoted(value)}.")
    return None


class Note(NamedTuple):
    """Something assumed or changed in reading. ``option`` names the field of ReadOptions that overrides it."""

    text: str
    option: str | None = None


class Remedy(NamedTuple):
    """An answer to a remark: the words on its button, and the keys that it sets in the column's entry, as JSON."""

    label: str
    changes: str

    @classmethod
    def of(cls, label: str, /, **changes: Any) -> Self:
        return cls(label, json.dumps(changes, ensure_ascii=False))


class Remark(NamedTuple):
    """A note that bears on who is counted, so it is repeated beside each result that uses ``column``.

    Without a column it bears on every result. ``values`` are the cells that ``option`` would declare missing.
    A quiet remark is shown beside results, but not among the file's notes. ``matched`` counts the cells that hold
    each value that is declared missing.
    """

    text: str
    option: str | None = None
    column: str | None = None
    values: tuple[str, ...] = ()
    is_quiet: bool = False
    offers: tuple[Remedy, ...] = ()
    matched: tuple[tuple[str, int], ...] = ()

    @classmethod
    def on(cls, column: object, says: str, option: str | None = None, **fields: Any) -> Self:
        """A remark that starts with “Column” and the column's name, and goes on with ``says``."""
        return cls(f"Column {quoted(column)} {says}", option, str(column), **fields)


Notes = list[Note | Remark]


@dataclass
class CellFormats:
    """What a sheet shows beyond its values. Rows count from 1, and columns from 0. ``faults`` are failed formulas."""

    percent_rows: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    faults: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    merged: list[tuple[range, range]] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)


@dataclass
class RawTable:
    """Named columns whose cells are not typed yet. Columns go by their place, and rows by their number in the file.

    ``understood`` holds what was detected, such as the separator. ``above`` is the row above the header. ``titles``
    are the labels that the file gives its columns, and ``bookkeeping`` the columns that a program added for itself.
    ``decimal_marks`` are those found in columns that pandas has already parsed as numbers.
    """

    names: list[str]
    cells: pd.DataFrame
    understood: dict[str, str]
    notes: Notes = field(default_factory=list)
    header_row: int = 0
    above: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    formats: CellFormats = field(default_factory=CellFormats)
    titles: dict[int, str] = field(default_factory=dict)
    meanings: dict[int, str] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    value_labels: dict[int, dict[Any, str]] = field(default_factory=dict)
    bookkeeping: list[int] = field(default_factory=list)
    decimal_marks: set[str] = field(default_factory=set)


def cells_named(first: Sequence[tuple[int, str]], count: int) -> str:
    """``“a” in row 2, “b” in row 5 and 7 more``"""
    cells = [f"{quoted(text, 30)} in row {row:,}" for row, text in first[:8]]
    if count > len(cells):
        cells.append(f"{count - len(cells):,} more")
    return listed(cells, len(cells))


def check_size(rows: int, columns: int) -> None:
    for number, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if number > limit:
            raise InputError(f"The table has {number:,} {what}; the limit is {limit:,}. {SHRINK}")


def check_unpacked(size: int, file_size: int) -> None:
    """The limit grows with the file, so that a small one cannot take gigabytes."""
    limit = min(max(_MOST_PACKING * file_size, _SMALL_BYTES), MAX_UNPACKED_BYTES)
    if size > limit:
        raise InputError(
            f"The file unpacks to {size >> 20:,} MB; for a file of its size the limit is {limit >> 20:,} MB. {SHRINK}"
        )


def is_mostly_empty(area: int, filled: int) -> bool:
    """A table is loaded as a full rectangle, so a few cells far apart could exhaust the memory."""
    return area > 500_000 + 50 * filled
