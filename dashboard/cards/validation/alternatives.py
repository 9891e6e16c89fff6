"""What the simple rule costs, and when it is worth using."""

from typing import Any

from markupsafe import Markup

from bmcm_core.evidence.validation.alternatives import Alternative, Alternatives
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.words import cost_of_simplicity, worthwhile_text
from bmcm_core.formatting import counted, decimal
from dashboard.cards.differences import difference_cells
from dashboard.cards.rule import inline_rule
from dashboard.cards.validation.forest import apparent_badge
from dashboard.parts.figures import PRIMARY, TEXT, WITH_OUTCOME, WITHOUT_OUTCOME, Figure, axis, figure, literal
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, chart, note, rate_cells, row, scrolling, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.wording import Names, shortened

_PIN_DASHES = ("dash", "longdash", "dashdot", "longdashdot")


def alternatives_card(validation: Validation, found: Alternatives, names: Names) -> Markup:
    def line(title: str, alternative: Alternative) -> Markup:
        what = inline_rule(alternative.rule, names) if alternative.rule else "on the same columns"
        rates = [*rate_cells(alternative.table), decimal(alternative.table.youden)]
        return row([title, tag("small", what)], *rates, *difference_cells(alternative.difference))

    rows: list[Child] = [
        row("The rule", *rate_cells(found.table), decimal(found.table.youden), "", "", "", kind="current"),
        line("Best single test", found.single) if found.single else None,
        *(line("Pinned rule", pin) for pin in found.pins),
        line("Logistic regression", found.regression),
    ]
    rates = [term(name) for name in ("Sensitivity", "Specificity", "Youden’s J")]
    leads = [[tag("small", "Rule’s lead in"), name] for name in ("sensitivity", "specificity", "J")]
    return card(
        ["What does the simple rule cost?", apparent_badge(validation)],
        tag("p.lead", cost_of_simplicity(found)),
        scrolling("Alternatives", table(["", *rates, *leads], rows, "alternatives")),
        note(
            f"On the same {counted(found.table.total, 'patient')}, with each lead’s ",
            [term("95% interval"), ". The single test was picked in the first patients, where the "],
            [term("regression"), " was fitted and cut at the rule’s sensitivity."],
        ),
    )


def benefit_card(validation: Validation, found: Alternatives, names: Names) -> Markup:
    return card(
        ["When is it worth using?", apparent_badge(validation)],
        tag("p.lead", worthwhile_text(found)),
        chart(_decision_curve(found, names)),
        note(
            term("Net benefit"),
            " is highest for the best choice at each ",
            term("threshold"),
            ". The regression here acts from that risk up.",
        ),
    )


def _decision_curve(found: Alternatives, names: Names) -> Figure:
    prevalence = found.table.cases / found.table.total
    reach = min(max(1.3 * (found.worthwhile or (0, 0))[1], 2.5 * prevalence), 1)
    curves = found.net_benefit[found.net_benefit["threshold"] <= reach]
    styles: dict[str, tuple[str, dict[str, Any]]] = {
        "rule": ("The rule", {"color": PRIMARY, "width": 3.5}),
        "regression": ("Regression", {"color": WITH_OUTCOME, "width": 2}),
    }
    if found.single and found.single.rule:
        styles["single"] = shortened(found.single.rule.written(names)), {"color": PRIMARY, "width": 1.5, "dash": "dot"}
    for place, dash in enumerate(_PIN_DASHES[: len(found.pins)], 1):
        styles[f"pin_{place}"] = f"Pinned rule {place}", {"color": TEXT, "width": 1.5, "dash": dash}
    styles |= {
        "everyone": ("Treat everyone", {"color": WITHOUT_OUTCOME, "width": 2}),
        "no_one": ("Treat no one", {"color": TEXT, "width": 1}),
    }
    traces = [
        {
            "name": literal(name),
            "mode": "lines",
            "x": curves["threshold"].tolist(),
            "y": (100 * curves[column]).round(3).tolist(),
            "line": line,
        }
        for column, (name, line) in styles.items()
    ]
    band = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": PRIMARY,
        "opacity": 0.09,
        "line": {"width": 0},
    }
    return figure(
        "decision-curve",
        "Net benefit at each threshold. Shaded: where the rule beats treating everyone and no one.",
        traces,
        320,
        xaxis=axis("Risk at which you would act", range=[0, reach], tickformat=".0%" if reach > 0.05 else ".1%"),
        yaxis=axis("Net benefit per 100 patients", range=[-15 * prevalence, 105 * prevalence]),
        shapes=[band | {"x0": found.worthwhile[0], "x1": found.worthwhile[1]}] if found.worthwhile else [],
        hovermode=False,
    )
