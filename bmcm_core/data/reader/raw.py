"""What every format's reader hands on: named columns whose cells are not typed yet."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from bmcm_core.errors import InputError
from bmcm_core.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS

SHRINK = "Keep only the columns you need, or give a table of counts in place of the patients."


class Note(NamedTuple):
    """Something assumed or changed in reading. ``option`` names the field of ReadOptions that overrides it."""

    text: str
    option: str | None = None


class Remark(NamedTuple):
    """A note that bears on who is counted, so it is repeated beside each result that uses ``column``.

    Without a column it bears on every result. ``values`` are the cells that ``option`` would declare missing.
    """

    text: str
    option: str | None = None
    column: str | None = None
    values: tuple[str, ...] = ()


@dataclass
class RawTable:
    """The index of ``cells`` holds each row's number in the file."""

    names: list[str]
    cells: pd.DataFrame
    understood: dict[str, str]
    notes: list[Note] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    meanings: dict[str, str] = field(default_factory=dict)


def check_size(rows: int, columns: int) -> None:
    for number, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if number > limit:
            raise InputError(f"The table has {number:,} {what}; the limit is {limit:,}. {SHRINK}")
