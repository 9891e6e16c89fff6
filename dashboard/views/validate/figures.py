"""The figures to believe, beside those that the rule had where it was made."""

from markupsafe import Markup

from bmcm_core.evidence.tables import measures_of
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.formatting import counted
from bmcm_core.reporting.design import gaps_text
from dashboard.cards.steps import measures_table, two_by_two
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, note, scrolling
from dashboard.parts.markup import tag


def wear(validation: Validation) -> str:
    tries, found = validation.claim.tries, validation.alternatives
    included = ", options included" if found and found.options else ""
    if tries <= 1:
        return "This is the first rule tried on these patients."
    return f"{tries:,} different rules have been tried on these patients{included}. The verdict allows for that."


def tables_card(validation: Validation) -> Markup:
    """The best figures, and those that came just before them."""
    evidence, shown = validation.evidence, dict([*validation.figures.items()][:2])
    side, measures = evidence.side, measures_of(shown)
    size = counted(side.table.total, "row" if side.sampling.patients else "patient")
    best = tag(
        "div.side",
        tag("p", tag("b", term(evidence.label)), tag("span.muted", f" · {size}")),
        two_by_two(side.table, is_main=False),
        note(gaps_text(side.table, side.everyone)),
        side.unknown_outcome > 0 and note(f"{side.unknown_outcome:,} more have no known outcome."),
    )
    believe = len(shown) > 1 and not validation.is_apparent and f"Believe the figures under “{evidence.label}”. "
    return card(
        "How well does it do?",
        tag("p.lead", believe, evidence.caveat),
        tag("div.halves", best, tag("div.side", scrolling("Measures", measures_table(measures)), note(measures.note))),
        kind="both-tables",
    )
