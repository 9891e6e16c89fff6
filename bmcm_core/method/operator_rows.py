"""Step 2, counted exactly: every operator row once for every patient, without listing the rows.

The counts are sums over patients, so many variants of the data are counted at once, as is each one's best row.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bmcm_core.method.counts import Counts, PatternCounts
from bmcm_core.question.conditions import Operator
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.rules import holds, operators_of
from bmcm_core.question.scenario import Decide, Scenario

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


Rows = NDArray[np.uint32]
Places = NDArray[np.intp]
Youdens = Callable[[Rows, Places], NDArray[np.float64]]
"""Scores some operator rows in some of the variants, indexed [row, variant]."""

# 512 rows, which a slider can follow. Each further slot doubles the time.
MOST_SLOTS_IN_FULL = 9
# 8 MB of floats.
_SCORES_AT_ONCE = 1 << 20


def scaled_youden(tp: Any, fp: Any, cases: Any, controls: Any) -> NDArray[np.float64]:
    """J times both class sizes: a whole number, so that equal rules tie exactly."""
    return np.asarray(tp * controls - fp * cases, np.float64)


def youdens_in(codes: NDArray[Any], people: NDArray[Any], variables: int) -> Youdens:
    """For variants that have the same cells, but other numbers of ``people`` in them, indexed [variant, cell]."""
    patterns, is_case = (codes >> 1).astype(np.uint32), (codes & 1).astype(bool)
    cases, controls = ((people @ side)[:, None] for side in (is_case, ~is_case))
    worth = scaled_youden(people * is_case, people * ~is_case, cases, controls)
    return lambda rows, among: holds(patterns, rows[:, None], variables).astype(np.float64) @ worth[among].T


def needs_coordinate_ascent(by_hand: Sequence[Operator | None]) -> bool:
    """Whether the rows are too many to list."""
    return sum(operator is None for operator in by_hand) > MOST_SLOTS_IN_FULL


def best_rows(youdens: Youdens, start: Rows, by_hand: Sequence[Operator | None]) -> Rows:
    """In a tie, the row with the fewest ORs. ``start`` has a row for each variant, with the slots set by hand in it."""
    free = np.array([1 << slot for slot, operator in enumerate(by_hand) if operator is None], np.uint32)
    if needs_coordinate_ascent(by_hand):
        return _steepest_ascent(youdens, start.copy(), free)
    choices = np.arange(1 << len(free))[:, None] >> np.arange(len(free)) & 1
    rows = (choices @ free | start[0] & ~free.sum(dtype=np.uint32)).astype(np.uint32)
    rows = rows[np.argsort(np.bitwise_count(rows), kind="stable")]
    variants, best, top = np.arange(len(start)), start.copy(), np.full(len(start), -np.inf)
    for some in np.array_split(rows, min(len(rows), 1 + len(rows) * len(start) // _SCORES_AT_ONCE)):
        scores = youdens(some, variants)
        is_better = (highest := scores.max(axis=0)) > top
        best[is_better], top = some[scores[:, is_better].argmax(axis=0)], np.maximum(top, highest)
    return best


def _steepest_ascent(youdens: Youdens, rows: Rows, free: Rows) -> Rows:
    """Turns the slot that gains most, until none gains. Turning an OR to AND at no loss counts as a gain."""
    moving = np.arange(len(rows))
    while moving.size:
        before = rows[moving]
        for row in np.unique(before):
            nearby, among = np.sort(np.append(row ^ free, row)), moving[before == row]
            rows[among] = nearby[youdens(nearby, among).argmax(axis=0)]
        moving = moving[rows[moving] != before]
    return rows


def faithful_rows(codes: NDArray[Any], variables: int) -> NDArray[Any]:
    """The faithful pairs that one patient with each code adds, indexed [AND or OR, slot, code]."""
    if len(codes) > 2 << variables:
        return faithful_rows(np.arange(2 << variables), variables).take(codes, axis=2)
    faithful: NDArray[Any] = np.empty((2, variables - 1, len(codes)), np.int64)
    for start in range(0, len(codes), _CHUNK):
        part = codes[start : start + _CHUNK].astype(np.uint32)
        patterns: NDArray[Any] = part >> 1
        false = false_rows(patterns, variables)
        is_active = (patterns != 0) & (patterns != (1 << variables) - 1)
        faithful[..., start : start + _CHUNK] = (
            np.where(part & 1, rows_per_operator(variables) - false, false) * is_active
        )
    return faithful


def slot_sums(codes: NDArray[Any], variables: int, decide: Decide) -> NDArray[Any]:
    """What one patient with each code adds to the sums that the test needs, indexed [sum, slot, code].

    The chance-adjusted test needs w and the patients, each with the outcome and without, and w squared. The
    search for the best row starts from that test's.
    """
    if decide == "published":
        return faithful_rows(codes, variables)
    if len(codes) > 2 << variables:
        return slot_sums(np.arange(2 << variables), variables, decide).take(codes, axis=2)
    w = np.subtract(*false_rows((codes >> 1).astype(np.uint32), variables)).astype(np.float64)
    is_case = np.broadcast_to(codes & 1, w.shape).astype(np.float64)
    return np.stack([w * is_case, w * (1 - is_case), is_case, 1 - is_case, w * w])


def adjusted_z(sums: NDArray[Any]) -> NDArray[np.float64]:
    """From ``slot_sums``, added up over the patients. NaN where it is undefined."""
    w_cases, w_controls, cases, controls, squares = sums
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = (squares - (w_cases + w_controls) ** 2 / (cases + controls)) / (cases + controls - 1)
        spread = np.sqrt(np.where(variance > 0, variance, np.nan) * (1 / cases + 1 / controls))
        z: NDArray[np.float64] = (w_controls / controls - w_cases / cases) / spread
    return z


def _leads(sums: NDArray[Any], decide: Decide) -> tuple[NDArray[Any], Any]:
    """AND's lead in each slot and variant, and its variance under the test's null hypothesis."""
    if decide == "published":
        return (sums[0] - sums[1]).astype(np.float64), sums[0] + sums[1]
    return adjusted_z(sums), 1


def has_trends(sums: NDArray[Any], scenario: Scenario, by_hand: Sequence[Operator | None] = ()) -> Mask:
    """For sums indexed [sum, slot, variant]: whether the method gives a rule. The best row always is one."""
    if scenario.decide == "best":
        return np.ones(sums.shape[2], bool)
    lead, variance = _leads(sums, scenario.decide)
    is_decided: Mask = lead * lead > special.chdtri(1, scenario.alpha) * variance
    is_decided[[slot for slot, operator in enumerate(by_hand) if operator]] = True
    return np.asarray(is_decided.all(axis=0))


def choose_operators(
    sums: NDArray[Any], youdens: Youdens, scenario: Scenario, by_hand: Sequence[Operator | None] = ()
) -> tuple[Rows, Mask]:
    """The leading operator row of each variant, and whether it is a rule."""
    by_hand, rows = by_hand or [None] * sums.shape[1], np.zeros(sums.shape[2], np.uint32)
    for slot, (hand, lead) in enumerate(zip(by_hand, _leads(sums, scenario.decide)[0], strict=True)):
        rows |= np.asarray(hand == "or" if hand else lead < 0, np.uint32) << slot
    if scenario.decide == "best":
        rows = best_rows(youdens, rows, by_hand)
    return rows, has_trends(sums, scenario, by_hand)


def flags(codes: NDArray[Any], rows: Rows | int, variables: int) -> Mask:
    """Whether the operator rows flag the patients with these codes; the two broadcast."""
    return holds((codes >> 1).astype(np.uint32, copy=False), rows, variables)


def operators_text(row: int, variables: int) -> str:
    """``AND, OR``"""
    return ", ".join(operators_of(row, variables)).upper()
