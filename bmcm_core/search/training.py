"""The patients that a search sees, and their weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bmcm_core.method.design import PLAIN, Design
from bmcm_core.method.exact import Floats
from bmcm_core.question.passing import Mask

# A site with only one class would otherwise weigh nothing at all, and leave its levels without a rate.
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """``prevalence`` is that of all the patients, which a bounded sample does not keep."""

    is_case: Mask
    prevalence: float
    design: Design = PLAIN

    def among(self, rows: Mask) -> "TrainingSet":
        return TrainingSet(self.is_case[rows], self.prevalence, self.design.among(rows))

    @cached_property
    def sizes(self) -> tuple[int, int]:
        return int(self.is_case.sum()), int((~self.is_case).sum())

    @cached_property
    def sides(self) -> Floats:
        """Who has the outcome, and who has not."""
        return np.stack([self.is_case, ~self.is_case]).astype(np.float64)

    @cached_property
    def balanced(self) -> Floats:
        """Weights that add up to 1 on each side. With sites they balance each, so that detecting one gains nothing."""
        if self.design.sites is None:
            return np.where(self.is_case, 1 / self.sizes[0], 1 / self.sizes[1])
        weights = np.abs(self.design.residuals(self.is_case)) + _LEAST_WEIGHT
        return np.asarray(weights / (self.sides @ weights)[1 * ~self.is_case])

    @property
    def effective(self) -> float:
        """The size of a sample with equal sides that measures Youden's J as well."""
        return 4 / (1 / self.sizes[0] + 1 / self.sizes[1])
