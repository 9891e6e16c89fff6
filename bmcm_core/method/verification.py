"""Verification bias: the outcome is missing more often after one of the rule's answers."""

from typing import NamedTuple

from bmcm_core.method.table import Table, yates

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

    def effective(self, verified: Table) -> Table:
        """The corrected rates, in as many patients as Begg and Greenes' variance makes them worth."""
        whole = self.corrected(verified)
        # A half in each cell gives a variance where one is empty.
        cells = Table.of(count + 0.5 for count in vars(verified).values()) if 0 in vars(verified).values() else verified
        smooth = self.corrected(cells)
        shared = 1 / smooth.flagged + 1 / smooth.cleared - 1 / cells.flagged - 1 / cells.cleared

        def size(flagged: int, cleared: int, share: float) -> float:
            variance_of_logit = shared + 1 / flagged + 1 / cleared
            return 1 / (variance_of_logit * share * (1 - share))

        cases = min(size(cells.tp, cells.fn, smooth.tp / smooth.cases), whole.cases)
        controls = min(size(cells.fp, cells.tn, smooth.fp / smooth.controls), whole.controls)
        return whole.scaled(cases / whole.cases, controls / whole.controls)
