"""What several pages show of a validation: the forest plot, the decision curve, and what was fixed beforehand."""

from typing import Any

from markupsafe import Markup

from bmcm_core.evidence.claims import fixed_of, limit_of
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.validation.alternatives import Alternatives
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.words import cost_of_simplicity, worthwhile_text
from bmcm_core.formatting import decimal, prevalence_text
from bmcm_core.method.measures import Measure
from bmcm_core.question.scenario import FIXED, Scenario
from dashboard.parts.figures import PRIMARY, TEXT, WITH_OUTCOME, WITHOUT_OUTCOME, Figure, axis, figure, literal
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, chart, measured_cells, note, row, scrolling, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import field, select
from dashboard.parts.wording import Names, shortened

_RATES = {"sensitivity": "with", "specificity": "without"}
_DASHES = ("dash", "longdash", "dashdot", "longdashdot", "dot")


def whose_badge(validation: Validation) -> Child:
    """Says whose figures a card shows."""
    return [" ", tag("span.badge" if validation.is_apparent else "span.badge.plain", term(validation.evidence.label))]


def _whisker(measure: Measure, overall: Measure, kind: str, lowest: float = 0) -> Child:
    if measure.value is None:
        return None
    places = {"low": measure.low, "at": measure.value, "high": measure.high, "all": overall.value, "zero": 0}
    style = ";".join(f"--{name}:{max((place or 0) - lowest, 0) / (1 - lowest):.3f}" for name, place in places.items())
    text = measure.interval_text
    return tag(f"div.whisker.{kind}", tag("i"), style=style, role="img", aria_label=text, title=text)


def _axis(*labels: str) -> Markup:
    return tag("div.axis", (tag("span", text) for text in labels))


def _lacking(side: Side) -> Child:
    lacking = side.everyone.worst.total - side.everyone.complete.total
    return lacking > 0 and tag("small", f"{lacking:,} without a value")


def forest_card(validation: Validation, column: str | None, control: Child = None) -> Markup:
    overall, worse = validation.judged, validation.shortfalls

    def line(name: str, side: Side, kind: str = "") -> Markup:
        cells: list[Child] = []
        for rate, color in _RATES.items():
            measure = side.metrics[rate]
            people = tag("small", measure.people_text)
            cells += [[tag("b", measure.value_text), people], _whisker(measure, overall.metrics[rate], color)]
        lower = [[" ", tag("span.badge", f"lower {each.rate}")] for each in worse if each.group == name and not kind]
        return row([name, lower, _lacking(side)], *cells, kind=kind)

    axis = _axis("0%", "50%", "100%")
    rows = [*(line(name, side) for name, side in validation.groups.items()), line("All", overall, "overall")]
    return card(
        ["Does it hold in every subgroup?", whose_badge(validation)],
        scrolling(
            "Subgroups", table([column or "", term("Sensitivity"), axis, term("Specificity"), axis], rows, "forest")
        ),
        note("Each bar is a ", term("95% interval"), ". The dashed line is all patients."),
        aside=control,
    )


def sites_card(validation: Validation, column: str, control: Child = None) -> Markup:
    judged, spread = validation.judged, validation.judged.across_sites
    mean = spread.mean if spread else judged.youden
    each = {name: site.metrics["youden"] for name, site in validation.sites.items()}
    lowest = (
        -1.0
        if any((youden.low or 0) < -0.5 for youden in [*each.values(), spread.prediction if spread else mean])
        else -0.5
    )

    def line(name: Child, rates: list[Child], youden: Measure, kind: str = "") -> Markup:
        value = [tag("b", youden.value_text), tag("small", youden.interval_text)]
        return row(name, *rates, value, _whisker(youden, mean, "youden", lowest), kind=kind)

    rows = [
        line([name, _lacking(site)], measured_cells(site.metrics), each[name])
        for name, site in validation.sites.items()
    ]
    rows.append(line(term("Mean of the sites"), ["", ""], mean, "overall"))
    if spread:
        new_site = tag("small", spread.prediction.interval_text), _whisker(spread.prediction, mean, "youden", lowest)
        rows.append(row(term("At a new site"), "", "", *new_site))
    if judged.sampling.within_sites:
        rows.append(row(term("Pooled"), *measured_cells(judged.metrics), judged.metrics["youden"].value_text, ""))
    axis = _axis(*(decimal(step / 2, 1) for step in range(round(2 * lowest), 3)))
    heads = [column, *map(term, ("Sensitivity", "Specificity", "Youden’s J")), axis]
    return card(
        ["Does it hold at every site?", whose_badge(validation)],
        scrolling("Sites", table(heads, rows, "forest.sites")),
        aside=control,
    )


def benefit_card(validation: Validation, found: Alternatives, names: Names) -> Markup:
    prevalence = f" at a prevalence of {prevalence_text(found.prevalence)}"
    return card(
        ["When is it worth using?", whose_badge(validation)],
        tag("p.lead", worthwhile_text(found)),
        chart(decision_curve(found, names)),
        note(term("Net benefit"), prevalence, ". The highest line is the best choice."),
        tag("p", cost_of_simplicity(found)),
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
            single.rule.written(names) if single.rule else single.name,
            {"color": PRIMARY, "width": 1.5, "dash": "dot"},
        )
    for (column, rival), dash in zip(found.rivals.items(), _DASHES, strict=False):
        styles[column] = rival.name, {"color": TEXT, "width": 1.5, "dash": dash}
    styles |= {
        "everyone": ("Treat everyone", {"color": WITHOUT_OUTCOME, "width": 2}),
        "no_one": ("Treat no one", {"color": TEXT, "width": 1}),
    }
    traces = [
        {
            "name": literal(shortened(name)),
            "meta": literal(name),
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


def claim_control(scenario: Scenario) -> Child:
    """It offers no claim that the scenario's record belies."""
    options = list(FIXED.items())[: list(FIXED).index(limit_of(scenario).fixed) + 1]
    return len(options) > 1 and field(
        term("Fixed beforehand"), select("Fixed beforehand", options, fixed_of(scenario), "set_fixed")
    )
