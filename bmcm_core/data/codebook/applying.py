"""A table as the file has it, made into the table that is analysed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.codebook import forms, proposals
from bmcm_core.data.codebook.entries import NO_ENTRY, READ_AS, Codebook, Entry
from bmcm_core.data.codebook.levels import blanks_as_no, labelled, ordered, rebuilt, without
from bmcm_core.data.reader.raw import Notes, Remark, Remedy
from bmcm_core.data.reader.values.cells import declared_remark
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.question.columns import find_column, formula_column
from bmcm_core.question.conditions import Formula, recipe_of
from bmcm_core.question.values import coded_levels, holds_numbers, level_text
from bmcm_core.question.words import is_non_answer

KNOWN_LATER = "known_later"
# Enough cells to quote examples from, and few enough to be quick in a long column.
_SAMPLE = 200
_PROPOSERS = {
    "missing": proposals.missing,
    "read_as": proposals.read_as,
    "labels": proposals.labels,
    "order": proposals.order,
}


@dataclass
class Applying:
    """``own`` is the user's codebook. ``proposal`` starts as what the file says, and grows with each column.

    ``filled`` marks the cells that held something, in columns where some of that is missing by now.
    """

    own: Codebook
    proposal: dict[str, Entry]
    as_format: int = 3
    in_workbook: bool = False
    filled: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    notes: dict[str, Notes] = field(default_factory=dict)

    def entry(self, name: str) -> Entry:
        return self.own.entry(name).over(self.proposal.get(name, NO_ENTRY))

    def notes_on(self, name: str) -> Notes:
        notes = self.notes.get(name, [])
        if not self.entry(name).known_later:
            return notes
        text = f"Column {quoted(name)} is known only later, so no rule that uses it can guide the decision."
        offer = Remedy.of("It is known in time", known_later=False)
        return [*notes, Remark(text, KNOWN_LATER, name, is_quiet=True, offers=(offer,))]

    def to_table(self, frame: pd.DataFrame) -> pd.DataFrame:
        table = frame.copy(deep=False)
        for name, column in frame.items():
            if (changed := self._to_column(column)) is not column:
                table[name] = changed
            if self.entry(str(name)).read_as == "pressure":
                for part in reversed(self._pressures(changed, frame)):
                    table.insert(list(table.columns).index(str(name)) + 1, part.name, self._to_column(part))
        return table

    def with_formulas(self, frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
        """Also why a column of the codebook is not in the table. A second file need not have them all."""
        faults, frame = {}, frame.copy(deep=False)
        for name, entry in self.own.entries.items():
            try:
                if entry.formula and name in frame:
                    raise InputError("The data has a column of that name already.")
                if entry.formula:
                    frame[name] = self._computed(name, formula_column(frame, entry.formula))
                elif name not in frame:
                    raise InputError(f"Its name is spelled {quoted(find_column(frame, name).name)}.")
            except InputError as error:
                faults[name] = f"The codebook’s entry for {quoted(name)} does not fit the data. {error}"
        return frame, faults

    def _computed(self, name: str, column: "pd.Series[Any]") -> "pd.Series[Any]":
        """What is computed from a column that is known only later is itself known only later."""
        if isinstance(formula := recipe_of(column.name), Formula):  # type: ignore[arg-type]
            self._propose(name, known_later=any(self.entry(each).known_later for each in formula.columns) or None)
            self.notes[name] = [
                Remark(f"Column {quoted(name)} {cause} in {counted(rows, 'row')}, where it is missing.", None, name)
                for cause, rows in formula.undefined
            ]
        return self._to_column(column.rename(name))

    def _to_column(self, column: "pd.Series[Any]") -> "pd.Series[Any]":
        name = str(column.name)
        if holds_numbers(column) and not (self.in_workbook or name in self.own.entries or name in self.proposal):
            return column
        notes = self.notes.setdefault(name, [])
        if self.entry(name).blank_means_no:
            is_filled = column.notna().to_numpy() | self.filled.get(name, False)
            column = blanks_as_no(column, ~is_filled, self.entry(name).labels or {})
        if codes := self._settled(column, "missing").missing:
            before, column = column.count(), without(column, codes, self.entry(name).labels or {})
            notes += declared_remark(name, before - column.count(), codes) if self.own.entry(name).missing else []
        if (form := self._settled(column, "read_as").read_as) in forms.FORMS:
            return self._converted(column, str(form))
        if labels := self._settled(column, "labels").labels:
            column = labelled(column, labels, self.as_format)
        if form == "levels" and not isinstance(column.dtype, pd.CategoricalDtype):
            places, levels = coded_levels(column)
            column = rebuilt(column, places, levels, _sorted(levels, column)).cat.as_unordered()
        if order := self._settled(column, "order").order:
            column = ordered(column, order, codes or ())
        return column

    def _settled(self, column: "pd.Series[Any]", key: str) -> Entry:
        """The column's entry, with a proposal for a key that neither the user nor the file has set."""
        name = str(column.name)
        if self.as_format > 2 and getattr(self.entry(name), key) is None:
            value, note = _PROPOSERS[key](column, self.entry(name))
            if key == "read_as" and self.in_workbook and not (value or note):
                value, note = proposals.durations(column)
            if value is not None:
                self._propose(name, **{key: value})
            self.notes[name] += filter(None, [note])
        return self.entry(name)

    def _propose(self, name: str, /, **keys: Any) -> None:
        self.proposal[name] = replace(self.proposal.get(name, NO_ENTRY), **keys)

    def _converted(self, column: "pd.Series[Any]", form: str) -> "pd.Series[Any]":
        name = str(column.name)
        if form in forms.UNITS:
            self._propose(name, unit=forms.UNITS[form])
        if holds_numbers(column) and form in ("days", "hours"):
            return (column * 24).round(9) if form == "hours" and proposals.durations(column).value else column
        places, texts = _distinct(column)
        values = forms.numbered_dates(texts) if form == "date" and holds_numbers(column) else forms.FORMS[form](texts)
        if (is_odd := pd.isna(values)).any():
            self._on_odd_cells(name, form, texts[is_odd], int(np.append(is_odd, False)[places].sum()), column.count())
        first = texts[~is_odd][:_SAMPLE] if values.dtype.kind == "M" else ()
        if short := next((text for text in first if not re.search("[0-9]{3}", text)), None):
            text = f"Column {quoted(name)} has years of two digits, as in {quoted(short)}. Those up to "
            text += f"{forms.LAST_SHORT_YEAR} are read as 20{forms.LAST_SHORT_YEAR} or before, and the others as 19xx."
            self.notes[name].append(Remark(text, None, name, is_quiet=True))
        if form == "pressure":
            return column
        return pd.Series(pd.api.extensions.take(values, places, allow_fill=True), column.index, name=name)

    def _on_odd_cells(self, name: str, form: str, texts: "pd.Series[str]", rows: int, filled: int) -> None:
        """A form that the user has chosen, and that most cells lack, is a mistake."""
        odd = texts[:_SAMPLE].unique().tolist()
        named = listed(map(quoted, odd), 4)
        if self.own.entry(name).read_as and 2 * rows > filled and not all(map(is_non_answer, odd)):
            raise InputError(f"Column {quoted(name)} cannot be read as {quoted(READ_AS[form])}: it holds {named}.")
        text = f"Column {quoted(name)} is read as {quoted(READ_AS[form])}. That leaves {counted(rows, 'cell')}"
        self.notes[name].append(Remark(f"{text} missing: {named}.", "codebook", name))

    def _pressures(self, column: "pd.Series[Any]", frame: pd.DataFrame) -> "list[pd.Series[Any]]":
        places, texts = _distinct(column)
        whole, parts = self.entry(str(column.name)), []
        for part, values in forms.pressures(texts).items():
            if (name := f"{column.name} {part}") not in frame:
                self._propose(name, name=whole.name and f"{whole.name}, {part}", unit="mmHg")
                self._propose(name, known_later=whole.known_later)
                parts.append(pd.Series(np.append(values, np.nan)[places], column.index, name=name))
        return parts


def _distinct(column: "pd.Series[Any]") -> "tuple[NDArray[Any], pd.Series[str]]":
    """Each row's place among the distinct texts, and those."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), pd.Series(column.cat.categories, dtype="str")
    if isinstance(column.dtype, pd.StringDtype):
        # The reader leaves a column as plain text only if few of its cells repeat.
        is_filled = column.notna().to_numpy()
        return np.where(is_filled, is_filled.cumsum() - 1, -1), column.dropna().reset_index(drop=True)
    places, values = pd.factorize(column)
    return places, pd.Series(list(map(level_text, values)), dtype="str")


def _sorted(levels: list[str], column: "pd.Series[Any]") -> list[str]:
    return sorted(levels, key=float) if column.dtype.kind in "iuf" else sorted(levels)
