"""What the reading of a file has to say where a result is read."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from bmcm_core.data.codebook.applying import KNOWN_LATER, later_remark
from bmcm_core.data.codebook.entries import Codebook, Entry
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import Remark
from bmcm_core.data.reader.reading import REMARKS, Remarks, attach_remarks
from bmcm_core.data.reader.rows.patients import has_repeats, one_row_each
from bmcm_core.data.reader.values.numerals import read_numerals
from bmcm_core.question.formulas import operands
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import holds_numbers, numbers
from bmcm_core.question.words import folded

__all__ = ["Remark", "cells_matched", "remarks", "with_marks", "with_repeats_noted"]


def remarks(frame: pd.DataFrame, columns: Collection[str]) -> tuple[Remark, ...]:
    """Those on the rows, and those on these columns. A frame that was not read from a file has none."""
    found = frame.attrs.get(REMARKS)
    if not isinstance(found, Remarks):
        return ()
    bearing = (remark for remark in found.all if remark.column in (None, *columns) or remark.option == "keep")
    return tuple(remark for remark in bearing if not _is_put_right(remark, frame, found.rows))


def with_marks(frame: pd.DataFrame, given: Codebook) -> tuple[pd.DataFrame, Codebook]:
    """The table with the codebook's names and its marks of later columns, over those that ``read_table`` left on it."""
    read = remarks(frame, frame.columns.tolist())
    marked = Codebook({str(each.column): Entry(known_later=True) for each in read if each.option == KNOWN_LATER})
    if not given:
        return frame, marked
    codebook = given.spelled_as(map(str, frame.columns)).over(marked)
    later = {folded(name): name for name, entry in codebook.entries.items() if entry.known_later}
    for name, entry in codebook.entries.items():
        if entry.known_later is None and later.keys() & map(folded, operands(f"({entry.formula})")):
            later[folded(name)], codebook = name, codebook.with_entry(name, replace(entry, known_later=True))
    noted = codebook.naming(frame)
    attach_remarks(noted, [*(each for each in read if each.option != KNOWN_LATER), *map(later_remark, later.values())])
    return noted, codebook


def cells_matched(
    frame: pd.DataFrame, codes: Sequence[str], columns: Collection[str], codebook: Codebook
) -> dict[str, int]:
    """How many cells of these columns each code for a missing value has matched: as text, as a number or as a label."""

    def spellings(text: str) -> set[object]:
        numerals = read_numerals(pd.Series([text], dtype="str"))
        return {folded(text), *filter(math.isfinite, (numerals.with_point[0], numerals.with_comma[0]))}

    found: Counter[tuple[str, str]] = Counter()
    for remark in remarks(frame, columns):
        labels = codebook.entry(str(remark.column)).labels or {}
        found.update({(value, labels.get(value, value)): cells for value, cells in remark.matched})
    known = [(spellings(value) | {folded(label)}, cells) for (value, label), cells in found.items()]
    return {code: sum(cells for names, cells in known if names & spellings(code)) for code in codes}


def with_repeats_noted(frame: pd.DataFrame) -> pd.DataFrame:
    """For a frame that did not come through the reader, which would have noticed several rows for one patient."""
    if (
        REMARKS in frame.attrs
        or not frame.columns.is_unique
        or not all(isinstance(name, str) for name in frame.columns)
    ):
        return frame
    if not (notes := [note for note in one_row_each(frame, ReadOptions())[2] if isinstance(note, Remark)]):
        return frame
    noted = frame.copy(deep=False)
    noted.attrs[REMARKS] = Remarks(tuple(notes), len(frame))
    return noted


def _is_put_right(remark: Remark, frame: pd.DataFrame, rows_read: int) -> bool:
    """A user of the library may have dropped the repeated rows, or replaced the codes."""
    if remark.column not in frame or not isinstance(column := frame[remark.column], pd.Series):
        return False
    if remark.option == "keep":
        return len(frame) != rows_read and not has_repeats(column)
    if remark.values and holds_numbers(column):
        return not any((numbers(column) == parse_number(value)).any() for value in remark.values)
    return False
