"""How well a search does on patients that it has not seen."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.method.measures import measures
from bmcm_core.method.table import Table
from bmcm_core.method.three_way_table import ThreeWayTable
from bmcm_core.progress import Progress
from bmcm_core.question.evaluation import answers
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule

FOLDS = 10
# The folds share most of their patients, so their errors are not independent. The factor comes from simulation.
_WIDENING = 1.25


class Rates(NamedTuple):
    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]


def cross_validate(
    patients: pd.DataFrame,
    is_case: Mask,
    search: Callable[[Mask], Rule],
    folds: int,
    rng: np.random.Generator,
    progress: Progress,
) -> ThreeWayTable:
    """Each patient's answer comes from a search on the other folds."""
    fold_of = np.empty(len(is_case), np.intp)
    shuffled = rng.permutation(len(is_case))
    fold_of[shuffled[np.argsort(is_case[shuffled], kind="stable")]] = np.arange(len(is_case)) % folds
    said = np.empty((2, len(is_case)), bool)
    for fold in range(folds):
        progress(fold / folds)
        held_out = fold_of == fold
        said[:, held_out] = np.array(answers(search(~held_out).condition, patients))[:, held_out]
    (tp, fp), (fn, tn), undecided = (
        [int((answer & side).sum()) for side in (is_case, ~is_case)] for answer in (*said, ~said.any(axis=0))
    )
    return ThreeWayTable(Table(tp=tp, fp=fp, fn=fn, tn=tn), *undecided)


def rates(table: Table, prevalence: float) -> Rates:
    """Each is a weighted sum of two independent rates, so Newcombe's method joins their Wilson intervals."""
    measured = measures(table, "wilson")
    value, low, high = np.array(
        [(rate.value, rate.low, rate.high) for rate in (measured["sensitivity"], measured["specificity"])], float
    ).T
    found = Rates({}, {})
    for name, weights, least in (
        ("sensitivity", (1, 0), 0),
        ("specificity", (0, 1), 0),
        ("accuracy", (prevalence, 1 - prevalence), 0),
        ("youden", (1, 1), -1),
    ):
        found.values[name] = centre = float((value * weights).sum() + least)
        below, above = (_WIDENING * math.hypot(*(end - value) * weights) for end in (low, high))
        found.intervals[name] = max(centre - below, float(least)), min(centre + above, 1.0)
    return found
