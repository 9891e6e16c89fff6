"""The figures to believe, beside those that the rule had where it was made."""

from markupsafe import Markup

from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.formatting import counted
from bmcm_core.method.measures import MEASURE_NAMES, Measure
from dashboard.cards.missing import ranges
from dashboard.cards.steps import two_by_two
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, note, row, scrolling, table
from dashboard.parts.markup import Child, tag

_MEASURES = ("sensitivity", "specificity", "ppv", "npv", "lr_positive", "lr_negative", "youden")


def wear(validation: Validation) -> str:
    record, found = validation.findings.scenario.testing, validation.alternatives
    tries, included = record.tries if record else 1, ", options included" if found and found.options else ""
    if tries <= 1:
        return "This is the first rule tried on these patients."
    return f"{tries:,} different rules have been tried on these patients{included}. The verdict allows for that."


def _half(title: Child, side: Side) -> Markup:
    everyone = side.everyone
    missing = side.patients - side.table.total
    gaps = missing > 0 and note(
        [f"{missing:,} more lack a value, and {everyone.undecided:,} of those are ", term("undecided")],
        [f". In all {everyone.worst.total:,}, ", ranges(everyone), "."],
    )
    if missing and missing == side.unknown_outcome:
        gaps = note(f"{missing:,} more have no known outcome.")
    size = counted(side.table.total, "row" if side.sampling.patients else "patient")
    return tag(
        "div.side",
        tag("p", tag("b", title), tag("span.muted", f" · {size}")),
        two_by_two(side.table, is_main=False),
        gaps,
    )


def _cell(measure: Measure) -> Child:
    return [
        tag("b", measure.value_text),
        " ",
        tag("span.muted", " · ".join(filter(None, [measure.interval_text, measure.people_text]))),
    ]


def tables_card(validation: Validation) -> Markup:
    """The best figures, and those that came just before them."""
    shown = dict([*validation.sides.items()][-2:])
    *earlier, best = shown
    rows = (
        row(term(MEASURE_NAMES[name]), *(_cell(side.metrics[name]) for side in shown.values())) for name in _MEASURES
    )
    within = any(side.sampling.within_sites for side in shown.values()) and row(
        term("J within sites", "Mean of the sites"), *(_cell(side.youden) for side in shown.values())
    )
    believe = f"Believe the {best.lower().replace(' ', '-')} figures." if earlier and not validation.is_apparent else ""
    return card(
        "How well does it do?",
        tag("p.lead", f"{believe} {validation.evidence.caveat}".strip()),
        tag(
            "div.halves",
            _half(term(best), shown[best]),
            scrolling("Measures", table([term("95% interval"), *map(term, shown)], [rows, within], "both")),
        ),
        kind="both-tables",
    )
