"""What the reading of a file has to say where a result is read."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import pandas as pd

from bmcm_core.data.codebook.entries import Codebook, Entry
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import Note, Remark, Remedy
from bmcm_core.data.reader.rows.patients import has_repeats, one_row_each
from bmcm_core.data.reader.values.cells import BLANK_WORDS
from bmcm_core.data.reader.values.numerals import read_numerals
from bmcm_core.errors import quoted
from bmcm_core.question.formulas import operands
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import holds_numbers, numbers
from bmcm_core.question.words import folded

REMARKS, KNOWN_LATER = "bmcm_remarks", "known_later"


class Remarks(NamedTuple):
    """They lie in ``DataFrame.attrs``, which pandas copies at every step."""

    all: tuple[Remark, ...]
    rows: int

    def __deepcopy__(self, _: object) -> Self:
        return self


def attach_remarks(frame: pd.DataFrame, notes: Iterable[Note | Remark], codebook: Codebook) -> None:
    """The remarks among the notes, and one on each column that the codebook marks as known only later."""
    found = [note for note in notes if isinstance(note, Remark)]
    for name in (name for name, entry in codebook.entries.items() if entry.known_later):
        text = f"Column {quoted(name)} is known only later, so no rule that uses it can guide the decision."
        offer = Remedy.of("It is known in time", known_later=False)
        found.append(Remark(text, KNOWN_LATER, name, is_quiet=True, offers=(offer,)))
    if found or REMARKS in frame.attrs:
        frame.attrs[REMARKS] = Remarks(tuple(found), len(frame))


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
    for name, entry in codebook.entries.items():
        used = operands(f"({entry.formula})") if entry.formula and entry.known_later is None else []
        if any(codebook.entry(column).known_later for column in used):
            codebook = codebook.with_entry(name, replace(entry, known_later=True))
    # Once a table has remarks it passes for one that the reader has looked at, so repeats are noted first.
    noted = codebook.naming(with_repeats_noted(frame))
    others = [each for each in remarks(noted, noted.columns.tolist()) if each.option != KNOWN_LATER]
    attach_remarks(noted, others, codebook)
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
    matched = {code: sum(cells for names, cells in known if names & spellings(code)) for code in codes}
    # “NA” is missing before any code is looked for, so it would seem to match nothing.
    return {code: cells for code, cells in matched.items() if cells or code.lower() not in BLANK_WORDS}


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
