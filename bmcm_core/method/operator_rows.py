"""Step 2, counted exactly without listing the operator rows; and the choice of the leading row.

An operator row is an integer whose bit j is set for OR in slot j. The counts are sums over patients, so many variants
of the data (cutoffs, orders or resamples) are counted at once. The chance-adjusted test compares the two classes in w:
the rows that are false for a patient with AND in a slot, less those with OR.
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
from bmcm_core.question.rules import holds
from bmcm_core.question.scenario import Decide, Scenario

Floats = NDArray[np.float64]
Codes = NDArray[np.uint32]
Rows = NDArray[np.uint32]
Places = NDArray[np.intp]
Youdens = Callable[[Rows, Places], Floats]
"""Scores some operator rows in some of the variants, indexed [row, variant]."""

# Patterns that are worked on at once, which bounds the memory.
_CHUNK = 4096
# Up to here every row is tried: 512 rows, which a slider can follow. Each further slot doubles the time.
MOST_SLOTS_IN_FULL = 9
# 8 MB of floats.
_SCORES_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False)
class ExactCounts:
    """Sums over all patients. ``faithful`` and ``expected`` have a row for AND and one for OR, a column a slot.

    ``gain`` and ``z`` belong to the chance-adjusted test, and are NaN where it is undefined.
    """

    faithful: Counts
    expected: Floats
    gain: Floats
    z: Floats


def _false_so_far(bits: Counts) -> tuple[Counts, Counts]:
    """After each variable, how many settings of the slots so far leave every finished AND-run false.

    The first result counts those in which the run in progress is still true, and the second the others.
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
    left_true, left_false = (state[:-1] for state in _false_so_far(bits))
    right_true, right_false = (state[::-1][1:] for state in _false_so_far(bits[::-1]))
    with_or = left_false * right_false
    return np.stack([with_or + left_true * right_false + left_false * right_true, with_or])


def _rows_per_operator(variables: int) -> int:
    """How many operator rows hold a given operator in a given slot."""
    return (1 << variables) >> 2


def count_exactly(counts: PatternCounts) -> ExactCounts:
    """For the paper's patients, slot 1 has 308 faithful pairs with AND and 121 with OR."""
    slots, rows = counts.variables - 1, _rows_per_operator(counts.variables)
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


def scaled_youden(tp: Any, fp: Any, cases: Any, controls: Any) -> Floats:
    """J times both class sizes: a whole number, so that equal rules tie exactly."""
    return np.asarray(tp * controls - fp * cases, np.float64)


def youdens_in(codes: NDArray[Any], people: NDArray[Any], variables: int) -> Youdens:
    """The scorer for variants that differ only in their ``people`` with each code, indexed [variant, code]."""
    patterns, is_case = (codes >> 1).astype(np.uint32), (codes & 1).astype(bool)
    cases, controls = ((people @ side)[:, None] for side in (is_case, ~is_case))
    worth = scaled_youden(people * is_case, people * ~is_case, cases, controls)
    return lambda rows, among: holds(patterns, rows[:, None], variables).astype(np.float64) @ worth[among].T


def needs_coordinate_ascent(by_hand: Sequence[Operator | None]) -> bool:
    """Whether the rows are too many to list."""
    return sum(operator is None for operator in by_hand) > MOST_SLOTS_IN_FULL


def _best_rows(youdens: Youdens, start: Rows, by_hand: Sequence[Operator | None]) -> Rows:
    """Each variant's row with the highest J; in a tie, the fewest ORs. ``start`` holds the slots set by hand."""
    free = np.array([1 << slot for slot, operator in enumerate(by_hand) if operator is None], np.uint32)
    if needs_coordinate_ascent(by_hand):
        return _steepest_ascent(youdens, start.copy(), free)
    choices = np.arange(1 << len(free))[:, None] >> np.arange(len(free)) & 1
    rows = (choices @ free | start[0] & ~free.sum(dtype=np.uint32)).astype(np.uint32)
    rows = rows[np.argsort(np.bitwise_count(rows), kind="stable")]
    variants, best, top = np.arange(len(start)), start.copy(), np.full(len(start), -np.inf)
    for some in np.array_split(rows, min(len(rows), 1 + len(rows) * len(start) // _SCORES_AT_ONCE)):
        scores = youdens(some, variants)
        highest = scores.max(axis=0)
        is_better = highest > top
        best[is_better] = some[scores[:, is_better].argmax(axis=0)]
        top = np.maximum(top, highest)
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


def slot_sums(codes: NDArray[Any], variables: int, decide: Decide) -> NDArray[Any]:
    """What one patient with each code adds to the sums that the test needs, indexed [sum, slot, code].

    The published test needs the faithful pairs with AND and with OR. The chance-adjusted test, from which the search
    for the best row starts, needs w and the patients, each with the outcome and without, and w squared.
    """
    if len(codes) > 2 << variables:
        return slot_sums(np.arange(2 << variables), variables, decide).take(codes, axis=2)
    if decide == "published":
        return _faithful_pairs(codes, variables)
    w = np.subtract(*false_rows((codes >> 1).astype(np.uint32), variables)).astype(np.float64)
    is_case = np.broadcast_to(codes & 1, w.shape).astype(np.float64)
    return np.stack([w * is_case, w * (1 - is_case), is_case, 1 - is_case, w * w])


def _faithful_pairs(codes: NDArray[Any], variables: int) -> Counts:
    faithful = np.empty((2, variables - 1, len(codes)), np.int64)
    for start in range(0, len(codes), _CHUNK):
        part = slice(start, start + _CHUNK)
        patterns = (codes[part] >> 1).astype(np.uint32)
        false = false_rows(patterns, variables)
        is_active = (patterns != 0) & (patterns != (1 << variables) - 1)
        faithful[..., part] = np.where(codes[part] & 1, _rows_per_operator(variables) - false, false) * is_active
    return faithful


def adjusted_z(sums: NDArray[Any]) -> Floats:
    """The chance-adjusted test's z, from ``slot_sums`` added up over the patients. NaN where it is undefined."""
    w_cases, w_controls, cases, controls, squares = sums
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = (squares - (w_cases + w_controls) ** 2 / (cases + controls)) / (cases + controls - 1)
        spread = np.sqrt(np.where(variance > 0, variance, np.nan) * (1 / cases + 1 / controls))
        z: Floats = (w_controls / controls - w_cases / cases) / spread
    return z


def _leads(sums: NDArray[Any], decide: Decide) -> tuple[NDArray[Any], Any]:
    """AND's lead in each slot and variant, and its variance under the test's null hypothesis."""
    if decide == "published":
        return (sums[0] - sums[1]).astype(np.float64), sums[0] + sums[1]
    return adjusted_z(sums), 1


def has_trends(sums: NDArray[Any], scenario: Scenario, by_hand: Sequence[Operator | None] = ()) -> Mask:
    """Whether the method gives a rule in each variant, for sums indexed [sum, slot, variant]."""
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
    leads, _ = _leads(sums, scenario.decide)
    rows = leading_rows(leads, youdens, scenario.decide, by_hand or [None] * len(leads))
    return rows, has_trends(sums, scenario, by_hand)


def leading_rows(
    leads_of_and: NDArray[Any], youdens: Youdens, decide: Decide, by_hand: Sequence[Operator | None]
) -> Rows:
    """For leads indexed [slot, variant]. A slot not set by hand takes the operator that leads, or AND in a tie."""
    rows = np.zeros(leads_of_and.shape[1], np.uint32)
    for slot, (hand, lead) in enumerate(zip(by_hand, leads_of_and, strict=True)):
        rows |= np.asarray(hand == "or" if hand else lead < 0, np.uint32) << slot
    return _best_rows(youdens, rows, by_hand) if decide == "best" else rows


def flags(codes: NDArray[Any], rows: Rows | int, variables: int) -> Mask:
    """Whether the operator rows flag the patients with these codes; the two broadcast."""
    return holds((codes >> 1).astype(np.uint32, copy=False), rows, variables)
