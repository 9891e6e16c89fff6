"""The next step that the evidence supports. It follows from the verdicts, and makes no test of its own."""

from bmcm_core.evidence.assessment import Assessment
from bmcm_core.evidence.validation.alternatives import Alternative
from bmcm_core.evidence.validation.planning import USUAL_WIDTH, needed
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.verdicts import Verdict, withheld
from bmcm_core.formatting import decimal
from bmcm_core.question.cohort import SECOND_FILE


def against(rival: Alternative, name: str, validation: Validation) -> Verdict:
    """By the paired difference in Youden's J, in the patients of the best evidence."""
    lead, (own, other) = rival.difference.lead(), rival.difference.youdens
    reason = (
        f"Youden’s J is {decimal(own)}, against {decimal(other)} for {rival.name}: "
        f"{rival.difference.written('youden')}."
    )
    if lead < 0:
        return Verdict("bad", f"Worse than {name}.", reason)
    if lead == 0:
        return Verdict("mixed", f"No clear gain over {name}.", reason)
    better = Verdict("good", f"Better than {name}.", reason)
    if validation.is_apparent:
        return better.but("in its own patients", "They flatter the rule.")
    return withheld(better, validation.findings, validation.judged.sampling, validation.judged.table)


def next_step(assessment: Assessment, validation: Validation | None, single: Verdict) -> Verdict:
    """``single`` is the comparison with one test. The gravest finding decides."""
    if validation is None:
        return Verdict("bad", "Choose another outcome.", "A rule needs patients with the outcome and without it.")
    kind, tested, findings = validation.evidence.kind, validation.verdict, assessment.findings
    is_new = kind in ("external", "held_out", "sites")
    cases, patients = needed(validation.expected, USUAL_WIDTH, validation.prevalence)
    size = (
        f"A study of about {float(f'{patients:.2g}'):,.0f} patients, {cases:,} of them with the outcome, would give "
        f"its sensitivity to within {100 * USUAL_WIDTH / 2:.0f} points."
    )
    if validation.doubts:
        return Verdict(
            "mixed", "Check the second file, and test again.", "Its values may not mean what the first’s do."
        )
    if tested.tone == "bad" or (not is_new and assessment.verdicts["luck"].tone == "bad"):
        why = (
            "It failed its test in other patients."
            if tested.tone == "bad"
            else "These patients do not show that it works."
        )
        return Verdict(
            "bad", "Do not use this rule.", f"{why} A new attempt needs more patients, or other measurements."
        )
    comparator = validation.alternatives.comparator if validation.alternatives else None
    if comparator and comparator.difference.lead() < 0:
        return Verdict("bad", f"Keep to {comparator.name}.", "It does better than this rule in the same patients.")
    if single.tone == "bad":
        return Verdict("bad", "Revise the rule before any further study.", single.headline)
    if validation.judged.sampling.unverified:
        how = "In a new study, establish the outcome in every patient, whatever the rule says."
        return Verdict("mixed", "Not ready for use: verify every outcome.", f"{how} {size}")
    if findings.rule is None and not is_new:
        how = "The method found no trend for an operator. Choose it, and then test the rule in new patients."
        return Verdict("mixed", "Not ready for use: settle the rule first.", how)
    if findings.scenario.held_out is not None and validation.held_out is None and not is_new:
        return Verdict(
            "mixed", "Not ready for use: test it in the held-out patients.", "Settle the rule first, and test once."
        )
    if not is_new:
        return Verdict("mixed", "Not ready for use: test it, unchanged, in new patients.", size)
    if tested.tone != "good":
        return Verdict("mixed", "Not ready for use: test it again in new patients.", f"This test left doubt. {size}")
    if kind == "external" or findings.scenario.held_out == SECOND_FILE:
        how = "It held in patients from another source. Compare care with the rule and without it before you adopt it."
        return Verdict("good", "Study whether using it helps patients.", how)
    return Verdict("good", "Validate it, unchanged, in a separate study.", f"It has held within this one. {size}")
