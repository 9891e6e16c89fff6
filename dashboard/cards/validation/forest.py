"""Sensitivity and specificity in each subgroup, as a forest plot."""

from markupsafe import Markup

from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.sides import Side
from bmcm_core.method.measures import Measure
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, note, row, scrolling, table
from dashboard.parts.markup import Child, tag

_RATES = {"sensitivity": "with", "specificity": "without"}


def apparent_badge(validation: Validation) -> Child:
    return validation.is_apparent and [" ", tag("span.badge", term("Apparent"))]


def _whisker(measure: Measure, overall: Measure, kind: str) -> Child:
    if measure.value is None:
        return None
    places = {"low": measure.low, "at": measure.value, "high": measure.high, "all": overall.value}
    style = ";".join(f"--{name}:{place or 0:.3f}" for name, place in places.items())
    return tag(
        f"div.whisker.{kind}",
        tag("i"),
        style=style,
        role="img",
        aria_label=measure.interval_text,
        title=measure.interval_text,
    )


def forest_card(validation: Validation, column: str | None, control: Child = None) -> Markup:
    overall, worse = validation.judged, validation.shortfalls

    def line(name: str, side: Side, kind: str = "") -> Markup:
        cells: list[Child] = []
        for rate, color in _RATES.items():
            measure = side.metrics[rate]
            people = tag("small", "{:,} of {:,}".format(*measure.people or (0, 0)))
            cells += [[tag("b", measure.value_text), people], _whisker(measure, overall.metrics[rate], color)]
        undecided = side.everyone.undecided > 0 and tag("small", f"{side.everyone.undecided:,} undecided")
        lower = [[" ", tag("span.badge", f"lower {each.rate}")] for each in worse if each.group == name and not kind]
        return row([name, lower, undecided], *cells, kind=kind)

    axis = tag("div.axis", (tag("span", text) for text in ("0%", "50%", "100%")))
    rows = [*(line(name, side) for name, side in validation.groups.items()), line("All", overall, "overall")]
    return card(
        ["Does it hold in every subgroup?", apparent_badge(validation)],
        scrolling(
            "Subgroups", table([column or "", term("Sensitivity"), axis, term("Specificity"), axis], rows, "forest")
        ),
        note(
            "A bar is the ",
            term("95% interval"),
            ", and the dashed line is all patients. A subgroup is marked if it lags by more than luck explains.",
        ),
        aside=control,
    )
