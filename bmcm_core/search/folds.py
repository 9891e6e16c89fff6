"""Who is left out of each search of the cross-validation: a tenth of the patients, or one site."""

from typing import NamedTuple

import numpy as np

from bmcm_core.errors import InputError
from bmcm_core.method.design import Design
from bmcm_core.question.design import Numbers, renumbered
from bmcm_core.question.passing import Mask

# Ten is the usual compromise: each search sees nearly all patients, and there are only ten to run.
FOLDS = 10
# Past this, sites are left out in groups, which bounds the time.
MOST_SITE_FOLDS = 20
# A search on less of a class than this says little about the search on everyone.
_LEAST_KEPT = 0.2


class Folds(NamedTuple):
    """``numbers`` has each row's fold, from 0 up."""

    numbers: Numbers
    are_sites: bool = False

    @property
    def size(self) -> int:
        return int(self.numbers.max()) + 1


def folds_for(is_case: Mask, design: Design, rng: np.random.Generator) -> Folds:
    """All the rows of a patient share a fold. Sites are the folds, unless one holds nearly all of a class."""
    patients = renumbered(design.patients, len(is_case))
    has_case, has_control = (np.bincount(patients, side) > 0 for side in (is_case, ~is_case))
    cases, controls = int(has_case.sum()), int(has_control.sum())
    if (folds := min(FOLDS, cases, controls)) < 2:
        side = "with" if cases < controls else "without"
        raise InputError(f"Cross-validation needs at least 2 patients {side} the outcome, and there is 1.")
    if design.sites is not None:
        sites = renumbered(design.sites[np.unique(patients, return_index=True)[1]], len(has_case))
        sites = rng.permutation(sites.max() + 1)[sites] % MOST_SITE_FOLDS
        if all(np.bincount(sites, side).max() <= (1 - _LEAST_KEPT) * side.sum() for side in (has_case, has_control)):
            return Folds(sites[patients], are_sites=True)
    return Folds(stratified_folds(1 * has_case + ~has_control, folds, rng)[patients])


def stratified_folds(strata: Numbers, folds: int, rng: np.random.Generator) -> Numbers:
    """Each fold has the same share of each stratum."""
    fold_of = np.empty(len(strata), np.intp)
    shuffled = rng.permutation(len(strata))
    fold_of[shuffled[np.argsort(strata[shuffled], kind="stable")]] = np.arange(len(strata)) % folds
    return fold_of
