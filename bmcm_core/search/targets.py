"""What a search maximises for each aim, and the margin that it keeps above a minimum."""

import math
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar

import numpy as np

from bmcm_core.method.exact import Floats
from bmcm_core.question.aims import Aim
from bmcm_core.search.sample import Sample

_SHORTFALL_PENALTY = 40
_MISSES_A_FURTHER_CONDITION = 0.5

Score = Callable[[Any, Any], Floats]


class Scored(Protocol):
    @property
    def score(self) -> float: ...


Finalist = TypeVar("Finalist", bound=Scored)


def _hidden_misses(conditions: int) -> float:
    """A cutoff placed to miss k of n patients misses k + 1 of n + 1 new ones, on average. Further ones add less."""
    return 1 + _MISSES_A_FURTHER_CONDITION * (conditions - 1)


def patients_needed(minimum: float, conditions: int) -> int:
    """The fewest from which a rule that misses none of them reaches a minimum below 1 in new patients."""
    return math.ceil(round(_hidden_misses(conditions) / (1 - minimum), 6)) - 1


def with_margin(aim: Aim, sizes: tuple[int, int], conditions: int) -> Aim:
    """What the patients at hand must reach, for new patients to reach the minimum on average."""
    if not aim.minimum:
        return aim
    people = sizes[aim.floored == "specificity"]
    misses = math.floor(round((people + 1) * (1 - aim.minimum) - _hidden_misses(conditions), 6))
    return Aim(aim.by, (people - max(misses, 0)) / people)


def exact_score(aim: Aim, sample: Sample, conditions: int) -> Score:
    """Of the patients flagged with and without the outcome. It is below 0 for a rule that misses the margin."""
    raised = with_margin(aim, sample.sizes, conditions)
    return lambda tp, fp: raised.score(tp, fp, *sample.sizes)


def smooth_score(aim: Aim, sample: Sample) -> Score:
    """Of the shares flagged with and without the outcome."""
    prevalence, minimum = sample.prevalence, with_margin(aim, sample.sizes, 1).minimum
    if minimum is None:
        return lambda caught, alarms: aim.score(
            caught * prevalence, alarms * (1 - prevalence), prevalence, 1 - prevalence
        )

    def score(caught: Floats, alarms: Floats) -> Floats:
        gained, kept = (1 - alarms, caught) if aim.by == "specificity" else (caught, 1 - alarms)
        shortfall: Floats = np.maximum(minimum - kept, 0)
        return gained + 0.01 * kept - _SHORTFALL_PENALTY * shortfall**2

    return score


def first_to_land(finalists: Iterable[Finalist]) -> Finalist:
    """The first that keeps the margin by its exact score, or else the nearest."""
    missed = []
    for found in finalists:
        if found.score >= 0:
            return found
        missed.append(found)
    return max(missed, key=lambda found: found.score)
