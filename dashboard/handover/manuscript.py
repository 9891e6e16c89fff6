"""What an author takes away: a summary, Methods, Results, references, and the reporting guideline's checklist."""

from collections.abc import Iterator
from itertools import starmap
from typing import NamedTuple

from bmcm_core.evidence.tables import gaps_of
from bmcm_core.question.conditions import Threshold
from bmcm_core.reporting.grids import Grid, Row
from dashboard.handover.brief import brief_of
from dashboard.handover.document import Answer, Blank, Block, Heading, Listing, Numbering, Point, paragraph
from dashboard.handover.methods import (
    DERIVATION,
    MISSING,
    OUTCOME,
    PARTICIPANTS,
    PREDICTORS,
    SOFTWARE,
    STATISTICS,
    VALIDATION,
    methods,
)
from dashboard.handover.results import LIMITATIONS, PATIENTS, PERFORMANCE, RULE, rates_text, results, weak_sites_text
from dashboard.handover.study import Study

TITLE, SUMMARY, REPRODUCTION = "Title", "Summary", "How to reproduce this"


class Item(NamedTuple):
    """An item of a checklist. ``places`` names sections, tables or figures. ``blank`` is what the author must add."""

    number: str
    asks: str
    places: tuple[str, ...] = ()
    blank: str = ""


def _for_author(number: str, asks: str) -> Item:
    return Item(number, asks, blank="to be written")


STARD: tuple[Item, ...] = (
    Item("1", "The title or abstract calls this a study of diagnostic accuracy", (TITLE,), "name the patients"),
    Item("2", "A structured abstract", (SUMMARY,), "put it in the journal’s form"),
    _for_author("3", "Background, and what the rule is meant for"),
    _for_author("4", "Aims and hypotheses"),
    _for_author("5", "Prospective or retrospective"),
    Item("6", "Who could take part", (PARTICIPANTS,), "add criteria applied before the file was made"),
    _for_author("7", "How candidates for the study were found"),
    _for_author("8", "Setting, places and dates"),
    _for_author("9", "Consecutive, random or convenience sample"),
    Item("10a", "The rule, so that others can apply it", (PREDICTORS, RULE), "add how each value was measured"),
    Item("10b", "The reference standard, likewise", (OUTCOME,), "add how it was established"),
    _for_author("11", "Why this reference standard"),
    Item("12a", "The rule’s cutoffs, and whether they were set in advance", (DERIVATION, RULE), "add their source"),
    Item("12b", "The reference standard’s cutoffs, likewise", (OUTCOME,), "add why, and when they were set"),
    _for_author("13a", "What those who measured the predictors knew"),
    _for_author("13b", "What those who judged the outcome knew"),
    Item("14", "How accuracy was estimated and compared", (STATISTICS,)),
    Item("15", "What was done with unclear results", (MISSING,), "add any unclear readings"),
    Item("16", "What was done with missing values", (MISSING,)),
    Item("17", "Subgroup analyses, planned or not", ("sites", "subgroups"), "say which were planned"),
    _for_author("18", "The planned size, and its basis"),
    Item("19", "A diagram of the patients’ flow", ("flow",)),
    Item("20", "The patients’ characteristics", ("patients",)),
    _for_author("21a", "How severe the disease was"),
    _for_author("21b", "What those without the disease had"),
    _for_author("22", "Time and treatment between the rule and the reference standard"),
    Item("23", "The rule’s answers against the reference standard", ("counts",)),
    Item("24", "Accuracy, with intervals", (PERFORMANCE, "measures")),
    _for_author("25", "Harms from the tests"),
    Item("26", "Limitations", (LIMITATIONS,), "add those of the design"),
    Item("27", "What follows for practice", (SUMMARY,), "discuss"),
    _for_author("28", "Registration"),
    _for_author("29", "Where to find the protocol"),
    _for_author("30", "Funding, and the funders’ part"),
)
TRIPOD_AI: tuple[Item, ...] = (
    Item("1", "The title names the kind of study, its patients and the outcome", (TITLE,), "name the patients"),
    Item("2", "An abstract, by its own checklist", (SUMMARY,), "put it in the journal’s form"),
    _for_author("3a", "Background, and earlier rules or models"),
    _for_author("3b", "For whom the rule is meant, and who would use it"),
    _for_author("3c", "Known inequalities in health between groups"),
    _for_author("4", "Aims: development, validation or both"),
    Item("5a", "Where the data came from", (PARTICIPANTS,), "add its kind, and whom it represents"),
    _for_author("5b", "Dates of recruitment and follow-up"),
    _for_author("6a", "Setting and centres"),
    Item("6b", "Who could take part", (PARTICIPANTS,), "add criteria applied before the file was made"),
    _for_author("6c", "Treatments, and how they were allowed for"),
    Item("7", "How the data was prepared and checked", (PREDICTORS, MISSING), "add earlier steps"),
    Item("8a", "The outcome, and its time span", (OUTCOME,), "add how and when it was established"),
    _for_author("8b", "Who judged the outcome"),
    _for_author("8c", "Blinding of those who judged it"),
    Item("9a", "How the candidate predictors were chosen", (PREDICTORS,), "add why they were collected"),
    Item("9b", "What each predictor is", (PREDICTORS,), "add how and when it was measured"),
    _for_author("9c", "Who judged the predictors"),
    _for_author("10", "Why the study has this size"),
    Item("11", "What was done with missing values", (MISSING,)),
    Item("12a", "How the data was used and split", (VALIDATION,)),
    Item("12b", "How predictors entered the rule", (PREDICTORS, DERIVATION)),
    Item("12c", "How the rule was built, and validated internally", (DERIVATION, VALIDATION)),
    Item("12d", "How differences between sites were handled", ("sites",)),
    Item("12e", "The measures and plots of performance", (STATISTICS,)),
    Item("12f", "Any updating of the rule after its test"),
    Item("12g", "How the rule’s answers were calculated", (RULE, SOFTWARE)),
    Item("13", "What was done about unequal classes", (DERIVATION, STATISTICS)),
    _for_author("14", "What was done about fairness"),
    Item("15", "What the rule puts out, and how its thresholds were set", (DERIVATION, RULE)),
    Item(
        "16", "How the test’s data differs from the development’s", ("held-out patients",), "add setting and criteria"
    ),
    _for_author("17", "Ethics approval and consent"),
    _for_author("18a", "Funding, and the funders’ part"),
    _for_author("18b", "Conflicts of interest"),
    _for_author("18c", "Where to find the protocol"),
    _for_author("18d", "Registration"),
    _for_author("18e", "Whether others can have the data"),
    Item("18f", "Whether others can have the code", (SOFTWARE, REPRODUCTION), "say where"),
    _for_author("19", "The part that patients and the public had"),
    Item("20a", "The patients’ flow", (PATIENTS, "flow")),
    Item("20b", "The patients’ characteristics", ("patients",)),
    Item("20c", "The test’s patients beside the development’s", ("held-out patients",)),
    Item("21", "Patients and outcomes in each analysis", ("counts",)),
    Item("22", "The whole rule, so that others can apply it", (RULE,)),
    Item("23a", "Performance, with intervals and in subgroups", ("measures", "subgroups"), "add key subgroups"),
    Item("23b", "How performance differed between sites", ("sites",)),
    Item("24", "The results of any updating"),
    Item("25", "What the results mean", (SUMMARY,), "discuss"),
    Item("26", "Limitations", (LIMITATIONS,), "add those of the design"),
    _for_author("27a", "What to do in practice when a value is poor or missing"),
    _for_author("27b", "What users must do and know"),
    Item("27c", "What should be studied next", (SUMMARY,), "discuss"),
)


def title(study: Study) -> str:
    """The manuscript's own title. That of the first screen is a question, which suits a meeting but not a paper."""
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
    text = [*_summary(study), Heading("Methods", 1), *methods(study, cite), *results(study, cite)]
    sections = [TITLE, REPRODUCTION, *(block.text for block in text if isinstance(block, Heading))]
    # The checklist cites its guideline, so it is written before the references, which it follows.
    checklist = list(_checklist(study, cite, sections))
    return [*text, *cite.reference_list(), *checklist]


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


def _checklist(study: Study, cite: Numbering, sections: list[str]) -> Iterator[Block]:
    """STARD fits the accuracy of a diagnostic rule that was fixed beforehand, and TRIPOD+AI a new or prognostic one."""
    if study.is_prespecified and not study.scenario.timed:
        name, items, source = "STARD 2015", STARD, cite.source("stard")
        why = "The rule was fixed beforehand, so this is a study of its accuracy. If it is prognostic, use TRIPOD+AI."
    else:
        name, items, source = "TRIPOD+AI", TRIPOD_AI, cite.source("tripod")
        why = "The rule predicts a later event." if study.is_prespecified else "The rule was developed in this study."
    labels = {section: section for section in sections} | cite.tables | cite.figures
    rows = []
    for item in items:
        where = "; ".join(labels[place] for place in item.places if place in labels)
        if item.blank:
            rows.append(Row([item.number, item.asks, where, Blank(item.blank)]))
        else:
            rows.append(Row([item.number, item.asks, where or "Not done", ""]))
    yield Heading(f"{name} checklist", 1)
    yield f"{why} The items are shortened here; a journal will want the guideline’s own form {source}."
    heads = ["Item", "What it asks for", "Where", "For the author"]
    yield Listing("", Grid(heads, rows, widths=(1.3, 6.3, 4.1, 4.7)))
