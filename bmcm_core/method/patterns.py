"""Rows reduced to counts per (pattern, outcome). Most later work no longer depends on the number of rows."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmcm_core.method.table import Table
from bmcm_core.question.passing import Mask, blocks

Counts = NDArray[np.int64]
# With fewer variables, counting in an array of all patterns takes at most 1 MB, and saves a sort.
_DENSE_BITS = 17


@dataclass(frozen=True, eq=False)
class PatternCounts:
    """The patterns that occur, in rising order. Bit j of a pattern is variable j.

    ``missing`` patients are left out. With ``has_gaps``, some who are counted lack a value.
    """

    variables: int
    patterns: NDArray[np.uint32]
    with_outcome: Counts
    without_outcome: Counts
    missing: int = 0
    has_gaps: bool = False

    @property
    def cases(self) -> int:
        return int(self.with_outcome.sum())

    @property
    def controls(self) -> int:
        return int(self.without_outcome.sum())

    @property
    def patients(self) -> int:
        return self.cases + self.controls

    @property
    def all_ones(self) -> int:
        return (1 << self.variables) - 1

    @property
    def is_null(self) -> Mask:
        null: Mask = (self.patterns == 0) | (self.patterns == self.all_ones)
        return null

    def places_of(self, codes: NDArray[Any]) -> NDArray[np.intp]:
        """Where the pattern of each code lies among the ``patterns``."""
        return np.asarray(self.patterns.searchsorted(codes >> 1))

    @property
    def cells(self) -> tuple[NDArray[np.uint32], Counts]:
        """The codes that occur, and the patients with each. A code is the pattern, and below it the outcome."""
        people = np.stack([self.without_outcome, self.with_outcome], axis=1).ravel()
        codes = np.stack([2 * self.patterns, 2 * self.patterns + 1], axis=1).ravel()
        return codes[people > 0], people[people > 0]

    def passes(self, variable: int) -> Mask:
        return (self.patterns & (1 << variable)).astype(bool)

    def table(self, flagged: Mask) -> Table:
        """The 2×2 table of a test that flags these patterns."""
        tp, fp = int(self.with_outcome @ flagged), int(self.without_outcome @ flagged)
        return Table(tp=tp, fp=fp, fn=self.cases - tp, tn=self.controls - fp)


def pack(masks: Sequence[Mask]) -> NDArray[Any]:
    """One integer a row, in which bit j is ``masks[j]``."""
    # Eight masks at a time are gathered in single bytes, which is several times quicker than wide shifts.
    packed = np.zeros(len(masks[0]), np.min_scalar_type((1 << len(masks)) - 1))
    for block, start in itertools.product(blocks(len(packed)), range(0, len(masks), 8)):
        byte = np.zeros(len(packed[block]), np.uint8)
        for mask in reversed(masks[start : start + 8]):
            byte += byte
            byte |= mask[block].view(np.uint8)
        packed[block] |= byte.astype(packed.dtype) << start
    return packed


def tally(codes: NDArray[Any], variables: int, weights: Counts | None) -> PatternCounts:
    if variables < _DENSE_BITS:
        patterns = np.arange(1 << variables, dtype=np.uint32)
    else:
        patterns, place = np.unique(codes >> 1, return_inverse=True)
        codes = 2 * place + (codes & 1)
    cells = np.bincount(codes, weights, 2 * len(patterns)).astype(np.int64)
    occurs = np.flatnonzero(cells[::2] + cells[1::2])
    return PatternCounts(variables, patterns[occurs], cells[1::2][occurs], cells[::2][occurs])


def patients_in(rows: Mask, weights: Counts | None) -> int:
    return int(np.count_nonzero(rows) if weights is None else weights @ rows)
