"""The report, for the Report page and as one HTML file that needs nothing else. It holds no patient's row."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from markupsafe import Markup

from bmcm_core.errors import listed
from bmcm_core.evidence.assessment import gains_grid
from bmcm_core.evidence.recommendation import singles_out
from bmcm_core.evidence.tables import singles_grid
from dashboard.browser.assets import REPORT_STYLES, offline_page
from dashboard.cards.validation import decision_curve, forest_card, sites_card
from dashboard.handover import results
from dashboard.handover.brief import brief_of
from dashboard.handover.document import Answer, Block, Heading, Listing, Numbering, Picture, PictureName, Point
from dashboard.handover.first_screen import first_screen
from dashboard.handover.manuscript import REPRODUCTION
from dashboard.handover.methods import methods
from dashboard.handover.reproduction import SETTINGS_TITLE, reproduction
from dashboard.handover.study import Study
from dashboard.handover.what_if import what_if_section
from dashboard.parts.charts import line_chart
from dashboard.parts.layout import grid_table, note, on_request, scrolling, verdict
from dashboard.parts.markup import Child, definitions, tag, verbatim
from dashboard.parts.wording import DISCLAIMER


def report_html(study: Study) -> str:
    brief = brief_of(study)
    parts = [first_screen(brief, waits_for_script=True), what_if_section(study, waits_for_script=True), folds(study)]
    return offline_page(brief.title, REPORT_STYLES, [parts, tag("p.disclaimer", DISCLAIMER)], "report.js")


def folds(study: Study) -> Markup:
    """The manuscript in sections that open on request, without the 2×2 table and the bars that the page shows above."""
    cite = Numbering()
    sections = (results.options, results.performance, results.rule, _single_tests, results.alternatives, results.groups)
    evidence: list[Block] = [Answer(question, answer) for question, answer in study.verdicts.items()]
    for section in sections:
        evidence += section(study, cite)
    parts = {
        "Evidence": ("The verdicts, and every figure with its interval.", evidence),
        "Limitations": (study.evidence.caveat, [*results.limitations(study)]),
        "Patients": ("Who was studied.", [*results.participants(study, cite)]),
        "Methods": ("What was done, with references.", [*methods(study, cite), *cite.reference_list()]),
    }
    return tag(
        "section.folds",
        (on_request(title, _rendered(blocks, study), gist=gist) for title, (gist, blocks) in parts.items()),
        on_request(REPRODUCTION, _reproduction(study)),
        tag("p.note", "Printing gives the first screen. Open a fold, and it is printed too."),
    )


def _single_tests(study: Study, cite: Numbering) -> Iterator[Block]:
    found = study.assessment
    if any(singles_out(rival.paired) for rival in (found.single, *found.without)):
        return
    if found.without and study.validation:
        grid = gains_grid(found.single, found.without, found.cross_validated is not None)
        yield Listing(cite.table("gains"), grid)
    if study.findings.slots:
        yield Listing(cite.table("singles"), singles_grid(study.findings, study.names))


def _rendered(blocks: Iterable[Block], study: Study) -> Iterator[Child]:
    for is_list, run in groupby(blocks, lambda block: isinstance(block, Point)):
        parts = [_block(block, study) for block in run]
        yield tag("ul.prose", parts) if is_list else parts


def _block(block: Block, study: Study) -> Child:
    match block:
        case Heading(text):
            return tag("h3", text)
        case Point(text):
            return tag("li", text)
        case Answer(question, answer):
            return verdict(answer, question)
        case Listing(label, grid):
            caption = tag("figcaption", tag("b", f"{label}. "), grid.caption)
            return tag("figure.table", caption, scrolling(label, grid_table(grid)), note(grid.note))
        case Picture(name, label, words):
            return tag("figure", _picture(name, study), tag("figcaption", tag("b", f"{label}. "), words))
    return tag("p.prose", block) if isinstance(block, str) else None


def _picture(name: PictureName, study: Study) -> Child:
    validation, names = study.validation, study.names
    assert validation is not None
    if name == "sites":
        return sites_card(validation, names.column(str(study.scenario.site)))
    if name == "subgroups":
        return forest_card(validation, names.column(str(study.extras.by)))
    assert validation.alternatives is not None
    return line_chart(decision_curve(validation.alternatives, names))


def _reproduction(study: Study) -> Child:
    found = reproduction(study, "report.html")
    (line, shells), *others = found.commands.items()
    return [
        definitions("facts", found.digests),
        bool(shells) and note(f"On {', or in '.join(shells)}:"),
        tag("pre", verbatim(line), data_command=True),
        (_folded(f"In {listed(named)}", tag("pre", verbatim(other), data_command=True)) for other, named in others),
        _folded(SETTINGS_TITLE, tag("pre", verbatim(found.settings), data_settings=True), found.needs_settings),
    ]


def _folded(title: str, body: Child, is_open: bool = False) -> Markup:
    return tag("details", tag("summary", title), body, open=is_open)
