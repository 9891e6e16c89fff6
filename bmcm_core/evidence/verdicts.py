"""The answer to one question about a rule, in plain words."""

from typing import Literal, NamedTuple

from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, percent
from bmcm_core.method.findings import Findings
from bmcm_core.method.sampling import Sampling
from bmcm_core.method.table import Table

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
    """No green while the study has a flaw that the test cannot allow for.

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
