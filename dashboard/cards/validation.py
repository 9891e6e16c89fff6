"""What several pages show of a validation: the forest plot, the decision curve, and what was fixed beforehand."""

from markupsafe import Markup

from bmcm_core.evidence.alternatives import Alternatives, cost_of_simplicity, worthwhile_text
from bmcm_core.evidence.claims import fixed_of, limit_of
from bmcm_core.evidence.third_verdict import OTHER_RULES
from bmcm_core.evidence.validation import Validation
from bmcm_core.evidence.verdicts import IN_FOLDS, Performance
from bmcm_core.formatting import decimal, plain, prevalence_text
from bmcm_core.method.measures import Measure
from bmcm_core.question.scenario import FIXED, Scenario
from dashboard.parts.charts import (
    PRIMARY,
    TEXT,
    WITH_OUTCOME,
    WITHOUT_OUTCOME,
    ChartAxis,
    Line,
    LineChart,
    line_chart,
    round_ticks,
)
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, measured_cells, note, on_request, row, scrolling, table
from dashboard.parts.markup import Child, field, select, tag
from dashboard.parts.wording import Names

_RATES = {"sensitivity": "with", "specificity": "without"}
_DASHES = ((4, 2), (8, 2), (4, 2, 1, 2), (8, 2, 1, 2), (1, 2))


def whose_badge(validation: Validation) -> Child:
    """Says whose figures a card shows."""
    return [" ", tag("span.badge" if validation.is_apparent else "span.badge.plain", term(validation.evidence.label))]


def _other_rules_note(validation: Validation) -> Child:
    return validation.evidence.source in IN_FOLDS and note(OTHER_RULES)


def _whisker(measure: Measure, overall: Measure, kind: str, lowest: float = 0) -> Child:
    if measure.value is None:
        return None
    places = {"low": measure.low, "at": measure.value, "high": measure.high, "all": overall.value, "zero": 0}
    style = ";".join(f"--{name}:{max((place or 0) - lowest, 0) / (1 - lowest):.3f}" for name, place in places.items())
    text = measure.interval_text
    return tag(f"div.whisker.{kind}", tag("i"), style=style, role="img", aria_label=text, title=text)


def _axis(*labels: str) -> Markup:
    return tag("div.axis", (tag("span", text) for text in labels))


def _lacking(side: Performance) -> Child:
    lacking = side.everyone.worst.total - side.everyone.complete.total
    return lacking > 0 and tag("small", f"{lacking:,} without a value")


def forest_card(validation: Validation, column: str, control: Child = None) -> Markup:
    overall, worse = validation.judged, validation.shortfalls

    def line(name: str, side: Performance, kind: str = "") -> Markup:
        cells: list[Child] = []
        for rate, color in _RATES.items():
            measure = side.metrics[rate]
            people = tag("small", measure.people_text)
            cells += [[tag("b", measure.value_text), people], _whisker(measure, overall.metrics[rate], color)]
        lower = [[" ", tag("span.badge", f"lower {each.rate}")] for each in worse if each.group == name and not kind]
        return row([name, lower, _lacking(side)], *cells, kind=kind)

    axis = _axis("0%", "50%", "100%")
    heads = [column, term("Sensitivity"), axis, term("Specificity"), axis]
    rows = [*(line(name, side) for name, side in validation.groups.items()), line("All", overall, "overall")]
    return card(
        ["Does it hold in every subgroup?", whose_badge(validation)],
        scrolling("Subgroups", table(heads, rows, "forest")),
        note("Each bar is a ", term("95% interval"), ". The dashed line is all patients."),
        _other_rules_note(validation),
        aside=control,
    )


def sites_card(validation: Validation, column: str, control: Child = None) -> Markup:
    judged, spread = validation.judged, validation.judged.across_sites
    mean = spread.mean if spread else judged.youden
    each = {name: site.metrics["youden"] for name, site in validation.sites.items()}
    drawn = [*each.values(), spread.prediction if spread else mean]
    lowest = -1.0 if any((youden.low or 0) < -0.5 for youden in drawn) else -0.5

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
    plot = scrolling("Sites", table(heads, rows, "forest.sites"))
    return card(
        ["Does it hold at every site?", whose_badge(validation)], plot, _other_rules_note(validation), aside=control
    )


def benefit_card(validation: Validation, found: Alternatives, names: Names) -> Markup:
    prevalence = f" at a prevalence of {prevalence_text(found.prevalence)}"
    curve = card(
        ["When is it worth using?", whose_badge(validation)],
        tag("p.lead", worthwhile_text(found)),
        line_chart(decision_curve(found, names)),
        note(term("Net benefit"), prevalence, ". The highest line is the best choice."),
        tag("p", cost_of_simplicity(found)),
    )
    return on_request("Net benefit", curve, gist="When the rule is worth using, and what a regression would add.")


def decision_curve(found: Alternatives, names: Names) -> LineChart:
    cases = 100 * found.prevalence
    reach = min(max(1.3 * (found.worthwhile or (0, 0))[1], 2.5 * found.prevalence), 1)
    curves = found.net_benefit[found.net_benefit["threshold"] <= reach]

    def line(column: str, name: str, color: str, width: float, dashes: tuple[int, ...] = ()) -> Line:
        return Line(name, curves["threshold"].tolist(), (100 * curves[column]).tolist(), color, width, dashes)

    lines = [line("rule", "The rule", PRIMARY, 3.5), line("regression", "Regression", WITH_OUTCOME, 2)]
    if single := found.single:
        lines.append(line("single", single.rule.written(names) if single.rule else single.name, PRIMARY, 1.5, (1, 2)))
    for (column, rival), dashes in zip(found.rivals.items(), _DASHES, strict=False):
        lines.append(line(column, rival.name, TEXT, 1.5, dashes))
    lines += [line("everyone", "Treat everyone", WITHOUT_OUTCOME, 2), line("no_one", "Treat no one", TEXT, 1)]
    risks = {tick: prevalence_text(tick) for tick in round_ticks(0, reach)}
    benefits = {tick: plain(tick) for tick in round_ticks(0, 1.05 * cases)}
    return LineChart(
        "Net benefit at each threshold. Shaded: where the rule beats treating everyone and no one.",
        lines,
        ChartAxis("Risk at which you would act", 0, reach, risks),
        ChartAxis("Net benefit per 100 patients", -0.15 * cases, 1.05 * cases, benefits),
        found.worthwhile,
    )


def claim_control(scenario: Scenario) -> Child:
    """The choice of what was fixed beforehand, less the claims that the record rules out."""
    options = list(FIXED.items())[: list(FIXED).index(limit_of(scenario).fixed) + 1]
    return len(options) > 1 and field(
        term("Fixed beforehand"), select("Fixed beforehand", options, fixed_of(scenario), "set_fixed")
    )
