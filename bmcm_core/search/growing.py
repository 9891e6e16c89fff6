"""A beam search over shapes and their conditions.

A rule's result is linear in each condition's, so one matrix product scores every candidate for every gap.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bmcm_core.method.exact import Floats
from bmcm_core.question.conditions import Levels
from bmcm_core.search.dials import Dial, undecided_as_wrong
from bmcm_core.search.shapes import GAP, Shape, grown, places, shrunk, swapped
from bmcm_core.search.targets import Score

_BEAM = 4
_PATIENCE = 2
_ROUNDING = 2e-5
_WORST = -100


class Found(NamedTuple):
    score: float
    shape: Shape

    @property
    def conditions(self) -> int:
        return len(places(self.shape))


class Grower:
    """Candidates are numbered through the dials. ``sides`` weighs the patients, as with the outcome and as without.

    ``price`` is taken off the score for each condition, and twice over for a choice among several levels.
    """

    def __init__(self, dials: Sequence[Dial], sides: Floats, price: float) -> None:
        sizes = [len(each.leaves) for each in dials]
        self.starts, self.columns = np.cumsum([0, *sizes]), np.repeat(np.arange(len(dials)), sizes)
        is_loose = [isinstance(leaf, Levels) and len(each.leaves) > 2 for each in dials for leaf in each.leaves]
        self.prices = price * (1 + np.array(is_loose))
        dials, sides = undecided_as_wrong(dials, sides)
        self.passed = np.vstack([each.passing.astype(np.uint8).take(each.bins, axis=1) for each in dials])
        self.sides, self.passing = sides.astype(np.float32), self.passed.astype(np.float32)
        self.half = sides.sum() / 2

    def finalists(self, score: Score, longest: int) -> list[Found]:
        """The best few of each length, best first. The rules stop growing once that has ceased to pay."""
        gaps: list[Shape] = [GAP]
        found: list[Found] = []
        for length in range(1, longest + 1):
            promising = self._distinct(self._filled(gaps, score, _BEAM if length == 1 else 2))[:_BEAM]
            beam = self._distinct(self._tuned(each, score) for each in promising)
            found = self._distinct([*found, *beam])
            if not beam or length - found[0].conditions >= _PATIENCE:
                break
            gaps = [larger for each in beam for larger in grown(each.shape)]
        return self._distinct([self._pruned(found[0], score), *found])

    def _pruned(self, found: Found, score: Score) -> Found:
        """Without the conditions that later ones have made needless, or that only led the way to a higher count."""
        while True:
            shorter = (self._scored(shape, score) for shape in shrunk(found.shape))
            best = max(shorter, key=lambda each: each.score, default=None)
            if best is None or (best := self._tuned(best, score)).score <= found.score:
                return found
            found = best

    def _scored(self, shape: Shape, score: Score) -> Found:
        return Found(float(self._judged(score, *self.flagged(shape)) - self.prices[places(shape)].sum()), shape)

    def _tuned(self, found: Found, score: Score) -> Found:
        """Each condition in turn becomes the best on its column."""
        for place in places(found.shape):
            found = self._step(found.shape, place, score)
        return found

    def nudged(self, found: Found, score: Score) -> Found:
        """The rule after the best change to one condition; and to more, only while its score is below 0."""
        for _ in range(found.conditions):
            moves = [self._step(found.shape, place, score) for place in places(found.shape)]
            found = max(moves, key=lambda moved: moved.score)
            if found.score >= 0:
                break
        return found

    def flagged(self, shape: Shape) -> Floats:
        """The weight of those whom the rule flags, on each side."""
        return (self.sides @ self._passes(shape)).astype(np.float64)  # type: ignore[no-any-return]

    def _judged(self, score: Score, caught: Any, alarms: Any) -> Floats:
        """``A OR not A`` meets any minimum sensitivity, but one answer for everyone is no rule."""
        is_constant = np.abs(caught + alarms - self.half) > self.half * (1 - _ROUNDING)
        return np.where(is_constant, _WORST, score(caught, alarms))

    def _distinct(self, rules: Iterable[Found]) -> list[Found]:
        """The best version of each shape on the same columns, best first."""

        def key(shape: Shape) -> Hashable:
            if isinstance(shape, int):
                return int(self.columns[shape])
            return shape.needed, frozenset(Counter(map(key, shape.members)).items())

        best: dict[Hashable, Found] = {}
        for found in sorted(rules, key=lambda found: -found.score):
            best.setdefault(key(found.shape), found)
        return list(best.values())

    def _filled(self, gaps: Sequence[Shape], score: Score, most: int) -> Iterable[Found]:
        """Each gap filled from the ``most`` best columns. A column may come again, with another condition."""
        bases, slopes = zip(*map(self._split, gaps), strict=True)
        flagged = (np.vstack(slopes) @ self.passing.T).reshape(len(gaps), 2, -1) + np.array(bases)[:, :, None]
        for shape, scores in zip(gaps, self._judged(score, flagged[:, 0], flagged[:, 1]) - self.prices, strict=True):
            used = [place for place in places(shape) if place != GAP]
            scores[used] = -np.inf
            by_column = np.maximum.reduceat(scores, self.starts[:-1])
            for column in np.argsort(-by_column, kind="stable")[: min(most, np.isfinite(by_column).sum())]:
                place = int(self.starts[column] + scores[self.starts[column] : self.starts[column + 1]].argmax())
                yield Found(float(scores[place] - self.prices[used].sum()), swapped(shape, GAP, place))

    def _step(self, shape: Shape, place: int, score: Score) -> Found:
        gap, own = swapped(shape, place, GAP), slice(*self.starts[self.columns[place] :][:2])
        base, slope = self._split(gap)
        scores = self._judged(score, *(base[:, None] + slope @ self.passing[own].T)) - self.prices[own]
        scores[[other - own.start for other in places(gap) if own.start <= other < own.stop]] = -np.inf
        others = self.prices[places(shape)].sum() - self.prices[place]
        return Found(float(scores.max() - others), swapped(gap, GAP, int(own.start + scores.argmax())))

    def _split(self, gap: Shape) -> tuple[Floats, Any]:
        """What the rule flags whatever fills the gap, and each patient's weight in what passing it adds."""
        failed, passed = self._passes(gap, False), self._passes(gap, True)
        return (self.sides * failed).sum(axis=1).astype(np.float64), self.sides * (passed > failed)

    def _passes(self, shape: Shape, passes_gap: bool = False) -> Any:
        if isinstance(shape, int):
            return np.uint8(passes_gap) if shape == GAP else self.passed[shape]
        count: Any = sum(self._passes(member, passes_gap) for member in shape.members)
        return (count >= shape.needed).view(np.uint8)
