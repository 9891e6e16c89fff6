"""Rates that allow for patients whose outcome is unknown: they were never verified, or they were censored.

Both corrections estimate the risk after each of the rule's answers, and scale it up to all who got that answer.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bmcm_core.data.follow_up import kaplan_meier
from bmcm_core.method.table import Table, yates
from bmcm_core.question.events import Followed
from bmcm_core.question.passing import Mask

# Gaps that have nothing to do with the rule should seldom cost it a green verdict.
_LEVEL = 0.01
# A smaller correction is lost in the width of nearly any interval.
_NOTABLE = 0.02


class Unverified(NamedTuple):
    """The patients whose outcome is unknown, by the rule's answer."""

    flagged: int
    cleared: int

    def biases(self, verified: Table) -> bool:
        """Whether the gaps clearly depend on the answer, and by enough to move sensitivity or specificity."""
        p = yates(Table.of((verified.flagged, self.flagged, verified.cleared, self.cleared)))[1]
        if p is None or p >= _LEVEL or not (verified.cases and verified.controls):
            return False
        if not (verified.flagged and verified.cleared):
            return True
        whole = self.corrected(verified)
        moves = (
            whole.tp / whole.cases - verified.tp / verified.cases,
            whole.tn / whole.controls - verified.tn / verified.controls,
        )
        return max(map(abs, moves)) >= _NOTABLE

    def corrected(self, verified: Table) -> Table:
        """Begg and Greenes' correction: each answer's row is scaled up to all who got that answer.

        TP 90, FP 60, FN 4, TN 46, with 200 more who were cleared, has a sensitivity of 0.818 instead of 0.957.
        """
        yes, no = 1 + self.flagged / verified.flagged, 1 + self.cleared / verified.cleared
        return Table.of((verified.tp * yes, verified.fp * yes, verified.fn * no, verified.tn * no))

    def effective(self, verified: Table, jointly: bool) -> Table:
        """The corrected rates, in as many patients as Begg and Greenes' variance makes them worth.

        The two rates err in the same direction. A measure that takes them ``jointly`` so has fewer patients still.
        """
        whole = self.corrected(verified)
        # A half in each cell gives a variance where one is empty.
        cells = Table.of(count + 0.5 for count in vars(verified).values()) if 0 in vars(verified).values() else verified
        smooth = self.corrected(cells)
        # The covariance of the two logits, and their variances.
        shared = 1 / cells.flagged + 1 / cells.cleared - 1 / smooth.flagged - 1 / smooth.cleared
        of_cases, of_controls = 1 / cells.tp + 1 / cells.fn - shared, 1 / cells.fp + 1 / cells.tn - shared
        correlation = shared / math.sqrt(of_cases * of_controls) if jointly else 0

        def size(variance: float, share: float, most: int) -> float:
            return min(1 / (variance * share * (1 - share)), most) / (1 + correlation)

        cases = size(of_cases, smooth.tp / smooth.cases, whole.cases)
        controls = size(of_controls, smooth.fp / smooth.controls, whole.controls)
        return whole.scaled(cases / whole.cases, controls / whole.controls)


class Censored(NamedTuple):
    """So many ``patients`` left before the horizon. ``risk`` is the outcome's in all, by Kaplan and Meier.

    Each row of ``equivalent`` has that answer's Kaplan–Meier risk, in its effective sample size, and ``rest`` are the
    others who got the answer. Scaling that up gives the estimator of Heagerty, Lumley and Pepe (2000). All three are
    None for an outcome that has no Kaplan–Meier estimate.
    """

    patients: int
    risk: float | None = None
    equivalent: Table | None = None
    rest: Unverified | None = None

    @staticmethod
    def of(patients: int, followed: Followed, flagged: Mask, weights: NDArray[Any]) -> "Censored":
        people = np.where(
            np.isnan(followed.times), 0, weights if followed.stands_for is None else weights * followed.stands_for
        )

        def outcome_risk(among: NDArray[Any]) -> tuple[float, float]:
            risk, size = kaplan_meier(followed, among)
            return 1 - risk if followed.is_absence else risk, size

        (r1, yes), (r0, no) = outcome_risk(people * flagged), outcome_risk(people * ~flagged)
        equivalent = Table.of((yes * r1, yes * (1 - r1), no * r0, no * (1 - r0)))
        rest = Unverified._make([float(people @ flagged) - yes, float(people @ ~flagged) - no])
        return Censored(patients, outcome_risk(people)[0], equivalent, rest)
