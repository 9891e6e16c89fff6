"""Softening the sample, so that a search does not fit its noise.

A patient near a cutoff passes it only in part, and each outcome is blended with the risk that a logistic
regression on all the variables gives that patient.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from bmcm_core.data.round_cutoffs import cutoffs_passed, round_cutoffs
from bmcm_core.method.exact import Floats
from bmcm_core.question.conditions import Leaf, Threshold
from bmcm_core.question.passing import Mask

CANDIDATE_CUTOFFS = 50


class Dial(NamedTuple):
    """The conditions to choose from on one column. Patients fall in bins, and those without a value in −1.

    ``sharp`` and ``blurred`` say how far a bin passes, indexed [condition, bin].
    """

    leaves: Sequence[Leaf]
    bins: NDArray[np.intp]
    sharp: Floats
    blurred: Floats


def dial(leaf: Leaf, values: NDArray[Any], weights: Floats, blur: float, most: int = CANDIDATE_CUTOFFS) -> Dial:
    """``values`` are numbers for a cutoff, and else whether each patient passes."""
    present = ~np.isnan(values)
    if not (isinstance(leaf, Threshold) and present.any()):
        passes = np.array([[0.0, 1.0]])
        return Dial([leaf], np.where(present, values > 0, -1), passes, passes)
    cutoffs = round_cutoffs(values, weights, leaf, most)
    bins = np.where(present, cutoffs_passed(values, leaf, cutoffs), -1)
    shares = np.bincount(bins[present], weights[present], len(cutoffs) + 1) / weights[present].sum()
    centres = shares.cumsum() - shares / 2
    direction = 1 if leaf.passes_above else -1
    is_above = np.arange(len(shares)) > np.arange(len(cutoffs))[:, None]
    blurred = special.expit(direction * (centres - shares.cumsum()[:-1, None]) / blur)
    leaves = [Threshold(leaf.column, leaf.comparison, cutoff) for cutoff in cutoffs.tolist()]
    return Dial(leaves, bins, (is_above == (direction > 0)).astype(np.float64), blurred)


def undecided_as_wrong(dials: Sequence[Dial], sides: Floats) -> tuple[Sequence[Dial], Floats]:
    """``sides`` weighs each patient as one with the outcome, and as one without.

    A patient who lacks a value becomes two: one with the outcome who fails whatever is unknown, and one without who
    passes it. So a rule gets neither right unless it can do without the value.
    """
    lacking = np.any([each.bins < 0 for each in dials], axis=0)
    if not lacking.any():
        return dials, sides
    first, second = np.flatnonzero(~lacking | (sides[0] > 0)), np.flatnonzero(lacking & (sides[1] > 0))
    weights = np.hstack([sides[:, first], sides[:, second] * [[0], [1]]])
    weights[1, : len(first)] *= ~lacking[first]

    def widened(each: Dial) -> Dial:
        fails, unknown = each.sharp.shape[1], np.tile([0.0, 1.0], (len(each.leaves), 1))
        bins = np.append(
            *(np.where(each.bins < 0, fails + at, each.bins)[rows] for at, rows in enumerate((first, second)))
        )
        return Dial(each.leaves, bins, np.hstack([each.sharp, unknown]), np.hstack([each.blurred, unknown]))

    return list(map(widened, dials)), weights


def logistic_risk(columns: Sequence[NDArray[Any]], is_case: Mask, weights: Floats) -> Floats:
    """Each patient's risk by ridge logistic regression, with the outer hundredths of each column drawn in.

    A missing value counts as the column's median.
    """
    values = np.clip(np.array(columns, np.float64).T, -1e150, 1e150)
    for column in values.T:
        if (gaps := np.isnan(column)).any():
            column[gaps] = 0 if gaps.all() else np.median(column[~gaps])
    values = np.clip(values, *np.quantile(values, [0.01, 0.99], axis=0))
    design = np.column_stack([(values - values.mean(axis=0)) / (values.std(axis=0) + 1e-150), np.ones(len(values))])
    weights = weights / weights.mean()

    def loss(slopes: Floats) -> tuple[float, Floats]:
        odds = design @ slopes
        misfit = weights @ (np.logaddexp(0, odds) - is_case * odds)
        return misfit + slopes @ slopes / 2, (weights * (special.expit(odds) - is_case)) @ design + slopes

    fit = optimize.minimize(loss, np.zeros(design.shape[1]), jac=True, method="L-BFGS-B")
    risk: Floats = special.expit(design @ fit.x)
    return risk
