"""Which patients judge the rule, and with what verdict: its own, the folds of its search, or held-out ones."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import pandas as pd

from bmcm_core.errors import InputError
from bmcm_core.evidence.claims import Claim, is_prespecified
from bmcm_core.evidence.found_rules import variables_were_picked
from bmcm_core.evidence.held_out_checks import about_second_file, mismatches
from bmcm_core.evidence.sides import EvidenceSource, Side
from bmcm_core.evidence.validation.best import Flaw
from bmcm_core.evidence.validation.verdict import (
    held_out_verdict,
    standalone_verdict,
    untested_verdict,
)
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.findings import Findings
from bmcm_core.question.evaluation import Answers
from bmcm_core.question.rules import Rule
from bmcm_core.question.selection import SECOND_FILE
from bmcm_core.search.cross_validation import CrossValidated

_PICKED = "The variables may have been picked on these patients, and no fold repeats that choice."
_TOPS = "This rule beat the suggested one and was chosen afterwards, so its figures are somewhat too good."


class Trial(NamedTuple):
    """The patients on whom the rule is judged. ``doubts`` are about a second file, and lead the ``flaws``."""

    source: EvidenceSource
    cohort: Cohort
    said: Answers
    side: Side
    verdict: Verdict
    flaws: Mapping[Flaw, str] = MappingProxyType({})
    doubts: Sequence[str] = ()


def without_held_out_patients(first: Cohort, rule: Rule, claim: Claim, found: CrossValidated | None) -> Trial:
    scenario = first.scenario
    if found is None:
        side = Side.of(first, said := first.answers(rule.condition))
        if is_prespecified(scenario):
            return Trial("external", first, said, side, standalone_verdict(side, scenario, "external"))
        return Trial("apparent", first, said, side, untested_verdict(scenario, claim))
    side = Side.of(found.cohort, found.said)
    picked, flaws = variables_were_picked(scenario), dict[Flaw, str]()
    if picked or found.tops_the_default:
        flaws["picked"] = _PICKED if picked else _TOPS
    if not found.folds.are_sites:
        return Trial("cross_validated", found.cohort, found.said, side, untested_verdict(scenario, claim, side), flaws)
    verdict = standalone_verdict(side, scenario, "sites")
    verdict = verdict.but("its variables were picked by hand", _PICKED) if picked else verdict
    return Trial("sites", found.cohort, found.said, side, verdict, flaws)


def on_held_out_patients(
    patients: pd.DataFrame, held_out: pd.DataFrame, findings: Findings, expected: Side, claim: Claim
) -> Trial:
    scenario = findings.scenario
    doubts = mismatches(patients, held_out, scenario) if scenario.held_out == SECOND_FILE else []
    with about_second_file(scenario.held_out == SECOND_FILE):
        cohort = Cohort.of(held_out, scenario)
    said = cohort.answers(findings.leading.condition)
    _require_testable(side := Side.of(cohort, said), isinstance(scenario.held_out, float))
    verdict = held_out_verdict(expected, side, scenario, claim)
    if doubts:
        verdict = Verdict(
            "mixed", "The second file may not match the first.", f"Check it before anything else. {verdict.reason}"
        )
    if not scenario.patient and any(note.option == "keep" for note in cohort.notes):
        verdict = verdict.but("patients may be counted twice", "Some have several rows. Name the patient column.")
    flaws: dict[Flaw, str] = {"mismatch": doubts[0]} if doubts else {}
    if not claim.is_fair:
        flaws["seen"] = f"{claim.seen} The figures are therefore too good."
    return Trial(claim.source, cohort, said, side, verdict, flaws, doubts)


def _require_testable(side: Side, is_share: bool) -> None:
    advice = "Set a larger share aside." if is_share else "Set other patients aside."
    if not side.patients:
        raise InputError(f"No patient is set aside, so there is no one to test the rule on. {advice}")
    for cells, among in ((side.everyone.worst, ""), (side.everyone.decided, " for whom the rule has an answer")):
        if not (cells.cases and cells.controls):
            who = "Every" if cells.cases else "No"
            raise InputError(f"{who} held-out patient{among} has the outcome, so the rule cannot be tested. {advice}")
