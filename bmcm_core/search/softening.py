"""Softening the sample, so that the search on given variables does not fit its noise.

A patient near a cutoff passes it only in part, and each outcome is blended with the risk that a logistic
regression on all the variables gives that patient.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from bmcm_core.method.exact import Floats
from bmcm_core.question.conditions import Threshold
from bmcm_core.question.passing import Mask
from bmcm_core.search.dials import Dial


def blurred(dial: Dial, weights: Floats, blur: float) -> Dial:
    """``blur`` is a share of the patients."""
    leaf, present = dial.leaves[0], dial.bins >= 0
    if not (isinstance(leaf, Threshold) and present.any()):
        return dial
    shares = np.bincount(dial.bins[present], weights[present], len(dial.leaves) + 1) / weights[present].sum()
    centres, direction = shares.cumsum() - shares / 2, 1 if leaf.passes_above else -1
    return dial._replace(passing=special.expit(direction * (centres - shares.cumsum()[:-1, None]) / blur))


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
