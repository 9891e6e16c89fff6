"""A report's first screen: what the best evidence says of the rule, and what to do next."""

import re
from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup

from bmcm_core.evidence.assessment import Assessment
from bmcm_core.evidence.next_step import next_step
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.validation.best import Evidence, best_evidence
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.verdict import is_prespecified, untested_verdict
from bmcm_core.evidence.validation.words import against
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.method.findings import Findings
from bmcm_core.question.cohort import SECOND_FILE
from dashboard.cards.rule import provisional_badge
from dashboard.cards.summary import thousand_card
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, marked, note, verdict
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.wording import Names

# Dots in a row. Each number divides 1,000, so that the last row is full.
_DOTS_ACROSS = (50, 40)


class Decision(NamedTuple):
    """``answers`` are by their questions. A held-out test, where there is one, makes the comparisons."""

    step: Verdict
    evidence: Evidence
    source: str
    answers: dict[str, Verdict]


def decision(assessment: Assessment, validation: Validation | None, names: Names) -> Decision:
    findings, luck, single = assessment.findings, assessment.verdicts["luck"], assessment.verdicts["single"]
    evidence = validation.evidence if validation else own_evidence(findings)
    if validation and validation.held_out:
        luck = luck._replace(reason=f"In the first patients: {luck.reason}")
    found = validation.alternatives if validation else None
    if validation and validation.held_out and found and found.single and found.single.rule:
        alone = replace(found.single, name=f"{found.single.rule.written(names)} alone")
        single = against(alone, "one test", findings, evidence)
    # A fair test in other patients answers for luck too, and does so better.
    answers = {} if evidence.kind == "held_out" else {"Is it better than luck?": luck}
    if findings.scenario.has_several_tests:
        answers["Is it better than one test?"] = single
    if validation and found and (rival := found.incumbent):
        answers[f"Is it better than {rival.name}?"] = against(rival, rival.name, findings, evidence)
    third = validation.verdict if validation else untested_verdict(findings.scenario)
    # For an untested rule, the figures and the caveat beside it give the reason.
    is_untested = evidence.kind == "cross_validated" or third == untested_verdict(findings.scenario.only())
    answers["Does it hold in other patients?"] = third._replace(reason="") if is_untested else third
    return Decision(next_step(assessment, validation, single), evidence, source_text(evidence, findings), answers)


def own_evidence(findings: Findings) -> Evidence:
    """For a rule that has been neither cross-validated nor tested in other patients. It takes no time."""
    table, interval = findings.leading.table, findings.scenario.interval
    side = Side(table, findings.everyone, findings.unknown_outcome, interval, findings.sampling)
    return best_evidence("external" if is_prespecified(findings.scenario) else "apparent", side, findings, [])


def source_text(evidence: Evidence, findings: Findings) -> str:
    """Whose the figures are."""
    is_second = findings.scenario.held_out == SECOND_FILE
    how = {
        "external": "who had no part in making the rule",
        "held_out": "in a second file" if is_second else "who were set aside for this test",
        "sites": "each judged by a search that had not seen their site",
        "cross_validated": "each judged by a search that had not seen them",
        "apparent": "who were set aside after a search or tuning had seen them"
        if evidence.side.table != findings.leading.table
        else "whom the rule was made on",
    }[evidence.kind]
    side = evidence.side
    left_out = side.everyone.worst.total - side.table.total
    text = f"From {evidence.whose}{',' * how.startswith('each')} {how}."
    return text + f" It leaves out {left_out:,} who lack a value." * (left_out > 0)


def rates_text(side: Side) -> str:
    found, cleared = (
        f"{each.value_text} ({each.interval_text})"
        for each in map(side.metrics.get, ("sensitivity", "specificity"))
        if each
    )
    return f"It finds {found} of those with the outcome, and clears {cleared} of the others."


def rule_heading(findings: Findings, names: Names) -> Markup:
    title = tag("h1", f"Predicting {names(findings.scenario.outcome)} ", provisional_badge(findings))
    return tag("header.hero", title, tag("p.lead.rule", names.sentence(findings.leading, findings.scenario.where)))


def step_banner(step: Verdict) -> Markup:
    return tag(f"div.next-step.{step.tone}", verdict(step, "The next step"))


def best_thousand_card(evidence: Evidence, findings: Findings) -> Markup:
    side, label = evidence.side, term(evidence.label)
    return thousand_card(
        side.table,
        side.sampling,
        findings.scenario.prevalence is None,
        _DOTS_ACROSS,
        tag("span.badge" if evidence.kind == "apparent" else "span.badge.plain", label, data_evidence=evidence.kind),
        [tag("p", _unbroken(rates_text(side))), note(source_text(evidence, findings))],
    )


def answers_card(found: Decision, control: Child = None) -> Markup:
    answers = (verdict(each._replace(reason=_unbroken(each.reason)), asked) for asked, each in found.answers.items())
    caveat = marked("mixed", tag("small.question", "The largest caveat"), tag("p", found.evidence.caveat))
    return card("Can it be trusted?", tag("div.answers", answers, caveat), aside=control)


def _unbroken(text: str) -> Markup:
    """No line ends within an interval or a p-value."""
    parts = enumerate(re.split(r"(\((?:p [=<]|\S+ to) [^\s()]+\)\.?)", text))
    return join(tag("span.whole", part) if place % 2 else part for place, part in parts)
