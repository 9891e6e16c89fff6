"""Who is left out of each search of the cross-validation: a tenth of the patients, or one site."""

from typing import NamedTuple

import numpy as np

from bmcm_core.errors import InputError
from bmcm_core.method.cohort import Cohort
from bmcm_core.question.design import Numbers, renumbered

# Ten is the usual compromise: each search sees nearly all patients, and there are only ten to run.
FOLDS = 10
# Past this, sites are left out in groups, which bounds the time.
MOST_SITE_FOLDS = 20
# In a small study the figures turn on who shares a fold, so the folds are drawn anew until about this many patients
# have been answered. The limit on the repeats bounds the wait.
_JUDGED_PATIENTS, _MOST_REPEATS = 2000, 10
# A search on less of a class than this says little about the search on everyone.
_LEAST_KEPT = 0.2


class Folds(NamedTuple):
    """``numbers`` has each row's fold, from 0 up, and is indexed [repeat, row]."""

    numbers: Numbers
    are_sites: bool = False

    @property
    def size(self) -> int:
        return int(self.numbers.max()) + 1

    @property
    def repeats(self) -> int:
        return len(self.numbers)

    def __str__(self) -> str:
        return f"{self.repeats} repeats of {self.size} folds" if self.repeats > 1 else f"{self.size} folds"

    @property
    def dependence(self) -> float:
        """The factor on the variance, because folds share patients: Nadeau and Bengio's 1 + K / (K − 1)."""
        return 1 + self.size / (self.size - 1)


def folds_for(cohort: Cohort, rng: np.random.Generator) -> Folds:
    """All the rows of a patient share a fold. Sites are the folds, unless one holds nearly all of a class."""
    design = cohort.design
    patients = renumbered(design.patients, len(cohort.is_case))
    has_case, has_control = (np.bincount(patients, side) > 0 for side in cohort.outcome)
    cases, controls = int(has_case.sum()), int(has_control.sum())
    if (folds := min(FOLDS, cases, controls)) < 2:
        side = "with" if cases < controls else "without"
        raise InputError(f"Cross-validation needs at least 2 patients {side} the outcome, and there is 1.")
    if design.sites is not None:
        sites = renumbered(design.sites[np.unique(patients, return_index=True)[1]], len(has_case))
        sites = rng.permutation(sites.max() + 1)[sites] % MOST_SITE_FOLDS
        if all(np.bincount(sites, side).max() <= (1 - _LEAST_KEPT) * side.sum() for side in (has_case, has_control)):
            return Folds(sites[None, patients], are_sites=True)
    repeats = min(max(_JUDGED_PATIENTS // len(patients), 1), _MOST_REPEATS)
    strata = 2 * has_case + ~has_control
    return Folds(np.array([stratified_folds(strata, folds, rng)[patients] for _ in range(repeats)]))


def stratified_folds(strata: Numbers, folds: int, rng: np.random.Generator) -> Numbers:
    """Each fold has the same share of each stratum."""
    fold_of = np.empty(len(strata), np.intp)
    shuffled = rng.permutation(len(strata))
    fold_of[shuffled[np.argsort(strata[shuffled], kind="stable")]] = np.arange(len(strata)) % folds
    return fold_of
