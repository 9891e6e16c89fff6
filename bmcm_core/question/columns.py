"""Finding a column of a DataFrame, and seeing it as numbers, levels or patient counts."""

import difflib
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import plain
from bmcm_core.limits import MAX_PATIENTS
from bmcm_core.question.parsing import parse_number

_YES = ("1", "yes", "y", "true", "positive", "pos", "+")
_NO = ("0", "no", "n", "false", "negative", "neg", "-", "−", "–")
_TRUTH = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


def folded(text: str) -> str:
    """The form in which names and levels are compared: without regard to case, spacing or width."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def truth(level: str) -> bool | None:
    """Whether a level says yes or no; None when it says neither."""
    return _TRUTH.get(folded(level))


def is_yes_no(levels: list[str]) -> bool:
    return all(truth(level) is not None for level in levels)


def find_column(frame: pd.DataFrame, name: str) -> "pd.Series[Any]":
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
    raise InputError(f"There is no column {quoted(name)}. {_nearest(name, names)}")


def _nearest(name: str, names: list[str]) -> str:
    by_folded = {folded(column): column for column in names}
    close = difflib.get_close_matches(folded(name), by_folded)
    close += [column for column in by_folded if column.startswith(folded(name)) and column not in close]
    if close:
        return f"Nearest: {listed((quoted(by_folded[column]) for column in close), 4)}."
    return f"The columns are {listed(map(quoted, names), 12)}." if names else "The data has no columns."


def level_text(value: object) -> str:
    return plain(float(value)) if isinstance(value, float | np.floating) else str(value).strip()


def coded_levels(column: "pd.Series[Any]") -> tuple[NDArray[Any], list[str]]:
    """Each row's place among the column's levels (−1 where it is missing), and the levels as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), [level_text(level) for level in column.cat.categories]
    try:
        codes, levels = pd.factorize(column)
    except TypeError:
        raise InputError(f"Column {quoted(column.name)} holds lists, not one value a patient.") from None
    return codes, [level_text(level) for level in levels]


def numbers(column: "pd.Series[Any]") -> NDArray[Any]:
    """The column as numbers, NaN where missing.

    A NumPy column keeps its type, uncopied: widening float32 would lift 25.1 above a cutoff of 25.1.
    """
    if column.dtype.kind in "biuf":
        if isinstance(column.dtype, np.dtype):
            return column.to_numpy()
        narrow = str(column.dtype) == "Float32"
        return column.to_numpy(np.float32 if narrow else np.float64, na_value=np.nan)
    codes, levels = coded_levels(column)
    value_of = truth if is_yes_no(levels) else parse_number
    values: NDArray[Any] = np.array([*map(value_of, levels), None], dtype=np.float64)[codes]
    unreadable = np.flatnonzero(np.isnan(values) & (codes >= 0))
    if unreadable.size == 0:
        return values
    name = quoted(column.name)
    if np.isnan(values).all():
        raise InputError(
            f"Column {name} holds {listed(map(quoted, levels), 4)}, not numbers, so it takes no cutoff. "
            "Name a level with == instead."
        )
    cells = listed(f"{quoted(levels[codes[row]])} in data row {row + 1:,}" for row in unreadable[:5])
    more = f", and {unreadable.size - 5:,} more" if unreadable.size > 5 else ""
    raise InputError(
        f"Column {name} has cells that are not numbers: {cells}{more}. Correct them or treat them as missing."
    )


def widened(values: NDArray[Any]) -> NDArray[np.float64]:
    """A narrow float widens by way of its shortest text, so that 25.1 stays 25.1."""
    if values.dtype not in (np.float16, np.float32):
        return values.astype(np.float64, copy=False)
    distinct, places = np.unique(values, return_inverse=True)
    return distinct.astype(str).astype(np.float64)[places]


def patient_counts(frame: pd.DataFrame, count: str | None) -> NDArray[np.int64] | None:
    """How many patients each row stands for; None when every row is one patient."""
    if count is None:
        return None
    counts = numbers(find_column(frame, count)).astype(np.float64)
    wrong = np.flatnonzero(~(np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))))
    if wrong.size:
        value = "is empty" if np.isnan(counts[wrong[0]]) else f"has {plain(counts[wrong[0]])}"
        raise InputError(
            f"The count column {quoted(count)} must hold whole numbers of 0 or more; data row {wrong[0] + 1:,} {value}."
        )
    if counts.max(initial=0) > MAX_PATIENTS or counts.sum() > MAX_PATIENTS:
        raise InputError(
            f"The counts in {quoted(count)} add up to more than {MAX_PATIENTS:,} patients, the limit. "
            "Check that it is the count column."
        )
    return counts.astype(np.int64)
