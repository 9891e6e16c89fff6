"""How Monte Carlo counts approach the exact ones."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from bmcm_core.limits import MAX_ITERATIONS
from bmcm_core.method.exact import count_exactly
from bmcm_core.method.monte_carlo import count_by_monte_carlo, draws_needed, last_draws, saturation
from bmcm_core.method.patterns import Counts, PatternCounts

# Round numbers of iterations, about evenly spaced on a logarithmic axis.
_MANTISSAS = (10, 12, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90)
_ROUND = sorted({mantissa * 10**power // 10 for power in range(5) for mantissa in _MANTISSAS} | {MAX_ITERATIONS})
# With less than this share of the pairs still to draw, a bar grows by a pixel or two at most.
_UNSEEN_SHARE = 0.01
# The paper's number, which a new scenario starts on.
_LEAST_LAST_STOP = 100


def iteration_stops(slots: int) -> list[int]:
    """Round numbers for as long as the counts still grow visibly, and then one at which they are exact."""
    rows = 1 << slots
    # After this many, a patient still lacks a row about once in 500 million times.
    settled = max(rows * (math.log(rows) + 20), _LEAST_LAST_STOP)
    last = next((number for number in _ROUND if number >= settled), MAX_ITERATIONS)
    return [number for number in _ROUND if number < last and (1 - 1 / rows) ** number >= _UNSEEN_SHARE] + [last]


def stops_until_exact(counts: PatternCounts, seed: int, most_draws: int) -> list[int]:
    """From 0 to the iteration that finds the last faithful pair, or as far as ``most_draws`` reach."""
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
    np.add.at(patients, (1 * (rows != row), np.where(is_new, ~is_faithful, 2), 1 * ~has_outcome), 1)
    counting = rows[is_new & is_faithful]
    with_or = np.array([np.count_nonzero(counting >> slot & 1) for slot in range(counts.variables - 1)])
    gained = np.stack([len(counting) - with_or, with_or])
    return Iteration(row, patients, count_by_monte_carlo(counts, number, seed).faithful, gained)
