"""A rule's results in one set of patients, and the form of a verdict on them."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, percent
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.counts import Table, ThreeWayTable
from bmcm_core.method.measures import Measure, measures
from bmcm_core.method.sampling import FEWEST_SITES, RANDOM_SAMPLE, RandomEffects, Sampling
from bmcm_core.method.steps import Findings
from bmcm_core.question.evaluation import Answers
from bmcm_core.question.scenario import IntervalMethod
from bmcm_core.reporting.analysis import metrics_to_dict, strict

# The customary significance level, which goes with the 95% intervals.
LEVEL = 0.05


class Verdict(NamedTuple):
    tone: Literal["good", "mixed", "bad"]
    headline: str
    reason: str

    def but(self, reservation: str, why: str) -> "Verdict":
        """Green becomes amber. The other colours need no such warning."""
        if self.tone != "good":
            return self
        return Verdict("mixed", f"{self.headline.removesuffix('.')}, but {reservation}.", f"{self.reason} {why}")


def too_late_text(findings: Findings) -> str:
    return (
        f"The decision must be made without {listed(map(quoted, findings.known_later))}, so this rule cannot guide it."
    )


def withheld(
    verdict: Verdict, findings: Findings, sampling: Sampling | None = None, table: Table | None = None
) -> Verdict:
    """Turns a green verdict amber if the study has a flaw that the test cannot allow for.

    ``sampling`` and ``table`` are those of the patients who were judged, if they are not the first.
    """
    sampling, table = sampling or findings.sampling, table or findings.leading.table
    if findings.known_later:
        return verdict.but("it uses what is known only later", too_late_text(findings))
    if sampling.unverified:
        whole, why = sampling.estimated(table), "The figures are biased, and no correction is possible."
        if sampling.is_corrected(table):
            sensitivity, specificity = percent(whole.sensitivity), percent(whole.specificity)
            why = f"Allowing for the unverified, sensitivity is {sensitivity} and specificity {specificity}."
        return verdict.but("many outcomes were not verified", why)
    # A table of counts cannot name its patients, so there would be no remedy.
    if (column := findings.unnamed_patient) and findings.scenario.count is None:
        why = f"Rows with the same {quoted(column)} were counted as different patients. Name it as the patient column."
        return verdict.but("patients may be counted twice", why)
    return verdict


def patients_text(table: Table, sampling: Sampling, noun: str = "patient") -> str:
    """Whom a verdict's figure comes from: ``300 patients``, or ``900 rows of 300 patients at 4 sites``."""
    if sites := sampling.within_sites:
        return f"{counted(table.total, 'row' if sampling.patients else noun)} at {counted(sites.sites, 'site')}"
    if sampling.patients:
        return f"{table.total:,} rows of {counted(sampling.patients.total, noun)}"
    return counted(table.total, noun)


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
class Performance:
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
        """Youden's J. With sites, it is the weighted mean of their own."""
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
