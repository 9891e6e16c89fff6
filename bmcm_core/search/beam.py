"""A beam search over conditions and cutoffs: what it maximises, the shapes of its rules, and the splits that it tries.

A rule has two levels of AND and OR, as in ``A AND B OR C`` and ``A AND (B or C)``, or else counts findings, as in
``(at least 2 of A, B, C)``. A group that the user gave stays whole, and stands where a condition could. A rule's result
is linear in each condition's, so one pass over the patients scores every candidate for one place in it. A candidate
is called a split, and the place that is still to be filled a gap.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache, reduce
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import sparse

from bmcm_core.data.scales import MOST_CODES, cutoffs_passed, round_cutoffs
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.operator_rows import Floats, Places
from bmcm_core.question.conditions import OPERATORS, Condition, Group, Leaf, Levels, Operator, Threshold, negate
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.settings import Aim, Rung
from bmcm_core.screening.columns import Column

# Falling 5 points short of a minimum then costs 10 points of the other rate.
_SHORTFALL_PENALTY = 40
# Of two rules that gain alike, the one with more of the kept rate wins. So small a weight decides little else.
_TIE_BREAK = 0.01
# The smallest factor at which simulated new patients reached every minimum on average; see the benchmark “promises”.
_OPTIMISM = 0.75

Score = Callable[[Any, Any], Floats]


def _spare_misses(minimum: float, people: int, conditions: int) -> int:
    """How many of these patients a rule may get wrong, for new patients to reach the minimum on average.

    A cutoff placed to miss k of n patients misses k + 1 of n + 1 new ones. Choosing the conditions hides more, in
    step with the spread of that count.
    """
    hidden = 1 + _OPTIMISM * math.sqrt(conditions * people * minimum * (1 - minimum))
    return math.floor(round((people + 1) * (1 - minimum) - hidden, 6))


def patients_needed(minimum: float, conditions: int) -> int:
    """The fewest patients of a class with whom the margin can be kept. The minimum must be below 1."""
    # ``_spare_misses`` = 0 is a quadratic equation in the root of the expected misses.
    half = _OPTIMISM * math.sqrt(conditions * minimum) / 2
    return math.ceil(round((half + math.sqrt(half**2 + minimum)) ** 2 / (1 - minimum), 6))


def with_margin(aim: Aim, sizes: tuple[int, int], conditions: int) -> Aim:
    """The aim with its minimum raised, so that new patients reach the original one on average."""
    if not aim.minimum:
        return aim
    cases, controls = sizes
    people = cases if aim.floored == "sensitivity" else controls
    return Aim(aim.by, (people - max(_spare_misses(aim.minimum, people, conditions), 0)) / people)


def exact_score(aim: Aim, training: Cohort, conditions: int) -> Score:
    """Scores the numbers flagged with and without the outcome. A rule that misses the margin scores below 0."""
    raised = with_margin(aim, training.sizes, conditions)
    return lambda tp, fp: raised.score(tp, fp, *training.sizes)


def score_of_shares(aim: Aim, training: Cohort, prevalence: float) -> Score:
    """Scores the shares flagged with and without the outcome. Missing the margin costs a smooth penalty."""
    if (minimum := with_margin(aim, training.sizes, 1).minimum) is None:
        return lambda caught, alarms: aim.score(
            caught * prevalence, alarms * (1 - prevalence), prevalence, 1 - prevalence
        )

    def score(caught: Floats, alarms: Floats) -> Floats:
        gained, kept = (1 - alarms, caught) if aim.by == "specificity" else (caught, 1 - alarms)
        shortfall: Floats = np.maximum(minimum - kept, 0)
        return gained + _TIE_BREAK * kept - _SHORTFALL_PENALTY * shortfall**2

    return score


class Gate(NamedTuple):
    """A ``Group`` whose conditions are the numbers of splits. ``is_given`` marks a group of the user's."""

    operator: Operator | int
    members: "tuple[Shape, ...]"
    is_given: bool = False


Shape = int | Gate
"""A number stands for a candidate split."""
GAP = -1
"""Where a split is still to be chosen."""


@lru_cache(1024)
def places(shape: Shape) -> tuple[int, ...]:
    """The numbers of the shape's splits, from left to right."""
    return (shape,) if isinstance(shape, int) else tuple(place for member in shape.members for place in places(member))


def _swapped(shape: Shape, old: int, new: Shape) -> Shape:
    if isinstance(shape, int):
        return new if shape == old else shape
    if old not in places(shape):
        return shape
    return Gate(shape.operator, tuple([_swapped(member, old, new) for member in shape.members]), shape.is_given)


def _own_gate(shape: Shape) -> Gate | None:
    """The shape as a gate that the search may extend; None for a single split, and for a group of the user's."""
    return shape if isinstance(shape, Gate) and not shape.is_given else None


def is_counted(shape: Shape) -> bool:
    return (gate := _own_gate(shape)) is not None and isinstance(gate.operator, int)


def _grown(shape: Shape) -> Iterator[Gate]:
    """Each shape with one more part, which is left as a gap."""
    if (gate := _own_gate(shape)) is None:
        yield from (Gate(operator, (shape, GAP)) for operator in OPERATORS)
        return
    operator, members, _ = gate
    if isinstance(operator, int):
        yield from (Gate(operator + more, (*members, GAP)) for more in (0, 1))
        return
    yield Gate(operator, (*members, GAP))
    inner: Operator = "or" if operator == "and" else "and"
    for place, member in enumerate(members):
        within = own.members if (own := _own_gate(member)) else (member,)
        yield Gate(operator, (*members[:place], Gate(inner, (*within, GAP)), *members[place + 1 :]))
    if not any(map(_own_gate, members)):
        yield Gate(inner, (gate, GAP))
        yield Gate(2 if operator == "or" else len(members), (*members, GAP))


def _beside_the_gap(shape: Shape) -> list[int]:
    """The splits that AND or OR joins directly to the gap."""
    if (gate := _own_gate(shape)) is None or is_counted(gate):
        return []
    if GAP in gate.members:
        return [member for member in gate.members if isinstance(member, int) and member != GAP]
    return [place for member in gate.members for place in _beside_the_gap(member)]


def as_rule(shape: Shape, leaves: Mapping[int, Leaf]) -> Rule:
    """The shape's rule, with the parts that the search joined in the order of their numbers."""

    def parts(whole: Shape, operator: Operator | int) -> list[Shape]:
        gate = _own_gate(whole)
        if gate and gate.operator == operator:
            return sorted(gate.members, key=lambda part: min(places(part)))
        return [whole]

    def condition(part: Shape) -> Condition:
        if isinstance(part, int):
            return leaves[part]
        members = part.members if part.is_given else parts(part, part.operator)
        return Group(part.operator, tuple(map(condition, members)))

    return Rule.from_runs([[condition(part) for part in parts(run, "and")] for run in parts(shape, "or")])


# Neighbouring cutoffs then differ by 4% of the patients. Finer ones are less round, and did no better in new patients.
CUTOFFS = 24
# A few whole numbers may be names, such as the kinds of chest pain. More than six are a count or a score.
_MOST_CODES_AS_LEVELS = 6
# Added to each level on both sides, so that a level of two patients is not ranked as the riskiest.
_PRIOR_PATIENTS = 5
# Fewer patients than this cannot show that their code breaks the trend of its neighbours.
_FEWEST_WITH_A_CODE = 20


class Splits(NamedTuple):
    """One column's candidates. ``bins`` has each patient's, or −1 for no value. ``passing`` is indexed [leaf, bin]."""

    leaves: Sequence[Leaf]
    bins: Places
    passing: Floats


def one_way(column: Column, training: Cohort) -> Splits:
    """The column's starting condition at each cutoff."""
    leaf, values = cast(Leaf, column.start), column.values
    present = ~np.isnan(values)
    if not (isinstance(leaf, Threshold) and present.any()):
        return Splits([leaf], np.where(present, values > 0, -1), np.array([[0.0, 1.0]]))
    codes = _codes(column)
    cutoffs = round_cutoffs(values, training.balanced, leaf, CUTOFFS)
    if codes.size:
        cutoffs = codes[:-1] if leaf.equal_is_below else codes[1:]
    bins = np.where(present, cutoffs_passed(values, leaf, cutoffs), -1)
    is_above = np.arange(len(cutoffs) + 1) > np.arange(len(cutoffs))[:, None]
    leaves = [replace(leaf, cutoff=cutoff) for cutoff in cutoffs.tolist()]
    return Splits(leaves, bins, (is_above == leaf.passes_above).astype(np.float64))


def both_ways(column: Column, training: Cohort) -> Splits:
    """Every cutoff in both directions. A category, or a few whole-number codes with no order, can pass by levels."""
    if column.start is None:
        present = ~np.isnan(column.values)
        distinct = np.unique(column.values[present])
        bins = np.where(present, np.searchsorted(distinct, column.values), -1)
        names = [column.levels[int(place)] for place in distinct]
        return _with_levels(Splits([], bins, np.empty((0, len(distinct)))), column.name, names, training)
    leaves, bins, passing = one_way(column, training)
    ordered = Splits([*leaves, *(cast(Leaf, negate(leaf)) for leaf in leaves)], bins, np.vstack([passing, 1 - passing]))
    if not (column.is_ordered or column.is_dates) and 2 < len(codes := _codes(column)) <= _MOST_CODES_AS_LEVELS:
        return _with_levels(ordered, column.name, [str(int(code)) for code in codes], training, is_coded=True)
    return ordered


def best_youden(splits: Splits, sides: Floats) -> float:
    """The J of the column's best split alone. Patients without a value count as cleared."""
    by_bin = np.bincount(splits.bins + 1, sides[0] - sides[1], splits.passing.shape[1] + 1)[1:]
    return float((splits.passing @ by_bin).max())


def youden_bound(column: Column, rows: Mask, contrast: Floats) -> float:
    """A quick upper bound on ``best_youden`` in these rows. ``contrast`` is what flagging each row adds to J."""
    by_value = np.bincount(column.ranks[rows], contrast)[1:]
    if column.start is None or len(by_value) <= MOST_CODES:
        return float(by_value.clip(min=0).sum())
    below = by_value.cumsum()
    return float(max(below.max(), below[-1] - below.min()))


def _codes(column: Column) -> Floats:
    """The column's values if they are a few whole numbers, and else none."""
    distinct = np.unique(column.values[~np.isnan(column.values)]).astype(np.float64)
    is_coded = 1 < len(distinct) <= MOST_CODES and np.isfinite(distinct).all() and not (distinct % 1).any()
    return distinct if is_coded and isinstance(column.start, Threshold) else np.empty(0)


def _with_levels(
    ordered: Splits, column: str, names: Sequence[str], training: Cohort, is_coded: bool = False
) -> Splits:
    """Adds splits for each level, all but each level, and the riskiest two, three and so on, unless a cutoff has them.

    Bare codes may be a score, of which "0 or 6" makes no sense. So they form no sets, and rare ones get no split.
    """
    prior = _PRIOR_PATIENTS * training.balanced.mean()
    cases, controls = (
        np.bincount(ordered.bins + 1, side * training.balanced, len(names) + 1)[1:] + prior for side in training.outcome
    )
    rank = np.argsort(np.argsort(controls / cases, kind="stable"))
    sets = np.eye(len(names), dtype=bool)
    if is_coded:
        sets = sets[np.bincount(ordered.bins + 1, minlength=len(names) + 1)[1:] >= _FEWEST_WITH_A_CODE]
        sets = np.vstack([sets, ~sets])
    elif len(names) > 2:
        sets = np.vstack([sets, ~sets, rank < np.arange(2, len(names) - 1)[:, None]])
    sets = sets[~(sets[:, None] == ordered.passing).all(axis=2).any(axis=1)]
    leaves = [*ordered.leaves, *(_levels_leaf(column, names, chosen) for chosen in sets)]
    return Splits(leaves, ordered.bins, np.vstack([ordered.passing, sets]))


def _levels_leaf(column: str, names: Sequence[str], chosen: Mask) -> Levels:
    """The condition that the ``chosen`` levels pass. It lists them, or the others if those are fewer."""
    negated = bool(chosen.sum() > max(len(names) / 2, 1))
    return Levels(column, tuple(name for name, is_in in zip(names, chosen, strict=True) if is_in != negated), negated)


# A wider beam finds rules that fit better, but no better in new patients.
WIDTH = 2
# Weights are added up in single precision.
_ROUNDING = 2e-5
# Who passes a gap, as two rows: no one, and everyone.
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
            is_priced = [isinstance(leaf, Levels) and len(leaves) > 2 for leaf in leaves]
            self.prices[place, : len(leaves)] = np.where(is_priced, price_of_levels, 0)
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
                if not self._columns_in(gap) & self._columns_in(group):
                    waiting.append(self.tuned(_swapped(gap, GAP, group), score))
            gaps = []
            for rung in (Rung(False, length), Rung(True, length)):
                own = [each for each in waiting if (is_counted(each.shape), len(places(each.shape))) == rung]
                if rung in rungs and own:
                    beams[rung] = self._distinct(self.tuned(each.shape, score) for each in self._distinct(own)[:WIDTH])
                    gaps += [larger for each in beams[rung] for larger in _grown(each.shape)]
            waiting = [each for each in waiting if len(places(each.shape)) > length]
        return {rung: beam for rung, beam in beams.items() if beam}

    def tuned(self, shape: Shape, score: Score) -> Scored:
        """Coordinate ascent: each condition in turn becomes the best on its column."""
        for index in range(len(places(shape))):
            found = self.moved(shape, places(shape)[index], score)
            shape = found.shape
        return found

    def moved(self, shape: Shape, place: int, score: Score) -> Scored:
        """The shape with the split ``place`` replaced by the best one on the same column."""
        gap, column = _swapped(shape, place, GAP), place // self.stride
        base, slope = self._base_and_slope(gap)
        by_bin = np.array([np.bincount(self.bins[column], side, self.passing.shape[2]) for side in slope])
        scores = self._judged(score, *(base[:, None] + by_bin @ self.passing[column].T)) - self.prices[column]
        if column in self._columns_in(gap):
            scores[~self._makes_a_range(gap, column)] = -np.inf
        best = int(scores.argmax()) if np.isfinite(scores).any() else place % self.stride
        return Scored(float(scores[best]) - self._price(gap), _swapped(gap, GAP, column * self.stride + best))

    def passes(self, shape: Shape) -> Any:
        """Who passes. A shape with a gap gives two rows: if the gap is failed, and if it is passed."""
        if isinstance(shape, int):
            column, index = divmod(shape, self.stride)
            return _EITHER_WAY if shape == GAP else self.passing[column, index].take(self.bins[column]) > 0
        members = map(self.passes, shape.members)
        if isinstance(shape.operator, int):
            return sum(members) >= shape.operator
        return reduce(np.logical_and if shape.operator == "and" else np.logical_or, members)

    def _base_and_slope(self, gap: Shape) -> tuple[Floats, Any]:
        """The weight that is flagged whatever fills the gap, and the weight that each patient adds by passing it."""
        failed, passed = self.passes(gap)
        return (self.sides * failed).sum(axis=1, dtype=np.float64), self.sides * (passed != failed)

    def _filled(self, gaps: Sequence[Shape], score: Score, grouped: list[int]) -> Iterator[Scored]:
        """Each gap with the best split of each of its best columns."""
        if not gaps:
            return
        bases, slopes = zip(*map(self._base_and_slope, gaps), strict=True)
        by_bin = (self.tally @ np.vstack(slopes).T).reshape(len(self.columns), -1, 2 * len(gaps))
        flagged = (self.passing @ by_bin + np.concatenate(bases)).transpose(2, 0, 1)
        for gap, scores in zip(gaps, self._judged(score, flagged[::2], flagged[1::2]) - self.prices, strict=True):
            scores[grouped] = -np.inf
            for column in self._columns_in(gap):
                scores[column, ~self._makes_a_range(gap, column)] = -np.inf
            price = self._price(gap)
            for column in np.argsort(-scores.max(axis=1), kind="stable")[:WIDTH].tolist():
                best = int(scores[column].argmax())
                yield Scored(scores[column, best] - price, _swapped(gap, GAP, column * self.stride + best))

    def _makes_a_range(self, gap: Shape, column: int) -> Any:
        """Which splits may use a column again: cutoffs in the other direction, right beside its one other use."""
        first, *more = (place for place in places(gap) if place // self.stride == column)
        is_beside = not more and first in _beside_the_gap(gap)
        return (self.directions[column] * self.directions.flat[first] < 0) & is_beside

    def _judged(self, score: Score, caught: Any, alarms: Any) -> Floats:
        """The score, or −inf for one answer to everyone: ``A OR not A`` would meet any minimum sensitivity."""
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

    def _columns_in(self, shape: Shape) -> set[int]:
        return {place // self.stride for place in places(shape) if place != GAP}

    def _price(self, gap: Shape) -> float:
        return float(sum(self.prices.flat[place] for place in places(gap) if place != GAP))

    def _at_middle_cutoffs(self, shape: Shape) -> Shape:
        if isinstance(shape, int):
            return shape * self.stride + len(self.columns[shape].leaves) // 2
        return shape._replace(members=tuple(map(self._at_middle_cutoffs, shape.members)))


def _direction(leaf: Leaf) -> int:
    if not isinstance(leaf, Threshold):
        return 0
    return 1 if leaf.passes_above else -1
