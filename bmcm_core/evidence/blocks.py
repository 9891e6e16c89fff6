"""Shuffles that keep the study's design: within sites (stratified), and of whole patients (block permutation)."""

import numpy as np
import pandas as pd
from scipy import sparse

from bmcm_core.method.design import Design
from bmcm_core.method.exact import Floats
from bmcm_core.question.design import Numbers, renumbered
from bmcm_core.question.passing import Mask

# If more rows than this keep their own outcome in a shuffle, a real rule would look like luck.
_MOST_KEPT = 1 / 3


def summed_by(values: Mask | Floats, groups: Numbers, size: int) -> Floats:
    """From [shuffle, row] to [shuffle, group]."""
    members = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))), (size, len(groups)))
    return np.asarray((members @ values.T.astype(np.float64, copy=False)).T)


def places_within(patients: Numbers) -> Numbers:
    """0 for each patient's first row, 1 for the second, and so on."""
    return np.asarray(pd.Series(patients).groupby(patients).cumcount())


class Blocks:
    """Patients exchange their outcomes with others of the same site.

    If the outcome varies within patients, they exchange their whole series, and so only with those who have as many
    rows. Each row is one visit, not a count.
    """

    def __init__(self, is_case: Mask, design: Design) -> None:
        self.patients = patients = renumbered(design.patients, len(is_case))
        self.sites = sites = np.zeros(len(is_case), np.intp) if design.sites is None else design.sites
        sizes, cases = np.bincount(patients), np.bincount(patients, is_case)
        varies = bool(np.any((cases > 0) & (cases < sizes)))
        order = np.argsort(patients, kind="stable")
        self._series, self._starts = is_case[order], sizes.cumsum() - sizes
        self._places = places_within(patients) if varies else 0
        first, last = (end.reduceat(sites[order], self._starts) for end in (np.minimum, np.maximum))
        strata = np.unique(np.stack([first, last, sizes * varies]), axis=1, return_inverse=True)[1].ravel()
        self._strata = np.split(np.argsort(strata, kind="stable"), np.bincount(strata).cumsum()[:-1])
        kept = sum(sizes[members].mean() for members in self._strata) / len(is_case)
        self.is_sound = not (varies and kept > _MOST_KEPT)

    def shuffled(self, rng: np.random.Generator, shuffles: int) -> Mask:
        """Who has the outcome, indexed [shuffle, row]."""
        donors = np.empty((shuffles, len(self._starts)), np.intp)
        for members in self._strata:
            donors[:, members] = rng.permuted(np.tile(self._starts[members], (shuffles, 1)), axis=1)
        return np.asarray(self._series[donors[:, self.patients] + self._places])

    def worth(self, is_case: Mask) -> Floats:
        """What flagging each row adds to the mean of the sites' J, for outcomes indexed [shuffle, row]."""
        sizes = np.bincount(self.sites)
        residuals = is_case - (summed_by(is_case, self.sites, len(sizes)) / np.maximum(sizes, 1))[:, self.sites]
        total = (residuals * is_case).sum(axis=1, keepdims=True)
        return np.asarray(residuals / np.where(total > 0, total, 1))
