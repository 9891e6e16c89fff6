"""What a search maximises for each aim, and the margin that it keeps above a minimum."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bmcm_core.method.cohort import Cohort
from bmcm_core.method.exact import Floats
from bmcm_core.question.aims import Aim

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
    """The fewest from which a rule that misses none of them reaches a minimum below 1 in new patients."""
    # Solves for no spare miss, which is a quadratic equation in the root of the expected misses.
    half = _OPTIMISM * math.sqrt(conditions * minimum) / 2
    return math.ceil(round((half + math.sqrt(half**2 + minimum)) ** 2 / (1 - minimum), 6))


def with_margin(aim: Aim, sizes: tuple[int, int], conditions: int) -> Aim:
    """What the patients at hand must reach."""
    if not aim.minimum:
        return aim
    people = sizes[aim.floored == "specificity"]
    return Aim(aim.by, (people - max(_spare_misses(aim.minimum, people, conditions), 0)) / people)


def exact_score(aim: Aim, training: Cohort, conditions: int) -> Score:
    """Of the patients flagged with and without the outcome. It is below 0 for a rule that misses the margin."""
    raised = with_margin(aim, training.sizes, conditions)
    return lambda tp, fp: raised.score(tp, fp, *training.sizes)


def score_of_shares(aim: Aim, training: Cohort, prevalence: float) -> Score:
    """Of the shares flagged with and without the outcome."""
    if (minimum := with_margin(aim, training.sizes, 1).minimum) is None:
        return lambda caught, alarms: aim.score(
            caught * prevalence, alarms * (1 - prevalence), prevalence, 1 - prevalence
        )

    def score(caught: Floats, alarms: Floats) -> Floats:
        gained, kept = (1 - alarms, caught) if aim.by == "specificity" else (caught, 1 - alarms)
        shortfall: Floats = np.maximum(minimum - kept, 0)
        return gained + _TIE_BREAK * kept - _SHORTFALL_PENALTY * shortfall**2

    return score
