"""Finding a column of a DataFrame, and seeing it as numbers, levels or patient counts."""

import difflib
import math
import re
import weakref
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import plain
from bmcm_core.limits import MAX_PATIENTS
from bmcm_core.question.readings import CODEBOOK, Code, Codebook, Coded, Spans, spans
from bmcm_core.question.words import folded as folded
from bmcm_core.question.words import is_yes_no as is_yes_no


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


class _Levels:
    def __init__(self, values: "pd.Index[Any]", codes: dict[str, Code] | None) -> None:
        self.codes, self.texts = codes, [level_text(value) for value in values.tolist()]
        if codes:
            self.texts = [Coded.of(text, codes[text]) if text in codes else text for text in self.texts]

    @cached_property
    def spans(self) -> Spans:
        return spans(self.texts)


# A column with laboratory limits has thousands of categories, too many to parse at each move of a slider.
_BY_CATEGORIES: dict[int, _Levels] = {}


def _levels(column: "pd.Series[Any]") -> tuple[NDArray[Any], _Levels]:
    book = column.attrs.get(CODEBOOK)
    codes = book.columns.get(str(column.name)) if isinstance(book, Codebook) else None
    if isinstance(column.dtype, pd.CategoricalDtype):
        key = id(categories := column.dtype.categories)
        if (levels := _BY_CATEGORIES.get(key)) is None:
            weakref.finalize(categories, _BY_CATEGORIES.pop, key, None)
        if levels is None or levels.codes is not codes:
            levels = _BY_CATEGORIES[key] = _Levels(categories, codes)
        return column.cat.codes.to_numpy(), levels
    try:
        places, values = pd.factorize(column)
    except TypeError:
        raise InputError(f"Column {quoted(column.name)} holds lists, not one value a patient.") from None
    return places, _Levels(values, codes)


def coded_levels(column: "pd.Series[Any]") -> tuple[NDArray[Any], list[str]]:
    """Each row's place among the column's levels (−1 where it is missing), and the levels as text."""
    places, levels = _levels(column)
    return places, list(levels.texts)


def holds_numbers(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind in "biuf"


def takes_cutoff(column: "pd.Series[Any]") -> bool:
    """Numbers do, and so do laboratory limits, labelled codes, grades, and yes and no."""
    return holds_numbers(column) or not _levels(column)[1].spans.unreadable


def decided_range(column: "pd.Series[Any]") -> tuple[float, float]:
    """Every laboratory limit in the column decides every cutoff between these two. Without limits they are infinite."""
    if holds_numbers(column):
        return -math.inf, math.inf
    places, found = coded_spans(column)
    present = np.bincount(places.astype(np.intp) + 1, minlength=len(found.low))[1:] > 0
    low, high = found.low[:-1][present], found.high[:-1][present]
    # Fifteen digits undo the step that lies between ``<0.2`` and 0.2.
    ends = high[np.isinf(low)].max(initial=-math.inf), low[np.isinf(high)].min(initial=math.inf)
    return float(f"{ends[0]:.15g}"), float(f"{ends[1]:.15g}")


def numbers(column: "pd.Series[Any]") -> NDArray[Any]:
    """The column as numbers, NaN where missing. A laboratory limit gives a value just beyond it.

    A NumPy column keeps its type, uncopied: widening float32 would lift 25.1 above a cutoff of 25.1.
    """
    if holds_numbers(column):
        if isinstance(column.dtype, np.dtype):
            return column.to_numpy()
        narrow = str(column.dtype) == "Float32"
        return column.to_numpy(np.float32 if narrow else np.float64, na_value=np.nan)
    places, found = coded_spans(column)
    return found.stand_in.take(places)


def coded_spans(column: "pd.Series[Any]") -> tuple[NDArray[Any], Spans]:
    """Each row's place among the levels, and the values that each level allows."""
    codes, described = _levels(column)
    levels, found = described.texts, described.spans
    if not found.unreadable or not (unreadable := np.flatnonzero(np.isin(codes, found.unreadable))).size:
        return codes, found
    name = quoted(column.name)
    if np.isnan(found.stand_in[codes]).all():
        units = {unit[1]: None for level in levels if (unit := re.fullmatch(r"[\d.,]+ ?([^\W\d]\S*|%)", level))}
        if len(units) > 1:
            raise InputError(
                f"Column {name} has numbers in different units: {listed(map(quoted, units), 4)}. "
                "Convert them to one, or name a level with ==."
            )
        raise InputError(
            f"Column {name} holds {listed(map(quoted, levels), 4)}, not numbers, so it takes no cutoff. "
            "Name a level with == instead."
        )
    cells = listed(f"{quoted(levels[codes[row]])} in {_row(column, row)}" for row in unreadable[:5])
    more = f", and {unreadable.size - 5:,} more" if unreadable.size > 5 else ""
    raise InputError(
        f"Column {name} has cells that are not numbers: {cells}{more}. Correct them or treat them as missing."
    )


def _row(column: "pd.Series[Any]", place: int) -> str:
    """Rows keep their number when others are filtered out. An index of the user's own says nothing of it."""
    index = column.index
    is_numbering = index.name is None and index.dtype.kind == "i" and index.is_monotonic_increasing
    return f"data row {(index[place] if is_numbering else place) + 1:,}"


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
    column = find_column(frame, count)
    counts = numbers(column).astype(np.float64)
    wrong = np.flatnonzero(~(np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))))
    if wrong.size:
        value = "is empty" if np.isnan(counts[wrong[0]]) else f"has {plain(counts[wrong[0]])}"
        raise InputError(
            f"The count column {quoted(count)} must hold whole numbers of 0 or more; {_row(column, wrong[0])} {value}."
        )
    if counts.max(initial=0) > MAX_PATIENTS or counts.sum() > MAX_PATIENTS:
        raise InputError(
            f"The counts in {quoted(count)} add up to more than {MAX_PATIENTS:,} patients, the limit. "
            "Check that it is the count column."
        )
    return counts.astype(np.int64)
