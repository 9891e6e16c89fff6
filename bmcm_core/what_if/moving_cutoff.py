"""The pattern counts at every value of one cutoff, from one pass over the patients.

A patient has one pattern while their value lies below the cutoff, and another while it lies above. With the patients
in the order of their values, the counts at any cutoff are a running total of the first and the remainder of the second.
"""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np
import pandas as pd

from bmcm_core.data.round_cutoffs import cutoffs_passed
from bmcm_core.method.patterns import Counts, PatternCounts, code_rows, tally
from bmcm_core.question.columns import find_column, holds_numbers, numbers
from bmcm_core.question.scenario import Scenario

# Counting this many rows takes about as long as the call itself.
_LEAST_BLOCK = 2048


def can_move(frame: pd.DataFrame, scenario: Scenario, place: int) -> bool:
    """Whether the same patients are counted at every cutoff.

    A laboratory limit such as “>20” answers only some cutoffs, and a random share is drawn within each outcome.
    """
    leaf = scenario.thresholds.get(place)
    redraws = place in scenario.leaf_places(0) and scenario.selection.outcome is not None
    return leaf is not None and not redraws and holds_numbers(find_column(frame, leaf.column))


class MovingCutoff:
    """For the cutoff at ``place`` in ``scenario.leaves``, which must be one that ``can_move``."""

    def __init__(self, frame: pd.DataFrame, scenario: Scenario, place: int) -> None:
        self._leaf = leaf = scenario.thresholds[place]
        everyone, no_one = (replace(leaf, comparison=sign, cutoff=-math.inf) for sign in (">=", "<"))
        sides = (no_one, everyone) if leaf.passes_above else (everyone, no_one)
        below, above = (code_rows(frame, scenario.with_leaves({place: side})) for side in sides)
        values = numbers(find_column(frame, leaf.column))[below.used]
        order = values.argsort()
        kinds, pairs = pd.factorize(below.codes.astype(np.uint64) << 32 | above.codes)
        self._values, self._kinds = values[order], kinds.astype(np.min_scalar_type(len(pairs)))[order]
        self._weights = None if below.weights is None else below.weights[order]
        self._codes = np.concatenate([pairs >> 32, pairs & 0xFFFFFFFF]).astype(np.uint32)
        self._variables, self._left_out = len(scenario.variables), below.left_out
        # With a running total only after each block, the totals take no more room than the rows.
        self._block = max(len(pairs), _LEAST_BLOCK)
        starts = range(-self._block, len(values), self._block)
        self._totals = np.cumsum([self._people(max(start, 0), start + self._block) for start in starts], axis=0)

    def _people(self, start: int, stop: int) -> Counts:
        weights = None if self._weights is None else self._weights[start:stop]
        return np.bincount(self._kinds[start:stop], weights, len(self._codes) // 2).astype(np.int64)

    def counts_at(self, cutoff: float) -> PatternCounts:
        def is_above(row: int) -> int:
            return int(cutoffs_passed(self._values[row : row + 1], self._leaf, np.array([cutoff]))[0])

        with np.errstate(over="ignore"):
            rows = bisect_left(range(len(self._values)), 1, key=is_above)
        blocks = rows // self._block
        below = self._totals[blocks] + self._people(blocks * self._block, rows)
        return tally(self._codes, self._variables, np.concatenate([below, self._totals[-1] - below]), self._left_out)
