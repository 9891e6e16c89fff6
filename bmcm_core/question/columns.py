"""Finding a column of a DataFrame, and reading the columns that give each row's count, patient and site.

A formula, one of several answers, and an event within a time are columns too, which are worked out when asked for.
"""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, as_codebook, listed, quoted
from bmcm_core.formatting import plain
from bmcm_core.limits import MAX_FORMULA_LENGTH, MAX_PATIENTS
from bmcm_core.question.conditions import SECONDS_A_DAY, Derived, Flag, Has, Within
from bmcm_core.question.formulas import Find, operands, work_out
from bmcm_core.question.leaf_evaluation import Mask, evaluate_leaf
from bmcm_core.question.parsing import parse_has, parse_within
from bmcm_core.question.values import (
    coded_levels,
    exact_numbers,
    factorized,
    holds_dates,
    holds_numbers,
    numbers,
    row_named,
    seconds,
)
from bmcm_core.question.vocabulary import folded, holds_answer, one_spelling


class Followed(NamedTuple):
    """Each row's time to the event, or to the end of follow-up. It is NaN where the row says nothing of the horizon.

    With ``is_absence``, the outcome is that the event did not happen. ``stands_for`` weights the rows of a sample.
    """

    within: Within
    times: NDArray[np.float64]
    happened: Mask
    is_absence: bool = False
    stands_for: NDArray[np.float64] | None = None

    @property
    def has_event(self) -> Mask:
        return self.happened & (self.times <= self.within.horizon)

    @property
    def is_censored(self) -> Mask:
        return ~self.happened & (self.times < self.within.horizon)

    def among(self, rows: Any) -> "Followed":
        stands_for = None if self.stands_for is None else self.stands_for[rows]
        return self._replace(times=self.times[rows], happened=self.happened[rows], stands_for=stands_for)

    def outcome(self, index: "pd.Index[Any]") -> "pd.Series[Any]":
        """1 if it happened by the horizon, 0 if the patient was followed that long without it, and else missing."""
        known = [self.has_event, self.times >= self.within.horizon]
        return pd.Series(np.select(known, [1.0, 0.0], np.nan), index, name=Derived.of(self.within))


def followed(within: Within, find: Find) -> Followed:
    event, time = find(within.event.column), find(within.time)
    happened, missing = evaluate_leaf(within.event, event)
    within = replace(within, event=replace(within.event, column=str(event.name)), time=str(time.name))
    is_dated = holds_dates(event) and within.event == Flag(within.event.column)
    if within.until:
        until = find(within.until)
        within = replace(within, until=str(until.name))
        ends = np.where(happened, seconds(event), _follow_up_dates(until)) if is_dated else _follow_up_dates(until)
        times = (ends - _follow_up_dates(time)) / SECONDS_A_DAY
    elif holds_dates(time):
        raise InputError(
            f"Column {quoted(time.name)} holds dates, not a length of time. Add the date of the last contact, as in "
            "died within 30 of admitted until last_seen."
        )
    else:
        times = exact_numbers(time)
    if missing is not None:
        # An event with a date of its own may have come at any time before the last contact.
        is_open = missing & (is_dated | (times <= within.horizon))
        happened, times = happened & ~missing, np.where(is_open, np.nan, times)
    return Followed(within, np.where(times < 0, np.nan, times), happened)


def _follow_up_dates(column: "pd.Series[Any]") -> NDArray[np.float64]:
    if not holds_dates(column):
        raise InputError(
            f"With “until”, follow-up runs from one date to another, and column {quoted(column.name)} holds no dates."
        )
    return seconds(column)


_NAMES = "bmcm_names"


class _Names(NamedTuple):
    """The column of each folded name, and each column's unit. It lies in ``DataFrame.attrs``, which pandas copies."""

    columns: dict[str, str]
    units: dict[str, str]

    def __deepcopy__(self, _: object) -> Self:
        return self


def with_names(frame: pd.DataFrame, names: Mapping[str, str], units: Mapping[str, str]) -> pd.DataFrame:
    """The table, in which a column is also found by its entry in ``names``, unless two columns share that."""
    uses, named = Counter(map(folded, names.values())), frame.copy(deep=False)
    if names or units:
        columns = {folded(name): column for column, name in names.items() if uses[folded(name)] == 1}
        named.attrs[_NAMES] = _Names(columns, dict(units))
    return named


def given_names(frame: pd.DataFrame) -> dict[str, str]:
    return names.columns if isinstance(names := frame.attrs.get(_NAMES), _Names) else {}


def given_unit(frame: pd.DataFrame, column: str) -> str:
    return names.units.get(column, "") if isinstance(names := frame.attrs.get(_NAMES), _Names) else ""


class GrowingTable:
    """A table that gains columns one by one. Adding each to a DataFrame would take quadratic time."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame, self._misses = frame, 0
        self._added: dict[str, pd.Series[Any]] = {}
        uses = Counter(map(folded, frame.columns))
        own = {folded(name): name if uses[folded(name)] == 1 else "" for name in frame.columns}
        self._spellings = given_names(frame) | own

    def __contains__(self, name: str) -> bool:
        return name in self._added or name in self._frame

    def add(self, column: "pd.Series[Any]") -> None:
        name = str(column.name)
        self._added[name] = column
        self._spellings.setdefault(folded(name), name)

    def find(self, name: str) -> "pd.Series[Any]":
        """Only the first name that is not found gets a hint, which is slow to find."""
        own = name if name in self else self._spellings.get(folded(name), name)
        if own in self:
            return self._added[own] if own in self._added else self._frame[own]
        self._misses += 1
        hint = _name_hint(name, [*self._frame.columns, *self._added]) if self._misses == 1 else ""
        raise InputError(f"There is no column {quoted(name)}. {hint}".strip())

    def whole(self) -> pd.DataFrame:
        whole = pd.concat([self._frame, *self._added.values()], axis=1) if self._added else self._frame.copy(deep=False)
        whole.attrs = self._frame.attrs
        return whole


def find_column(frame: pd.DataFrame, name: str) -> "pd.Series[Any]":
    """The table's own column of that name; or else one that is worked out, whose name is ``Derived``."""
    if (stored := _stored_or_none(frame, name)) is not None:
        return stored
    if len(name) <= MAX_FORMULA_LENGTH:
        if within := parse_within(name):
            return followed(within, partial(find_column, frame)).outcome(frame.index)
        for has in parse_has(name):
            if (column := _stored_or_none(frame, has.column)) is not None:
                return _answer_column(column, has.answer)
    words = operands(name)
    names_a_column = any(_stored_or_none(frame, word) is not None for word in words)
    if names_a_column or (words and re.search(r"\w\(|\) ?[-+*/^]", name)):
        return formula_column(frame, name)
    return _stored_column(frame, next((has.column for has in parse_has(name)), name))


def formula_column(frame: pd.DataFrame, text: str) -> "pd.Series[Any]":
    return work_out(text, partial(_stored_column, frame), frame.index)


def _answer_column(column: "pd.Series[Any]", answer: str) -> "pd.Series[Any]":
    """1 where the cell has this among its answers, and 0 where it has others."""
    places, levels = coded_levels(column)
    if holds_numbers(column) and (joined := next((level for level in levels if "." in level), None)):
        entry = as_codebook(column.name, read_as="answers")
        raise InputError(
            f"Column {quoted(column.name)} holds numbers such as {joined}. If a spreadsheet made that of two answers, "
            f"read the column as “Several answers in a cell”, with the codebook {entry}."
        )
    held = np.array([*(holds_answer(level, answer) for level in levels), None], np.float64)
    return pd.Series(held.take(places), column.index, name=Derived.of(Has(str(column.name), answer)))


def lacking_columns(frame: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """The names that the table plainly lacks. What may be a formula is left to ``find_column``, which says more."""
    present = {folded(str(column)) for column in frame.columns} | given_names(frame).keys()
    lacking = (name for name in dict.fromkeys(names) if folded(name) not in present)
    return [name for name in lacking if not (operands(name) or re.search(r"(?i)\s(?:has|within)\s", name))]


def _stored_column(frame: pd.DataFrame, name: str) -> "pd.Series[Any]":
    if (stored := _stored_or_none(frame, name)) is None:
        raise InputError(f"There is no column {quoted(name)}. {_name_hint(name, list(map(str, frame.columns)))}")
    return stored


def require_table(frame: object) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The data must be a pandas DataFrame, not a {type(frame).__name__}.")


def _stored_or_none(frame: pd.DataFrame, name: str) -> "pd.Series[Any] | None":
    """The column of exactly that name; or else of that name in another case or spacing; or else in the codebook."""
    require_table(frame)
    if name in frame.columns and isinstance(exact := frame[name], pd.Series):
        return exact
    names = [str(column) for column in frame.columns]
    matches = [place for place, column in enumerate(names) if folded(column) == folded(name)]
    if len(matches) == 1:
        return frame.iloc[:, matches[0]]
    if matches:
        candidates = listed(quoted(names[place]) for place in matches)
        raise InputError(f"The name {quoted(name)} fits more than one column: {candidates}.")
    return frame[own] if (own := given_names(frame).get(folded(name))) in frame.columns else None


def _name_hint(name: str, names: list[str]) -> str:
    by_folded = {folded(column): column for column in names}
    close = difflib.get_close_matches(folded(name), by_folded)
    close += [column for column in by_folded if column.startswith(folded(name)) and column not in close]
    if close:
        return f"Nearest: {listed((quoted(by_folded[column]) for column in close), 4)}."
    return f"The columns are {listed(map(quoted, names), 12)}." if names else "The data has no columns."


def patient_counts(frame: pd.DataFrame, count: str | None) -> NDArray[np.int64] | None:
    """How many patients each row stands for; None when every row is one patient."""
    if count is None:
        return None
    column = find_column(frame, count)
    counts = numbers(column).astype(np.float64)
    wrong = np.flatnonzero(~(np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))))
    if wrong.size:
        value = "is empty" if np.isnan(counts[wrong[0]]) else f"has {plain(counts[wrong[0]])}"
        raise InputError(
            f"The count column {quoted(count)} must hold whole numbers of 0 or more; "
            f"{row_named(column, wrong[0])} {value}."
        )
    if counts.max(initial=0) > MAX_PATIENTS or counts.sum() > MAX_PATIENTS:
        raise InputError(
            f"The counts in {quoted(count)} add up to more than {MAX_PATIENTS:,} patients, the limit. "
            "Check that it is the count column."
        )
    return counts.astype(np.int64)


Numbers = NDArray[np.intp]
NO_SITE = "(no site)"
# Each site costs one more search, and a row of the forest plot.
MOST_SITES = 200


class Sites(NamedTuple):
    """Each row's place among the ``names``."""

    numbers: Numbers
    names: list[str]


def numbered_patients(column: "pd.Series[Any]") -> Numbers:
    """Numbers each row's patient from 0, in order of appearance. A row with no name is a patient of its own.

    Where a sheet names each patient once and leaves the rest blank, the blank rows belong to the name above.
    """
    codes, distinct = pd.factorize(factorized(column))
    if not (unnamed := codes < 0).any():
        return codes
    is_each_named_once = not unnamed[0] and len(distinct) == (~unnamed).sum()
    if is_each_named_once and unnamed.mean() >= 0.25 and np.diff(unnamed).sum() > 3:
        return np.maximum.accumulate(codes)
    return pd.factorize(np.where(unnamed, len(distinct) + np.arange(len(codes)), codes))[0]


def renumbered(numbers: Numbers | None, rows: int) -> Numbers:
    """The same groups, numbered from 0 without gaps. Without ``numbers``, each row is a group."""
    return np.arange(rows) if numbers is None else pd.factorize(numbers)[0]


def patients_of(frame: pd.DataFrame, patient: str | None) -> Numbers | None:
    """Each row's patient; None if no patient has two rows."""
    if patient is None:
        return None
    numbers = numbered_patients(find_column(frame, patient))
    return numbers if numbers.max(initial=-1) + 1 < len(numbers) else None


def sites_of(frame: pd.DataFrame, site: str | None) -> Sites | None:
    """Each row's site; None if there is only one, or if the column is absent, as it may be in a second file.

    The rows that name no site count as one more site.
    """
    if site is None or folded(site) not in (folded(str(name)) for name in frame.columns):
        return None
    codes, levels = coded_levels(find_column(frame, site))
    usual = one_spelling(levels)
    spelled = np.array([*(usual[level] for level in levels), NO_SITE], object)
    occurs = np.bincount(codes.astype(np.intp) % len(spelled), minlength=len(spelled)) > 0
    # Sorting digits by their length first puts site 9 before site 10.
    names = sorted(set(spelled[occurs]), key=lambda name: (name == NO_SITE, len(name) if name.isdigit() else 0, name))
    places = {name: place for place, name in enumerate(names)}
    numbers = np.array([places.get(name, 0) for name in spelled], np.intp)[codes]
    return Sites(numbers, [str(name) for name in names]) if len(names) > 1 else None


def require_design(frame: pd.DataFrame, patient: str | None, site: str | None, count: str | None) -> None:
    """Refuses patient and site columns that cannot serve. Pass the whole table, since a filter may leave one site."""
    for role, name in (("patient", patient), ("site", site)):
        if name is None or len(frame) < 2:
            continue
        values = find_column(frame, name).dropna()
        if values.empty or (values == values.iloc[0]).all():
            holds = "is empty" if values.empty else f"has {quoted(values.iloc[0])} in every row"
            raise InputError(f"The {role} column {quoted(name)} {holds}, so it tells no {role}s apart. Name another.")
    if patient is not None and patient == site:
        raise InputError(f"Column {quoted(site)} cannot name both the patient and the site.")
    if site is not None and (sites := find_column(frame, site).nunique()) > MOST_SITES:
        raise InputError(
            f"The site column {quoted(site)} has {sites:,} different values, and at most {MOST_SITES} sites can be "
            "compared. If it names patients or families, give it as the patient column."
        )
    if count is not None and patients_of(frame, patient) is not None:
        raise InputError(
            f"In a table of counts each row stands for many patients ({quoted(count)}), so {quoted(patient)} cannot "
            "say which rows are one patient. Give the table with a row for each visit, or leave out the patient column."
        )
