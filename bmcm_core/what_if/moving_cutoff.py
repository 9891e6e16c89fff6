"""The pattern counts at every value of one cutoff, from one pass over the patients.

A patient has one pattern while their value lies below the cutoff, and another while it lies above. With the patients
in the order of their values, the counts at any cutoff are a running total of the first and the remainder of the second.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.round_cutoffs import cutoffs_passed
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.patterns import Counts, PatternCounts, tally
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Threshold
from bmcm_core.question.evaluation import leaf_numbers
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import holds_dates, holds_numbers

Codes = NDArray[np.uint32]
# Counting this many rows takes about as long as the call itself.
_LEAST_BLOCK = 2048


def can_move(frame: pd.DataFrame, scenario: Scenario, place: int) -> bool:
    """Whether the same patients are counted at every cutoff.

    A laboratory limit such as “>20”, or a band of ages, answers only some cutoffs. A random share is drawn
    within each outcome, and a composite outcome with gaps is known at some cutoffs only.
    """
    leaf = scenario.thresholds.get(place)
    moves_patients = scenario.selection.outcome or len(scenario.leaf_places(0)) > 1
    if leaf is None or leaf.axis.marks or (place in scenario.leaf_places(0) and moves_patients):
        return False
    column = find_column(frame, leaf.column)
    return holds_numbers(column) or holds_dates(column)


def codes_if(cohort: Cohort, is_above: Mapping[int, bool]) -> NDArray[Any]:
    """Each row's code if its value lay above, or below, the cutoffs at these places. A missing value passes neither."""
    forced = {}
    for place, above in is_above.items():
        leaf = cohort.scenario.thresholds[place]
        forced[place] = replace(leaf, comparison=">=" if above == leaf.passes_above else "<", cutoff=-math.inf)
    return cohort.codes_of(cohort.scenario.with_leaves(forced).conditions)


class MovingCutoff:
    """The cutoff at ``place`` in ``scenario.leaves``, over the patients who are counted in that scenario.

    Patients are of one kind if they have the same code below the cutoff, and the same above it. ``below``, ``above``
    and ``people`` have an entry for each kind, and ``values`` has the rows' values, rising, and then NaNs.
    """

    def __init__(self, frame: pd.DataFrame, scenario: Scenario, place: int) -> None:
        whole = Cohort.of(frame, scenario)
        self._leaf, self._counts, cohort = scenario.thresholds[place], whole.counts, whole.counted
        below, above = (codes_if(cohort, {place: is_above}) for is_above in (False, True))
        kinds, pairs = pd.factorize(below.astype(np.uint64) << 32 | above)
        self.below, self.above = (pairs >> 32).astype(np.uint32), pairs.astype(np.uint32)
        values = leaf_numbers(frame, self._leaf)[cohort.rows]
        order = values.argsort()
        self.values, self._kinds = values[order], kinds.astype(np.min_scalar_type(len(pairs)))[order]
        self._weights = None if cohort.weights is None else cohort.weights[order]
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
        counts = tally(codes, self._counts.variables, people)
        return replace(counts, missing=self._counts.missing, has_gaps=self._counts.has_gaps)
