"""Ridge logistic regression: the yardstick for a rule, in the search and on held-out patients."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bmcm_core.method.cohort import Cohort
from bmcm_core.method.operator_rows import Floats
from bmcm_core.progress import Progress, silent
from bmcm_core.question.conditions import Threshold
from bmcm_core.question.leaf_evaluation import Mask, blocks
from bmcm_core.screening.columns import Column

# Newton's method needs about 8 steps, and several times as many where the classes are separated.
_USUAL_STEPS, _MOST_STEPS = 8, 50
# Squares of larger values overflow.
LARGEST = 1e100
# Beyond three standard deviations, one patient would set a slope.
_WINSORISED_AT = 3
# The skewness of an exponential distribution.
_SKEWED = 2
# Sure independence screening (Fan and Lv, 2008) bounds the time on a wide table.
_MOST_TERMS = 40
# The prior variance of all slopes together is then about 2, however many there are.
_RIDGE_A_TERM = 0.5


class Fit(NamedTuple):
    """The slopes are on the terms' own scales, not the standardised ones."""

    slopes: Floats
    intercept: float


def terms_of(columns: Sequence[Column]) -> NDArray[np.float32]:
    """Standardised terms, indexed [term, patient]: one for a number, and one for each level of a category.

    No outcome enters, so all folds can share them. A missing value counts as the mean.
    """
    terms = [np.zeros(len(columns[0].values), np.float32)]
    for column in columns:
        present = ~np.isnan(column.values)
        values = np.clip(column.values[present].astype(np.float64), -LARGEST, LARGEST)
        if column.start is None:
            levels = np.unique(values)
            if len(levels) == 2:
                levels = levels[1:]
            own = [(values == level).astype(np.float64) for level in levels]
        else:
            own = [np.clip(_standard(values), -_WINSORISED_AT, _WINSORISED_AT)] if values.size else []
        for term in own:
            terms.append(np.zeros(len(present), np.float32))
            terms[-1][present] = _standard(term)
    return np.array(terms)


def unskewed(column: Column) -> Column:
    """Replaces a skewed marker's values by their normal scores, which serve a regression as a logarithm would."""
    values = np.clip(column.values[~np.isnan(column.values)].astype(np.float64), -LARGEST, LARGEST)
    if not (isinstance(column.start, Threshold) and values.size and abs(np.mean(_standard(values) ** 3)) > _SKEWED):
        return column
    people = np.bincount(column.ranks)[1:]
    scores = special.ndtri((people.cumsum() - people / 2) / len(values))
    return replace(column, values=np.append(np.nan, scores)[column.ranks])


def _standard(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() + 1 / LARGEST))


def effective_size(patients: Cohort) -> float:
    """The size of a sample with equal classes that would measure Youden's J as precisely."""
    return 4 / sum(1 / size for size in patients.sizes)


def log_odds(terms: NDArray[np.float32], rows: Mask, training: Cohort) -> Floats:
    """Every patient's log odds, from a fit to these ``rows`` in which both classes weigh the same."""
    contrast = np.zeros(len(rows), np.float32)
    contrast[rows] = np.where(training.is_case, training.balanced, -training.balanced)
    design = terms[np.argsort(-np.abs(terms @ contrast), kind="stable")[:_MOST_TERMS]].astype(np.float64)
    weights = training.balanced * effective_size(training) / 2
    fit = fit_logistic(design[:, rows], training.is_case, weights, ridge=1 + _RIDGE_A_TERM * len(design))
    return np.asarray(fit.slopes @ design + fit.intercept)


def fit_logistic(design: Floats, is_case: Mask, weights: Floats, progress: Progress = silent, ridge: float = 1) -> Fit:
    """Newton's method. ``design`` is indexed [term, patient].

    Each standardised slope has a normal prior of variance 1 / ``ridge``: separated classes have no other fit.
    """
    mean = design @ weights / weights.sum()
    spread = np.sqrt(
        [(values - centre) ** 2 @ weights for values, centre in zip(design, mean, strict=True)] / weights.sum()
    )
    spread[spread <= 1e-12 * np.abs(mean)] = np.inf
    scaled = np.ones((len(design) + 1, design.shape[1]))
    np.divide(design - mean[:, None], spread[:, None], out=scaled[:-1])
    prior = np.append(np.full(len(design), ridge), 1e-9)

    def loss(slopes: Floats) -> float:
        odds = slopes @ scaled
        return float(weights @ (np.logaddexp(0, odds) - is_case * odds) + prior @ slopes**2 / 2)

    slopes = np.zeros(len(scaled))
    lowest = loss(slopes)
    for done in range(_MOST_STEPS):
        progress(done / (done + _USUAL_STEPS / 2))
        risk = special.expit(slopes @ scaled)
        bend = weights * risk * (1 - risk)
        curvature = np.diag(prior) + sum(
            (scaled[:, rows] * bend[rows]) @ scaled[:, rows].T for rows in blocks(len(risk))
        )
        step = np.linalg.solve(curvature, scaled @ (weights * (risk - is_case)) + prior * slopes)
        while (reached := loss(slopes - step)) > lowest and np.abs(step).max() > 1e-9:
            step /= 2
        slopes, lowest = slopes - step, reached
        if np.abs(step).max() < 1e-6:
            break
    own = slopes[:-1] / spread
    return Fit(own, float(slopes[-1] - own @ mean))
