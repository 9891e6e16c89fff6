"""The report as one HTML file that needs nothing else, and holds no patient's row."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from markupsafe import Markup

from bmcm_core.errors import InputError, listed
from bmcm_core.evidence.rivals import taken_apart
from bmcm_core.formatting import counted
from bmcm_core.method.patterns import count_patterns
from bmcm_core.question.conditions import Group
from bmcm_core.question.options import with_own_rule
from bmcm_core.what_if.comparison import compare, rule_of
from bmcm_core.what_if.stops import tables_at_stops
from dashboard.browser.assets import plotly_script, report_styles, script
from dashboard.cards.decision import answers_card, best_thousand_card, rule_heading, step_banner
from dashboard.cards.fact_box import fact_box, provenance
from dashboard.cards.findings_counted import findings_card
from dashboard.cards.flow import flow_card
from dashboard.cards.one_test import one_test_card
from dashboard.cards.singles import singles_card
from dashboard.cards.steps import by_chance, null_rows_card, operator_frequencies
from dashboard.cards.validation.alternatives import decision_curve
from dashboard.cards.validation.forest import forest_card, sites_card
from dashboard.handover.checklists import REPRODUCTION
from dashboard.handover.document import Blank, Block, Grid, Heading, Numbering, Picture, PictureName, Point
from dashboard.handover.methods import methods
from dashboard.handover.reproduction import SETTINGS_TITLE, reproduction
from dashboard.handover.results import results
from dashboard.handover.study import Study
from dashboard.handover.what_if import movable_summary
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, chart, columns, note, row, table
from dashboard.parts.markup import Child, definitions, join, tag, verbatim
from dashboard.parts.trades import OWN_RULE
from dashboard.parts.wording import DISCLAIMER

_NO_REQUESTS = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
# Rough sizes of the printed text. They only decide how much of its end stays together on the last page.
_LINES_IN_HALF_A_PAGE, _LETTERS_IN_A_LINE = 27, 120
_WHAT_IF, _CHECKS = "What if?", "Further checks"


def report_html(study: Study) -> str:
    parts = ("Results", "Limitations", _WHAT_IF, "Methods", _CHECKS)
    body = [
        _first_screen(study),
        tag("nav.on-screen", (tag("a", part, href=f"#{_anchor(part)}") for part in parts), aria_label="Contents"),
        _rendered(results(study, Numbering()), study),
        tag("section.on-screen", _part(_WHAT_IF), options_card(study), _what_if(study)),
        _methods(study),
        tag("section.on-screen", _part(_CHECKS), _checks(study), _reproduction(study)),
    ]
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_NO_REQUESTS),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"BMCM report: {study.dataset.title}"),
        tag("style", Markup(report_styles())),
    ]
    scripts = [tag("script", Markup(plotly_script())), tag("script", Markup(script("report.js")), type="module")]
    page = tag("html", tag("head", head), tag("body", tag("main.bmcm", body), scripts), lang="en")
    return str(join(Markup("<!doctype html>"), page))


def printed_report(study: Study) -> str:
    """What the file gives on paper, for the dashboard to print."""
    body = [_first_screen(study), _rendered(results(study, Numbering()), study), _methods(study)]
    return "".join([tag("style", Markup(report_styles())), tag("main.bmcm", body)])


def _first_screen(study: Study) -> Child:
    found, size = study.decision, counted(study.flow.in_file, study.unit)
    return [
        tag("p.masthead", tag("b", f"{study.dataset.title}, {size}"), tag("span", DISCLAIMER)),
        rule_heading(study.findings, study.names),
        step_banner(found.step),
        columns(best_thousand_card(found.evidence, study.findings), answers_card(found), kind="summary.decision"),
    ]


def _anchor(title: str) -> str:
    return title.lower().rstrip("?").replace(" ", "-")


def _part(title: str) -> Markup:
    return tag("h2.part", title, id=_anchor(title))


def _rendered(blocks: Iterable[Block], study: Study) -> Iterator[Child]:
    for is_list, run in groupby(blocks, lambda block: isinstance(block, Point)):
        parts = [_block(block, study) for block in run]
        yield tag("ul.prose", parts) if is_list else parts


def _methods(study: Study) -> Child:
    """On paper they come last. Their last half page is kept in one piece, so that no page is left nearly empty."""
    blocks, tail, lines = [block for block in methods(study) if not isinstance(block, Blank)], list[Block](), 0.0
    while blocks and (lines < _LINES_IN_HALF_A_PAGE or isinstance(blocks[-1], Heading)):
        tail.insert(0, block := blocks.pop())
        lines += len(block) / _LETTERS_IN_A_LINE + 1 if isinstance(block, str) else 1.5
    return [_rendered(blocks, study), tag("div.tail", _rendered(tail, study))]


def _block(block: Block, study: Study) -> Child:
    match block:
        case Heading(text, level):
            return _part(text) if level == 1 else tag("h3", text)
        case Point(text):
            return tag("li", text)
        case Grid(label, caption, heads, rows, remark):
            grid = table(heads, (row(*map(str, each.cells), kind=each.kind) for each in rows), "grid")
            return tag("figure.table", tag("figcaption", tag("b", f"{label}. "), caption), grid, note(remark))
        case Picture(name, label, caption):
            return tag("figure", _picture(name, study), tag("figcaption", tag("b", f"{label}. "), caption))
    return tag("p.prose", block) if isinstance(block, str) else None


def _picture(name: PictureName, study: Study) -> Child:
    validation, names = study.validation, study.names
    if name == "flow":
        return flow_card(study.flow, study.scenario, names)
    if name == "operators":
        return card("Operator frequencies", operator_frequencies(study.findings, names), by_chance(study.findings))
    assert validation is not None
    if name == "sites":
        return sites_card(validation, names.column(str(study.scenario.site)))
    if name == "subgroups":
        return forest_card(validation, names.column(str(study.extras.by)))
    assert validation.alternatives is not None
    return tag("div.card", chart(decision_curve(validation.alternatives, names)))


def _whose(study: Study) -> str:
    if study.is_prespecified:
        return "These figures are from the patients of the external validation."
    better = "" if study.decision.evidence.kind == "apparent" else " Believe those on the first screen."
    return f"These figures are apparent: they come from the patients that the rule was made on.{better}"


def options_card(study: Study) -> Child:
    if not (study.work.options and study.validation):
        return None
    scenario, kept = study.scenario, [each.on_the_split_of(study.scenario) for each in study.work.options]
    rules = {each.name: rule_of(study.dataset.frame, each.scenario) for each in kept}
    rules = with_own_rule(rules, OWN_RULE, study.findings.leading)
    try:
        compared = compare(study.patients, scenario, rules)
    except InputError as error:
        return card("Options", note(str(error)))
    return card(
        ["Options ", not study.is_prespecified and tag("span.badge", term("Apparent"))],
        fact_box(compared, scenario, study.findings.sampling, study.names),
        provenance(rules, kept, scenario, study.names),
    )


def _what_if(study: Study) -> Markup:
    shown = [each.scenario for each in study.work.options]
    stops = tables_at_stops(study.patients, study.scenario, study.findings.leading.operators, shown)
    return movable_summary(study.findings, stops, study.names, tag("p.callout.mixed", _whose(study)))


def _checks(study: Study) -> Iterator[Child]:
    findings, scenario, names = study.findings, study.scenario, study.names
    yield tag("p.callout.mixed", _whose(study))
    if not study.assessment.cross_validated:
        yield one_test_card(study.assessment)
    if findings.slots:
        yield singles_card(findings, names)
    if isinstance(group := scenario.variables[0], Group) and (apart := taken_apart(scenario)) != scenario:
        yield findings_card(count_patterns(study.patients, apart), group)
    if not all(scenario.operators):
        yield null_rows_card(findings)


def _reproduction(study: Study) -> Markup:
    found = reproduction(study, "report.html")
    (line, usual), *others = found.commands.items()
    return card(
        REPRODUCTION,
        definitions("facts", found.digests),
        any(usual) and note(f"On {', or in '.join(usual)}:"),
        tag("pre", verbatim(line), data_command=True),
        (_folded(f"In {listed(named)}", tag("pre", verbatim(other), data_command=True)) for other, named in others),
        _folded(SETTINGS_TITLE, tag("pre", verbatim(found.settings), data_settings=True), found.needs_settings),
    )


def _folded(title: str, body: Child, is_open: bool = False) -> Markup:
    return tag("details", tag("summary", title), body, open=is_open)
