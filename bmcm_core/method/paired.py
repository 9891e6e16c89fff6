"""Two rules on the same patients: how far their sensitivity, specificity and Youden's J differ."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bmcm_core.formatting import UNDEFINED, signed
from bmcm_core.method.counts import Counts, Table
from bmcm_core.method.measures import Z_95, wilson
from bmcm_core.method.sampling import PLAIN, Design, Tally
from bmcm_core.question.leaf_evaluation import Mask

DIFFERENCES = ("sensitivity", "specificity", "youden")


class Difference(NamedTuple):
    """First minus second, with its 95% interval. None where there are too few patients."""

    value: float | None
    low: float | None = None
    high: float | None = None

    @property
    def could_be_chance(self) -> bool:
        """There is a difference, and its interval holds 0."""
        return bool(self.value) and (self.low or 0) <= 0 <= (self.high or 0)


class Right(NamedTuple):
    """The patients of one class, by which of the two rules answer rightly for them."""

    neither: int
    only_first: int
    only_second: int
    both: int

    @property
    def gain(self) -> float:
        return (self.only_first - self.only_second) / sum(self)

    @property
    def variance(self) -> float:
        """The variance of ``gain``."""
        return max((self.only_first + self.only_second) / sum(self) - self.gain**2, 0) / sum(self)

    def reach(self, z: float = Z_95) -> tuple[float, float]:
        """How far the interval runs below ``gain`` and above it, by Newcombe's method 10 for paired proportions."""
        people, first, second = sum(self), self.both + self.only_first, self.both + self.only_second
        agreement: float = self.both * self.neither - self.only_first * self.only_second
        agreement = max(agreement - people / 2, 0) if agreement > 0 else agreement
        margins = first * (people - first) * second * (people - second)
        phi = agreement / math.sqrt(margins) if margins > 0 else 0
        (first_down, first_up), (second_down, second_up) = (wilson_reach(hits, people, z) for hits in (first, second))

        def joined(one: float, other: float) -> float:
            return math.sqrt((one - other) ** 2 + 2 * max(1 - phi, 0) * one * other)

        return joined(first_down, second_up), joined(first_up, second_down)

    def at_rates(self, first: float, second: float) -> "Right":
        """As many patients, of whom the two rules get these shares right. Disagreements that cancel out are kept."""
        people, lower, higher = sum(self), min(first, second), max(first, second)
        crossed = min(self.only_first, self.only_second, people * lower, people * (1 - higher))
        only = (crossed + people * (rate - lower) for rate in (first, second))
        return Right._make([people * (1 - higher) - crossed, *only, people * lower - crossed])

    @property
    def difference(self) -> Difference:
        if not any(self):
            return Difference(None)
        below, above = self.reach()
        return Difference(self.gain, max(self.gain - below, -1.0), min(self.gain + above, 1.0))


def wilson_reach(hits: int, people: int, z: float = Z_95) -> tuple[float, float]:
    """How far Wilson's interval runs below the rate and above it."""
    low, high = wilson(hits, people, z)
    return hits / people - low, high - hits / people


@dataclass(frozen=True)
class Paired:
    """Under a design, ``cases`` and ``controls`` hold effective counts, and ``counted`` holds the plain ones."""

    cases: Right
    controls: Right
    counted: "Paired | None" = None

    @property
    def patients(self) -> int:
        return self.counted.patients if self.counted else sum(self.cases) + sum(self.controls)

    @property
    def tables(self) -> tuple[Table, Table]:
        """The two rules' tables of plain counts."""
        return (self.counted or self).estimates

    @property
    def estimates(self) -> tuple[Table, Table]:
        """The two rules' effective tables, whose rates allow for the design."""
        cases, controls = self.cases, self.controls

        def table(tp: int, tn: int) -> Table:
            return Table(tp=tp, fn=sum(cases) - tp, tn=tn, fp=sum(controls) - tn)

        first = table(cases.both + cases.only_first, controls.both + controls.only_first)
        return first, table(cases.both + cases.only_second, controls.both + controls.only_second)

    @property
    def youdens(self) -> tuple[float | None, float | None]:
        first, second = self.estimates
        return first.youden, second.youden

    @property
    def sensitivity(self) -> Difference:
        return self.cases.difference

    @property
    def specificity(self) -> Difference:
        return self.controls.difference

    @property
    def youden(self) -> Difference:
        cases, controls = sum(self.cases), sum(self.controls)
        if not (cases and controls):
            return Difference(None)
        # One division of whole numbers, so that rules with the same J differ by exactly 0.
        caught, cleared = (side.only_first - side.only_second for side in (self.cases, self.controls))
        gain = (caught * controls + cleared * cases) / (cases * controls)
        if min(cases, controls) < 2:
            return Difference(gain)
        half = Z_95 * math.sqrt(self.cases.variance + self.controls.variance)
        return Difference(gain, gain - half, gain + half)

    def lead(self, z: float = Z_95, weights: tuple[float, float] = (1, 1)) -> int:
        """1 if the first rule is clearly ahead in a weighted sum of sensitivity and specificity, −1 if the second is.

        The normal interval has no width where the rules happen to agree, so the lead must also clear Newcombe's.
        """
        if min(sum(self.cases), sum(self.controls)) < 2:
            return 0
        sides = list(zip(weights, (self.cases, self.controls), strict=True))
        gain = sum(weight * side.gain for weight, side in sides)
        towards_zero = 1 if gain < 0 else 0
        newcombe = math.hypot(*(weight * side.reach(z)[towards_zero] for weight, side in sides))
        normal = z * math.sqrt(sum(weight**2 * side.variance for weight, side in sides))
        if abs(gain) > max(newcombe, normal):
            return 1 if gain > 0 else -1
        return 0

    def texts(self, name: str) -> tuple[str, str]:
        """One of ``DIFFERENCES``, and its interval: ``+4.2 points`` and ``+1.0 to +7.7``."""
        scale, places, unit = (1, 2, "") if name == "youden" else (100, 1, " points")
        value, low, high = (None if each is None else signed(scale * each, places) for each in getattr(self, name))
        return f"{value}{unit}" if value else UNDEFINED, f"{low} to {high}" if low else ""

    def written(self, name: str) -> str:
        """``−0.06 (−0.16 to +0.03)``"""
        value, interval = self.texts(name)
        return f"{value} ({interval})" if interval else value

    def to_dict(self) -> dict[str, Any]:
        return {"patients": self.patients} | {name: getattr(self, name)._asdict() for name in DIFFERENCES}


def paired(
    first: Mask, second: Mask, has_outcome: Mask, weights: Counts | None = None, design: Design = PLAIN
) -> Paired:
    """``first`` and ``second`` say whom each rule flags, and ``weights`` how many patients each entry stands for.

    With sites in the ``design``, the differences are those within sites.
    """
    kinds = (first == has_outcome) + np.uint8(2) * (second == has_outcome) + np.uint8(4) * has_outcome
    people = np.bincount(kinds, weights, 8).astype(np.int64).tolist()
    counted = Paired(cases=Right(*people[4:]), controls=Right(*people[:4]))
    if not design:
        return counted
    effective = Tally(kinds, 8, weights, design).effective(np.array([0, 1, -1, 0] * 2)).tolist()
    return Paired(Right(*effective[4:]), Right(*effective[:4]), counted)
