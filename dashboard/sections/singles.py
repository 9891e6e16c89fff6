"""Single variables beside the rule, and the categories that they make together."""

from markupsafe import Markup

from bmcm_core.evidence.verdicts import single_verdict
from bmcm_core.formatting import decimal
from bmcm_core.method.findings import Findings
from bmcm_core.method.measures import Measure
from bmcm_core.method.patterns import PatternCounts
from bmcm_core.method.table import Table
from bmcm_core.what_if.categories import are_flagged, categories, single_likelihood_ratios
from dashboard.glossary import term
from dashboard.markup import Child, tag
from dashboard.sections.parts import card, meter, note, rate_cells, row, scrolling, table, verdict
from dashboard.sections.rule import provisional_badge
from dashboard.wording import Names

_MOST_CATEGORIES = 64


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
        verdict(single_verdict(findings, names), with_reason=False),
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


def categories_card(counts: PatternCounts, findings: Findings, names: Names) -> Markup:
    found = categories(counts, _MOST_CATEGORIES)
    patterns, variables = found["pattern"].tolist(), findings.scenario.variables
    rows = [
        tag(
            "tr",
            (tag("td.yes", "yes") if pattern >> place & 1 else tag("td.no", "no") for place in range(len(variables))),
            tag("td", f"{cases:,} of {patients:,}"),
            tag("td", meter(rate, "with")),
            tag("td.yes", "yes") if is_flagged else tag("td.no", "no"),
        )
        for pattern, cases, patients, rate, is_flagged in zip(
            patterns, found["cases"], found["patients"], found["rate"], are_flagged(patterns, findings), strict=True
        )
    ]
    possible = 1 << len(variables)
    return card(
        [f"The {possible:,} ", term("categories", "Category")],
        scrolling(
            "Categories", table([*map(names, variables), "Outcome", "Rate", "Rule"], rows, "categories"), kind="tall"
        ),
        len(found) < possible
        and note(f"{len(counts.patterns):,} of them hold patients. The {len(found)} fullest are shown."),
    )
