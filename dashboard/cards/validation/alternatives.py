"""What the simple rule costs, and when it is worth using."""

from typing import Any

from markupsafe import Markup

from bmcm_core.evidence.validation.alternatives import Alternative, Alternatives
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.words import against, cost_of_simplicity, worthwhile_text
from bmcm_core.formatting import decimal
from dashboard.cards.differences import difference
from dashboard.cards.rule import inline_rule
from dashboard.cards.validation.forest import whose_badge
from dashboard.parts.figures import PRIMARY, TEXT, WITH_OUTCOME, WITHOUT_OUTCOME, Figure, axis, figure, literal
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, chart, note, rate_cells, row, scrolling, table, verdict
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.parts.wording import Names, shortened

_DASHES = ("dash", "longdash", "dashdot", "longdashdot", "dot")


def alternatives_card(validation: Validation, found: Alternatives, names: Names, is_editable: bool = False) -> Markup:
    in_folds = validation.evidence.kind in ("sites", "cross_validated")

    def line(other: Alternative) -> Markup:
        what: Child = "fitted afresh in each fold" if in_folds else "on the same columns"
        what = inline_rule(other.rule, names) if other.rule else what
        remove = button("×", "remove_comparator", kind="icon", aria_label=f"Remove {other.name}")
        title = [
            term(other.name, "Regression") if other is found.regression else other.name,
            is_editable and other is found.comparator and remove,
        ]
        # A pin was made on these very patients, while the rule's own answers are out of fold.
        whose = in_folds and other in found.pins and [" ", tag("span.badge", term("Apparent"))]
        fewer = other.table.total < found.table.total and tag(
            "small", f"on the {other.table.total:,} whom it can answer"
        )
        leads = (difference(other.difference, name) for name in compared)
        return row(
            [title, whose, tag("small", what), fewer],
            *rate_cells(other.table),
            decimal(other.difference.youdens[1]),
            *leads,
        )

    # The rates beside them are pooled, so with sites only the lead in J is shown.
    has_sites = validation.judged.sampling.within_sites is not None
    compared = {} if has_sites else {"sensitivity": "sensitivity", "specificity": "specificity"}
    compared["youden"] = "J"
    youden = decimal(found.regression.difference.youdens[0])
    own = row("The rule", *rate_cells(found.table), youden, *[""] * len(compared), kind="current")
    rates = [
        term("Sensitivity"),
        term("Specificity"),
        term("J within sites", "Mean of the sites") if has_sites else term("Youden’s J"),
    ]
    leads = [term(f"Lead in {label}", "Lead") for label in compared.values()]
    return card(
        ["What does the simple rule cost?", whose_badge(validation)],
        (rival := found.comparator) is not None
        and verdict(against(rival, rival.name, validation.findings, validation.evidence)),
        tag("p.lead", cost_of_simplicity(found)),
        scrolling("Alternatives", table(["", *rates, *leads], [own, *map(line, found.listed)], "alternatives")),
        validation.judged.sampling.unverified is not None
        and note("These rates are not corrected: they count only the verified."),
    )


def benefit_card(validation: Validation, found: Alternatives, names: Names) -> Markup:
    prevalence = f" at a prevalence of {100 * found.prevalence:.3g}%"
    return card(
        ["When is it worth using?", whose_badge(validation)],
        tag("p.lead", worthwhile_text(found)),
        chart(decision_curve(found, names)),
        note(term("Net benefit"), prevalence, ". The highest line is the best choice."),
    )


def decision_curve(found: Alternatives, names: Names) -> Figure:
    prevalence = found.prevalence
    reach = min(max(1.3 * (found.worthwhile or (0, 0))[1], 2.5 * prevalence), 1)
    curves = found.net_benefit[found.net_benefit["threshold"] <= reach]
    styles: dict[str, tuple[str, dict[str, Any]]] = {
        "rule": ("The rule", {"color": PRIMARY, "width": 3.5}),
        "regression": ("Regression", {"color": WITH_OUTCOME, "width": 2}),
    }
    if single := found.single:
        styles["single"] = (
            shortened(single.rule.written(names) if single.rule else single.name),
            {"color": PRIMARY, "width": 1.5, "dash": "dot"},
        )
    for (column, rival), dash in zip(found.rivals.items(), _DASHES, strict=False):
        styles[column] = shortened(rival.name), {"color": TEXT, "width": 1.5, "dash": dash}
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
