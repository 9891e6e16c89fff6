"""Step 2 for many variants of the data at once. The counts are sums over patients, so they add and subtract."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bmcm_core.method.exact import false_rows, rows_per_operator
from bmcm_core.question.conditions import Operator
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import holds, operators_of
from bmcm_core.question.scenario import Decide, Scenario

Rows = NDArray[np.uint32]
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

    The chance-adjusted test needs w and the patients, each with the outcome and without, and w squared.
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


def choose_operators(
    sums: NDArray[Any], scenario: Scenario, by_hand: Sequence[Operator | None] | None = None
) -> tuple[Rows, Mask]:
    """For sums indexed [sum, slot, variant]: the leading operator row, and whether it is a rule."""
    critical = special.chdtri(1, scenario.alpha)
    rows = np.zeros(sums.shape[2], np.uint32)
    is_rule = np.ones(len(rows), bool)
    for slot in range(sums.shape[1]):
        if by_hand and by_hand[slot]:
            rows |= np.uint32((by_hand[slot] == "or") << slot)
            continue
        if scenario.decide == "adjusted":
            lead, variance = adjusted_z(sums[:, slot]), 1
        else:
            with_and, with_or = sums[:, slot]
            lead, variance = (with_and - with_or).astype(np.float64), with_and + with_or
        rows |= (lead < 0).astype(np.uint32) << slot
        is_rule &= lead * lead > critical * variance
    return rows, is_rule


def flags(codes: NDArray[Any], rows: Rows | int, variables: int) -> Mask:
    """Whether the operator rows flag the patients with these codes; the two broadcast."""
    return holds((codes >> 1).astype(np.uint32, copy=False), rows, variables)


def operators_text(row: int, variables: int) -> str:
    """``AND, OR``"""
    return ", ".join(operators_of(row, variables)).upper()
