"""Typing a column's cells as numbers or levels, once for each distinct cell."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.reader.numerals import Floats, Numerals, read_numerals
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import Note
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, plain
from bmcm_core.question.columns import folded, is_yes_no, level_text, numbers, widened

MISSING_WORDS = ("", "NA", "N/A", "n.a.", "NaN", "#N/A", "<NA>", "NULL", "?", ".")
DASHES = ("-", "–", "—", "−", "--")
_MISSING = [word.lower() for word in MISSING_WORDS]
_SPACES = "[\\s\u00a0\u2007\u2009\u202f\u3000]+"
_INVISIBLE = "[\u200b\u200e\u200f\ufeff]"
_BEYOND_LIMIT = r"[<>≤≥]=? ?-?[0-9.,]+"
_MOST_COMPARED_LEVELS = 200


@dataclass(frozen=True)
class Unreadable:
    """Cells of a numeric column that are not numbers: how many, and the first few with their rows in the file."""

    column: str
    count: int
    first: tuple[tuple[int, str], ...]

    def __str__(self) -> str:
        cells = [f"{quoted(text)} in row {row:,}" for row, text in self.first]
        if self.count > len(cells):
            cells.append(f"{self.count - len(cells):,} more")
        return f"Column {quoted(self.column)} has {counted(self.count, 'cell')} without a number: {listed(cells, 9)}."


@dataclass(frozen=True, eq=False)
class Typed:
    values: Any
    notes: list[Note]
    unreadable: Unreadable | None = None


def tidy(texts: "pd.Series[str]") -> "pd.Series[str]":
    return texts.str.replace(_INVISIBLE, "", regex=True).str.replace(_SPACES, " ", regex=True).str.strip()


def is_missing_word(texts: "pd.Series[str]") -> NDArray[np.bool_]:
    # Beside a plus sign, a dash is a negative result.
    dashes = () if (texts == "+").any() else DASHES
    return texts.str.lower().isin([*_MISSING, *dashes]).to_numpy(bool)


def _coded_numbers(options: ReadOptions) -> Floats:
    return read_numerals(pd.Series(options.missing, dtype="str")).values(options.decimal or "point")


def is_plain_numbers(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind in "iub" or (column.dtype.kind == "f" and not np.isinf(column).any())


def type_numbers(column: "pd.Series[Any]", options: ReadOptions) -> Typed:
    values = numbers(column)
    if values.dtype.kind == "f":
        values = widened(values)
    if options.missing and (coded := np.isin(values, _coded_numbers(options))).any():
        values = np.where(coded, np.nan, values)
    return Typed(values, [])


class Cells:
    """A column that holds text, or text among numbers."""

    def __init__(self, name: str, column: "pd.Series[Any]", options: ReadOptions) -> None:
        self.name, self.rows, self.options = name, column.index, options
        self.codes, distinct = pd.factorize(column)
        self.frequency = np.bincount(self.codes + 1, minlength=len(distinct) + 1)[1:]
        is_text = isinstance(distinct.dtype, pd.StringDtype)
        self.texts = tidy(pd.Series(distinct if is_text else [level_text(cell) for cell in distinct], dtype="str"))
        declared = self.texts.str.lower().isin([code.lower() for code in options.missing]).to_numpy(bool)
        self.missing = is_missing_word(self.texts) | declared
        numerals = read_numerals(self.texts.mask(self.missing, ""))
        # A cell that a workbook stores as a number has no decimal mark to doubt.
        stored = np.zeros(len(distinct), bool) if is_text else np.array([isinstance(c, float) for c in distinct], bool)
        self.numerals = Numerals(numerals.with_point, np.where(stored, numerals.with_point, numerals.with_comma))

    @property
    def is_numeric(self) -> bool:
        """Half of the filled cells are numbers, or limits such as ``<0.5``."""
        is_number = ~np.isnan(self.numerals.values("point"))
        others = self.texts[~is_number & ~self.missing]
        if len(others) and len(self.texts) < 30 and is_yes_no(self.texts[~self.missing].tolist()):
            return False
        limits = others.index[others.str.fullmatch(_BEYOND_LIMIT)]
        filled = self.frequency @ ~self.missing
        return bool(is_number.any() and 2 * (self.frequency @ is_number + self.frequency[limits].sum()) >= filled)

    def as_numbers(self, file_marks: set[str], comma_is_usual: bool) -> Typed:
        mark, notes = self._decimal_mark(file_marks, comma_is_usual)
        values = self.numerals.values(mark)
        unreadable = np.isnan(values) & ~self.missing
        if (percent := self.texts.str.endswith("%").to_numpy(bool) & ~np.isnan(values)).any():
            notes.append(Note(f"{self._reads(int(percent.argmax()), values)}: percent signs are dropped."))
        values[np.isin(values, _coded_numbers(self.options))] = np.nan
        cells = np.append(values, np.nan)
        if not unreadable.any():
            return Typed(cells[self.codes], notes)
        rows = np.flatnonzero(np.append(unreadable, False)[self.codes])
        first = tuple((int(self.rows[row]), self.texts.iloc[self.codes[row]]) for row in rows[:8])
        found = Unreadable(self.name, len(rows), first)
        if self.options.unreadable_as_missing:
            return Typed(cells[self.codes], [*notes, Note(f"{found} Treated as missing.")])
        mixed = cells.astype(object)
        mixed[np.flatnonzero(unreadable)] = self.texts[unreadable].to_numpy(object)
        return Typed(mixed[self.codes], notes, found)

    def _reads(self, place: int, values: Floats) -> str:
        return f"Column {quoted(self.name)} reads {quoted(self.texts.iloc[place])} as {plain(values[place])}"

    def _decimal_mark(self, file_marks: set[str], comma_is_usual: bool) -> tuple[str, list[Note]]:
        own, ambiguous = self.numerals.marks, self.numerals.ambiguous
        if len(own) == 1:
            return next(iter(own)), []
        notes = [Note(f"Column {quoted(self.name)} has both decimal points and decimal commas.")] if own else []
        if self.options.decimal or not ambiguous.any():
            return self.options.decimal or "point", notes
        example = int(ambiguous.argmax())
        if len(file_marks) == 1:
            mark = next(iter(file_marks))
        else:
            mark = "comma" if comma_is_usual and "," in self.texts.iloc[example] else "point"
        text = f"{self._reads(example, self.numerals.values(mark))}, assuming a decimal {mark}."
        return mark, [*notes, Note(text, "decimal")]

    def as_levels(self) -> Typed:
        places, levels = pd.factorize(self.texts.mask(self.missing))
        notes = []
        if len(levels) <= _MOST_COMPARED_LEVELS and not is_yes_no(list(levels)):
            spellings = defaultdict(list)
            for level in levels:
                spellings[folded(level)].append(quoted(level))
            if alike := [listed(group) for group in spellings.values() if len(group) > 1]:
                text = f"Column {quoted(self.name)} has levels that differ only in letter case, and are kept apart"
                notes.append(Note(f"{text}: {'; '.join(alike[:3])}."))
        return Typed(pd.Categorical.from_codes(np.append(places, -1)[self.codes], categories=levels), notes)
