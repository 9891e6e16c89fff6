"""The first patients and the held-out ones, side by side."""

from markupsafe import Markup

from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.sides import Side
from bmcm_core.formatting import counted
from bmcm_core.method.measures import MEASURE_NAMES, Measure
from dashboard.cards.missing import ranges
from dashboard.cards.steps import two_by_two
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, note, row, scrolling, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.wording import MEASURES_IN_WORDS

_MEASURES = ("sensitivity", "specificity", "ppv", "npv", "lr_positive", "lr_negative", "youden")


def wear(validation: Validation) -> str:
    record, found = validation.findings.scenario.testing, validation.alternatives
    tries, pins = record.tries if record else 1, ", pins included" * bool(found and found.pins)
    if tries <= 1:
        return "This is the first rule tried on these patients. Each further try wears them out."
    return (
        f"{tries:,} different rules have been tried on these patients{pins}. "
        "That wears them out; the verdict allows for it."
    )


def _half(title: str, side: Side) -> Markup:
    everyone = side.everyone
    missing = side.patients - side.table.total
    gaps = missing > 0 and note(
        f"{missing:,} more lack a value. Of those, {everyone.undecided_with:,} with the outcome and ",
        [f"{everyone.undecided_without:,} without are ", term("undecided"), f". In all {everyone.worst.total:,}, "],
        [ranges(everyone), "."],
    )
    if missing and missing == side.unknown_outcome:
        gaps = note(f"{missing:,} more have no known outcome.")
    heading = tag("p", tag("b", title), tag("span.muted", f" · {counted(side.table.total, 'patient')}"))
    return tag("div.side", heading, two_by_two(side.table, is_main=False), gaps)


def _cells(measure: Measure) -> list[Child]:
    people = measure.people and "{:,} of {:,}".format(*measure.people)
    return [tag("b", measure.value_text), " · ".join(filter(None, [measure.interval_text, people]))]


def tables_card(validation: Validation, tested: Side) -> Markup:
    first = validation.derivation
    rows = (
        row(
            [MEASURES_IN_WORDS[name], " ", tag("span.muted", term(MEASURE_NAMES[name]))],
            *_cells(first.metrics[name]),
            *_cells(tested.metrics[name]),
        )
        for name in _MEASURES
    )
    heads = ["", "First patients", term("95% interval"), "Held out", term("95% interval")]
    return card(
        "The same rule in both",
        tag("div.halves", _half("First patients", first), _half("Held out", tested)),
        scrolling("Measures in both", table(heads, rows, "both")),
        kind="both-tables",
    )
