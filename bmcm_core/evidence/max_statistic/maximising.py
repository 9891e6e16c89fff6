"""The best Youden's J that a search finds in each of many shuffles, which are searched side by side.

A rule's J is the sum of the weights of those whom it flags: 1/cases with the outcome, and −1/controls without.
Arrays are indexed [shuffle, patient].
"""

import math
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bmcm_core.method.best_row import Places
from bmcm_core.method.exact import Floats
from bmcm_core.progress import Progress, part
from bmcm_core.question.passing import Mask

Weights = NDArray[np.float32]
Combiner = Callable[[list[Mask]], Mask]
"""Joins any number of conditions into a rule."""

# Columns are first compared at a few cutoffs each: about this many in all, and between these two numbers for one. More
# would pick the best column more often, and take longer.
_TRIALS = 6000
_TRIALS_A_COLUMN = 3, 12
# One to grow the rule, and two to retune it. _SHORTFALL in permutation.py allows for what that misses.
_PASSES = 3
# Larger arrays go back to the system after each step, and fetching them again doubles the time.
_SHUFFLES_AT_ONCE = 50


class RankedColumns(NamedTuple):
    """``ranks`` is indexed [column, patient]. A column that ``is_unordered`` passes one rank, or all but one.

    With ``sets`` it passes any set of its ranks.
    """

    ranks: NDArray[np.int16]
    is_unordered: Mask
    sets: bool = False


def _majority(conditions: list[Mask]) -> Mask:
    held: NDArray[np.uint8] = reduce(np.add, (passes.view(np.uint8) for passes in conditions))
    return held > len(conditions) // 2


def _runs(length: int, conditions: list[Mask]) -> Mask:
    starts = range(0, len(conditions), length)
    return reduce(np.logical_or, (reduce(np.logical_and, conditions[start : start + length]) for start in starts))


def _chain(conditions: list[Mask]) -> Mask:
    """``((A and B) or C) and D``"""
    flagged = conditions[0]
    for place, passes in enumerate(conditions[1:]):
        flagged = flagged | passes if place % 2 else flagged & passes
    return flagged


# Each shape, and the fewest conditions at which it differs from those before it.
_SHAPES: list[tuple[Combiner, int]] = [(partial(_runs, 1), 1), (_chain, 3), (_majority, 3), (partial(_runs, 2), 4)]


def best_youden(columns: RankedColumns, worth: Floats, size: int, progress: Progress) -> Floats:
    """Over rules of ``size`` conditions. ``worth`` holds the weights."""
    search, blocks = _Search(columns), np.array_split(worth, math.ceil(len(worth) / _SHUFFLES_AT_ONCE))
    return np.concatenate(
        [search.best(block, size, part(progress, place, len(blocks))) for place, block in enumerate(blocks)]
    )


class _Search:
    def __init__(self, columns: RankedColumns) -> None:
        self.columns, self.levels = columns, int(columns.ranks.max()) + 1
        cutoffs = int(np.clip(_TRIALS // len(columns.ranks), *_TRIALS_A_COLUMN))
        trials = [_trials(*column, cutoffs) for column in zip(columns.ranks, columns.is_unordered, strict=True)]
        self.starts = np.cumsum([0, *map(len, trials[:-1])])
        self.owners = np.repeat(np.arange(len(trials)), list(map(len, trials)))
        self.passing = np.concatenate(trials)
        self.trials = self.passing.T - np.float32(0.5)

    def best(self, worth: Floats, size: int, progress: Progress) -> Floats:
        weights, best = worth.astype(np.float32), np.zeros(len(worth))
        for flagged in self._each_column(weights, progress) if size == 1 else self._each_shape(weights, size, progress):
            best = np.maximum(best, np.abs(np.einsum("sp,sp->s", worth, flagged)))
        return best

    def _each_column(self, weights: Weights, progress: Progress) -> Iterator[Mask]:
        """A user does find the very best single condition, so nothing less will do for the shuffles."""
        for column in range(len(self.columns.ranks)):
            progress(column / len(self.columns.ranks))
            yield self._best_condition(weights, np.full(len(weights), column))

    def _each_shape(self, weights: Weights, size: int, progress: Progress) -> Iterator[Mask]:
        """Each is also searched for its lowest J: the opposite of that rule has AND and OR exchanged."""
        plans = [(shape, sign) for shape, fewest in _SHAPES if size >= fewest for sign in (1, -1)]
        for place, (shape, sign) in enumerate(plans):
            yield self._best_rule(sign * weights, shape, size, part(progress, place, len(plans)))

    def _best_rule(self, weights: Weights, shape: Combiner, size: int, progress: Progress) -> Mask:
        """The first pass adds rough conditions one by one, and the others replace each. The last keeps the columns."""
        never, always = np.zeros(weights.shape, bool), np.ones(weights.shape, bool)
        conditions: list[Mask] = []
        chosen: dict[int, Places] = {}
        for step in range(_PASSES * size):
            progress(step / (_PASSES * size))
            place = step % size
            before, after = conditions[:place], conditions[place + 1 :]
            at_stake = weights * (shape([*before, always, *after]) ^ shape([*before, never, *after]))
            if step < (_PASSES - 1) * size:
                chosen[place], passes = self._best_trial(at_stake)
            if step >= size or self.columns.sets:
                passes = self._best_condition(at_stake, chosen[place])
            conditions = [*before, passes, *after]
        return shape(conditions)

    def _best_trial(self, weights: Weights) -> tuple[Places, Mask]:
        """Its column, and who passes. Trials count as ±½, so that the opposite of one scores the same but for sign."""
        leads = weights @ self.trials
        scores = np.abs(leads)
        if self.columns.sets:
            by_set = np.add.reduceat(np.abs(leads + weights.sum(axis=1, keepdims=True) / 2), self.starts, axis=1) / 2
            scores[:, self.starts[self.columns.is_unordered]] = by_set[:, self.columns.is_unordered]
        best = scores.argmax(axis=1)
        return self.owners[best], self.passing[best] ^ (np.take_along_axis(leads, best[:, None], axis=1) < 0)

    def _best_condition(self, weights: Weights, column: Places) -> Mask:
        """Over every cutoff of each shuffle's own column, in both directions."""
        ranks, shuffles = self.columns.ranks[column], np.arange(len(weights))
        cells = ranks + self.levels * shuffles[:, None]
        sums = np.bincount(cells.ravel(), weights.ravel(), self.levels * len(weights)).reshape(-1, self.levels)
        unordered = self.columns.is_unordered[column]
        leads = sums.cumsum(axis=1)
        half = leads[:, -1:] / 2
        leads[unordered] = sums[unordered]
        leads -= half
        best = np.abs(leads).argmax(axis=1)
        passes: Mask = ranks <= best[:, None].astype(ranks.dtype)
        passes[unordered] = ranks[unordered] == best[unordered, None]
        passes ^= (leads[shuffles, best] < 0)[:, None]
        if self.columns.sets:
            passes[unordered] = sums.ravel()[cells[unordered]] > 0
        return passes


def _trials(ranks: NDArray[np.int16], is_unordered: bool, cutoffs: int) -> Mask:
    """The conditions by which a column is judged against the others, indexed [condition, patient]."""
    if is_unordered:
        return np.asarray(ranks == np.unique(ranks)[:, None])
    spread = np.sort(ranks)[(2 * np.arange(cutoffs) + 1) * len(ranks) // (2 * cutoffs)]
    return ranks > np.unique(spread.clip(max=ranks.max() - 1))[:, None]
