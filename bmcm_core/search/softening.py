"""Softening the sample, so that a search does not fit its noise.

A patient near a cutoff passes it only in part, and each outcome is blended with the risk that a logistic
regression on all the variables gives that patient.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from bmcm_core.data.round_cutoffs import cutoffs_passed, round_cutoffs
from bmcm_core.method.exact import Floats
from bmcm_core.question.conditions import Leaf, Threshold
from bmcm_core.question.passing import Mask

CANDIDATE_CUTOFFS = 50


@dataclass(frozen=True, eq=False)
class Dial:
    """One leaf. Patients fall in bins; ``sharp`` and ``blurred`` say how far a bin passes, indexed [cutoff, bin]."""

    cutoffs: Floats
    bins: NDArray[np.intp]
    sharp: Floats
    blurred: Floats


def dial(leaf: Leaf, values: NDArray[Any], weights: Floats, blur: float) -> Dial:
    """``values`` are numbers for a cutoff, and else whether each patient passes."""
    if not isinstance(leaf, Threshold):
        passes = np.array([[0.0, 1.0]])
        return Dial(np.zeros(1), values.astype(np.intp), passes, passes)
    cutoffs = round_cutoffs(values, weights, leaf, CANDIDATE_CUTOFFS)
    bins = cutoffs_passed(values, leaf, cutoffs)
    shares = np.bincount(bins, weights, len(cutoffs) + 1) / weights.sum()
    centres = shares.cumsum() - shares / 2
    direction = 1 if leaf.passes_above else -1
    is_above = np.arange(len(shares)) > np.arange(len(cutoffs))[:, None]
    blurred = special.expit(direction * (centres - shares.cumsum()[:-1, None]) / blur)
    return Dial(cutoffs, bins, (is_above == (direction > 0)).astype(np.float64), blurred)


def logistic_risk(columns: Sequence[NDArray[Any]], is_case: Mask, weights: Floats) -> Floats:
    """Each patient's risk by ridge logistic regression, with the outer hundredths of each column drawn in."""
    values = np.clip(np.array(columns, np.float64).T, -1e150, 1e150)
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
