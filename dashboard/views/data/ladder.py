"""The best rule of each length, side by side."""

from collections.abc import Callable

from markupsafe import Markup

from bmcm_core.evidence.sides import Side
from bmcm_core.formatting import decimal
from bmcm_core.question.evaluation import Answers
from bmcm_core.question.passing import Mask
from bmcm_core.reporting.design import NOT_MET
from bmcm_core.search.cross_validation import Rates
from bmcm_core.search.offers import Offer, Offers
from dashboard.cards.rule import inline_rule
from dashboard.parts.glossary import term
from dashboard.parts.layout import measured_cells, note, row, table
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.wording import Names

# The axis of J reaches this far beyond the intervals, so that no dot lies on its edge.
_MARGIN = 0.02


def ladder_table(found: Offers, names: Names, control: Callable[[Offer], Child] = lambda _: None) -> Markup:
    ends = [end for each in (*(offer.rates for offer in found.ladder), found.regression_rates) for end in _ends(each)]
    unseen = found.default.unseen
    low, high = min(ends) - _MARGIN, max(ends) + _MARGIN

    def across(youden: float) -> str:
        return f"{100 * (youden - low) / (high - low):.1f}%"

    def line(name: Child, flagged: Mask, rates: Rates, last: Child, kind: str) -> Markup:
        cells = measured_cells(Side.of(unseen.cohort, Answers(flagged, ~flagged)).metrics)
        youden, (start, end) = rates.values["youden"], _ends(rates)
        marks = {"from": start, "to": end, "at": youden, "yardstick": found.regression_rates.values["youden"]}
        style = ";".join(f"--{mark}:{across(value)}" for mark, value in marks.items())
        figure = [tag("b", decimal(youden)), tag("small", f"{decimal(start)} to {decimal(end)}")]
        plot = tag("span.interval", tag("i"), style=style, aria_hidden="true")
        return row(name, *cells, tag("div.youden", tag("div", figure), plot), last, kind=kind)

    def offered(offer: Offer) -> Markup:
        is_default = offer is found.default
        rule = tag("div", inline_rule(offer.rule, names), is_default and [" ", tag("span.badge.plain", "Suggested")])
        name = tag("div.rung", tag("span.length", str(offer.rung.conditions), tag("span.unseen", " conditions:")), rule)
        return line(name, offer.unseen.flagged, offer.rates, control(offer), "current" * is_default)

    repeats = "with each site left out" if unseen.folds.are_sites else f"in {unseen.folds}"
    yardstick = [term("Logistic regression", "Regression"), tag("small", "A formula, to compare with: the dashed line")]
    rows = [*map(offered, found.ladder), line(yardstick, unseen.regression, found.regression_rates, None, "yardstick")]
    heads = [
        tag("span", "Conditions, and when to flag a patient"),
        *map(term, ("Sensitivity", "Specificity", "Youden’s J")),
        "",
    ]
    return join(
        table(heads, rows, "ladder"),
        note(
            [term("Cross-validated"), f": the whole search was run again {repeats}. "],
            unseen.cohort.design.sites is not None and "Youden’s J is the mean of the sites’ own. ",
            bool(unseen.cohort.lacking(offer.rule.condition for offer in found.ladder)) and f"{NOT_MET} ",
            "Gaps well within the intervals are chance, so the suggested rule need not have the highest figure.",
        ),
    )


def _ends(rates: Rates) -> tuple[float, float]:
    return rates.intervals["youden"]
