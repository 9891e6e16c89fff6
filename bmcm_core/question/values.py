"""One column seen as numbers, dates, levels or ordered levels."""

import math
import re
import weakref
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, as_codebook, listed, quoted
from bmcm_core.formatting import plain
from bmcm_core.question.conditions import ISO_DATE, SECONDS_A_DAY, YEAR_LAST
from bmcm_core.question.levels import Coded, CodedNumber, Order, Spans, given_order, order_in_words, spans, stray_levels
from bmcm_core.question.vocabulary import is_non_answer

NEVER_BLANK = "bmcm_never_blank"
"""The key in a table's ``attrs`` for the columns of dates whose gaps were all unreadable cells, and none a blank.

Each comes with its number of rows when it was read, because rows that were added later may be blank.
"""
# Beyond about four lines, a list of levels buries the message.
_LONGEST_HINT = 400
_BLANKS = ("", " ")
_ISO_MOMENT = re.compile(rf"{ISO_DATE}(?:[ T][0-9]{{2}}:[0-9]{{2}}(?::[0-9.]+)?)?")


def level_text(value: object) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return plain(float(value)) if isinstance(value, float | np.floating) else str(value).strip()


def _as_level(value: object) -> str:
    if isinstance(value, CodedNumber):
        return value.level
    return value if isinstance(value, Coded) else level_text(value)


class _Levels:
    """A column's distinct values as text, and each way to read them, which is worked out once."""

    def __init__(self, values: "pd.Index[Any]") -> None:
        self.texts = [_as_level(value) for value in values.tolist()]

    @cached_property
    def spans(self) -> Spans:
        return spans(self.texts)

    @cached_property
    def given_order(self) -> Order:
        return given_order(self.texts)

    @cached_property
    def order_in_words(self) -> Order | None:
        return order_in_words(self.texts)

    @cached_property
    def moments(self) -> "pd.DatetimeIndex | None":
        """Text is a date only as year-month-day, which needs no guess. A word such as “unknown” gives none."""
        if not all(_ISO_MOMENT.fullmatch(text) or is_non_answer(text) for text in self.texts):
            return None
        is_dated = [text[:1].isdigit() for text in self.texts]
        found = pd.to_datetime(pd.Index(self.texts).where(is_dated), format="ISO8601", errors="coerce")
        return found if 0 < len(found.dropna()) == sum(is_dated) else None


# A column with laboratory limits has thousands of categories, too many to parse at each move of a slider.
_BY_CATEGORIES: dict[int, _Levels] = {}


def _factors(column: "pd.Series[Any]") -> "tuple[NDArray[Any], pd.Index[Any]]":
    """Each row's place among the distinct values, and those values. An empty text is missing."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _without_blanks(column.cat.codes.to_numpy(), column.cat.categories)
    try:
        places, values = pd.factorize(column)
    except TypeError:
        raise InputError(f"Column {quoted(column.name)} holds lists, not one value a patient.") from None
    return (places, values) if values.dtype.kind != "O" else _without_blanks(places, values)


def _without_blanks(places: NDArray[Any], values: "pd.Index[Any]") -> "tuple[NDArray[Any], pd.Index[Any]]":
    if not (is_blank := values.isin(_BLANKS)).any():
        return places, values
    return np.append(np.where(is_blank, -1, np.cumsum(~is_blank) - 1), -1)[places], values[~is_blank]


def factorized(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """Text as a Categorical, so that several looks at its levels take one pass over the rows."""
    if column.dtype.kind in "biufmM" or _is_categorical_without_blanks(column):
        return column
    places, values = _factors(column)
    cells = pd.Categorical.from_codes(places, values, is_listed_in_order(column), validate=False)
    return pd.Series(cells, column.index, name=column.name)


def _is_categorical_without_blanks(column: "pd.Series[Any]") -> bool:
    kind = column.dtype
    return isinstance(kind, pd.CategoricalDtype) and not any(blank in kind.categories for blank in _BLANKS)


def _levels(column: "pd.Series[Any]") -> tuple[NDArray[Any], _Levels]:
    if _is_categorical_without_blanks(column):
        key = id(categories := column.cat.categories)
        if (levels := _BY_CATEGORIES.get(key)) is None:
            weakref.finalize(categories, _BY_CATEGORIES.pop, key, None)
            levels = _BY_CATEGORIES[key] = _Levels(categories)
        return column.cat.codes.to_numpy(), levels
    places, values = _factors(column)
    return places, _Levels(values)


def coded_levels(column: "pd.Series[Any]") -> tuple[NDArray[Any], list[str]]:
    """Each row's place among the column's levels (−1 where it is missing), and the levels as text."""
    places, levels = _levels(column)
    return places, list(levels.texts)


def holds_numbers(column: "pd.Series[Any]") -> bool:
    """A duration is a number of days."""
    return column.dtype.kind in "biufm"


def holds_dates(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind == "M" or (not holds_numbers(column) and _levels(column)[1].moments is not None)


def seconds(column: "pd.Series[Any]") -> NDArray[np.float64]:
    """A column of dates as seconds since 1970 by the local clock, and NaN where missing."""
    if column.dtype.kind != "M":
        places, levels = _levels(column)
        return np.append(seconds(pd.Series(levels.moments)), np.nan).take(places)
    moments = pd.DatetimeIndex(column).tz_localize(None).to_numpy("datetime64[s]")
    return np.where(np.isnat(moments), np.nan, moments.astype(np.float64))


def with_unknown_dates(dates: "pd.Series[Any]", is_unknown: NDArray[np.bool_]) -> "pd.Series[Any]":
    """The dates as text if some are unknown, because a column of dates cannot tell those from blanks."""
    if not is_unknown.any():
        return dates
    return dates.astype("str").mask(is_unknown, "unknown").astype("category")


def unknown_dates(column: "pd.Series[Any]") -> NDArray[np.bool_]:
    """The rows of a column of dates that hold neither a date nor a blank."""
    if column.dtype.kind == "M":
        rows_read: int = column.attrs.get(NEVER_BLANK, {}).get(column.name, 0)
        return column.isna().to_numpy() & (len(column) <= rows_read)
    return np.isnan(seconds(column)) & (_levels(column)[0] >= 0)


def is_listed_in_order(column: "pd.Series[Any]") -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) and bool(column.dtype.ordered)


def order_of(column: "pd.Series[Any]") -> Order | None:
    """The order of an ordered Categorical, or else that of the levels' words. None for numbers and dates."""
    if holds_numbers(column) or holds_dates(column) or not (levels := _levels(column)[1]).spans.unreadable:
        return None
    return levels.given_order if is_listed_in_order(column) else levels.order_in_words


def takes_cutoff(column: "pd.Series[Any]") -> bool:
    """Numbers do, and so do laboratory limits, labelled codes, grades, and yes and no."""
    return holds_numbers(column) or not _levels(column)[1].spans.unreadable


def decided_range(column: "pd.Series[Any]") -> tuple[float, float]:
    """The cutoffs at which every laboratory limit has an answer: from 0.2 to 90 with ``<0.2`` and ``>90``."""
    if holds_numbers(column) or holds_dates(column) or order_of(column):
        return -math.inf, math.inf
    places, found = coded_spans(column)
    present = np.bincount(places.astype(np.intp) + 1, minlength=len(found.low))[1:] > 0
    low, high = found.low[:-1][present], found.high[:-1][present]
    # Fifteen digits undo the step that lies between ``<0.2`` and 0.2.
    ends = high[np.isinf(low)].max(initial=-math.inf), low[np.isinf(high)].min(initial=math.inf)
    return float(f"{ends[0]:.15g}"), float(f"{ends[1]:.15g}")


def numbers(column: "pd.Series[Any]") -> NDArray[Any]:
    """The column as numbers, NaN where missing. A laboratory limit gives a value just beyond it.

    A date gives its day, whatever the time of day, and an ordered level its rank.
    A NumPy column keeps its type, uncopied: widening float32 would lift 25.1 above a cutoff of 25.1.
    """
    if column.dtype.kind == "m":
        return np.asarray(column.dt.total_seconds().to_numpy(np.float64, na_value=np.nan) / SECONDS_A_DAY)
    if holds_numbers(column):
        if isinstance(column.dtype, np.dtype):
            return column.to_numpy()
        narrow = str(column.dtype) == "Float32"
        return column.to_numpy(np.float32 if narrow else np.float64, na_value=np.nan)
    if holds_dates(column):
        return np.floor(seconds(column) / SECONDS_A_DAY)
    if order := order_of(column):
        return by_level(column, {level: rank for rank, step in enumerate(order.steps) for level in step})
    places, found = coded_spans(column)
    return found.stand_in.take(places)


def by_level(column: "pd.Series[Any]", values: Mapping[str, float]) -> NDArray[np.float64]:
    """Each row's value, NaN where its level has none."""
    places, levels = coded_levels(column)
    return np.array([*(values.get(level, np.nan) for level in levels), np.nan], np.float64).take(places)


def exact_numbers(column: "pd.Series[Any]") -> NDArray[np.float64]:
    """For arithmetic, to which a laboratory limit such as ``<0.2`` gives no value."""
    if holds_numbers(column):
        return widened(numbers(column))
    if order_of(column):
        raise InputError(f"Column {quoted(column.name)} holds ordered levels, which take a cutoff but no arithmetic.")
    places, found = coded_spans(column)
    return np.where(found.low == found.high, found.low, np.nan).take(places)


def coded_spans(column: "pd.Series[Any]") -> tuple[NDArray[Any], Spans]:
    """Each row's place among the levels, and the values that each level allows."""
    codes, described = _levels(column)
    levels, found = described.texts, described.spans
    if not found.unreadable or not (unreadable := np.flatnonzero(np.isin(codes, found.unreadable))).size:
        return codes, found
    if np.isnan(found.stand_in[codes]).all():
        raise InputError(f"Column {quoted(column.name)} {_why_no_cutoff(column, codes, levels)}")
    cells = listed(f"{quoted(levels[codes[row]])} in {row_named(column, row)}" for row in unreadable[:5])
    more = f", and {unreadable.size - 5:,} more" if unreadable.size > 5 else ""
    raise InputError(
        f"Column {quoted(column.name)} has cells that are not numbers: {cells}{more}. "
        "Correct them or treat them as missing."
    )


def _why_no_cutoff(column: "pd.Series[Any]", codes: NDArray[Any], levels: list[str]) -> str:
    if YEAR_LAST.match(levels[0]):
        return (
            f"holds dates such as {quoted(levels[0])}, and it is not known whether the day or the month comes first. "
            "Say which in the codebook, or write them as year-month-day."
        )
    units = {unit[1]: None for level in levels if (unit := re.fullmatch(r"[\d.,]+ ?([^\W\d]\S*|%)", level))}
    if len(units) > 1:
        named = listed(map(quoted, units), 4)
        return f"has numbers in different units: {named}. Convert them to one, or name a level with ==."
    if strays := stray_levels(levels):
        first_rows = {level: int(np.argmax(codes == levels.index(level))) for level in strays}
        cells = listed(f"{quoted(level)} in {row_named(column, first_rows[level])}" for level in strays)
        return (
            f"has ordered levels, but for {cells}. "
            "Correct that, declare it missing, or merge it with a level by giving it that label."
        )
    entry = as_codebook(column.name, order=levels)
    example = f", with the lowest first: {entry}" if len(entry) < _LONGEST_HINT else ""
    return (
        f"holds {listed(map(quoted, levels), 4)}, not numbers, so it takes no cutoff. "
        f"Name a level with == instead, or give the levels an order in the codebook{example}."
    )


def row_named(column: "pd.Series[Any]", place: int) -> str:
    """``data row 12``. A default index keeps that number when rows are filtered out; any other index is ignored."""
    index = column.index
    is_numbering = index.name is None and index.dtype.kind == "i" and index.is_monotonic_increasing
    return f"data row {(index[place] if is_numbering else place) + 1:,}"


def widened(values: NDArray[Any]) -> NDArray[np.float64]:
    """A narrow float widens by way of its shortest text, so that 25.1 stays 25.1."""
    if values.dtype not in (np.float16, np.float32):
        return values.astype(np.float64, copy=False)
    distinct, places = np.unique(values, return_inverse=True)
    return distinct.astype(str).astype(np.float64)[places]
