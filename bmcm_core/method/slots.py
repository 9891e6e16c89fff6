"""Step 2: the published test and the chance-adjusted test of each slot."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bmcm_core.method.exact import Floats, count_exactly
from bmcm_core.method.monte_carlo import SampledCounts
from bmcm_core.method.patterns import PatternCounts
from bmcm_core.question.conditions import Operator
from bmcm_core.question.scenario import Decide, Scenario


@dataclass(frozen=True)
class AdjustedTest:
    gain: float | None
    z: float | None
    p: float | None
    trend: Operator | None


@dataclass(frozen=True)
class Slot:
    """The faithful pairs with AND and with OR in one slot. ``chi2`` and ``p`` are as published.

    ``trend`` and ``leader`` are those of the test that ``decide`` names.
    """

    and_count: int
    or_count: int
    chi2: float | None
    p: float | None
    published_trend: Operator | None
    expected_and: float
    expected_or: float
    adjusted: AdjustedTest
    decide: Decide

    @property
    def trend(self) -> Operator | None:
        return self.adjusted.trend if self.decide == "adjusted" else self.published_trend

    @property
    def leader(self) -> Operator:
        """The operator that the test leans to; AND in a tie."""
        lead = self.adjusted.gain or 0 if self.decide == "adjusted" else self.and_count - self.or_count
        return "and" if lead >= 0 else "or"

    @property
    def and_share(self) -> float | None:
        pairs = self.and_count + self.or_count
        return self.and_count / pairs if pairs else None


def published_test(with_and: NDArray[Any], with_or: NDArray[Any]) -> tuple[Floats, Floats]:
    """χ² against half and half, and its p, for arrays of any shape. NaN where no pair is faithful."""
    pairs = with_and + with_or
    chi2 = (with_and - with_or).astype(np.float64) ** 2 / np.where(pairs > 0, pairs, np.nan)
    return chi2, special.chdtrc(1, chi2)


def judge_slots(counts: PatternCounts, scenario: Scenario, sample: SampledCounts | None = None) -> tuple[Slot, ...]:
    """With a Monte Carlo ``sample``, the counts expected by chance shrink to the share that it covered."""
    exact, alpha = count_exactly(counts), scenario.alpha
    with_and, with_or = (sample or exact).faithful
    expected_and, expected_or = exact.expected * (sample.coverage if sample else 1)
    chi2, p = published_test(with_and, with_or)
    adjusted_p = 2 * special.ndtr(-np.abs(exact.z))
    return tuple(
        Slot(
            and_count=int(with_and[slot]),
            or_count=int(with_or[slot]),
            chi2=_defined(chi2[slot]),
            p=_defined(p[slot]),
            published_trend=_trend(with_and[slot] - with_or[slot], p[slot], alpha),
            expected_and=float(expected_and[slot]),
            expected_or=float(expected_or[slot]),
            adjusted=AdjustedTest(
                gain=_defined(exact.gain[slot]),
                z=_defined(exact.z[slot]),
                p=_defined(adjusted_p[slot]),
                trend=_trend(exact.z[slot], adjusted_p[slot], alpha),
            ),
            decide=scenario.decide,
        )
        for slot in range(counts.variables - 1)
    )


def _defined(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _trend(lead_of_and: float, p: float, alpha: float) -> Operator | None:
    if p < alpha:
        return "and" if lead_of_and > 0 else "or"
    return None
