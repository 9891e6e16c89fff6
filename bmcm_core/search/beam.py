"""A beam search over conditions and cutoffs.

A rule's result is linear in each condition's, so one pass over the patients scores every split in a gap.
"""

import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from copy import copy
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bmcm_core.method.exact import Floats
from bmcm_core.question.conditions import Leaf, Levels, Threshold
from bmcm_core.question.records import Rung
from bmcm_core.search.candidates import Splits
from bmcm_core.search.objectives import Score
from bmcm_core.search.shapes import GAP, Shape, beside_the_gap, grown, is_counted, places, swapped

# A wider beam finds rules that fit better, but no better in new patients.
WIDTH = 2
# Weights are added up in single precision.
_ROUNDING = 2e-5
_EITHER_WAY = np.array([[False], [True]])


class Scored(NamedTuple):
    score: float
    shape: Shape


class BeamSearch:
    """``sides`` weighs each patient as one with the outcome, and as one without.

    Split ``index`` of column ``place`` has the number ``place * self.stride + index``. A choice among several levels
    can fit chance in more ways than a cutoff, so ``price_of_levels`` is taken off the score for each.
    """

    def __init__(self, columns: Sequence[Splits], sides: Floats, price_of_levels: float = 0) -> None:
        self.columns, self.stride = columns, max(len(each.leaves) for each in columns)
        # The last bin fails every split. It holds the patients without a value.
        width = 1 + max(each.passing.shape[1] for each in columns)
        self.passing = np.zeros((len(columns), self.stride, width), np.float32)
        self.prices = np.full((len(columns), self.stride), np.inf)
        self.directions = np.zeros(self.prices.shape, np.int8)
        for place, (leaves, _, passing) in enumerate(columns):
            self.passing[place, : len(leaves), : passing.shape[1]] = passing
            self.directions[place, : len(leaves)] = list(map(_direction, leaves))
            is_loose = [isinstance(leaf, Levels) and len(leaves) > 2 for leaf in leaves]
            self.prices[place, : len(leaves)] = price_of_levels * np.array(is_loose)
        self.bins, self.sides = np.array([each.bins for each in columns]) % width, sides.astype(np.float32)
        cells = (self.bins + width * np.arange(len(columns))[:, None]).T.ravel()
        starts = np.arange(0, len(cells) + 1, len(columns))
        self.tally = sparse.csc_array(
            (np.ones(len(cells), np.float32), cells, starts), (len(columns) * width, self.bins.shape[1])
        )
        self.total = float(sides.sum())

    def weighing(self, sides: Floats) -> "BeamSearch":
        """The same splits, for other weights and at no price."""
        other = copy(self)
        other.sides, other.total = sides.astype(np.float32), float(sides.sum())
        other.prices = np.where(np.isinf(self.prices), np.inf, 0)
        return other

    def leaf(self, place: int) -> Leaf:
        return self.columns[place // self.stride].leaves[place % self.stride]

    def finalists(self, score: Score, rungs: Sequence[Rung], groups: Sequence[Shape] = ()) -> dict[Rung, list[Scored]]:
        """The best few rules of each rung, best first. The numbers in ``groups`` are those of columns."""
        groups = [self._at_middle_cutoffs(group) for group in groups]
        grouped = [place // self.stride for group in groups for place in places(group)]
        gaps: list[Shape] = [GAP]
        waiting: list[Scored] = []
        beams: dict[Rung, list[Scored]] = {}
        for length in range(1, max(rung.conditions for rung in rungs) + 1):
            waiting += self._filled(gaps, score, grouped)
            for gap, group in itertools.product(gaps, groups):
                if not self._used(gap) & self._used(group):
                    waiting.append(self.tuned(swapped(gap, GAP, group), score))
            gaps = []
            for rung in (Rung(False, length), Rung(True, length)):
                own = [each for each in waiting if (is_counted(each.shape), len(places(each.shape))) == rung]
                if rung in rungs and own:
                    beams[rung] = self._distinct(self.tuned(each.shape, score) for each in self._distinct(own)[:WIDTH])
                    gaps += [larger for each in beams[rung] for larger in grown(each.shape)]
            waiting = [each for each in waiting if len(places(each.shape)) > length]
        return {rung: beam for rung, beam in beams.items() if beam}

    def tuned(self, shape: Shape, score: Score) -> Scored:
        """Coordinate ascent: each condition in turn becomes the best on its column."""
        for index in range(len(places(shape))):
            found = self.moved(shape, places(shape)[index], score)
            shape = found.shape
        return found

    def moved(self, shape: Shape, place: int, score: Score) -> Scored:
        gap, column = swapped(shape, place, GAP), place // self.stride
        base, slope = self._split(gap)
        by_bin = np.array([np.bincount(self.bins[column], side, self.passing.shape[2]) for side in slope])
        scores = self._judged(score, *(base[:, None] + by_bin @ self.passing[column].T)) - self.prices[column]
        if column in self._used(gap):
            scores[~self._makes_a_range(gap, column)] = -np.inf
        best = int(scores.argmax()) if np.isfinite(scores).any() else place % self.stride
        return Scored(float(scores[best]) - self._price(gap), swapped(gap, GAP, column * self.stride + best))

    def passes(self, shape: Shape) -> Any:
        """Who passes. A shape with a gap gives two rows: if the gap is failed, and if it is passed."""
        if isinstance(shape, int):
            column, index = divmod(shape, self.stride)
            return _EITHER_WAY if shape == GAP else self.passing[column, index].take(self.bins[column]) > 0
        members = map(self.passes, shape.members)
        if isinstance(shape.operator, int):
            return sum(members) >= shape.operator
        return reduce(np.logical_and if shape.operator == "and" else np.logical_or, members)

    def _split(self, gap: Shape) -> tuple[Floats, Any]:
        """What the rule flags whatever fills the gap, and each patient's weight in what passing it adds."""
        failed, passed = self.passes(gap)
        return (self.sides * failed).sum(axis=1, dtype=np.float64), self.sides * (passed != failed)

    def _filled(self, gaps: Sequence[Shape], score: Score, grouped: list[int]) -> Iterator[Scored]:
        """Each gap with the best split of each of its best columns."""
        if not gaps:
            return
        bases, slopes = zip(*map(self._split, gaps), strict=True)
        by_bin = (self.tally @ np.vstack(slopes).T).reshape(len(self.columns), -1, 2 * len(gaps))
        flagged = (self.passing @ by_bin + np.concatenate(bases)).transpose(2, 0, 1)
        for gap, scores in zip(gaps, self._judged(score, flagged[::2], flagged[1::2]) - self.prices, strict=True):
            scores[grouped] = -np.inf
            for column in self._used(gap):
                scores[column, ~self._makes_a_range(gap, column)] = -np.inf
            price = self._price(gap)
            for column in np.argsort(-scores.max(axis=1), kind="stable")[:WIDTH].tolist():
                best = int(scores[column].argmax())
                yield Scored(scores[column, best] - price, swapped(gap, GAP, column * self.stride + best))

    def _makes_a_range(self, gap: Shape, column: int) -> Any:
        """Which splits may use a column again: cutoffs in the other direction, right beside its one other use."""
        first, *more = (place for place in places(gap) if place // self.stride == column)
        is_beside = not more and first in beside_the_gap(gap)
        return (self.directions[column] * self.directions.flat[first] < 0) & is_beside

    def _judged(self, score: Score, caught: Any, alarms: Any) -> Floats:
        """``A OR not A`` meets any minimum sensitivity, but one answer for everyone is no rule."""
        is_constant = np.abs(2 * (caught + alarms) / self.total - 1) > 1 - _ROUNDING
        return np.where(is_constant, -np.inf, score(caught, alarms))

    def _distinct(self, rules: Iterable[Scored]) -> list[Scored]:
        """The best version of each shape on the same columns, best first."""

        def key(shape: Shape) -> Hashable:
            if isinstance(shape, int):
                return shape // self.stride
            return shape.operator, frozenset(map(key, shape.members))

        best: dict[Hashable, Scored] = {}
        for found in sorted(rules, key=lambda found: -found.score):
            best.setdefault(key(found.shape), found)
        return [found for found in best.values() if np.isfinite(found.score)]

    def _used(self, shape: Shape) -> set[int]:
        return {place // self.stride for place in places(shape) if place != GAP}

    def _price(self, gap: Shape) -> float:
        return float(sum(self.prices.flat[place] for place in places(gap) if place != GAP))

    def _at_middle_cutoffs(self, shape: Shape) -> Shape:
        if isinstance(shape, int):
            return shape * self.stride + len(self.columns[shape].leaves) // 2
        return shape._replace(members=tuple(map(self._at_middle_cutoffs, shape.members)))


def _direction(leaf: Leaf) -> int:
    return 0 if not isinstance(leaf, Threshold) else 1 if leaf.passes_above else -1
