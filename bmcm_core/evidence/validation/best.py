"""The one answer to: what is the best evidence for this rule, and what is its largest caveat?"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from bmcm_core.errors import quoted
from bmcm_core.evidence.sides import LABELS, EvidenceSource, Side
from bmcm_core.evidence.verdicts import patients_text, too_late_text
from bmcm_core.formatting import counted, percent
from bmcm_core.method.findings import Findings
from bmcm_core.reporting.cautions import SMALL_CLASS
from bmcm_core.reporting.design import design_notes

Flaw = Literal["too_late", "mismatch", "seen", "picked", "unverified", "repeats", "sites", "unknown", "few", "enriched"]
_CAVEATS: dict[EvidenceSource, str] = {
    "external": "It is an external validation only if the rule really was fixed before anyone saw these patients.",
    "held_out": "This is a single test. The rule may do worse in other settings.",
    "sites": "The figures are those of the search that made the rule; the rule itself has met no new patients.",
    "cross_validated": "All the patients come from one study. The rule may do worse elsewhere.",
    "apparent": "These figures come from the patients that the rule was made on, so they are probably too good.",
}
# With fewer, even the worst assumption about them moves the figures less than a change of hospital may.
_MANY_UNKNOWN = 0.1


@dataclass(frozen=True, repr=False)
class Evidence:
    """``side`` has the figures to believe: its ``table``, its ``metrics`` with their intervals, and its ``youden``."""

    source: EvidenceSource
    side: Side
    flaws: dict[Flaw, str] = field(hash=False)

    @property
    def kind(self) -> EvidenceSource:
        """Patients who were already seen flatter a rule as its own do."""
        return "apparent" if self.source == "seen" else self.source

    @property
    def caveat(self) -> str:
        """The gravest."""
        return next(iter(self.flaws.values()), _CAVEATS[self.kind])

    @property
    def label(self) -> str:
        return LABELS[self.source]

    @property
    def whose(self) -> str:
        """``300 patients``, or ``900 rows of 300 patients``: those of the table."""
        return patients_text(self.side.table, replace(self.side.sampling, within_sites=None))

    def __repr__(self) -> str:
        return f"<Evidence {self.kind}: {self.side.table}>"

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, "caveat": self.caveat, **self.side.to_dict()}


def _unknown_outcomes(findings: Findings) -> str | None:
    unknown, everyone = findings.unknown_outcome, findings.used + findings.missing
    if unknown < _MANY_UNKNOWN * everyone:
        return None
    start = "Follow-up ended too soon to know the outcome" if findings.scenario.timed else "The outcome is unknown"
    alike = "those with the same answer who stayed" if findings.sampling.censored else "the others"
    return f"{start} in {unknown:,} of {everyone:,} patients. The figures assume that they resemble {alike}."


def best_evidence(source: EvidenceSource, side: Side, findings: Findings, of_the_test: Mapping[Flaw, str]) -> Evidence:
    """The flaws come in the order of their gravity."""
    notes, first = design_notes(side.sampling, side.table), design_notes(findings.sampling, findings.leading.table)
    flaws: dict[Flaw, str | None] = {"too_late": too_late_text(findings) if findings.known_later else None}
    flaws |= of_the_test
    flaws["unverified"] = notes.get("unverified") or first.get("unverified")
    if repeats := findings.unnamed_patient:
        flaws["repeats"] = (
            f"Rows with the same {quoted(repeats)} count as different patients: the intervals are too narrow."
        )
    flaws |= {"sites": notes.get("sites"), "unknown": _unknown_outcomes(findings)}
    if source not in ("apparent", "seen") and (fewer := min(side.classes)) < SMALL_CLASS:
        which = "with" if fewer == side.classes[0] else "without"
        flaws["few"] = f"The figures rest on only {counted(fewer, 'patient')} {which} the outcome."
    if findings.is_enriched:
        flaws["enriched"] = (
            f"The outcome is far more common here ({percent(findings.leading.table.cases / findings.used)}) than where "
            "the rule will be used. Such patients, as in a case–control study, tend to flatter it (spectrum bias)."
        )
    return Evidence(source, side, {kind: text for kind, text in flaws.items() if text})
