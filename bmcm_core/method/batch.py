"""Step 2 for many variants of the data at once. The counts are sums over patients, so they add and subtract."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bmcm_core.method.best_row import Rows, Youdens, best_rows
from bmcm_core.method.exact import false_rows, rows_per_operator
from bmcm_core.question.conditions import Operator
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import holds, operators_of
from bmcm_core.question.scenario import Decide, Scenario

# Patterns that are worked on at once, which bounds the memory.
_CHUNK = 4096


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
