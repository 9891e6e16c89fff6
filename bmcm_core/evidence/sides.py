"""A rule's results in one set of patients."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal, Self

from bmcm_core.method.answered import Answered
from bmcm_core.method.measures import Measure, measures
from bmcm_core.method.sampling import RANDOM_SAMPLE, Sampling
from bmcm_core.method.table import Table
from bmcm_core.method.three_way_table import ThreeWayTable
from bmcm_core.question.scenario import IntervalMethod, Scenario
from bmcm_core.reporting.strict_json import metrics_to_dict, strict

EvidenceSource = Literal["external", "held_out", "seen", "sites", "cross_validated", "apparent"]
"""Whose figures they are. "seen" are held-out patients who were not new."""
IN_FOLDS: tuple[EvidenceSource, ...] = ("sites", "cross_validated")
LABELS: dict[EvidenceSource, str] = {
    "external": "External validation",
    "held_out": "Held out",
    "seen": "Held out, but already seen",
    "sites": "Cross-validated by site",
    "cross_validated": "Cross-validated",
    "apparent": "Apparent",
}


@dataclass(frozen=True)
class Side:
    """``table`` counts the complete rows, as the three steps do. ``metrics`` obey the study's design."""

    table: Table
    everyone: ThreeWayTable
    unknown_outcome: int
    interval: IntervalMethod
    sampling: Sampling = RANDOM_SAMPLE

    @classmethod
    def of(cls, rows: Answered, scenario: Scenario) -> Self:
        return cls(rows.table, rows.everyone, rows.count(rows.outcome.undecided), scenario.interval, rows.sampling)

    @cached_property
    def metrics(self) -> dict[str, Measure]:
        return self.sampling.measures(self.table, self.interval)

    @property
    def effective(self) -> Table:
        """The table that verdicts rest on: within sites, and worth as many patients as the design leaves."""
        return self.sampling.judged(self.table)

    @property
    def youden(self) -> Measure:
        """With sites, the weighted mean of their own."""
        return measures(self.effective, "wilson")["youden"]

    @property
    def patients(self) -> int:
        return self.everyone.worst.total + self.unknown_outcome

    @property
    def classes(self) -> tuple[int, int]:
        """The patients in the table with the outcome and without, each counted once."""
        found = self.sampling.patients or self.table
        return found.cases, found.controls

    def to_dict(self) -> dict[str, Any]:
        return {
            "table": asdict(self.table),
            "metrics": metrics_to_dict(self.metrics),
            "everyone": self.everyone.to_dict(),
            "design": strict(self.sampling.to_dict()),
        }
