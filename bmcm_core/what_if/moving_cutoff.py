"""The pattern counts at every value of one cutoff, from one pass over the patients.

A patient has one pattern while their value lies below the cutoff, and another while it lies above. With the patients
in the order of their values, the counts at any cutoff are a running total of the first and the remainder of the second.
"""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.round_cutoffs import cutoffs_passed
from bmcm_core.method.patterns import CodedRows, Counts, PatternCounts, code_rows, tally
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Threshold
from bmcm_core.question.evaluation import evaluate, leaf_numbers
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import holds_dates, holds_numbers

Codes = NDArray[np.uint32]
# Counting this many rows takes about as long as the call itself.
_LEAST_BLOCK = 2048


def can_move(frame: pd.DataFrame, scenario: Scenario, place: int) -> bool:
    """Whether the same patients are counted at every cutoff.

    A laboratory limit such as “>20”, or a band of ages, answers only some cutoffs. A random share is drawn
    within each outcome.
    """
    leaf = scenario.thresholds.get(place)
    if leaf is None or leaf.axis.marks or (place in scenario.leaf_places(0) and scenario.selection.outcome):
        return False
    column = find_column(frame, leaf.column)
    return holds_numbers(column) or holds_dates(column)


def _codes_if(frame: pd.DataFrame, scenario: Scenario, coded: CodedRows, place: int, is_above: bool) -> Codes:
    leaf = scenario.thresholds[place]
    forced = replace(leaf, comparison=">=" if is_above == leaf.passes_above else "<", cutoff=-math.inf)
    bit = next(bit for bit in range(len(scenario.conditions)) if place in scenario.leaf_places(bit))
    passed = evaluate(scenario.with_leaves({place: forced}).conditions[bit], frame).passed[coded.used]
    return np.asarray(coded.codes & ~np.uint32(1 << bit) | passed.astype(np.uint32) << bit)


class MovingCutoff:
    """The cutoff at ``place`` in ``scenario.leaves``, over the patients who are counted in that scenario.

    Patients are of one kind if they have the same code below the cutoff, and the same above it. ``below``, ``above``
    and ``people`` have an entry for each kind, and ``values`` has the rows' values in rising order.
    """

    def __init__(self, frame: pd.DataFrame, scenario: Scenario, place: int) -> None:
        self._leaf, coded = scenario.thresholds[place], code_rows(frame, scenario)
        self._variables, self._left_out = len(scenario.variables), coded.left_out
        below, above = (_codes_if(frame, scenario, coded, place, is_above) for is_above in (False, True))
        kinds, pairs = pd.factorize(below.astype(np.uint64) << 32 | above)
        self.below, self.above = (pairs >> 32).astype(np.uint32), pairs.astype(np.uint32)
        values = leaf_numbers(frame, self._leaf)[coded.used]
        order = values.argsort()
        self.values, self._kinds = values[order], kinds.astype(np.min_scalar_type(len(pairs)))[order]
        self._weights = None if coded.weights is None else coded.weights[order]
        # With a running total only after each block, the totals take no more room than the rows.
        self._block = max(len(pairs), _LEAST_BLOCK)
        starts = range(-self._block, len(values), self._block)
        self._totals = np.cumsum([self._between(max(start, 0), start + self._block) for start in starts], axis=0)
        self.people: Counts = self._totals[-1]

    def _between(self, start: int, stop: int) -> Counts:
        weights = None if self._weights is None else self._weights[start:stop]
        return np.bincount(self._kinds[start:stop], weights, len(self.below)).astype(np.int64)

    def people_under(self, leaf: Threshold, cutoff: float) -> Counts:
        """Of each kind. The ``leaf`` says on which side a value lies that equals the cutoff."""

        def is_above(row: int) -> int:
            return int(cutoffs_passed(self.values[row : row + 1], leaf, np.array([cutoff]))[0])

        with np.errstate(over="ignore"):
            rows = bisect_left(range(len(self.values)), 1, key=is_above)
        blocks = rows // self._block
        return np.asarray(self._totals[blocks] + self._between(blocks * self._block, rows))

    def counts_at(self, cutoff: float) -> PatternCounts:
        """Those of ``count_patterns`` with this cutoff, if it is one that ``can_move``."""
        under = self.people_under(self._leaf, cutoff)
        codes, people = np.concatenate([self.below, self.above]), np.concatenate([under, self.people - under])
        return tally(codes, self._variables, people, self._left_out)
