"""Typing a column's cells as numbers or levels, once for each distinct cell."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import NO_ENTRY, Entry
from bmcm_core.data.reader.raw import Notes, Remark, cells_named
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.question.passing import Mask
from bmcm_core.question.readings import Coded
from bmcm_core.question.values import level_text
from bmcm_core.question.words import folded, grade, is_yes_no, spellings

MISSING_WORDS = ("", "NA", "N/A", "n.a.", "NaN", "#N/A", "<NA>", "NULL", "?", ".")
DASHES = ("-", "–", "—", "−", "--")
BLANK_WORDS = {word.lower() for word in (*MISSING_WORDS, *DASHES)}
# Up to this many distinct cells are compared one by one, for spellings of one level. More are hardly categories.
FEW_LEVELS = 200
_MISSING = [word.lower() for word in MISSING_WORDS]
_SPACES = "[\\s\u00a0\u2007\u2009\u202f\u3000]+"
_INVISIBLE = "[\u200b\u200e\u200f\ufeff]"
# In any language: #DIV/0!, #NAME?, #WERT!, #¡VALOR!, #ДЕЛ/0!, #NV. LibreOffice also has Err:502.
_FORMULA_ERROR = r"#[^ a-z#]{2,15}[!?]|#(?:NV|N/[BD]|N/A[^ ]+|Н/Д|VALUE|REF|NAME|NUM|DIV/0|#{3,})|Err:[0-9]{3}"
_DIAGNOSIS_CODE = re.compile(r"0[0-9]{2}\.[0-9]+|[VE][0-9]{2,3}\.[0-9]+")
_WITH_DECIMALS = re.compile(r"[0-9]{3}\.[0-9]+")
_WITH_GRADE = re.compile(r"(?:[1-4]\+|\++) ?[(~/].+|.+\([1-4]?\++\)")
_POSITIVE = re.compile("pos(?:iti[vf][eo]?)?|[陽阳]性")
_NEGATIVE = re.compile("n[eé]g(?:ati[vf][eo]?)?|[陰阴]性")


@dataclass(frozen=True)
class Unreadable:
    """Cells of a numeric column that are not numbers: how many, and the first few with their rows in the file."""

    column: str
    count: int
    first: tuple[tuple[int, str], ...]

    def __str__(self) -> str:
        cells = cells_named(self.first, self.count)
        return f"Column {quoted(self.column)} has {counted(self.count, 'cell')} without a number: {cells}."


@dataclass(eq=False)
class Typed:
    values: Any
    notes: Notes = field(default_factory=list)
    unreadable: Unreadable | None = None
    entry: Entry = NO_ENTRY


def as_categories(levels: Sequence[str]) -> "pd.Index[Any]":
    """An index of the type ``str`` would keep the text of a level, and drop its code."""
    kind: Any = object if any(isinstance(level, Coded) for level in levels) else "str"
    categories: pd.Index[Any] = pd.Index(list(levels), dtype=kind)
    return categories


def tidy(texts: "pd.Series[str]") -> "pd.Series[str]":
    return texts.str.replace(_INVISIBLE, "", regex=True).str.replace(_SPACES, " ", regex=True).str.strip()


def _text(cell: object) -> str:
    """Saved work knows its table by a digest in which midnight is written out."""
    return str(cell) if isinstance(cell, pd.Timestamp) else level_text(cell)


def formula_remark(name: str, first: Sequence[tuple[int, str]], count: int) -> Remark:
    text = f"Column {quoted(name)} has {counted(count, 'formula')} that failed or was never calculated"
    text = text if count == 1 else text.replace(" was never", " were never")
    return Remark(f"{text}, counted as missing: {cells_named(first, count)}.", None, name)


def declared_remark(name: str, cells: "pd.Series[Any]") -> Notes:
    """``cells`` are those that a code for a missing value has matched."""
    matched = tuple((level_text(value), rows) for value, rows in cells.value_counts(sort=False).items() if rows)
    codes = listed(quoted(code) for code, _ in matched)
    text = f"Column {quoted(name)} has {counted(len(cells), 'value')} declared missing: {codes}."
    return [Remark(text, None, name, is_quiet=True, matched=matched)] if matched else []


def spelled_codes(texts: Sequence[str]) -> list[str]:
    """Those whose spelling matters, if they are codes: 038.9, V45.81, or 250.1 beside 250.10."""
    numerals = {text: float(text) for text in texts if _WITH_DECIMALS.fullmatch(text)}
    uses = Counter(numerals.values())
    return [text for text in texts if _DIAGNOSIS_CODE.fullmatch(text) or uses[numerals.get(text, -1)] > 1]


def as_free_text(name: str, column: "pd.Series[str]") -> Typed:
    """Only the cells that may be untidy or missing are looked at."""
    is_odd = ~column.str.fullmatch(r"[$-~][!-~]{3,}(?: ?[!-~])+", na=True).to_numpy(bool)
    cells = Cells(name, column[is_odd], ())
    if is_odd.any():
        column = column.copy()
        column[is_odd] = cells.texts.mask(cells.missing).take(cells.codes).to_numpy()
    return Typed(column.array, cells.notes)


class Cells:
    """A column that holds text, or text among numbers. ``declared`` are the user's codes for a missing value."""

    def __init__(self, name: str, column: "pd.Series[Any]", declared: Sequence[str]) -> None:
        self.name, self.rows, self.declared = name, column.index, declared
        self.codes, distinct = pd.factorize(column)
        self.frequency = np.bincount(self.codes + 1, minlength=len(distinct) + 1)[1:]
        is_text = isinstance(distinct.dtype, pd.StringDtype)
        self.texts = tidy(pd.Series(distinct if is_text else list(map(_text, distinct)), dtype="str"))
        # A cell that a workbook stores as a number has no decimal mark to doubt.
        self.stored = np.array([False] * len(distinct) if is_text else [isinstance(c, float) for c in distinct], bool)
        lowered = self.texts.str.lower()
        # Letter case tells genotypes apart, so a code that is one of a few levels names only its own spellings.
        levels = self.texts.tolist() if declared and len(self.texts) <= FEW_LEVELS else []
        own = [spelling for code in declared if code in levels for spelling in spellings(code, levels)]
        is_declared = (self.texts.isin(own) | lowered.isin([c.lower() for c in declared if c not in levels])).to_numpy()
        failed = self.texts.str.fullmatch(_FORMULA_ERROR).to_numpy(bool) & ~is_declared
        dashes = () if self._has_positives() else DASHES
        self.missing: Mask = lowered.isin([*_MISSING, *dashes]).to_numpy(bool) | is_declared | failed
        self.notes = declared_remark(name, self.texts[is_declared].repeat(self.frequency[is_declared].tolist()))
        if failed.any():
            self.notes.append(formula_remark(name, *self.first_rows(failed)))

    def _has_positives(self) -> bool:
        """Beside a plus, a grade or “positive”, a dash is a negative result."""
        if len(self.texts) > FEW_LEVELS:
            return bool((self.texts == "+").any())
        words = [text for text in self.texts if text not in DASHES and text.lower() not in _MISSING]
        # +1 is a mere number beside -1 or 2, and so is 3+ beside 2.
        if any(grade(word) is None and _WITH_GRADE.fullmatch(word) for word in words):
            return True
        has_numbers = any(grade(word) is None and word.lstrip("+-−")[:1].isdigit() for word in words)
        has_negative = any(_NEGATIVE.fullmatch(folded(word)) for word in words)
        return any(
            (grade(word) and not (has_numbers and word.strip("+").isdigit()))
            or (_POSITIVE.fullmatch(folded(word)) and not has_negative)
            for word in words
        )

    @property
    def has_digits(self) -> bool:
        return bool(self.texts.str.contains("[0-9０-９]").any())

    def first_rows(self, chosen: Mask) -> tuple[tuple[tuple[int, str], ...], int]:
        """The first cells that hold the chosen texts, with their rows in the file; and how many there are."""
        rows = np.flatnonzero(np.append(chosen, False)[self.codes])
        return tuple((int(self.rows[row]), self.texts.iloc[self.codes[row]]) for row in rows[:8]), len(rows)

    def as_levels(self, *remarks: Remark) -> Typed:
        """One word in several letter cases takes its most frequent spelling."""
        texts, notes = self.texts.mask(self.missing), [*self.notes, *remarks]
        levels = list(texts.dropna().unique()) if len(texts) <= FEW_LEVELS else []
        if len(set(map(folded, levels))) < len(levels) and not is_yes_no(levels):
            uses = pd.Series(self.frequency).groupby(texts).sum().to_dict()
            usual = {level: max(spellings(level, levels), key=uses.__getitem__) for level in levels}
            texts = texts.map(usual).astype("str")
            notes += self._on_spellings(usual)
        places, categories = pd.factorize(texts)
        return Typed(pd.Categorical.from_codes(np.append(places, -1)[self.codes], categories=categories), notes)

    def _on_spellings(self, usual: dict[str, str]) -> Notes:
        groups: dict[str, list[str]] = {}
        for level in usual:
            groups.setdefault(folded(level), []).append(level)
        notes: Notes = []
        for is_merged, fate in ((True, "count as one"), (False, "are kept apart")):
            alike = [g for g in groups.values() if len(g) > 1 and (usual[g[0]] == usual[g[1]]) == is_merged]
            if alike:
                text = f"Column {quoted(self.name)} has levels that differ only in letter case, and {fate}"
                named = "; ".join(listed(map(quoted, group)) for group in alike[:3])
                notes.append(Remark(f"{text}: {named}.", None, self.name))
        return notes
