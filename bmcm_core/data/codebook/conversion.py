"""The codebook applied: from the table as the file has it to the table that is analysed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.codebook import forms, proposals
from bmcm_core.data.codebook.entries import NO_ENTRY, READ_AS, Codebook, Entry
from bmcm_core.data.codebook.labels import blanks_as_no, with_labels, with_levels, with_order, without_codes
from bmcm_core.data.reader.cells import declared_remark
from bmcm_core.data.reader.raw import Notes, Remark, Remedy, cells_named, check_size
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.question.columns import GrowingTable
from bmcm_core.question.conditions import Formula, recipe_of
from bmcm_core.question.formulas import work_out
from bmcm_core.question.values import NEVER_BLANK, coded_levels, holds_numbers, level_text, with_unknown_dates
from bmcm_core.question.vocabulary import folded, is_non_answer, stands_for_nothing

_PROPOSERS = {
    "missing": proposals.missing,
    "read_as": proposals.read_as,
    "labels": proposals.labels,
    "order": proposals.order,
}


@dataclass
class Conversion:
    """Applies a codebook to one table, and collects the proposals and the notes for each column on the way.

    ``own`` is the user's codebook, and ``proposal`` starts as what the file says. ``emptied`` holds the cells that the
    reader made missing although they were not blank.
    """

    own: Codebook
    proposal: dict[str, Entry]
    as_format: int = 4
    in_workbook: bool = False
    emptied: Mapping[str, "pd.Series[str]"] = field(default_factory=dict)
    notes: dict[str, Notes] = field(default_factory=dict)
    never_blank: dict[str, int] = field(default_factory=dict)

    def entry(self, name: str) -> Entry:
        return self.own.entry(name).over(self.proposal.get(name, NO_ENTRY))

    def to_table(self, frame: pd.DataFrame) -> pd.DataFrame:
        table = frame.copy(deep=False)
        for name, column in frame.items():
            if (changed := self._to_column(column)) is not column:
                table[name] = changed
            if self.entry(str(name)).read_as == "pressure":
                for part in reversed(self._pressures(changed, frame)):
                    table.insert(list(table.columns).index(str(name)) + 1, part.name, self._to_column(part))
        if self.never_blank:
            table.attrs[NEVER_BLANK] = self.never_blank
        return self.own.over(Codebook(self.proposal)).naming(table)

    def with_formulas(self, frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
        """The table with its computed columns, and why any entry does not fit. A second file may lack a column."""
        check_size(len(frame), frame.shape[1] + sum(bool(entry.formula) for entry in self.own.entries.values()))
        faults, table = {}, GrowingTable(frame)
        for name, entry in self.own.entries.items():
            try:
                if entry.formula and name in table:
                    raise InputError("The data has a column of that name already.")
                if entry.formula:
                    table.add(self._computed(name, work_out(entry.formula, table.find, frame.index)))
                elif name not in table:
                    raise InputError(f"Its name is spelled {quoted(table.find(name).name)}.")
            except InputError as error:
                faults[name] = f"The codebook’s entry for {quoted(name)} does not fit the data. {error}"
        return table.whole(), faults

    def _computed(self, name: str, column: "pd.Series[Any]") -> "pd.Series[Any]":
        """What is computed from a column that is known only later is itself known only later."""
        if isinstance(formula := recipe_of(column.name), Formula):  # type: ignore[arg-type]
            self._propose(name, known_later=any(self.entry(each).known_later for each in formula.columns) or None)
            self.notes[name] = [
                Remark.on(name, f"{cause} in {counted(rows, 'row')}, where it is missing.")
                for cause, rows in formula.undefined
            ]
        return self._to_column(column.rename(name))

    def _to_column(self, column: "pd.Series[Any]") -> "pd.Series[Any]":
        name = str(column.name)
        is_plain = holds_numbers(column) and not (self.in_workbook or name in self.own.entries or name in self.proposal)
        if is_plain and not proposals.may_be_compact_dates(column):
            return column
        notes, emptied = self.notes.setdefault(name, []), self.emptied.get(name, pd.Series(dtype="str"))
        if self.entry(name).blank_means_no:
            is_blank = column.isna().to_numpy() & ~column.index.isin(emptied.index)
            column = blanks_as_no(column, is_blank, self.entry(name).labels or {})
        if codes := self._with_proposal(column, "missing").missing:
            # A code that the reader has already matched exactly must not match other spellings here.
            others = {*codes} - {*emptied.unique()}
            before, column = column, without_codes(column, others, self.entry(name).labels or {})
            gone = before[before.notna() & column.isna()]
            if self.own.entry(name).missing:
                notes += declared_remark(name, gone)
            emptied = pd.concat([emptied, gone.map(level_text).astype("str")])
        if (form := self._with_proposal(column, "read_as").read_as) in forms.FORMS:
            return self._in_form(column, str(form), emptied)
        if labels := self._with_proposal(column, "labels").labels:
            column = with_labels(column, labels, self.as_format)
        if form == "levels" and not isinstance(column.dtype, pd.CategoricalDtype):
            places, levels = coded_levels(column)
            rising = sorted(levels, key=float) if column.dtype.kind in "iuf" else sorted(levels)
            column = with_levels(column, places, levels, rising).cat.as_unordered()
        if order := self._with_proposal(column, "order").order:
            column = with_order(column, order, codes or ())
        return column

    def _with_proposal(self, column: "pd.Series[Any]", key: str) -> Entry:
        """The column's entry, with a proposal for a key that neither the user nor the file has set."""
        name = str(column.name)
        if self.as_format > 2 and getattr(self.entry(name), key) is None:
            value, note = _PROPOSERS[key](column, self.entry(name))
            if value == "date" and holds_numbers(column) and self.as_format == 3:
                value = note = None
            if key == "read_as" and self.in_workbook and not (value or note):
                value, note = proposals.durations(column)
            if value is not None:
                self._propose(name, **{key: value})
            if note:
                self.notes[name].append(note)
        return self.entry(name)

    def _propose(self, name: str, /, **keys: Any) -> None:
        self.proposal[name] = replace(self.proposal.get(name, NO_ENTRY), **keys)

    def _in_form(self, column: "pd.Series[Any]", form: str, emptied: "pd.Series[str]") -> "pd.Series[Any]":
        name = str(column.name)
        if form in forms.UNITS:
            self._propose(name, unit=forms.UNITS[form])
        if holds_numbers(column) and form in ("days", "hours"):
            return (column * 24).round(9) if form == "hours" and proposals.durations(column).value else column
        places, texts = _distinct(column)
        is_serial = form == "date" and holds_numbers(column)
        values = forms.dates(texts, form, forms.ANY_SERIAL) if is_serial else forms.FORMS[form](texts)
        is_odd = np.append(pd.isna(values), False)[places]
        odd = texts.take(places[is_odd]).set_axis(column.index[is_odd])
        named = cells_named(list(zip(odd.index[:4], odd.iloc[:4], strict=True)), len(odd))
        # A form that the user has chosen, and that most cells lack, is a mistake.
        is_most = self.own.entry(name).read_as and 2 * len(odd) > column.count()
        if is_most and not all(map(is_non_answer, odd[~forms.placeholders(odd)])):
            raise InputError(f"Column {quoted(name)} cannot be read as {quoted(READ_AS[form])}: it holds {named}.")
        converted = pd.Series(pd.api.extensions.take(values, places, allow_fill=True), column.index, name=name)
        if values.dtype.kind == "M":
            self.notes[name] += _short_year_remarks(name, texts[pd.notna(values)])
            self.notes[name] += _undated_remarks(name, odd, named, self.entry(name), self.as_format)
            is_unknown = converted.index.isin(_unknown_rows(odd, emptied, form, self.as_format))
            if is_unknown.any() and is_unknown.sum() == converted.isna().sum():
                self.never_blank[name] = len(column)
                return converted
            return with_unknown_dates(converted, is_unknown)
        if len(odd):
            text = f"is read as {quoted(READ_AS[form])}. That leaves {counted(len(odd), 'cell')} missing: {named}."
            self.notes[name].append(Remark.on(name, text, "codebook"))
        return column if form == "pressure" else converted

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
    """Each row's place among the distinct texts, and those texts."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), pd.Series(column.cat.categories, dtype="str")
    if isinstance(column.dtype, pd.StringDtype):
        # The reader leaves a column as plain text only if few of its cells repeat.
        is_filled = column.notna().to_numpy()
        return np.where(is_filled, is_filled.cumsum() - 1, -1), column.dropna().reset_index(drop=True)
    places, values = pd.factorize(column)
    return places, pd.Series(list(map(level_text, values)), dtype="str")


def _says_unknown(text: str) -> bool:
    return text.startswith("#") or (stands_for_nothing(text) and "applicable" not in folded(text))


def _may_mean_no_event(cells: "pd.Series[str]") -> list[str]:
    """The texts that may say that there was no event: “alive” or 9999-09-09, but not “unknown” or “Mar 2020”."""
    texts = cells.drop_duplicates()
    words = texts[forms.placeholders(texts) | ~texts.str.contains("[0-9]")] if len(texts) else ()
    return [text for text in words if not _says_unknown(text)]


def _unknown_rows(odd: "pd.Series[str]", emptied: "pd.Series[str]", form: str, as_format: int) -> "pd.Index[int]":
    """The rows in which it is unknown whether the dated event happened. The ``odd`` cells are those without a date.

    A word or a code that is declared missing counts as a blank, and so as no event. A broken date stays unknown.
    """
    unread = odd if as_format > 3 else odd[~odd.isin(_may_mean_no_event(odd))]
    if emptied.empty:
        return unread.index
    is_code = emptied.str.fullmatch(r"-?[0-9]+") | pd.notna(forms.dates(emptied, form))
    return unread.index.union(emptied.index[~(is_code | emptied.isin(_may_mean_no_event(emptied)))])


def _short_year_remarks(name: str, dates: "pd.Series[str]") -> Notes:
    short = next((text for text in dates.iloc[:200] if not re.search("[0-9]{3}", text)), None)
    text = f"has years of two digits, as in {quoted(short)}. Those up to {forms.LAST_SHORT_YEAR} "
    text += f"are read as 20{forms.LAST_SHORT_YEAR} or before, and the others as 19xx."
    return [Remark.on(name, text, is_quiet=True)] if short else []


def _undated_remarks(name: str, odd: "pd.Series[str]", named: str, entry: Entry, as_format: int) -> Notes:
    text = f"has no date in {counted(len(odd), 'cell')}: {named}. Such a cell is missing"
    if as_format > 3 and (doubtful := _may_mean_no_event(odd)):
        text += f", and not a blank. Does {listed(map(quoted, doubtful), 4)} mean that there was no event?"
        offer = Remedy.of("It means no event", missing=[*(entry.missing or ()), *doubtful])
        return [Remark.on(name, text, "codebook", offers=(offer,))]
    return [Remark.on(name, f"{text}. Correct it in the file, if you can.")] if len(odd) else []
