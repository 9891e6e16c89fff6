"""What an author takes away: a summary, Methods, Results, references, and the reporting guideline's checklist."""

from collections.abc import Iterator
from itertools import starmap

from bmcm_core.evidence.tables import gaps_of
from bmcm_core.question.conditions import Threshold
from dashboard.handover.brief import brief_of
from dashboard.handover.checklists import SUMMARY, checklist
from dashboard.handover.document import Answer, Blank, Block, Heading, Listing, Numbering, Point, paragraph
from dashboard.handover.methods import methods
from dashboard.handover.references import references
from dashboard.handover.results import rates_text, results, weak_sites_text
from dashboard.handover.study import Study


def title(study: Study) -> str:
    """The sender's title is a question for a meeting, and no title for a paper."""
    names, scenario, kind = study.names, study.scenario, study.evidence.kind
    outcome = f"“{names(scenario.outcome)}”"
    if (within := scenario.timed) and not names.time_unit(within):
        outcome = f"“{names(within.event)}” during follow-up"
    if study.is_prespecified:
        return f"Accuracy of a prespecified rule to predict {outcome}: an external validation"
    if kind == "apparent":
        done = "development"
    elif kind == "held_out" and study.second:
        done = "development and validation"
    elif kind == "held_out" and isinstance(scenario.held_out, Threshold) and scenario.held_out.axis.is_dates:
        done = "development and temporal validation"
    else:
        done = "development and internal validation"
    return f"A clinical decision rule to predict {outcome}: {done}"


def manuscript(study: Study) -> list[Block]:
    cite = Numbering()
    text = [*_summary(study), *methods(study, cite), *results(study, cite)]
    items = list(checklist(study, cite))
    return [*text, *references(cite), *items]


def _summary(study: Study) -> Iterator[Block]:
    brief, evidence, rule = brief_of(study), study.evidence, study.findings.leading
    provisional = study.findings.rule is None and "It is provisional."
    yield Heading(SUMMARY, 1)
    yield Point(paragraph(study.names.sentence(rule, study.scenario), provisional), "The rule.")
    yield Point(
        paragraph(rates_text(evidence.source, evidence.side), weak_sites_text(study.validation)), "Best evidence."
    )
    if gaps := paragraph(*gaps_of(study.figures)):
        yield Point(gaps, "Missing values.")
    yield from starmap(Answer, study.verdicts.items())
    yield Point(evidence.caveat, "The largest caveat.")
    yield Point(paragraph(brief.trade, brief.trust), "The choice.")
    if brief.entries:
        yield Listing("", brief.grid)
    yield Blank("An introduction: the clinical question, what the rule is meant for, and the aims of the study.")
