"""What the lessons show: the categories of several tests, cutoffs tuned one at a time, and Monte Carlo converging."""

import itertools
import math
from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bmcm_core.limits import MAX_ITERATIONS
from bmcm_core.method.counts import Counts, PatternCounts, Table, tally
from bmcm_core.method.measures import Measure, likelihood_ratio
from bmcm_core.method.monte_carlo import count_by_monte_carlo, draws_needed, last_draws, ors_by_slot, saturation
from bmcm_core.method.operator_rows import count_exactly
from bmcm_core.method.steps import Findings
from bmcm_core.question.conditions import OPERATORS, Threshold, negate
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if.sweep import sweep

# Round numbers of iterations, about evenly spaced on a logarithmic axis.
_MANTISSAS = (10, 12, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90)
_ROUND = sorted({mantissa * 10**power // 10 for power in range(5) for mantissa in _MANTISSAS} | {MAX_ITERATIONS})
# With less than this share of the pairs still to draw, a bar grows by a pixel or two at most.
_UNSEEN_SHARE = 0.01
# The paper's number, which a new scenario starts on.
_LEAST_LAST_STOP = 100


def first_variables(counts: PatternCounts, variables: int) -> PatternCounts:
    """The same patients, told apart by the first variables only."""
    codes, people = counts.cells
    return tally(codes & ((2 << variables) - 1), variables, people)


def categories(counts: PatternCounts, most: int) -> pd.DataFrame:
    """All the categories, empty ones too, if there are at most ``most``; else the ``most`` fullest.

    Those with more variables yes come first. Bit j of ``pattern`` is variable j.
    """
    table = pd.DataFrame(
        {"patients": counts.with_outcome + counts.without_outcome, "cases": counts.with_outcome}, counts.patterns
    )
    if 1 << counts.variables <= most:
        table = table.reindex(range(1 << counts.variables), fill_value=0)
    table = table.nlargest(most, "patients").sort_index().rename_axis("pattern").reset_index()
    table["rate"] = table["cases"] / table["patients"]
    return table.iloc[np.argsort(-np.bitwise_count(table["pattern"].to_numpy()).astype(int), kind="stable")]


def at_least(counts: PatternCounts) -> list[Table]:
    """For each number from 0 up, the 2×2 table of the rule that at least so many variables are yes."""
    found = np.bitwise_count(counts.patterns)
    return [counts.table(found >= needed) for needed in range(counts.variables + 1)]


def single_likelihood_ratios(findings: Findings) -> tuple[list[Measure], float]:
    """Each variable's LR+, and their product: the LR+ of all of them together, if they were independent."""
    ratios = [likelihood_ratio(table.tp, table.fp, table) for table in findings.singles]
    return ratios, math.prod(math.nan if ratio.value is None else ratio.value for ratio in ratios)


def coordinate_ascent(frame: pd.DataFrame, scenario: Scenario) -> Scenario:
    """Tunes one cutoff at a time for Youden's J, under every choice of the open operators. Needs both classes."""
    rows = itertools.product(*([hand] if hand else OPERATORS for hand in scenario.operators))
    ascents = (_ascend(frame, replace(scenario, operators=row)) for row in rows)
    return max(ascents, key=lambda ascent: ascent[0])[1]


def _ascend(frame: pd.DataFrame, scenario: Scenario) -> tuple[float, Scenario]:
    places = [place for place in scenario.thresholds if place not in scenario.leaf_places(0)]
    youden, settled = -1.0, 0
    for place in itertools.cycle(places):
        leaf, settled = scenario.thresholds[place], settled + 1
        for way in (leaf, negate(leaf)):
            assert isinstance(way, Threshold)
            turned = scenario.with_leaves({place: way})
            table = sweep(frame, turned, place).table
            # A J of 0 is mostly a rule that flags everyone or no one, from where no other cutoff leads anywhere.
            youdens = np.where(table["youden"] == 0, -1, table["youden"])
            best = youdens.argmax()
            if youdens[best] > youden:
                youden, settled = youdens[best], 1
                scenario = turned.with_cutoffs({place: table["cutoff"].iloc[best]})
        if settled == len(places):
            break
    return youden, scenario


def iteration_stops(slots: int) -> list[int]:
    """Round numbers for as long as the counts still grow visibly, and then one at which they are exact."""
    rows = 1 << slots
    # After this many, a patient still lacks a row about once in 500 million times.
    settled = max(rows * (math.log(rows) + 20), _LEAST_LAST_STOP)
    last = next((number for number in _ROUND if number >= settled), MAX_ITERATIONS)
    return [number for number in _ROUND if number < last and (1 - 1 / rows) ** number >= _UNSEEN_SHARE] + [last]


def stops_until_exact(counts: PatternCounts, seed: int, most_draws: int) -> list[int]:
    """Round numbers from 0 to the iteration that finds the last faithful pair, or as far as ``most_draws`` reach."""
    reach = min(saturation(counts), most_draws // max(draws_needed(counts, 1), 1), MAX_ITERATIONS)
    exact = count_exactly(counts).faithful

    def is_exact(iterations: int) -> bool:
        return np.array_equal(count_by_monte_carlo(counts, iterations, seed).faithful, exact)

    last = bisect_left(range(reach), True, lo=1, key=is_exact) if reach and exact.any() else 0
    return sorted({0, *(number for number in _ROUND if number < last), last})


@dataclass(frozen=True, eq=False)
class Iteration:
    """What one iteration did, seen from ``row``: the operator row of one patient, picked at random.

    ``patients`` is indexed [drew this row or another, faithful or unfaithful or a repeat, with the outcome or without].
    ``faithful`` holds the counts so far, and ``gained`` this iteration's part of them: [AND or OR, slot].
    """

    row: int
    patients: Counts
    faithful: Counts
    gained: Counts


def iteration(counts: PatternCounts, number: int, seed: int) -> Iteration:
    rows, is_new, is_faithful, has_outcome = last_draws(counts, number, seed)
    row = int(np.random.default_rng([seed, number]).choice(rows))
    patients = np.zeros((2, 3, 2), np.int64)
    np.add.at(patients, ((rows != row).astype(int), np.where(is_new, ~is_faithful, 2), (~has_outcome).astype(int)), 1)
    counting = rows[is_new & is_faithful]
    with_or = np.array(ors_by_slot(counting, counts.variables - 1))
    gained = np.stack([len(counting) - with_or, with_or])
    return Iteration(row, patients, count_by_monte_carlo(counts, number, seed).faithful, gained)
