"""A rule's three answers (yes, no, undecided) against the outcome, for every patient whose outcome is known."""

from dataclasses import asdict, dataclass, replace

from bmcm_core.method.table import Table


@dataclass(frozen=True)
class ThreeWayTable:
    """The decided patients are a biased sample, so a rate is a range: from every undecided one wrong to all right.

    ``complete`` has the patients with every value, and so is the table that leaves out the others.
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
        """An undecided patient is flagged only if a missing value is met."""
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
