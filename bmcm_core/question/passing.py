"""Which patients pass a condition on one column."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.columns import coded_levels, find_column, folded, is_yes_no, numbers, truth
from bmcm_core.question.conditions import Flag, Leaf, Levels, Threshold
from bmcm_core.question.parsing import parse_number

Mask = NDArray[np.bool_]
_COMPARE = {">": np.greater, ">=": np.greater_equal, "<": np.less, "<=": np.less_equal}
_BLOCK = 1 << 16


class Passing(NamedTuple):
    """``passed`` means nothing where ``missing`` is set. ``missing`` is None when no value is."""

    passed: Mask
    missing: Mask | None


def blocks(rows: int) -> list[slice]:
    """Parts small enough to stay in the processor's cache for a second pass."""
    return [slice(start, start + _BLOCK) for start in range(0, rows, _BLOCK)]


def evaluate_leaf(condition: Leaf, frame: pd.DataFrame) -> Passing:
    column = find_column(frame, condition.column)
    if isinstance(condition, Threshold):
        return _compare(condition, numbers(column))
    codes, levels = coded_levels(column)
    chosen = _yes(condition, levels) if isinstance(condition, Flag) else _chosen(condition, levels)
    passed = np.array([*chosen, False])[codes] != condition.negated
    return Passing(passed, codes < 0 if codes.min(initial=0) < 0 else None)


def _compare(condition: Threshold, values: NDArray[Any]) -> Passing:
    passed, has_gaps = np.empty(len(values), bool), False
    with np.errstate(over="ignore"):
        for block in blocks(len(values)):
            _COMPARE[condition.comparison](values[block], condition.cutoff, out=passed[block])
            has_gaps = has_gaps or math.isnan(values[block].min())
    return Passing(passed, np.isnan(values) if has_gaps else None)


def _yes(condition: Flag, levels: list[str]) -> list[bool]:
    if not is_yes_no(levels):
        example = Levels(condition.column, (levels[-1],))
        raise InputError(
            f"Column {quoted(condition.column)} is not a yes/no column: it holds "
            f"{listed(map(quoted, levels), 5)}. Say which level is positive, as in {quoted(example)}, "
            "or give a cutoff."
        )
    return [bool(truth(level)) for level in levels]


def matching_levels(wanted: str, levels: list[str]) -> list[str]:
    """The levels that ``wanted`` names. Its own spelling comes first, so that “AA” never takes in “Aa”."""
    if truth(wanted) is not None and is_yes_no(levels):
        return [level for level in levels if truth(level) == truth(wanted)]
    if wanted in levels:
        return [wanted]
    if (number := parse_number(wanted)) is not None:
        return [level for level in levels if parse_number(level) == number]
    return [level for level in levels if folded(level) == folded(wanted)]


def _chosen(condition: Levels, levels: list[str]) -> list[bool]:
    named = {level for wanted in condition.levels for level in matching_levels(wanted, levels)}
    return [level in named for level in levels]


def resolve_leaf(leaf: Leaf, frame: pd.DataFrame) -> Leaf:
    column = find_column(frame, leaf.column)
    if isinstance(leaf, Levels):
        _check_levels(leaf, coded_levels(column)[1])
    return replace(leaf, column=str(column.name))


def _check_levels(condition: Levels, levels: list[str]) -> None:
    numeric = [parse_number(level) is not None for level in levels]
    for wanted in condition.levels:
        could_occur = (parse_number(wanted) is not None and all(numeric)) or is_yes_no([wanted, *levels])
        if not could_occur and not matching_levels(wanted, levels):
            raise InputError(
                f"Column {quoted(condition.column)} has no level {quoted(wanted)}. "
                f"Its levels are {listed(map(quoted, levels)) or 'all missing'}."
            )
