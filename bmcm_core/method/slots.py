"""Step 2: the published test, the chance-adjusted test and the flip of each slot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bmcm_core.method.batch import flags
from bmcm_core.method.best_row import best_rows, youdens_in
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.design import PLAIN
from bmcm_core.method.exact import Floats, count_exactly, false_rows
from bmcm_core.method.monte_carlo import SampledCounts
from bmcm_core.method.paired import Difference, paired
from bmcm_core.method.patterns import PatternCounts
from bmcm_core.question.conditions import OPERATORS, Operator, other
from bmcm_core.question.design import renumbered
from bmcm_core.question.rules import operator_row, operators_of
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

    ``operator`` is the one in the leading rule, and ``flip`` the Youden's J that this rule loses if it alone is turned.
    ``trend`` is that of the test that ``decide`` names; for "best", the better operator beside the rule's others.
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
    operator: Operator
    flip: Difference

    @property
    def trend(self) -> Operator | None:
        if self.decide != "best":
            return self.adjusted.trend if self.decide == "adjusted" else self.published_trend
        lost = self.flip.value or 0
        return "and" if lost == 0 else self.operator if lost > 0 else other(self.operator)

    @property
    def is_uncertain(self) -> bool:
        """Whether the other operator may do as well."""
        return self.flip.low is None or self.flip.high is None or self.flip.low <= 0 <= self.flip.high

    @property
    def and_share(self) -> float | None:
        pairs = self.and_count + self.or_count
        return self.and_count / pairs if pairs else None


def published_test(with_and: NDArray[Any], with_or: NDArray[Any]) -> tuple[Floats, Floats]:
    """χ² against half and half, and its p, for arrays of any shape. NaN where no pair is faithful."""
    pairs = with_and + with_or
    chi2 = (with_and - with_or).astype(np.float64) ** 2 / np.where(pairs > 0, pairs, np.nan)
    return chi2, special.chdtrc(1, chi2)


def judge_slots(
    counts: PatternCounts, scenario: Scenario, sample: SampledCounts | None = None, rows: Cohort | None = None
) -> tuple[Slot, ...]:
    """With a Monte Carlo ``sample``, the counts expected by chance shrink to the share that it covered.

    The counted ``rows`` are needed where patients have several.
    """
    exact, alpha = count_exactly(counts), scenario.alpha
    with_and, with_or = (sample or exact).faithful
    expected_and, expected_or = exact.expected * (sample.coverage if sample else 1)
    chi2, p = published_test(with_and, with_or)
    z = exact.z if rows is None else exact.z / np.sqrt(_design_effects(counts, rows))
    adjusted_p = 2 * special.ndtr(-np.abs(z))
    leads = with_and - with_or if scenario.decide == "published" else exact.gain
    row = _leading_row(counts, scenario.decide, scenario.operators, leads)
    operators, flips = operators_of(row, counts.variables), _flips(counts, row, rows)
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
                z=_defined(z[slot]),
                p=_defined(adjusted_p[slot]),
                trend=_trend(z[slot], adjusted_p[slot], alpha),
            ),
            decide=scenario.decide,
            operator=operators[slot],
            flip=flips[slot],
        )
        for slot in range(counts.variables - 1)
    )


def best_operators(counts: PatternCounts) -> tuple[Operator, ...]:
    """Those that ``decide="best"`` gives when no slot is set by hand."""
    by_hand = [None] * (counts.variables - 1)
    return operators_of(_leading_row(counts, "best", by_hand, count_exactly(counts).gain), counts.variables)


def _leading_row(
    counts: PatternCounts, decide: Decide, by_hand: Sequence[Operator | None], leads_of_and: NDArray[Any]
) -> int:
    """A slot that is not set by hand takes the operator that its test leans to; AND in a tie."""
    leaders = (OPERATORS[bool(lead < 0)] for lead in leads_of_and)
    row = operator_row([hand or leader for hand, leader in zip(by_hand, leaders, strict=True)])
    if decide != "best":
        return row
    codes, people = counts.cells
    youdens = youdens_in(codes, people[None], counts.variables)
    return int(best_rows(youdens, np.array([row], np.uint32), by_hand)[0])


def _design_effects(counts: PatternCounts, rows: Cohort) -> Floats:
    """For each slot, the cluster-robust variance of the adjusted test's score over that of independent rows."""
    places, residuals = counts.places_of(rows.codes), rows.is_case - counts.cases / counts.patients
    effects = np.ones(counts.variables - 1)
    for slot, by_pattern in enumerate(np.subtract(*false_rows(counts.patterns, counts.variables))):
        scores = residuals * (by_pattern[places] - by_pattern[places].mean())
        sums = np.bincount(renumbered(rows.design.patients, len(scores)), scores)
        effects[slot] = max(float(sums @ sums / (scores @ scores or 1)), 1)
    return effects


def _flips(counts: PatternCounts, row: int, rows: Cohort | None) -> list[Difference]:
    codes, people = counts.cells if rows is None else (rows.codes, None)
    design = rows.design.pooled if rows else PLAIN
    flagged, is_case = flags(codes, row, counts.variables), (codes & 1).astype(bool)
    turned = (flags(codes, row ^ 1 << slot, counts.variables) for slot in range(counts.variables - 1))
    return [paired(flagged, each, is_case, people, design).youden for each in turned]


def _defined(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _trend(lead_of_and: float, p: float, alpha: float) -> Operator | None:
    if p < alpha:
        return "and" if lead_of_and > 0 else "or"
    return None
