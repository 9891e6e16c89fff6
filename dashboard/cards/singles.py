"""Single variables beside the rule."""

from markupsafe import Markup

from bmcm_core.formatting import decimal
from bmcm_core.method.findings import Findings
from bmcm_core.method.measures import Measure
from bmcm_core.method.table import Table
from bmcm_core.what_if.categories import single_likelihood_ratios
from dashboard.cards.rule import provisional_badge
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, note, rate_cells, row, scrolling, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.wording import Names


def singles_card(findings: Findings, names: Names) -> Markup:
    def line(name: Child, cells: Table, ratio: Measure, kind: str = "") -> Markup:
        return row(
            name,
            *rate_cells(cells),
            decimal(cells.youden),
            ratio.value_text,
            kind=kind,
        )

    rule = findings.leading
    ratios, product = single_likelihood_ratios(findings)
    rows = [*map(line, map(names, rule.variables), findings.singles, ratios)]
    rows.append(line(["The rule ", provisional_badge(findings)], rule.table, rule.metrics["lr_positive"], "current"))
    heads = ["", *map(term, ("Sensitivity", "Specificity", "Youden’s J", "LR+"))]
    return card(
        "Each variable alone",
        scrolling("Single variables", table(heads, rows), kind="tall"),
        bool(findings.slots)
        and note(
            [
                "The single LR+ multiply to ",
                tag("b", decimal(product)),
                ". That would be the LR+ of all of them together, ",
            ],
            f"if they were independent. The rule’s is {rule.metrics['lr_positive'].value_text}.",
        ),
    )
