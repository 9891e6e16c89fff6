"""What an author takes away: a summary, Methods, Results, and the reporting guideline's checklist."""

from collections.abc import Iterator

from bmcm_core.formatting import prevalence_text
from bmcm_core.question.conditions import Threshold
from dashboard.cards.decision import rates_text
from dashboard.cards.summary import FATES, people_of
from dashboard.handover.checklists import SUMMARY, checklist
from dashboard.handover.document import Blank, Block, Heading, Numbering, Picture, Point, paragraph
from dashboard.handover.methods import methods
from dashboard.handover.results import results
from dashboard.handover.study import Study


def title(study: Study) -> str:
    outcome = study.names(study.scenario.outcome)
    outcome = f"“{outcome}”" if " is " in outcome else outcome
    if study.is_prespecified:
        return f"Accuracy of a prespecified rule for {outcome}: an external validation"
    kind, split = study.decision.evidence.kind, study.scenario.held_out
    is_temporal = kind == "held_out" and isinstance(split, Threshold) and split.axis.is_dates
    tested = f" and {'temporal ' if is_temporal else 'internal ' * (not study.second)}validation" * (kind != "apparent")
    return f"A clinical decision rule for {outcome}: development{tested}"


def manuscript(study: Study) -> list[Block]:
    cite = Numbering()
    return [*_summary(study), *methods(study), *results(study, cite), *checklist(study, cite)]


def _summary(study: Study) -> Iterator[Block]:
    found, side = study.decision, study.decision.evidence.side
    people = people_of(side.table, side.sampling)
    fates = ", ".join(f"{getattr(people.people, cell):,} {fate}" for cell, fate in FATES.items())
    yield Heading(SUMMARY, 1)
    provisional = study.findings.rule is None and "It is provisional."
    yield Point(paragraph(study.names.sentence(study.findings.leading, study.scenario.where), provisional), "The rule.")
    yield Point(f"{found.step.headline} {found.step.reason}", "The next step.")
    yield Point(f"{found.source} {rates_text(side)}", f"Best evidence: {found.evidence.label.lower()}.")
    for question, answer in found.answers.items():
        yield Point(paragraph(answer.headline, answer.reason), question)
    yield Point(found.evidence.caveat, "The largest caveat.")
    yield Picture("thousand", "", f"Of 1,000 people, at a prevalence of {prevalence_text(people.prevalence)}: {fates}.")
    yield Blank("An introduction: the clinical question, what the rule is meant for, and the aims of the study.")
