"""The search for a rule on given variables, on a sample that is softened less the larger it is."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bmcm_core.method.exact import Floats
from bmcm_core.question.aims import Aim
from bmcm_core.question.conditions import Condition, Group, Operator, leaves, map_leaves
from bmcm_core.question.rules import Rule
from bmcm_core.search.dials import Dial, one_way, undecided_as_wrong
from bmcm_core.search.sample import TrainingSet
from bmcm_core.search.softening import blurred, logistic_risk
from bmcm_core.search.targets import Score, smooth_score, with_the_margin

LONGEST_RULE = 8
_CUTOFFS = 50
_BEAM = 6
_BLUR = 0.05
_MOST_BLEND = 0.75
_PATIENTS_AT_HALF_BLEND = 2000
_PRICE_OF_A_VARIABLE = 0.02
_PASSES = 2

Runs = tuple[tuple[int, ...], ...]
Cuts = dict[int, int]


class Junction(NamedTuple):
    """A group whose conditions on single columns are given by their places."""

    operator: Operator | int
    members: "list[Node]"


Node = int | Junction


class Found(NamedTuple):
    """``runs`` holds places of variables. ``cuts`` gives each of their leaves one of its candidate cutoffs."""

    score: float
    runs: Runs
    cuts: Cuts

    @property
    def conditions(self) -> int:
        return len(self.cuts)


def nodes(variables: Sequence[Condition]) -> list[Node]:
    places = itertools.count()

    def node(condition: Condition) -> Node:
        if isinstance(condition, Group):
            return Junction(condition.operator, [node(member) for member in condition.members])
        return next(places)

    return [node(variable) for variable in variables]


def places_in(node: Node) -> list[int]:
    return [node] if isinstance(node, int) else [place for member in node.members for place in places_in(member)]


def tune(variables: Sequence[Condition], values: Sequence[NDArray[Any]], sample: TrainingSet, aim: Aim) -> Rule:
    """A beam search that adds one variable at a time, and after each tunes one cutoff at a time.

    ``values`` has an entry for each leaf.
    """
    blur, price = _BLUR * sample.effective ** (-1 / 3), _PRICE_OF_A_VARIABLE / sample.effective**0.5
    dials = [one_way(*column, sample.balanced, _CUTOFFS) for column in zip(leaves(*variables), values, strict=True)]
    blend = _MOST_BLEND / (1 + sample.effective / _PATIENTS_AT_HALF_BLEND)
    blended = blend * logistic_risk(values, sample.is_case, sample.balanced) + (1 - blend) * sample.is_case
    sides = np.stack([blended, 1 - blended]) * sample.balanced
    shares = sides / sides.sum(axis=1, keepdims=True)
    smooth = _Tuner(
        variables, [blurred(each, sample.balanced, blur) for each in dials], shares, smooth_score(aim, sample)
    )
    beam, finalists = [Found(0, (), {})], []
    for _ in range(min(len(variables), LONGEST_RULE)):
        grown = _distinct([rule for found in beam for rule in smooth.grown(found)])[: 2 * _BEAM]
        beam = _distinct([smooth.tuned(found) for found in grown])[:_BEAM]
        finalists += [found._replace(score=found.score - price * sum(map(len, found.runs))) for found in beam]
    finalists = _distinct(finalists)

    def nudged(found: Found, score: Score) -> Found:
        """The blurred rates only approximate the real ones, and a minimum is a promise about the real ones."""
        return _Tuner(variables, dials, sample.sides, score).nudged(found)

    best = with_the_margin(finalists, nudged, aim, sample) if aim.floored else finalists[0]
    chosen = (each.leaves[best.cuts.get(place, 0)] for place, each in enumerate(dials))
    tuned = [map_leaves(variable, lambda _: next(chosen)) for variable in variables]
    return Rule.from_runs([[tuned[place] for place in run] for run in best.runs])


def _distinct(rules: list[Found]) -> list[Found]:
    """The best version of each rule, best first; in a tie the simpler rule."""
    best: dict[Runs, Found] = {}
    for found in sorted(rules, key=lambda found: (-round(found.score, 12), found.conditions, len(found.runs))):
        best.setdefault(found.runs, found)
    return list(best.values())


class _Tuner:
    """A rule's result is linear in each leaf's, so one pass over the patients scores all of a leaf's cutoffs."""

    def __init__(self, variables: Sequence[Condition], dials: Sequence[Dial], sides: Floats, score: Score) -> None:
        self.variables, self.score = nodes(variables), score
        self.dials, self.sides = undecided_as_wrong(dials, sides)
        self.passing = [each.passing for each in self.dials]

    def grown(self, found: Found) -> Iterator[Found]:
        """The rule with each further variable, in each run and in a run of its own."""
        unused = [place for place in range(len(self.variables)) if not any(place in run for run in found.runs)]
        for run in (*found.runs, ()):
            others = [other for other in found.runs if other != run]
            rest = self._rest(others, run, found.cuts)
            for variable in unused:
                middle = {place: len(self.passing[place]) // 2 for place in places_in(self.variables[variable])}
                runs = tuple(sorted([*others, tuple(sorted((*run, variable)))]))
                yield self._tune_variable(Found(0, runs, found.cuts | middle), variable, *rest)

    def tuned(self, found: Found) -> Found:
        for _ in range(_PASSES):
            before = found.cuts
            for variable in (variable for run in found.runs for variable in run):
                found = self._step(found, variable)
            if found.cuts == before:
                break
        return found

    def nudged(self, found: Found) -> Found:
        """The rule after the best change to one variable; and to more, only while it misses the minimum."""
        variables = [variable for run in found.runs for variable in run]
        for _ in variables:
            found = max((self._step(found, variable) for variable in variables), key=lambda moved: moved.score)
            if found.score >= 0:
                break
        return found

    def _step(self, found: Found, variable: int) -> Found:
        others = [run for run in found.runs if variable not in run]
        mates = [mate for run in found.runs if variable in run for mate in run if mate != variable]
        return self._tune_variable(found, variable, *self._rest(others, mates, found.cuts))

    def _rest(self, others: Sequence[Sequence[int]], mates: Sequence[int], cuts: Cuts) -> tuple[Floats, Floats]:
        """What the other runs flag, and each patient's weight in what a variable beside ``mates`` adds to that."""
        flagged = self._passes(Junction("or", [self._run(run) for run in others]), cuts)
        return (self.sides * flagged).sum(axis=1), self.sides * ((1 - flagged) * self._passes(self._run(mates), cuts))

    def _run(self, run: Sequence[int]) -> Junction:
        return Junction("and", [self.variables[variable] for variable in run])

    def _tune_variable(self, found: Found, variable: int, flagged: Floats, weights: Floats) -> Found:
        node, cuts = self.variables[variable], dict(found.cuts)
        for place in places_in(node):
            base, slope = flagged, weights
            if isinstance(node, Junction):
                failed, passed = (self._passes(node, cuts, (place, answer)) for answer in (0, 1))
                base, slope = flagged + (weights * failed).sum(axis=1), weights * (passed - failed)
            passing = self.passing[place]
            by_bin = [np.bincount(self.dials[place].bins, side, passing.shape[1]) for side in slope]
            scores = self.score(base[0] + passing @ by_bin[0], base[1] + passing @ by_bin[1])
            cuts[place] = int(scores.argmax())
        return Found(float(scores.max()), found.runs, cuts)

    def _passes(self, node: Node, cuts: Cuts, forced: tuple[int, int] = (-1, 0)) -> Any:
        if isinstance(node, int):
            return forced[1] if node == forced[0] else self.passing[node][cuts[node]][self.dials[node].bins]
        if isinstance(node.operator, int):
            # enough[m] is the chance that at least m of the members so far pass.
            enough: list[Any] = [1, *[0] * node.operator]
            for passes in (self._passes(member, cuts, forced) for member in node.members):
                enough[1:] = [more + passes * (fewer - more) for fewer, more in itertools.pairwise(enough)]
            return enough[-1]
        product: Any = 1
        for member in node.members:
            passes = self._passes(member, cuts, forced)
            product = product * (passes if node.operator == "and" else 1 - passes)
        return product if node.operator == "and" else 1 - product
