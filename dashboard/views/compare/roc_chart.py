"""Rules in ROC space. A point's ``customdata`` is the rule that a click applies."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from bmcm_core.formatting import percent
from bmcm_core.method.findings import Findings, JudgedRule
from bmcm_core.method.table import Table
from bmcm_core.question.rules import Rule
from bmcm_core.search.ranking import Shortlist
from dashboard.parts.figures import CARD, PRIMARY, TEXT, WITH_OUTCOME, WITHOUT_OUTCOME, Figure, axis, figure, literal
from dashboard.parts.wording import Names, shortened
from dashboard.views.compare.roc_labels import ENDS, placed_labels, point_of

# More labels would overprint.
_MOST_LABELLED = 6
# Two variables make four rules. Beside so short a list, a tall plot would leave the card half empty.
_SHORT_LIST = 4


def roc_chart(
    shortlist: Shortlist, findings: Findings, shown: JudgedRule, names: Names, value_of: Callable[[Rule], str]
) -> Figure:
    """``findings`` leaves every slot to the method, and ``shown`` is the rule on screen."""

    def points(name: str, rules: Sequence[tuple[Rule, Table]], **style: Any) -> dict[str, Any]:
        return {
            "name": name,
            "mode": "markers",
            "x": [1 - (table.specificity or 0) for _, table in rules],
            "y": [table.sensitivity for _, table in rules],
            "customdata": [value_of(rule) for rule, _ in rules],
            "hovertext": [_hover(rule.written(names), table) for rule, table in rules],
            "hoverinfo": "text",
            "cliponaxis": False,
            **style,
        }

    variables = findings.scenario.variables
    singles = [(Rule((variable,), ()), table) for variable, table in zip(variables, findings.singles, strict=True)]
    labels = [(shortened(names.subject(rule.variables[0]), 16), point_of(table)) for rule, table in singles]
    marked = [findings.leading.table, shown.table, *(ranked.table for ranked in shortlist.front)]
    trivial = {
        "mode": "lines+markers+text",
        "x": [0, 1],
        "y": [0, 1],
        "text": [text for text, _, _ in ENDS],
        "textposition": [side for _, _, side in ENDS],
        "line": {"color": WITHOUT_OUTCOME, "width": 1, "dash": "dot"},
        "hoverinfo": "skip",
        "showlegend": False,
        "cliponaxis": False,
    }
    traces = [
        trivial,
        points(
            "Best trade-offs",
            [(ranked.rule, ranked.table) for ranked in shortlist.front],
            mode="lines+markers",
            line={"color": PRIMARY, "width": 1.5},
            marker={"color": PRIMARY, "size": 8 if len(shortlist.front) < 40 else 5},
        ),
        points(
            "One variable",
            singles,
            mode="markers+text" if len(singles) <= _MOST_LABELLED else "markers",
            **placed_labels(labels, [*map(point_of, marked)]),
            marker={"symbol": "square-open", "size": 12, "color": TEXT, "line": {"width": 1.5}},
        ),
        points(
            "The method’s rule" if findings.rule else "Provisional rule",
            [(findings.leading, findings.leading.table)],
            marker={"symbol": "star", "size": 17, "color": WITH_OUTCOME, "line": {"color": CARD, "width": 1}},
        ),
    ]
    if shown.operators != findings.leading.operators:
        ring = {"symbol": "circle-open", "size": 18, "color": WITH_OUTCOME, "line": {"width": 2.5}}
        traces.append(points("Now", [(shown, shown.table)], marker=ring))
    shares = {"tickformat": ".0%", "dtick": 0.25}
    return figure(
        "roc",
        "Rules in ROC space",
        traces,
        420 if shortlist.ranked > _SHORT_LIST else 330,
        xaxis=axis("False alarms (1 − specificity)", range=[-0.03, 1.05], **shares),
        # Labels above the top edge need room under the legend.
        yaxis=axis("Sensitivity", range=[-0.03, 1.12], **shares),
        hovermode="closest",
    )


def _hover(rule: str, table: Table) -> str:
    lines = "<br>".join(map(literal, textwrap.wrap(rule, 44)))
    return f"<b>{lines}</b><br>Sensitivity {percent(table.sensitivity)}, specificity {percent(table.specificity)}"
