"""The categories that the variables make together."""

from markupsafe import Markup

from bmcm_core.method.findings import Findings
from bmcm_core.method.patterns import PatternCounts
from bmcm_core.what_if.categories import are_flagged, categories
from dashboard.parts.layout import meter, note, on_request, scrolling, table
from dashboard.parts.markup import tag
from dashboard.parts.wording import Names

# All the patterns of 6 variables. A longer list would not be read.
_MOST_CATEGORIES = 64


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
    return on_request(
        "Categories",
        scrolling(
            "Categories", table([*map(names, variables), "Outcome", "Rate", "Rule"], rows, "categories"), kind="tall"
        ),
        len(found) < possible
        and note(f"{len(counts.patterns):,} of them hold patients. The {len(found)} fullest are shown."),
        gist=f"The outcome in the {possible:,} combinations of yes and no.",
    )
