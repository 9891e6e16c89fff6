"""Sentinel values, which may not be answers: words such as “Unknown”, and codes such as 999."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.reader.raw import Notes, Remark
from bmcm_core.data.reader.values.cells import FEW_LEVELS
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, plain
from bmcm_core.question.readings import code_of
from bmcm_core.question.values import coded_levels, coded_spans, holds_dates, takes_cutoff
from bmcm_core.question.words import is_graded, is_non_answer, sideless, truth, unanswered

_HIGH_CODE = re.compile(r"9|9+[6-9]|7{2,}|8{2,}|6{3,}|9+\.9+")
_LOW_CODE = re.compile(r"-(?:[1-9]|9+[0-9]|7{2,}|8{2,}|([1-9])\1{2,}|9+\.9+|10{2,})")
# These are real values more often, so they must lie farther out.
_ROUND_CODE = re.compile(r"([1-5])\1{2,4}|10{3,4}")
# A survey has a few codes for no answer, such as −1 to −8. More values than that are a scale.
_MOST_CODES = 9
# This bounds the time for a long column. Its lowest and highest values are always looked at.
_SAMPLE = 20_000


def sentinel_remarks(column: "pd.Series[Any]") -> Notes:
    name = str(column.name)
    if column.dtype.kind in "iuf":
        return _far_codes(name, column.to_numpy())
    if not isinstance(column.dtype, pd.CategoricalDtype) or holds_dates(column):
        return []
    if column.cat.categories.str.startswith(("<", ">")).any() and takes_cutoff(column):
        places, spans = coded_spans(column)
        return _far_codes(name, np.where(spans.low == spans.high, spans.low, np.nan)[places])
    if len(column.cat.categories) > FEW_LEVELS:
        return []
    return [*_non_answers(name, *coded_levels(column)), *_unfilled_groups(column)]


def _unfilled_groups(column: "pd.Series[Any]") -> Notes:
    """Merged cells leave this behind in a CSV file: each level once, at the top of a run of blanks."""
    if not 2 <= len(column.cat.categories) <= len(column) / 3:
        return []
    filled = np.flatnonzero(column.notna())
    if len(filled) > len(column.cat.categories) or filled[:1].tolist() != [0] or np.diff(filled).min(initial=2) < 2:
        return []
    text = (
        f"Column {quoted(column.name)} names each level once, and is blank in the other "
        f"{counted(len(column) - len(filled), 'row')}, which count as missing. If a level holds for the rows below it, "
        "fill it down."
    )
    return [Remark(text, None, str(column.name), is_quiet=True)]


def _non_answers(name: str, places: NDArray[Any], levels: list[str]) -> Notes:
    def has(chosen: list[str]) -> str:
        count = int(np.isin(places, [levels.index(level) for level in chosen]).sum())
        return f"Column {quoted(name)} has {listed(map(quoted, chosen), 4)} in {counted(count, 'row')}"

    if unknown := unanswered(levels):
        return [Remark(f"{has(unknown)}. That is no answer, so it is missing unless a condition names it.", None, name)]
    others = list(filter(is_non_answer, levels))
    if not others and not is_graded(levels):
        others = sideless([level for level in levels if level.isalpha() or truth(level) is None])
    if not others:
        return []
    as_code = ", and its code meets a cutoff like any number" if code_of(others[0]).number is not None else ""
    text = f"{has(others)}. That counts as a level like the others{as_code}, unless you declare it missing."
    return [Remark(text, "missing_in", name, tuple(map(str, others)), is_quiet=True)]


def _far_codes(name: str, values: NDArray[Any]) -> Notes:
    """The two ends tell at little cost that most columns have none."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    is_high = _HIGH_CODE.fullmatch(plain(high)) or _ROUND_CODE.fullmatch(plain(high))
    if not (low == 0 or _LOW_CODE.fullmatch(plain(low)) or is_high) or high - low <= 1:
        return []
    sample = values[:: len(values) // _SAMPLE + 1].astype(np.float64)
    distinct, uses = np.unique(np.append(sample[~np.isnan(sample)], [low, high]), return_counts=True)
    uses[[0, -1]] -= 1
    top = _codes_at_top(distinct, uses)
    bottom = _codes_at_bottom(distinct[: len(distinct) - top], uses[: len(distinct) - top])
    if not (codes := [*distinct[:bottom], *distinct[len(distinct) - top :]]):
        return []
    rest = values[~np.isin(values, codes)]
    text = (
        f"Column {quoted(name)} has {listed(map(plain, codes))} in {counted(len(values) - len(rest), 'row')}, while "
        f"its other values lie from {np.nanmin(rest):.6g} to {np.nanmax(rest):.6g}. If that stands for “not known”, "
        "declare it missing."
    )
    return [Remark(text, "missing_in", name, tuple(map(plain, codes)))]


def _codes_at_top(distinct: NDArray[np.float64], uses: NDArray[Any]) -> int:
    """How many of the highest values are codes: they lie farther from the rest than the rest is wide, or heap up."""
    found = 0
    for number in range(1, min(len(distinct) - 1, _MOST_CODES)):
        code, rest = distinct[-number], distinct[:-number]
        if _ROUND_CODE.fullmatch(plain(code)):
            is_dilution = bool((np.log10(rest[rest > 0]) % 1 == 0).all()) and rest[-1] > 1
            times = 3 if uses[-number] > 1 else 5
            found = number if code > times * np.abs(rest).max() and not is_dilution else found
            continue
        # A survey numbers its reasons downwards from 99.
        is_next = number > 1 and re.fullmatch("9+[0-9]", plain(code))
        if not (_HIGH_CODE.fullmatch(plain(code)) or is_next or (code in (7, 8) and number > 1)):
            break
        is_far = code - rest[-1] > rest[-1] - rest[0] and code > 1.4 * rest[-1]
        if code < 10:
            # A lone 9 may end a tail of counts.
            is_far = is_far or (number > 1 and code - rest[-1] > 1 and 9 - rest[-1] > rest[-1] - rest[0])
            is_far = is_far and bool((rest % 1 == 0).all()) and (uses[-number:].sum() > 1 or rest[-1] <= 2)
        is_heap = code > 900 and len(rest) > 5 and uses[-number] > max(uses[:-number].max(), 2)
        found = number if is_far or is_heap else found
    return found


def _codes_at_bottom(distinct: NDArray[np.float64], uses: NDArray[Any]) -> int:
    """Negative codes in a column that has no other negative value, and a heap of zeros well below the rest."""
    negatives = int((distinct < 0).sum())
    codes, rest = distinct[:negatives], distinct[negatives:]
    is_code = [bool(_LOW_CODE.fullmatch(plain(code))) for code in codes[:_MOST_CODES]]
    if negatives and not (len(rest) > 1 and negatives < _MOST_CODES and all(is_code)):
        # Among negative values, only the lowest can be codes.
        far = (
            number
            for number in range(1, min(len(is_code) + 1, len(distinct) - 1))
            if all(is_code[:number]) and distinct[number] - distinct[number - 1] > distinct[-1] - distinct[number]
        )
        return max(far, default=0) if distinct[0] <= -99 else 0
    if codes.tolist() == [-1] and rest.tolist() in ([0, 1], [1, 2]):
        return 1
    if negatives and codes[-1] > -7:
        # A scale may well run through −1 and 0.
        is_apart = len(rest) > 5 and rest[0] >= 0 and (rest[0] > 2 or bool((rest % 1 != 0).mean() > 0.5))
        if not is_apart:
            return int((codes <= -7).sum()) if codes[0] <= -9 and rest[-1] < -codes[0] else 0
    if len(rest) < 7 or rest[0] != 0 or uses[negatives] < (2 if uses.sum() < 20 else 3):
        return negatives
    lowest, lower, median, upper = np.quantile(np.repeat(rest[1:], uses[negatives + 1 :]), [0, 0.25, 0.5, 0.75])
    is_gap = lowest > (0.2 if len(rest) > 40 else 0.35) * median and lowest > 5 * np.median(np.diff(rest[1:]))
    return negatives + int(is_gap and lower > 1.2 * (upper - lower))
