"""Step 2, counted exactly: every operator row once for every patient, without enumerating the rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bmcm_core.method.patterns import Counts, PatternCounts

Floats = NDArray[np.float64]
# Patterns that are worked on at once, which bounds the memory.
_CHUNK = 4096


@dataclass(frozen=True, eq=False)
class ExactCounts:
    """Sums over all patients. ``faithful`` and ``expected`` have a row for AND and one for OR, a column a slot.

    ``gain`` and ``z`` belong to the chance-adjusted test, and are NaN where it is undefined.
    """

    faithful: Counts
    expected: Floats
    gain: Floats
    z: Floats


def _undecided(bits: Counts) -> tuple[Counts, Counts]:
    """After each variable, the settings so far in which no finished AND-run is true.

    They are split by whether the run in progress is still true.
    """
    run_true, run_false = np.empty_like(bits), np.empty_like(bits)
    run_true[0], run_false[0] = bits[0], 1 - bits[0]
    for place in range(1, len(bits)):
        undecided = run_true[place - 1] + run_false[place - 1]
        run_true[place] = undecided * bits[place]
        run_false[place] = undecided + run_false[place - 1] - run_true[place]
    return run_true, run_false


def false_rows(patterns: NDArray[np.uint32], variables: int) -> Counts:
    """How many operator rows make the expression false, indexed [AND or OR in the slot, slot, pattern]."""
    bits = (patterns.astype(np.int64) >> np.arange(variables)[:, None]) & 1
    left_true, left_false = (state[:-1] for state in _undecided(bits))
    right_true, right_false = (state[::-1][1:] for state in _undecided(bits[::-1]))
    with_or = left_false * right_false
    return np.stack([with_or + left_true * right_false + left_false * right_true, with_or])


def rows_per_operator(variables: int) -> int:
    """The operator rows that hold a given operator in a given slot."""
    return (1 << variables) >> 2


def count_exactly(counts: PatternCounts) -> ExactCounts:
    """For the paper's patients, slot 1 has 308 faithful pairs with AND and 121 with OR."""
    slots, rows = counts.variables - 1, rows_per_operator(counts.variables)
    active = ~counts.is_null
    people = np.stack([counts.with_outcome, counts.without_outcome], axis=1)
    false = np.zeros((2, slots, 2), np.int64)
    squares = np.zeros(slots)
    # Measuring w from one patient's value makes the variance exactly 0 when w is the same for all.
    origin = np.subtract(*false_rows(counts.patterns[:1], counts.variables))
    for start in range(0, len(people), _CHUNK):
        part = slice(start, start + _CHUNK)
        by_pattern = false_rows(counts.patterns[part], counts.variables)
        false += by_pattern @ (people[part] * active[part, None])
        squares += ((by_pattern[0] - by_pattern[1] - origin) / rows) ** 2 @ people[part].sum(axis=1)

    active_cases, active_controls = people[active].sum(axis=0)
    faithful = rows * active_cases - false[..., 0] + false[..., 1]
    false_pairs = false.sum(axis=2)
    prevalence = counts.cases / counts.patients
    true_pairs = rows * (active_cases + active_controls) - false_pairs
    expected = prevalence * true_pairs + (1 - prevalence) * false_pairs

    cases, patients = counts.cases, counts.patients
    if cases in (0, patients):
        return ExactCounts(faithful, expected, np.full(slots, np.nan), np.full(slots, np.nan))
    w_sums = false[0] - false[1]
    gain = (w_sums[:, 1] / (patients - cases) - w_sums[:, 0] / cases) / rows
    shifted_sum = (w_sums.sum(axis=1) - origin[:, 0] * patients) / rows
    variance = (squares - shifted_sum**2 / patients) / (patients - 1)
    spread = np.sqrt(np.where(variance > 0, variance, np.nan) * (1 / cases + 1 / (patients - cases)))
    return ExactCounts(faithful, expected, gain, gain / spread)
