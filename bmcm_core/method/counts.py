"""Patients as counts: the 2×2 table, the table with undecided patients, and the counts for each pattern of answers.

Once the rows are reduced to counts per pattern and outcome, most work no longer depends on their number.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bmcm_core.errors import InputError
from bmcm_core.question.leaf_evaluation import Mask, blocks
from bmcm_core.question.settings import Aim

Counts = NDArray[np.int64]
# Results are told as natural frequencies: “of 1,000 people”.
PEOPLE = 1000
# With fewer variables, counting in an array of all patterns takes at most 1 MB, and saves a sort.
_DENSE_BITS = 17


@dataclass(frozen=True, kw_only=True)
class Table:
    """Four named counts, so that no table is read transposed."""

    tp: int
    fp: int
    fn: int
    tn: int

    @staticmethod
    def of(counts: Iterable[Any]) -> "Table":
        """Takes TP, FP, FN and TN in that order. They may be fractions, in an estimated or effective table."""
        tp, fp, fn, tn = counts
        return Table(tp=tp, fp=fp, fn=fn, tn=tn)

    def scaled(self, cases: float, controls: float) -> "Table":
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
        """Sensitivity + specificity − 1, in a single division, so that tables with the same J compare equal."""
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


@dataclass(frozen=True)
class ThreeWayTable:
    """A rule's yes, no and undecided answers, by outcome. A missing value can leave a patient undecided.

    The ``decided`` patients are a biased sample, so a rate is a range: from every undecided one wrong (``worst``) to
    all right (``best``). ``complete`` counts only the patients who have every value.
    """

    decided: Table
    complete: Table
    undecided_with: int = 0
    undecided_without: int = 0

    @property
    def undecided(self) -> int:
        return self.undecided_with + self.undecided_without

    @property
    def not_met(self) -> Table:
        """The table if a missing value counts as not met, which clears every undecided patient."""
        cells = self.decided
        return replace(cells, fn=cells.fn + self.undecided_with, tn=cells.tn + self.undecided_without)

    @property
    def worst(self) -> Table:
        cells = self.decided
        return Table(tp=cells.tp, fp=cells.fp + self.undecided_without, fn=cells.fn + self.undecided_with, tn=cells.tn)

    @property
    def best(self) -> Table:
        cells = self.decided
        return Table(tp=cells.tp + self.undecided_with, fp=cells.fp, fn=cells.fn, tn=cells.tn + self.undecided_without)

    def policies_to_dict(self) -> dict[str, dict[str, int]]:
        return {"leave_out": asdict(self.complete), "not_met": asdict(self.not_met), "worst": asdict(self.worst)}

    def to_dict(self) -> dict[str, int]:
        undecided = {"undecided_with": self.undecided_with, "undecided_without": self.undecided_without}
        return asdict(self.decided) | undecided


class PerThousand(NamedTuple):
    found: float
    missed: float
    false_alarms: float
    cleared: float


def per_thousand(table: Table, prevalence: float) -> PerThousand:
    case, control = PEOPLE * prevalence / max(table.cases, 1), PEOPLE * (1 - prevalence) / max(table.controls, 1)
    return PerThousand(table.tp * case, table.fn * case, table.fp * control, table.tn * control)


@dataclass(frozen=True, eq=False)
class PatternCounts:
    """The patterns that occur, in rising order. Bit j of a pattern is variable j.

    ``missing`` patients are left out. With ``has_gaps``, some who are counted lack a value.
    """

    variables: int
    patterns: NDArray[np.uint32]
    with_outcome: Counts
    without_outcome: Counts
    missing: int = 0
    has_gaps: bool = False

    @property
    def cases(self) -> int:
        return int(self.with_outcome.sum())

    @property
    def controls(self) -> int:
        return int(self.without_outcome.sum())

    @property
    def patients(self) -> int:
        return self.cases + self.controls

    @property
    def all_ones(self) -> int:
        return (1 << self.variables) - 1

    @property
    def is_null(self) -> Mask:
        null: Mask = (self.patterns == 0) | (self.patterns == self.all_ones)
        return null

    def places_of(self, codes: NDArray[Any]) -> NDArray[np.intp]:
        """Where the pattern of each code lies among the ``patterns``."""
        return np.asarray(self.patterns.searchsorted(codes >> 1))

    @property
    def cells(self) -> tuple[NDArray[np.uint32], Counts]:
        """The codes that occur, and the patients with each. A code is twice the pattern, plus 1 with the outcome."""
        people = np.stack([self.without_outcome, self.with_outcome], axis=1).ravel()
        codes = np.stack([2 * self.patterns, 2 * self.patterns + 1], axis=1).ravel()
        return codes[people > 0], people[people > 0]

    def passes(self, variable: int) -> Mask:
        return (self.patterns & (1 << variable)).astype(bool)

    def table(self, flagged: Mask) -> Table:
        """The 2×2 table of a test that flags these patterns."""
        tp, fp = int(self.with_outcome @ flagged), int(self.without_outcome @ flagged)
        return Table(tp=tp, fp=fp, fn=self.cases - tp, tn=self.controls - fp)


def pack(masks: Sequence[Mask]) -> NDArray[Any]:
    """One integer a row, in which bit j is ``masks[j]``."""
    # Eight masks at a time are gathered in single bytes, which is several times quicker than wide shifts.
    packed = np.zeros(len(masks[0]), np.min_scalar_type((1 << len(masks)) - 1))
    for block, start in itertools.product(blocks(len(packed)), range(0, len(masks), 8)):
        byte = np.zeros(len(packed[block]), np.uint8)
        for mask in reversed(masks[start : start + 8]):
            byte += byte
            byte |= mask[block].view(np.uint8)
        packed[block] |= byte.astype(packed.dtype) << start
    return packed


def tally(codes: NDArray[Any], variables: int, weights: Counts | None) -> PatternCounts:
    """Counts the rows by their code, in which bit 0 is the outcome and bit j + 1 is variable j."""
    if variables < _DENSE_BITS:
        patterns = np.arange(1 << variables, dtype=np.uint32)
    else:
        patterns, place = np.unique(codes >> 1, return_inverse=True)
        codes = 2 * place + (codes & 1)
    cells = np.bincount(codes, weights, 2 * len(patterns)).astype(np.int64)
    occurs = np.flatnonzero(cells[::2] + cells[1::2])
    return PatternCounts(variables, patterns[occurs], cells[1::2][occurs], cells[::2][occurs])


def patients_in(rows: Mask, weights: Counts | None) -> int:
    return int(np.count_nonzero(rows) if weights is None else weights @ rows)
