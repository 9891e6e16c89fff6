"""Levels that stand for numbers: laboratory limits, labelled codes and dipstick grades."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bmcm_core.formatting import plain
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.words import grade, is_graded, is_yes_no, truth, unanswered

_LIMIT = re.compile(r"(<=?|>=?|≤|≥) ?(.+)")
# More than a laboratory reports. Values with more were computed.
_MOST_DECIMALS = 6


class Code(NamedTuple):
    """The number that a level stands for, if any, and the other names that it answers to.

    ``values`` are what its cells held before it got its label.
    """

    number: float | None
    names: tuple[str, ...] = ()
    values: tuple[str, ...] = ()


class Coded(str):
    """A level with its code. It is the value of a cell, so it goes wherever the column does."""

    code: Code

    @classmethod
    def of(cls, level: str, code: Code) -> Self:
        coded = cls(level)
        coded.code = code
        return coded


class CodedNumber(float):
    """A number with a label, in a column whose other numbers have none."""

    level: Coded

    @classmethod
    def of(cls, number: float, label: str) -> Self:
        coded = cls(number)
        coded.level = Coded.of(plain(number), Code(None, (label,)))
        return coded


def code_of(level: str) -> Code:
    return level.code if isinstance(level, Coded) else Code(None)


class Spans(NamedTuple):
    """For each level, the lowest and the highest value that it allows, and one that stands in for it.

    All are NaN for a level without a number, and in a last place, which serves the missing rows.
    """

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    stand_in: NDArray[np.float64]
    unreadable: list[int]

    @property
    def has_limits(self) -> bool:
        return bool((self.low < self.high).any())


def span(level: str) -> tuple[float, float] | None:
    """``<0.2`` allows every value below 0.2, and ``5`` only itself."""
    if (number := parse_number(level)) is not None:
        return number, number
    if not (limit := _LIMIT.fullmatch(level)) or (number := parse_number(limit[2])) is None:
        return None
    beyond = -math.inf if limit[1][0] in "<≤" else math.inf
    nearest = math.nextafter(number, beyond) if limit[1] in "<>" else number
    return min(nearest, beyond), max(nearest, beyond)


def spans(levels: Sequence[str]) -> Spans:
    numbers: Sequence[float | None] = [code_of(level).number for level in levels]
    if None in numbers:
        numbers = [*map(truth, levels)] if is_yes_no(levels) else [*map(grade, levels)] if is_graded(levels) else []
    if numbers:
        unknown = unanswered(levels)
        known = [None if level in unknown else number for level, number in zip(levels, numbers, strict=True)]
        values = np.array([*known, None], np.float64)
        return Spans(values, values, values, [])
    low, high = np.array([*(span(level) or (math.nan,) * 2 for level in levels), (math.nan,) * 2]).T
    return Spans(low, high, _stand_ins(low, high), np.flatnonzero(np.isnan(low[:-1])).tolist())


def _stand_ins(low: NDArray[np.float64], high: NDArray[np.float64]) -> NDArray[np.float64]:
    """The nearest value at the column's own precision: 0.1 for ``<0.2``, and 70 for ``≥70``."""
    values = np.where(np.isinf(low), high, low)
    usual = values[np.abs(values) < 1e9]
    decimals = next(
        (places for places in range(_MOST_DECIMALS) if np.allclose(usual.round(places), usual, 1e-14, 1e-300)),
        _MOST_DECIMALS,
    )
    for place in np.flatnonzero(low < high):
        nearest = round(float(values[place]), decimals)
        if not low[place] <= nearest <= high[place]:
            nearest = round(nearest + 10.0**-decimals * (-1 if np.isinf(low[place]) else 1), decimals)
        values[place] = min(max(nearest, low[place]), high[place])
    return values
