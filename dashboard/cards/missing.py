"""Who was left out for missing values, and what the rule says of them."""

from markupsafe import Markup

from bmcm_core.errors import listed
from bmcm_core.formatting import counted, percent
from bmcm_core.method.findings import Findings
from bmcm_core.method.three_way_table import ThreeWayTable
from dashboard.parts.glossary import term
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.wording import Names


def left_out(findings: Findings, names: Names, is_folded: bool = False) -> Child:
    if not findings.missing:
        return None
    table, everyone = findings.leading.table, findings.everyone
    cases, controls = everyone.worst.cases - table.cases, everyone.worst.controls - table.controls
    answered, gaps = everyone.decided.total - table.total, findings.missing_by_column
    lacking = listed((f"{patients:,} without {names.lacked(column)}" for column, patients in gaps.items()), 6)
    overlap = ", some of them the same patients" if sum(gaps.values()) > findings.missing else ""
    who = [tag("b", f"{counted(findings.missing, 'patient')} left out"), f": {lacking}{overlap}."]
    effect = cases + controls > 0 and tag(
        "p",
        f"Of them, {cases:,} had the outcome and {controls:,} did not. ",
        f"The rule can answer {answered:,} of them anyway" if answered else "The rule can answer none of them",
        [f", which leaves {everyone.undecided:,} ", term("undecided")] if everyone.undecided and answered else None,
        [f". In all {everyone.worst.total:,}, ", ranges(everyone), "."],
    )
    if is_folded and effect:
        return tag("details.left-out", tag("summary", who, " "), effect)
    return tag("div.left-out", tag("p", who, " "), effect)


def ranges(everyone: ThreeWayTable) -> Markup:
    def span(name: str, least: int, most: int, of: int) -> Child:
        if not of:
            return f"{name} is undefined"
        if least == most:
            return [f"{name} is ", tag("b", percent(least / of)), f" ({least:,} of {of:,})"]
        shares = tag("b", f"{percent(least / of)} to {percent(most / of)}")
        return [f"{name} is ", shares, f" ({least:,} to {most:,} of {of:,})"]

    worst, best = everyone.worst, everyone.best
    return join(
        span("sensitivity", worst.tp, best.tp, worst.cases),
        " and ",
        span("specificity", worst.tn, best.tn, worst.controls),
    )
