"""A rule's three answers (yes, no, undecided) against the outcome, for every patient whose outcome is known."""

from dataclasses import asdict, dataclass

from bmcm_core.method.table import Table


@dataclass(frozen=True)
class ThreeWayTable:
    """The decided patients are a biased sample, so a rate is a range: from every undecided one wrong to all right."""

    decided: Table
    undecided_with: int = 0
    undecided_without: int = 0

    @property
    def undecided(self) -> int:
        return self.undecided_with + self.undecided_without

    @property
    def worst(self) -> Table:
        cells = self.decided
        return Table(tp=cells.tp, fp=cells.fp + self.undecided_without, fn=cells.fn + self.undecided_with, tn=cells.tn)

    @property
    def best(self) -> Table:
        cells = self.decided
        return Table(tp=cells.tp + self.undecided_with, fp=cells.fp, fn=cells.fn, tn=cells.tn + self.undecided_without)

    def to_dict(self) -> dict[str, int]:
        undecided = {"undecided_with": self.undecided_with, "undecided_without": self.undecided_without}
        return asdict(self.decided) | undecided
