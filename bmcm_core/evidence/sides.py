"""A rule's results in one set of patients."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal, Self

from bmcm_core.method.cohort import Cohort
from bmcm_core.method.measures import Measure, measures
from bmcm_core.method.sampling import RANDOM_SAMPLE, Sampling
from bmcm_core.method.sites import FEWEST_SITES, RandomEffects
from bmcm_core.method.table import Table
from bmcm_core.method.three_way_table import ThreeWayTable
from bmcm_core.question.evaluation import Answers
from bmcm_core.question.scenario import IntervalMethod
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
    """``table`` counts the same patients as the three steps do. ``metrics`` obey the study's design."""

    table: Table
    everyone: ThreeWayTable
    unknown_outcome: int
    interval: IntervalMethod
    sampling: Sampling = RANDOM_SAMPLE

    @classmethod
    def of(cls, cohort: Cohort, said: Answers) -> Self:
        unknown = cohort.count(cohort.outcome.undecided)
        table, sampling = cohort.table(said.yes), cohort.sampling(said.yes)
        return cls(table, cohort.everyone(said), unknown, cohort.scenario.interval, sampling)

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
        if not self.sampling.is_estimable(self.table):
            return self.metrics["youden"]
        return measures(self.effective, "wilson")["youden"]

    @property
    def across_sites(self) -> RandomEffects | None:
        """None unless there are enough sites to say how they differ."""
        sites = self.sampling.within_sites
        is_enough = sites and sites.sites >= FEWEST_SITES and self.sampling.is_estimable(self.table)
        return sites.random_effects if sites and is_enough else None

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
            "sensitivity_analysis": self.everyone.policies_to_dict(),
            "design": strict(self.sampling.to_dict()),
        }
