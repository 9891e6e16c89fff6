"""A beam search over shapes and their conditions.

A rule's result is linear in each condition's, so one matrix product scores every candidate for every gap.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bmcm_core.method.exact import Floats
from bmcm_core.question.conditions import Levels
from bmcm_core.search.shapes import GAP, Gate, Shape, grown, places, swapped
from bmcm_core.search.softening import Dial, undecided_as_wrong
from bmcm_core.search.targets import Score

LONGEST = 7
BEAM = 4
PASSES = 2
WIDE = 2
PATIENCE = 2
# Smaller shares would multiply into subnormal numbers, which are very slow.
_NEGLIGIBLE = 1e-3


class Found(NamedTuple):
    score: float
    shape: Shape


class Grower:
    """Candidates are numbered through the dials. ``sides`` weighs the patients, as with the outcome and as without.

    ``price`` is taken off the score for each condition, and twice over for a choice among several levels.
    """

    def __init__(self, dials: Sequence[Dial], sides: Floats, price: float, sharp: bool = False) -> None:
        sizes = [len(each.leaves) for each in dials]
        self.starts, self.columns = np.cumsum([0, *sizes]), np.repeat(np.arange(len(dials)), sizes)
        is_loose = [isinstance(leaf, Levels) and len(each.leaves) > 2 for each in dials for leaf in each.leaves]
        self.prices = price * (1 + np.array(is_loose))
        dials, sides = undecided_as_wrong(dials, sides)
        self.sides, self.passing = sides.astype(np.float32), np.empty((sum(sizes), sides.shape[1]), np.float32)
        for each, start in zip(dials, self.starts, strict=False):
            table = (each.sharp if sharp else each.blurred).astype(np.float32)
            table[table < _NEGLIGIBLE] = 0
            table.take(each.bins, axis=1, out=self.passing[start : start + len(table)], mode="clip")

    def finalists(self, score: Score) -> list[Found]:
        """The best few of each length, best first. The rules stop growing once that has ceased to pay."""
        gaps: list[Shape] = [GAP]
        found: list[Found] = []
        for length in range(1, min(LONGEST, len(self.starts) - 1) + 1):
            promising = self._distinct(self._filled(gaps, score, BEAM if length == 1 else 2))[: int(WIDE * BEAM)]
            beam = self._distinct(self.tuned(each.shape, score) for each in promising)[:BEAM]
            found = self._distinct([*found, *beam])
            if length - len(places(found[0].shape)) >= PATIENCE:
                break
            gaps = [larger for each in beam for larger in grown(each.shape)]
        return found

    def tuned(self, shape: Shape, score: Score) -> Found:
        """Each condition in turn becomes the best on its column."""
        for _ in range(PASSES):
            before = shape
            for place in places(before):
                best, shape = self._step(shape, place, score)
            if shape == before:
                break
        return Found(best, shape)

    def nudged(self, shape: Shape, score: Score) -> Found:
        """The rule after the best change to one condition; and to more, only while its score is below 0."""
        for _ in places(shape):
            best, shape = max((self._step(shape, place, score) for place in places(shape)), key=lambda each: each.score)
            if best >= 0:
                break
        return Found(best, shape)

    def flagged(self, shape: Shape) -> Floats:
        """The weight of those whom the rule flags, on each side."""
        return (self.sides @ self._passes(shape)).astype(np.float64)  # type: ignore[no-any-return]

    def _distinct(self, rules: Iterable[Found]) -> list[Found]:
        """The best version of each shape on the same columns, best first."""

        def key(shape: Shape) -> Hashable:
            return self.columns[shape] if isinstance(shape, int) else (shape.needed, frozenset(map(key, shape.members)))

        best: dict[Hashable, Found] = {}
        for found in sorted(rules, key=lambda found: -found.score):
            best.setdefault(key(found.shape), found)
        return list(best.values())

    def _filled(self, gaps: Sequence[Shape], score: Score, most: int) -> Iterable[Found]:
        """Each gap filled from each of the ``most`` best columns that its rule does not use yet."""
        bases, slopes = zip(*map(self._split, gaps), strict=True)
        flagged = (np.vstack(slopes) @ self.passing.T).reshape(len(gaps), 2, -1) + np.array(bases)[:, :, None]
        for shape, scores in zip(gaps, score(flagged[:, 0], flagged[:, 1]) - self.prices, strict=True):
            used = [place for place in places(shape) if place != GAP]
            by_column = np.maximum.reduceat(scores, self.starts[:-1])
            by_column[self.columns[used]] = -np.inf
            for column in np.argsort(-by_column, kind="stable")[: min(most, len(by_column) - len(used))]:
                place = int(self.starts[column] + scores[self.starts[column] : self.starts[column + 1]].argmax())
                yield Found(float(scores[place] - self.prices[used].sum()), swapped(shape, GAP, place))

    def _step(self, shape: Shape, place: int, score: Score) -> Found:
        gap, own = swapped(shape, place, GAP), slice(*self.starts[self.columns[place] :][:2])
        base, slope = self._split(gap)
        scores = score(*(base[:, None] + slope @ self.passing[own].T)) - self.prices[own]
        others = self.prices[places(shape)].sum() - self.prices[place]
        return Found(float(scores.max() - others), swapped(gap, GAP, int(own.start + scores.argmax())))

    def _split(self, gap: Shape) -> tuple[Floats, Any]:
        """What the rule flags whatever fills the gap, and each patient's weight in what passing it adds."""
        failed, passed = self._either_way(gap)
        return (self.sides * failed).sum(axis=1).astype(np.float64), self.sides * (passed - failed)

    def _either_way(self, gap: Shape) -> tuple[Any, Any]:
        """How far each patient passes the shape if they fail its gap, and if they pass it."""
        if isinstance(gap, int):
            return 0, 1
        inner = next(member for member in gap.members if GAP in places(member))
        enough, nearly = self._at_least(Gate(gap.needed, tuple(member for member in gap.members if member != inner)))
        if inner == GAP:
            return enough, nearly
        failed, passed = self._either_way(inner)
        return enough + failed * (nearly - enough), enough + passed * (nearly - enough)

    def _passes(self, shape: Shape) -> Any:
        return self.passing[shape] if isinstance(shape, int) else self._at_least(shape)[0]

    def _at_least(self, gate: Gate) -> tuple[Any, Any]:
        """The chance that enough members pass, and that at most one more is needed."""
        reached: list[Any] = [1, *[0] * gate.needed]
        for seen, member in enumerate(gate.members, 1):
            passes, hopeless = self._passes(member), max(gate.needed - 2 - len(gate.members) + seen, 0)
            for count in range(min(seen, gate.needed), hopeless, -1):
                reached[count] = reached[count] + passes * (reached[count - 1] - reached[count])
        return reached[-1], reached[-2]
