"""What a column holds, and the conditions that make a good start on it."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.question.columns import coded_levels, is_yes_no, level_text
from bmcm_core.question.conditions import Flag, Leaf, Levels, Threshold

Kind = Literal["number", "yes/no", "category", "text", "empty"]
MOST_LEVELS = 30


@dataclass(frozen=True)
class Scale:
    """The cutoffs of a slider: ``steps`` steps of 10 to the power ``exponent``, from ``low`` to ``high``."""

    low: float
    high: float
    exponent: int

    @property
    def step(self) -> float:
        return float(f"1e{self.exponent}")

    @property
    def steps(self) -> int:
        return round((self.high - self.low) / self.step)


@dataclass(frozen=True)
class Profile:
    """``levels`` is filled for a column with few distinct values; the rest for a column with numbers."""

    column: str
    kind: Kind
    missing: int
    levels: tuple[str, ...] = ()
    extent: tuple[float, float] | None = None
    scale: Scale | None = None
    round_median: float = 0.0

    @property
    def starting_conditions(self) -> list[Leaf]:
        """A category gives one for each level, because only the user can say which is positive."""
        if self.kind == "yes/no":
            return [Flag(self.column)]
        if self.kind == "number":
            return [Threshold(self.column, ">", self.round_median)]
        return [Levels(self.column, (level,)) for level in self.levels]


def profile_column(column: "pd.Series[Any]") -> Profile:
    name, missing = str(column.name), int(column.isna().sum())
    if missing == len(column):
        return Profile(name, "empty", missing)
    if column.dtype.kind in "iuf" or column.dtype == object:
        values = pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)
        if (finite := values[np.isfinite(values)]).size:
            return _numeric_profile(name, missing, np.sort(finite))
    levels = sorted(coded_levels(column)[1])
    if len(levels) > MOST_LEVELS:
        return Profile(name, "text", missing)
    return Profile(name, "yes/no" if is_yes_no(levels) else "category", missing, tuple(levels))


def _numeric_profile(name: str, missing: int, ordered: NDArray[np.float64]) -> Profile:
    low, high = float(ordered[0]), float(ordered[-1])
    kind: Kind = "number"
    levels: tuple[str, ...] = ()
    if ((ordered == low) | (ordered == high)).all():
        levels = tuple(dict.fromkeys(map(level_text, (low, high))))
        kind = "yes/no" if is_yes_no(list(levels)) else "category"
    scale = _scale(ordered)
    return Profile(name, kind, missing, levels, (low, high), scale, _round_median(ordered, scale))


def _scale(ordered: NDArray[np.float64]) -> Scale:
    """Steps of the column's own precision, but no more than about 1,000 across the bulk of its values."""
    low, high = max(float(ordered[0]), -1e300), min(float(ordered[-1]), 1e300)
    bulk = float(ordered[len(ordered) * 99 // 100]) - float(ordered[len(ordered) // 100])
    span = min(max(bulk, (high - low) / 100), 1e300) or high - low or 1.0
    finest = max(math.floor(math.log10(span) - 1.7), -300)
    sample = np.clip(ordered[:: len(ordered) // 5000 + 1], -1e15, 1e15)
    exponent = max(finest, 0)
    while exponent > finest and (np.round(sample, -exponent) != sample).any():
        exponent -= 1
    step = 10.0**exponent
    first, last = math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6)
    return Scale(round(first * step, -exponent), round(max(last, first + 1) * step, -exponent), exponent)


def roundest_between(low: float, high: float, near: float) -> float:
    """The number with the fewest digits in [low, high]; of several, the nearest to ``near``.

    A last digit of 5 counts as half a digit, so 25 comes before 26.
    """
    if low <= 0 <= high:
        return 0.0
    top = math.floor(math.log10(max(abs(low), abs(high))))
    for exponent in range(top, max(top - 15, -300), -1):
        for digit, power in ((1, exponent), (5, exponent - 1)):
            below = math.floor(near / (digit * 10.0**power))
            neighbours = (float(f"{multiple * digit}e{power}") for multiple in (below, below + 1))
            if inside := [number for number in neighbours if low <= number <= high]:
                return min(inside, key=lambda number: abs(number - near))
    return near


def _round_median(ordered: NDArray[np.float64], scale: Scale) -> float:
    """A round cutoff in the middle fifth of the patients, which some of them exceed."""
    low, median, high = (float(ordered[len(ordered) * tenths // 10]) for tenths in (4, 5, 6))
    below_top = ordered[ordered < ordered[-1]]
    ceiling = float(below_top[-1]) if below_top.size else scale.low
    return roundest_between(min(low, ceiling), min(high, ceiling), min(median, ceiling))
