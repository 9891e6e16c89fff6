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

Rows = NDArray[np.uint32]
_CHUNK = 4096


def faithful_rows(codes: NDArray[Any], variables: int, dtype: type = np.int64) -> NDArray[Any]:
    """The faithful pairs that one patient with each code adds, indexed [AND or OR, slot, code]."""
    if len(codes) > 2 << variables:
        return faithful_rows(np.arange(2 << variables), variables, dtype).take(codes, axis=2)
    faithful: NDArray[Any] = np.empty((2, variables - 1, len(codes)), dtype)
    for start in range(0, len(codes), _CHUNK):
        part = codes[start : start + _CHUNK].astype(np.uint32)
        patterns: NDArray[Any] = part >> 1
        false = false_rows(patterns, variables)
        is_active = (patterns != 0) & (patterns != (1 << variables) - 1)
        faithful[..., start : start + _CHUNK] = (
            np.where(part & 1, rows_per_operator(variables) - false, false) * is_active
        )
    return faithful


def choose_operators(
    faithful: NDArray[Any], alpha: float, by_hand: Sequence[Operator | None] | None = None
) -> tuple[Rows, Mask]:
    """For counts indexed [AND or OR, slot, variant]: the leading operator row, and whether it is a rule."""
    critical = special.chdtri(1, alpha)
    rows = np.zeros(faithful.shape[2], np.uint32)
    is_rule = np.ones(len(rows), bool)
    for slot, (with_and, with_or) in enumerate(zip(*faithful, strict=True)):
        if by_hand and by_hand[slot]:
            rows |= np.uint32((by_hand[slot] == "or") << slot)
        else:
            lead = (with_and - with_or).astype(np.float64)
            rows |= (lead < 0).astype(np.uint32) << slot
            is_rule &= lead * lead > critical * (with_and + with_or)
    return rows, is_rule


def flags(codes: NDArray[Any], rows: Rows | int, variables: int) -> Mask:
    """Whether the operator rows flag the patients with these codes; the two broadcast."""
    return holds((codes >> 1).astype(np.uint32, copy=False), rows, variables)


def operators_text(row: int, variables: int) -> str:
    """``AND, OR``"""
    return ", ".join(operators_of(row, variables)).upper()
