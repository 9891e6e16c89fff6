"""How much a set of rows is worth when patients have several, and when sites are compared only with themselves.

Every interval in the product is written for independent patients. So the design enters as an effective sample size:
the counts are divided by the design effect, from the cluster-robust variance (Rao and Scott).
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from bmcm_core.method.exact import Floats
from bmcm_core.method.patterns import Counts
from bmcm_core.question.design import Numbers, patients_of, sites_of
from bmcm_core.question.passing import Mask
from bmcm_core.question.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Design:
    """Each row's patient and site. Either is None where it makes no difference.

    ``dependence`` is a further design effect, for answers that come from overlapping folds.
    """

    patients: Numbers | None = None
    sites: Numbers | None = None
    dependence: float = 1

    @classmethod
    def of(cls, frame: pd.DataFrame, scenario: Scenario) -> Self:
        sites = sites_of(frame, scenario.site)
        return cls(patients_of(frame, scenario.patient), sites.numbers if sites else None)

    def __bool__(self) -> bool:
        return self.patients is not None or self.sites is not None or self.dependence != 1

    def among(self, rows: Mask | Numbers | slice) -> "Design":
        patients, sites = (None if numbers is None else numbers[rows] for numbers in (self.patients, self.sites))
        return Design(patients, sites, self.dependence)

    @property
    def pooled(self) -> "Design":
        return Design(self.patients, None, self.dependence)

    def residuals(self, is_case: Mask, weights: Counts | None = None) -> Floats:
        """Each row's outcome less its site's rate.

        Summed over the flagged rows and divided by their sum over the cases, they give the mean of the sites' own
        Youden's J with the Mantel–Haenszel weights n₁n₀/n.
        """
        sites = np.zeros(len(is_case), np.intp) if self.sites is None else self.sites
        people = np.ones(len(is_case)) if weights is None else weights
        rates = np.bincount(sites, people * is_case) / np.maximum(np.bincount(sites, people), 1)
        return np.asarray(is_case - rates[sites])


PLAIN = Design()


class Tally:
    """Rows counted by their kind. The lower half of the ``size`` kinds are those without the outcome."""

    def __init__(self, kinds: NDArray[Any], size: int, weights: Counts | None, design: Design) -> None:
        people = np.ones(len(kinds)) if weights is None else weights
        worth = 1 if design.sites is None else np.abs(design.residuals(kinds >= size // 2, weights))
        self.totals, self._squares = (np.bincount(kinds, people * worth**power, size) for power in (1, 2))
        self._rows, self._by_patient, self._dependence = np.bincount(kinds, minlength=size), None, design.dependence
        if design.patients is not None:
            cells = size * (int(design.patients.max(initial=0)) + 1)
            self._by_patient = np.bincount(size * design.patients + kinds, people * worth, cells).reshape(-1, size)

    def effective_size(self, scores: NDArray[Any], among: Mask) -> float:
        """How many independent patients would give the mean score of these kinds as precisely."""
        return self._effective_size(scores, among) / self._dependence

    def _effective_size(self, scores: NDArray[Any], among: Mask) -> float:
        if not (total := self.totals @ among):
            return 0.0
        unclustered = float(total**2 / (self._squares @ among))
        if self._by_patient is None:
            return unclustered
        sizes = self._by_patient @ among
        rows, patients = int(self._rows @ among), np.count_nonzero(sizes)
        if patients == 1 or np.ptp(scores[among & (self.totals > 0)]) == 0:
            # Nothing shows how alike one patient's rows are, so they count as one.
            return min(unclustered, float(total**2 / (sizes @ sizes)))
        deviations = self._deviations(scores, among)
        spread, sums = total * self.totals @ deviations**2, self._by_patient @ deviations
        robust = sums @ sums * patients / (patients - 1) * (rows - 1) / rows
        # Korn and Graubard's allowance for a variance that is estimated from few patients.
        few = (special.stdtrit(rows - 1, 0.975) / special.stdtrit(patients - 1, 0.975)) ** 2
        return max(float(spread / max(robust, spread / unclustered) * few), 1.0)

    def effective(self, scores: NDArray[Any]) -> Floats:
        """The totals, with each class scaled to its effective size.

        Both shrink further if patients with rows in both classes make the two mean scores stray together.
        """
        is_case = np.arange(len(scores)) >= len(scores) // 2
        scaled = np.zeros(len(scores))
        for side in (~is_case, is_case):
            if total := self.totals @ side:
                scaled += side * self.totals * self.effective_size(scores, side) / total
        if self._by_patient is None or not (scaled @ is_case and scaled @ ~is_case):
            return scaled
        one, other = (self._by_patient @ self._deviations(scores, side) for side in (is_case, ~is_case))
        return scaled / max(1 + 2 * float(one @ other) / (float(one @ one + other @ other) or 1), 1)

    def _deviations(self, scores: NDArray[Any], among: Mask) -> Floats:
        """What one row of each kind adds to the error of the mean score."""
        total = self.totals @ among
        return np.asarray(among * (scores - (self.totals * among) @ scores / total) / total)
