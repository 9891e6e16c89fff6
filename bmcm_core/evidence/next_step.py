"""The next step that the evidence supports. It follows from the verdicts, and makes no test of its own."""

from bmcm_core.evidence.assessment import Assessment
from bmcm_core.evidence.validation.alternatives import Alternative
from bmcm_core.evidence.validation.planning import USUAL_WIDTH, needed
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.words import against, is_behind
from bmcm_core.evidence.verdicts import Verdict, too_late_text
from bmcm_core.question.selection import SECOND_FILE

_ANOTHER_ATTEMPT = "A new attempt needs more patients, or other measurements."
_A_TRADE = "The choice depends on how bad a missed case is, beside a false alarm."


def next_step(assessment: Assessment, validation: Validation | None, single: Verdict) -> Verdict:
    """``single`` is the comparison with one test. The gravest finding decides."""
    if validation is None:
        return Verdict("bad", "Choose another outcome.", "A rule needs patients with the outcome and without it.")
    kind, tested, findings = validation.evidence.kind, validation.verdict, assessment.findings
    is_new, size = kind in ("external", "held_out", "sites"), _size(validation)
    comparator = validation.alternatives.incumbent if validation.alternatives else None
    if findings.known_later:
        return Verdict("bad", "Do not use this rule.", too_late_text(findings))
    if validation.doubts:
        return Verdict("mixed", "Check the second file, and test again.", "Its columns may not match the first file’s.")
    if tested.tone == "bad":
        return Verdict("bad", "Do not use this rule.", f"It failed its test. {_ANOTHER_ATTEMPT}")
    if not is_new and assessment.verdicts["luck"].tone == "bad":
        return Verdict("bad", "Do not use this rule.", f"These patients do not show that it works. {_ANOTHER_ATTEMPT}")
    if validation.judged.sampling.unverified:
        return _not_ready("verify every outcome", f"Do so in a new study, whatever the rule says. {size}")
    if comparator and (step := _if_behind(comparator, validation)):
        return step
    if single.tone == "bad":
        return Verdict("bad", "Revise the rule before any further study.", single.headline)
    if not is_new:
        if findings.rule is None:
            return _not_ready("settle the rule first", "An operator has no trend. Choose it, and then test the rule.")
        if findings.scenario.held_out is not None and validation.held_out is None:
            return _not_ready("test it in the held-out patients", "Settle the rule first, and test it once.")
        return _not_ready("test it, unchanged, in new patients", size)
    if tested.tone != "good":
        return _not_ready("test it again in new patients", f"This test left doubt. {size}")
    if findings.is_enriched:
        return _not_ready("test it in consecutive patients", f"It held here, but cases were over-represented. {size}")
    if kind == "external" or findings.scenario.held_out == SECOND_FILE:
        how = "It held in patients from another source. Compare care with the rule and without it before you adopt it."
        return Verdict("good", "Study whether using it helps patients.", how)
    return Verdict("good", "Validate it, unchanged, in a separate study.", f"It has held within this one. {size}")


def _if_behind(rival: Alternative, validation: Validation) -> Verdict | None:
    """Youden's J puts one price on a missed case, so it cannot settle a trade for the reader."""
    findings, (own, other) = validation.findings, rival.difference.tables
    is_worse = against(rival, rival.name, findings, validation.evidence).tone == "bad"
    by_youden = not findings.scenario.judged_by.floored
    if not (is_worse or (by_youden and is_behind(rival.difference, "youden"))):
        return None
    if by_youden and (own.tp > other.tp or own.fp < other.fp):
        gain = "finds more cases" if own.tp > other.tp else "gives fewer false alarms"
        reason = f"{rival.name} has the higher Youden’s J, but this rule {gain}. {_A_TRADE}"
        return Verdict("mixed", f"Weigh this rule against {rival.name}.", reason)
    if is_worse:
        return Verdict(
            "bad", f"Do not replace {rival.name} with this rule.", f"{rival.name} does better in the same patients."
        )
    return Verdict("mixed", f"Do not replace {rival.name} yet.", "It did better here, though that could be chance.")


def _not_ready(step: str, how: str) -> Verdict:
    return Verdict("mixed", f"Not ready for use: {step}.", how)


def _size(validation: Validation) -> str:
    cases, patients = needed(validation.expected, USUAL_WIDTH, validation.prevalence)
    return (
        f"A study of about {patients:,} patients, {cases:,} of them with the outcome, would give "
        f"its sensitivity to within {100 * USUAL_WIDTH / 2:.0f} points."
    )
