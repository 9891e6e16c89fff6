"""A rule that is one group, by how many of its members hold. It has no slots, so this stands in for steps 1 and 2."""

from collections.abc import Callable

from markupsafe import Markup

from bmcm_core.formatting import decimal
from bmcm_core.method.patterns import PatternCounts
from bmcm_core.method.sampling import Sampling
from bmcm_core.question.conditions import Group
from bmcm_core.what_if.categories import at_least
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, meter, note, rate_cells, row, scrolling, table
from dashboard.parts.markup import Child, tag


def findings_card(
    members: PatternCounts, group: Group, sampling: Sampling, choose: Callable[[int], Child] = str, offer: Child = None
) -> Markup:
    rates = () if sampling.censored or sampling.unverified else ("Sensitivity", "Specificity", "Youden’s J")
    tables, size = at_least(members), members.variables
    needed = group.operator if isinstance(group.operator, int) else {"or": 1, "and": size}[group.operator]

    def line(number: int) -> Markup:
        cells = tables[number]
        cases = cells.tp - (tables[number + 1].tp if number < size else 0)
        patients = cells.flagged - (tables[number + 1].flagged if number < size else 0)
        return row(
            [choose(number) if number else "0", number == needed and [" ", tag("span.badge.plain", "now")]],
            [meter(cases / patients, "with"), tag("small", f"{cases:,}/{patients:,}")] if patients else "no one",
            *([*rate_cells(cells), decimal(cells.youden)] if number and rates else [None] * len(rates)),
            kind="current" * (number == needed),
        )

    heads = ["Findings", "Have the outcome here", *map(term, rates)]
    more = ", and then the rule that flags that many or more" if rates else ", if their outcome is known"
    return card(
        "How many findings should it take?",
        scrolling("Patients by findings", table(heads, map(line, range(size, -1, -1)), "findings")),
        note(f"Each row has the patients with that many findings{more}."),
        tag("div", "This rule has no ", term("slots", "Slot"), " for AND or OR, and so no operator bars.", offer),
    )
