"""Finding a column of a DataFrame. A formula, one of several answers, and an event within a time are columns too."""

import difflib
import re
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import plain
from bmcm_core.limits import MAX_FORMULA_LENGTH, MAX_PATIENTS
from bmcm_core.question.conditions import Derived, Has
from bmcm_core.question.events import followed
from bmcm_core.question.formulas import operands, work_out
from bmcm_core.question.parsing import parse_has, parse_within
from bmcm_core.question.several import holds_answer
from bmcm_core.question.values import coded_levels, numbers, row_named
from bmcm_core.question.words import folded


def find_column(frame: pd.DataFrame, name: str) -> "pd.Series[Any]":
    """The table's own column of that name; or else one that is worked out, whose name is ``Derived``."""
    if (stored := _stored(frame, name)) is not None:
        return stored
    if len(name) <= MAX_FORMULA_LENGTH:
        if within := parse_within(name):
            return followed(within, partial(find_column, frame)).outcome(frame.index)
        for has in parse_has(name):
            if (column := _stored(frame, has.column)) is not None:
                return answer_column(column, has.answer)
    words = operands(name)
    if any(_stored(frame, word) is not None for word in words) or (words and re.search(r"\w\(|\) ?[-+*/^]", name)):
        return formula_column(frame, name)
    return _own_column(frame, next((has.column for has in parse_has(name)), name))


def formula_column(frame: pd.DataFrame, text: str) -> "pd.Series[Any]":
    return work_out(text, partial(_own_column, frame), frame.index)


def answer_column(column: "pd.Series[Any]", answer: str) -> "pd.Series[Any]":
    """1 where the cell has this among its answers, and 0 where it has others."""
    places, levels = coded_levels(column)
    held = np.array([*(holds_answer(level, answer) for level in levels), None], np.float64)
    return pd.Series(held.take(places), column.index, name=Derived.of(Has(str(column.name), answer)))


def lacking_columns(frame: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Those that the table plainly lacks. What may be a formula is left to ``find_column``, which says more."""
    present = {folded(str(column)) for column in frame.columns}
    lacking = (name for name in dict.fromkeys(names) if folded(name) not in present)
    return [name for name in lacking if not (operands(name) or re.search(r"(?i)\s(?:has|within)\s", name))]


def _own_column(frame: pd.DataFrame, name: str) -> "pd.Series[Any]":
    if (stored := _stored(frame, name)) is None:
        raise InputError(f"There is no column {quoted(name)}. {_nearest(name, list(map(str, frame.columns)))}")
    return stored


def _stored(frame: pd.DataFrame, name: str) -> "pd.Series[Any] | None":
    """The column of that name, or the only one that differs from it in letter case or spacing."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The data must be a pandas DataFrame, not a {type(frame).__name__}.")
    if name in frame.columns and isinstance(exact := frame[name], pd.Series):
        return exact
    names = [str(column) for column in frame.columns]
    matches = [place for place, column in enumerate(names) if folded(column) == folded(name)]
    if len(matches) == 1:
        return frame.iloc[:, matches[0]]
    if matches:
        candidates = listed(quoted(names[place]) for place in matches)
        raise InputError(f"The name {quoted(name)} fits more than one column: {candidates}.")
    return None


def _nearest(name: str, names: list[str]) -> str:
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
