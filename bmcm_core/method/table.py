"""The 2×2 table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bmcm_core.errors import InputError
from bmcm_core.question.aims import Aim


@dataclass(frozen=True, kw_only=True)
class Table:
    """Four named counts, so that no table is read transposed."""

    tp: int
    fp: int
    fn: int
    tn: int

    @staticmethod
    def of(counts: Iterable[Any]) -> "Table":
        """From TP, FP, FN and TN. Those of an effective table, which only intervals use, need not be whole."""
        tp, fp, fn, tn = counts
        return Table(tp=tp, fp=fp, fn=fn, tn=tn)

    def scaled(self, cases: float, controls: float) -> "Table":
        """With each class multiplied by its factor."""
        return Table.of((self.tp * cases, self.fp * controls, self.fn * cases, self.tn * controls))

    @property
    def cases(self) -> int:
        return self.tp + self.fn

    @property
    def controls(self) -> int:
        return self.fp + self.tn

    @property
    def flagged(self) -> int:
        return self.tp + self.fp

    @property
    def cleared(self) -> int:
        return self.fn + self.tn

    @property
    def total(self) -> int:
        return self.cases + self.controls

    @property
    def cells(self) -> list[list[int]]:
        """Rows: test yes, test no. Columns: with the outcome, without."""
        return [[self.tp, self.fp], [self.fn, self.tn]]

    @property
    def sensitivity(self) -> float | None:
        return self.tp / self.cases if self.cases else None

    @property
    def specificity(self) -> float | None:
        return self.tn / self.controls if self.controls else None

    @property
    def accuracy(self) -> float | None:
        return (self.tp + self.tn) / self.total if self.total else None

    @property
    def youden(self) -> float | None:
        """Rounded once, so that tables with the same J compare equal."""
        if not (self.cases and self.controls):
            return None
        return float((self.tp * self.controls - self.fp * self.cases) / (self.cases * self.controls))

    @property
    def has_empty_margin(self) -> bool:
        return 0 in (self.cases, self.controls, self.flagged, self.cleared)


def yates(table: Table) -> tuple[float | None, float | None]:
    """Yates' χ² and its p; undefined when a row or a column is empty."""
    if table.has_empty_margin:
        return None, None
    excess = max(abs(table.tp * table.tn - table.fp * table.fn) - table.total / 2, 0)
    chi2 = table.total * excess**2 / (table.cases * table.controls * table.flagged * table.cleared)
    return chi2, float(special.chdtrc(1, chi2))


def require_both_classes(cases: float, controls: float) -> None:
    if not (cases and controls):
        raise InputError(
            f"{'Every' if cases else 'No'} patient has the outcome, so rules cannot be compared. "
            "Change its cutoff or level, or choose another outcome."
        )


def best_of(tables: Sequence[Table], aim: Aim) -> int:
    """The place of the best of these tables of the same patients; the first in a tie."""
    if not all(table.cases and table.controls for table in tables):
        return 0
    return int(np.argmax([aim.score(table.tp, table.fp, table.cases, table.controls) for table in tables]))


def tables(tp: NDArray[Any], fp: NDArray[Any], cases: Any, controls: Any) -> dict[str, NDArray[Any]]:
    """The columns that describe many 2×2 tables. An undefined rate is NaN."""
    tn = controls - fp
    with np.errstate(invalid="ignore"):
        return {
            "tp": tp,
            "fp": fp,
            "fn": cases - tp,
            "tn": tn,
            "sensitivity": tp / cases,
            "specificity": tn / controls,
            "accuracy": (tp + tn) / (cases + controls),
            "youden": (tp * controls - fp * cases) / (cases * controls),
        }
