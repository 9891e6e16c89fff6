"""What every format's reader hands on: named columns whose cells are not typed yet."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import pandas as pd

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES

SHRINK = "Keep only the columns you need, or give a table of counts in place of the patients."
PROTECTED = "The workbook is protected by a password. Save a copy without one."
# A file that unpacks to more than this many times its size is taken for a decompression bomb.
_MOST_PACKING = 200
# Up to this size it does no harm, however well it packs.
_SMALL_BYTES = 100 * 2**20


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
    A quiet remark is no fault of the file, and is said beside results alone. ``matched`` counts the cells that
    hold each value that is declared missing.
    """

    text: str
    option: str | None = None
    column: str | None = None
    values: tuple[str, ...] = ()
    is_quiet: bool = False
    offers: tuple[Remedy, ...] = ()
    matched: tuple[tuple[str, int], ...] = ()


Notes = list[Note | Remark]


@dataclass
class CellFormats:
    """What a sheet shows beyond its values. Rows count from 1, and columns from 0."""

    percent_rows: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    faults: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    merged: list[tuple[range, range]] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)


@dataclass
class RawTable:
    """The index of ``cells`` holds each row's number in the file, and columns go by their place.

    ``above`` is the row above the header. ``bookkeeping`` holds the columns that a program added for itself.
    ``decimal_marks`` are those proved by columns that are numbers already. ``titles`` are the columns' own labels.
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
    return listed([*cells, f"{count - len(cells):,} more"] if count > len(cells) else cells, 9)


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
