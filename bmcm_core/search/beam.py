"""The search for a rule and its cutoffs, on a sample that is softened less the larger it is."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bmcm_core.method.exact import Floats
from bmcm_core.question.aims import Aim
from bmcm_core.question.conditions import Condition, Group, Leaf, Operator
from bmcm_core.question.passing import Mask
from bmcm_core.search.softening import dial, logistic_risk

LONGEST_RULE = 8
_BEAM = 6
_BLUR = 0.05
_MOST_BLEND = 0.75
_PATIENTS_AT_HALF_BLEND = 2000
_PRICE_OF_A_VARIABLE = 0.02
_PASSES = 2
_SHORTFALL_PENALTY = 40

Runs = tuple[tuple[int, ...], ...]
Cuts = dict[int, int]
Score = Callable[[Any, Any], Floats]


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


def nodes(variables: Sequence[Condition]) -> list[Node]:
    places = itertools.count()

    def node(condition: Condition) -> Node:
        if isinstance(condition, Group):
            return Junction(condition.operator, [node(member) for member in condition.members])
        return next(places)

    return [node(variable) for variable in variables]


def places_in(node: Node) -> list[int]:
    return [node] if isinstance(node, int) else [place for member in node.members for place in places_in(member)]


class Search:
    """A beam search that adds one variable at a time, and after each tunes one cutoff at a time."""

    def __init__(
        self, variables: Sequence[Condition], columns: Sequence[tuple[Leaf, NDArray[Any]]], is_case: Mask
    ) -> None:
        self.variables = nodes(variables)
        cases, controls = int(is_case.sum()), int((~is_case).sum())
        self.sizes = cases, controls
        balanced = np.where(is_case, 1 / cases, 1 / controls)
        effective = 4 / (1 / cases + 1 / controls)
        self.dials = [dial(leaf, values, balanced, _BLUR * effective ** (-1 / 3)) for leaf, values in columns]
        self.price = _PRICE_OF_A_VARIABLE / effective**0.5
        risk = logistic_risk([values for _, values in columns], is_case, balanced)
        blend = _MOST_BLEND / (1 + effective / _PATIENTS_AT_HALF_BLEND)
        blended = blend * risk + (1 - blend) * is_case
        self.actual = np.stack([is_case, ~is_case]).astype(np.float64)
        self.blended = np.stack([blended, 1 - blended]) * balanced
        self.blended /= self.blended.sum(axis=1, keepdims=True)

    def best(self, aim: Aim, prevalence: float) -> Found:
        smooth = _Tuner(self, sharp=False, score=_smooth_score(aim, prevalence))
        beam, finalists = [Found(0, (), {})], []
        for _ in range(min(len(self.variables), LONGEST_RULE)):
            grown = _distinct([rule for found in beam for rule in smooth.grown(found)])[: 2 * _BEAM]
            beam = _distinct([smooth.tuned(found) for found in grown])[:_BEAM]
            finalists += [found._replace(score=found.score - self.price * sum(map(len, found.runs))) for found in beam]
        finalists = _distinct(finalists)
        if aim.floored is None:
            return finalists[0]
        # The blurred rates only approximate the real ones, and the minimum is a promise about the real ones.
        exact = _Tuner(self, sharp=True, score=lambda tp, fp: aim.score(tp, fp, *self.sizes))
        landed = [exact.nudged(found) for found in finalists]
        return next((found for found in landed if found.score >= 0), max(landed, key=lambda found: found.score))


def _smooth_score(aim: Aim, prevalence: float) -> Score:
    """Of the shares flagged with and without the outcome."""
    if aim.minimum is None:
        return lambda caught, alarms: aim.score(
            caught * prevalence, alarms * (1 - prevalence), prevalence, 1 - prevalence
        )
    minimum = aim.minimum

    def score(caught: Floats, alarms: Floats) -> Floats:
        gained, kept = (1 - alarms, caught) if aim.by == "specificity" else (caught, 1 - alarms)
        shortfall: Floats = np.maximum(minimum - kept, 0)
        return gained + 0.01 * kept - _SHORTFALL_PENALTY * shortfall**2

    return score


def _distinct(rules: list[Found]) -> list[Found]:
    """The best version of each rule, best first; in a tie the simpler rule."""
    best: dict[Runs, Found] = {}
    for found in sorted(rules, key=lambda found: (-round(found.score, 12), len(found.cuts), len(found.runs))):
        best.setdefault(found.runs, found)
    return list(best.values())


class _Tuner:
    """A rule's result is linear in each leaf's, so one pass over the patients scores all of a leaf's cutoffs."""

    def __init__(self, search: Search, sharp: bool, score: Score) -> None:
        self.variables, self.dials, self.score = search.variables, search.dials, score
        self.sides = search.actual if sharp else search.blended
        self.passing = [each.sharp if sharp else each.blurred for each in self.dials]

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
