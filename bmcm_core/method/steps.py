"""The paper's three steps and their findings: the null rows, the tests of each slot, and the rule's table."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special, stats

from bmcm_core.data.reader.raw import Remark
from bmcm_core.data.remarks import KNOWN_LATER, condition_remarks, remarks
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.counts import PatternCounts, Table, ThreeWayTable, best_of, yates
from bmcm_core.method.measures import Measure
from bmcm_core.method.monte_carlo import SampledCounts, count_by_monte_carlo
from bmcm_core.method.operator_rows import Floats, count_exactly, false_rows, flags, leading_rows, youdens_in
from bmcm_core.method.paired import Difference, paired
from bmcm_core.method.sampling import PLAIN, Sampling
from bmcm_core.progress import Progress, silent
from bmcm_core.question.columns import renumbered
from bmcm_core.question.conditions import Leaf, Operator, columns_of, leaves, other
from bmcm_core.question.evaluation import LevelSplit, split_levels
from bmcm_core.question.rules import Rule, holds, operator_row, operators_of
from bmcm_core.question.scenario import Decide, Scenario
from bmcm_core.question.selection import intake_of
from bmcm_core.question.settings import Aim

Splitter = Callable[[Leaf], LevelSplit | None]
# SciPy's Fisher test takes longer than the rest of an analysis. Up to this size, listing every table is quicker.
_MOST_PATIENTS_LISTED = 10_000


@dataclass(frozen=True)
class NullRows:
    """In ``table``, all-yes patients are the flagged row and all-no patients the cleared row."""

    table: Table
    chi2: float | None
    fisher_p: float
    rough_trend: bool

    @property
    def wrong_way(self) -> bool:
        return self.rough_trend and (self.table.youden or 0) < 0


def null_rows(counts: PatternCounts, alpha: float) -> NullRows:
    all_yes = counts.table(counts.patterns == counts.all_ones)
    all_no = counts.table(counts.patterns == 0)
    table = Table(tp=all_yes.tp, fp=all_yes.fp, fn=all_no.tp, tn=all_no.fp)
    fisher_p = fisher_exact(table)
    return NullRows(table, yates(table)[0], fisher_p, fisher_p < alpha)


def fisher_exact(table: Table) -> float:
    """The two-sided p: the chance of a table with these margins that is at most as likely."""
    if table.total > _MOST_PATIENTS_LISTED:
        return float(stats.fisher_exact(np.array(table.cells)).pvalue)
    tp = np.arange(max(table.tp - table.tn, 0), min(table.cases, table.flagged) + 1)
    cells = np.array([tp, table.flagged - tp, table.cases - tp, table.tn - table.tp + tp])
    log_chances = -special.gammaln(cells + 1).sum(axis=0)
    chances = np.exp(log_chances - log_chances.max())
    # As in R, tables that differ only by rounding count as equally likely.
    is_as_rare = log_chances <= log_chances[table.tp - tp[0]] + 1e-7
    return float(chances[is_as_rare].sum() / chances.sum())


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
        if self.decide == "published":
            return self.published_trend
        if self.decide == "adjusted":
            return self.adjusted.trend
        if not self.flip.value:
            return "and"
        return self.operator if self.flip.value > 0 else other(self.operator)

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


def _judge_slots(
    counts: PatternCounts, scenario: Scenario, sample: SampledCounts | None, rows: Cohort | None
) -> tuple[Slot, ...]:
    """With a Monte Carlo ``sample``, the counts expected by chance shrink to the share that it covered.

    ``rows`` is the counted cohort if some patients have several rows, and else None.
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
            chi2=_none_if_nan(chi2[slot]),
            p=_none_if_nan(p[slot]),
            published_trend=_trend(with_and[slot] - with_or[slot], p[slot], alpha),
            expected_and=float(expected_and[slot]),
            expected_or=float(expected_or[slot]),
            adjusted=AdjustedTest(
                gain=_none_if_nan(exact.gain[slot]),
                z=_none_if_nan(z[slot]),
                p=_none_if_nan(adjusted_p[slot]),
                trend=_trend(z[slot], adjusted_p[slot], alpha),
            ),
            decide=scenario.decide,
            operator=operators[slot],
            flip=flips[slot],
        )
        for slot in range(counts.variables - 1)
    )


def best_operators(counts: PatternCounts) -> tuple[Operator, ...]:
    """The operators that ``decide="best"`` gives when no slot is set by hand."""
    by_hand = [None] * (counts.variables - 1)
    return operators_of(_leading_row(counts, "best", by_hand, count_exactly(counts).gain), counts.variables)


def _leading_row(
    counts: PatternCounts, decide: Decide, by_hand: Sequence[Operator | None], leads_of_and: NDArray[Any]
) -> int:
    codes, people = counts.cells
    youdens = youdens_in(codes, people[None], counts.variables)
    return int(leading_rows(leads_of_and[:, None], youdens, decide, by_hand)[0])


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
    """For each slot, the Youden's J that the row loses if that operator alone is turned."""
    codes, people = counts.cells if rows is None else (rows.codes, None)
    design = rows.design.pooled if rows else PLAIN
    flagged, is_case = flags(codes, row, counts.variables), (codes & 1).astype(bool)
    turned = (flags(codes, row ^ 1 << slot, counts.variables) for slot in range(counts.variables - 1))
    return [paired(flagged, each, is_case, people, design).youden for each in turned]


def _none_if_nan(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _trend(lead_of_and: float, p: float, alpha: float) -> Operator | None:
    if p < alpha:
        return "and" if lead_of_and > 0 else "or"
    return None


@dataclass(frozen=True, repr=False)
class JudgedRule(Rule):
    """A rule, with how it does in the patients at hand. Every function takes it in place of ``variables``.

    Attributes
    ----------
    text : str
        The rule, as in ``age > 45 AND bmi > 25``. AND binds tighter than OR.
    variables, operators : tuple
        Its conditions, and "and" or "or" for each slot between them.
    table : Table
        The 2×2 table, with the counts ``tp``, ``fp``, ``fn`` and ``tn``.
    chi2, p : float or None
        Yates' χ² test of that table.
    metrics : dict
        Sensitivity, specificity and the other measures, each with ``value``, ``low`` and ``high``.
    origin : Scenario or None
        The settings that it came from.

    Examples
    --------
    >>> from bmcm_core import analyze, load_example
    >>> frame = load_example("diabetes")
    >>> rule = analyze(frame, "y > 210", ["bmi > 25"]).rule
    >>> round(rule.metrics["sensitivity"].value, 2)
    0.91
    """

    table: Table
    chi2: float | None
    p: float | None
    metrics: dict[str, Measure]
    origin: Scenario | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"<Rule {self.text}: {self.table}>"


@dataclass(frozen=True)
class Findings:
    """The three steps' results. ``leading`` has each slot's leading operator, even where it has no trend.

    ``singles`` holds each variable's own table. ``coverage`` is 1 when the counting is exact. ``missing`` patients
    are left out, for the gaps in ``missing_by_column``. For each variable's column with gaps, ``lacking`` has the table
    of a test that flags the patients without a value.
    """

    scenario: Scenario
    missing: int
    missing_by_column: dict[str, int]
    null_rows: NullRows
    slots: tuple[Slot, ...]
    coverage: float
    leading: JudgedRule
    everyone: ThreeWayTable
    remarks: tuple[Remark, ...]
    singles: tuple[Table, ...]
    sampling: Sampling
    levels: tuple[LevelSplit, ...]
    lacking: dict[str, Table]

    @property
    def used(self) -> int:
        return self.leading.table.total

    @property
    def unknown_outcome(self) -> int:
        return self.used + self.missing - self.everyone.worst.total

    @property
    def is_enriched(self) -> bool:
        """Whether the outcome is at least twice as common in the study as where the rule will be used."""
        given = self.scenario.prevalence
        return given is not None and self.leading.table.cases >= 2 * given * self.used

    @property
    def operators(self) -> tuple[Operator | None, ...]:
        """For each slot, the operator set by hand, or else its trend."""
        return tuple(hand or slot.trend for hand, slot in zip(self.scenario.operators, self.slots, strict=True))

    @property
    def undecided(self) -> list[int]:
        """The places of the slots that have no operator."""
        return [place for place, operator in enumerate(self.operators) if operator is None]

    @property
    def rule(self) -> JudgedRule | None:
        return None if self.undecided else self.leading

    @property
    def portable_rule(self) -> JudgedRule:
        """The leading rule with the settings that it came from, which the next function takes over."""
        return replace(self.leading, origin=self.scenario)

    @property
    def unnamed_patient(self) -> str | None:
        """A column that seems to name patients and has repeats, while the scenario names none."""
        return next((remark.column for remark in self.remarks if remark.option == "keep"), None)

    @property
    def known_later(self) -> list[str]:
        """The rule's columns that are marked as not known when the decision is made."""
        marked = {remark.column for remark in self.remarks if remark.option == KNOWN_LATER}
        return [column for column in columns_of(*self.scenario.variables) if column in marked]

    @property
    def best_single(self) -> int:
        """The place of the variable with the highest Youden's J; the first in a tie."""
        return best_of(self.singles, Aim())


def bearing_on(frame: pd.DataFrame, scenario: Scenario, columns: Collection[str]) -> tuple[Remark, ...]:
    """The remarks on the conditions, and the reader's remarks on ``columns`` that the scenario has not settled."""

    def is_answered(remark: Remark) -> bool:
        if remark.option == KNOWN_LATER:
            # The outcome is meant to be known only later.
            return remark.column in {*columns_of(scenario.outcome)} - {*columns_of(*scenario.variables)}
        return remark.option == "keep" and (scenario.patient is not None or remark.column == scenario.site)

    read = (each for each in remarks(frame, columns) if not is_answered(each))
    return (*condition_remarks(frame, scenario), *read)


def _level_splits(frame: pd.DataFrame, scenario: Scenario, split: Splitter | None) -> tuple[LevelSplit, ...]:
    """The patients by level for each condition. Those of ``where`` are counted in the whole table."""
    split = split or partial(split_levels, frame=frame, count=scenario.count, beside=scenario.required)
    splits = [split(leaf) for leaf in dict.fromkeys(scenario.leaves)]
    if scenario.where:
        splits += [split_levels(leaf, intake_of(frame).whole, scenario.count) for leaf in leaves(scenario.where)]
    return tuple(each for each in splits if each and not each.is_plain)


def run_scenario(
    frame: pd.DataFrame,
    scenario: Scenario,
    counts: PatternCounts | None = None,
    progress: Progress = silent,
    split: Splitter | None = None,
) -> Findings:
    """``counts`` and ``split`` spare passes over the rows when the caller has a cache."""
    cohort = cache(partial(Cohort.of, frame, scenario))
    counts = counts or cohort().counts
    sample = None
    if scenario.iterations is not None:
        sample = count_by_monte_carlo(counts, scenario.iterations, scenario.seed, progress)
    is_clustered = scenario.patient is not None and cohort().design.patients is not None
    slots = _judge_slots(counts, scenario, sample, cohort().counted if is_clustered else None)
    operators = tuple(slot.operator for slot in slots)
    table = counts.table(holds(counts.patterns, operator_row(operators), counts.variables))
    rule = Rule(scenario.variables, operators)
    everyone, sampling = ThreeWayTable(table, table), Sampling(scenario.prevalence)
    missing_by_column, lacking = {}, {}
    if scenario.patient or scenario.site or counts.missing or counts.has_gaps:
        rows = cohort()
        said, is_known = rows.answers(rule.condition), ~rows.outcome.undecided
        everyone, sampling = rows.everyone(said), rows.sampling(said.yes)
        gaps = rows.lacking(scenario.required) if counts.missing else {}
        missing_by_column = {column: rows.count(who & ~rows.is_counted) for column, who in gaps.items()}
        lacking = {column: rows.table(who, is_known) for column, who in rows.lacking(scenario.variables).items()}
    chi2, p = sampling.yates(table)
    return Findings(
        scenario=scenario,
        missing=counts.missing,
        missing_by_column=missing_by_column,
        lacking={column: table for column, table in lacking.items() if table.flagged},
        null_rows=null_rows(counts, scenario.alpha),
        slots=slots,
        coverage=sample.coverage if sample else 1.0,
        leading=JudgedRule(rule.variables, operators, table, chi2, p, sampling.measures(table, scenario.interval)),
        everyone=everyone,
        remarks=bearing_on(frame, scenario, scenario.columns),
        singles=tuple(counts.table(counts.passes(place)) for place in range(counts.variables)),
        sampling=sampling,
        levels=_level_splits(frame, scenario, split),
    )
