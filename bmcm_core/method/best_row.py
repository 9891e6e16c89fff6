"""The operator row with the highest Youden's J, for many variants of the data at once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmcm_core.question.conditions import Operator
from bmcm_core.question.rules import holds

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
