"""A manuscript's tables. Percentages have one decimal throughout, and other estimates two."""

import math
from collections.abc import Iterator, Sequence

from bmcm_core.errors import listed
from bmcm_core.evidence.characteristics import Characteristic, Characteristics
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.validation.alternatives import Alternative, Alternatives
from bmcm_core.formatting import UNDEFINED, counted, decimal, p_value
from bmcm_core.method.findings import Findings
from bmcm_core.method.measures import MEASURE_NAMES, Measure
from bmcm_core.method.sampling import CORRECTED
from bmcm_core.method.table import Table
from bmcm_core.question.conditions import Flag, Levels
from bmcm_core.question.dates import date_text
from bmcm_core.search.cross_validation import CrossValidated
from bmcm_core.what_if.stops import FEWEST
from dashboard.handover.document import Grid, Row, paragraph
from dashboard.handover.study import Study
from dashboard.parts.wording import Names

_SPELLED_OUT = {
    "ppv": "Positive predictive value",
    "npv": "Negative predictive value",
    "lr_positive": "Positive likelihood ratio",
    "lr_negative": "Negative likelihood ratio",
}


def rate(share: float | None) -> str:
    """Nothing short of all is written as 100.0%, and nothing above none as 0.0%."""
    if share is None or math.isnan(share):
        return UNDEFINED
    text = f"{share:.1%}"
    return "<0.1%" if text == "0.0%" and share > 0 else ">99.9%" if text == "100.0%" and share < 1 else text


def estimate(measure: Measure, before: str = "") -> str:
    """``58.6% (49.3% to 67.3%)``"""
    value, low, high = map(rate if measure.is_rate else decimal, (measure.value, measure.low, measure.high))
    return (
        f"{value} ({measure.reason or f'{before}{low} to {high}'})"
        if measure.reason or measure.low is not None
        else value
    )


def characteristics_table(study: Study, found: Characteristics, label: str, caption: str) -> Grid:
    sizes = (f"{who} the outcome (n={size:,})" for who, size in zip(("With", "Without"), found.sizes, strict=True))
    others = study.description.others
    note = paragraph(
        "Values are median (first to third quartile), or n (% of known values).",
        study.findings.unknown_outcome > 0 and "Patients with an unknown outcome are not shown.",
        any(None in each.quartiles for each in found.columns) and f"Fewer than {FEWEST} values have no quartiles.",
        any(None in each.levels for each in found.columns)
        and f"“Other” pools levels with fewer than {FEWEST} patients.",
        others > 0 and f"The data has {counted(others, 'further column')}.",
    )
    rows = [row for each in found.columns for row in _characteristic(each, study.names)]
    return Grid(label, caption, ["Characteristic", *sizes, "Missing (with / without)"], rows, note, (5, 4.5, 4.5, 2.4))


def _characteristic(found: Characteristic, names: Names) -> Iterator[Row]:
    name, missing = names.with_unit(found.column), "{:,} / {:,}".format(*found.missing)

    def shares(counts: list[int]) -> list[str]:
        return [
            f"{n:,} ({rate(n / known)})" if known else UNDEFINED for n, known in zip(counts, found.known, strict=True)
        ]

    if found.quartiles:
        places = _places([value for each in found.quartiles for value in each or ()])
        texts = [
            [date_text(round(value)) if found.is_dates else decimal(value, places) for value in each or ()]
            for each in found.quartiles
        ]
        yield Row([name, *("{1} ({0} to {2})".format(*each) if each else UNDEFINED for each in texts), missing])
    elif found.levels and not any(leaf is None or isinstance(leaf, Levels) for leaf in found.levels):
        yield Row([names.clause(Flag(found.column)), *shares(*found.levels.values()), missing])
    else:
        yield Row([name, "", "", missing], "parent")
        for leaf, counts in found.levels.items():
            level = (
                names(leaf).removeprefix(f"{names.column(found.column)} is ") if isinstance(leaf, Levels) else "Other"
            )
            yield Row([level, *shares(counts), ""], "member")


def _places(values: Sequence[float]) -> int:
    """One row has one number of decimals: three digits of its largest value, or fewer if they lose nothing."""
    most = max(2 - math.floor(math.log10(max(map(abs, values), default=0) or 1)), 0)
    return next(
        places for places in range(most + 1) if all(round(each, places) == round(each, most) for each in values)
    )


def ladder_table(study: Study, found: CrossValidated, label: str) -> Grid:
    def figures(side: Side) -> list[str]:
        youden = side.youden if side.sampling.within_sites else side.metrics["youden"]
        return [rate(side.table.sensitivity), rate(side.table.specificity), estimate(youden)]

    rows = [
        Row(
            [
                rule.written(study.names) + " (reported)" * (is_own := rule.text == study.findings.leading.text),
                *figures(Side.of(answers, study.scenario)),
            ],
            "chosen" if is_own else "",
        )
        for rule, answers in found.ladder
    ]
    rows.append(Row(["Ridge logistic regression", *figures(Side.of(found.regression, study.scenario))]))
    note = paragraph(
        "Each rule shown was found in all the patients. Its figures come from repeating that search in each fold.",
        not (study.scenario.search and study.scenario.search.rung)
        and "Those of the reported rule also allow for the choice of its length.",
        found.rule.design.sites is not None and "Youden’s J is the weighted mean of the sites’ own.",
    )
    heads = ["Rule", "Sensitivity", "Specificity", "Youden’s J (95% CI)"]
    return Grid(label, "The best rule of each length, cross-validated.", heads, rows, note, (8, 2.3, 2.3, 4))


def operators_table(findings: Findings, slots: Sequence[str], label: str) -> Grid:
    rows = [
        Row(
            [
                f"{place}: between {between}",
                f"{slot.and_count:,} / {slot.or_count:,}",
                f"{decimal(slot.chi2, 1)} ({p_value(slot.p)})",
                f"{decimal(slot.adjusted.z)} ({p_value(slot.adjusted.p)})",
                slot.operator.upper(),
            ]
        )
        for place, (between, slot) in enumerate(zip(slots, findings.slots, strict=True), 1)
    ]
    heads = ["Slot", "AND / OR", "Published χ²", "Standardised z", "In the rule"]
    caption = "Frequencies of the operators among the pairs that reproduced the outcome, where the rule was made."
    return Grid(label, caption, heads, rows, "", (5, 2.6, 3.6, 3.6, 1.8))


def counts_table(sides: dict[str, Side], label: str, note: str) -> Grid:
    rows = []
    for name, side in sides.items():
        cells = side.table
        lines = {
            "Rule positive": (cells.tp, cells.fp),
            "Rule negative": (cells.fn, cells.tn),
            "Total": (cells.cases, cells.controls),
        }
        rows.append(Row([name, "", "", ""], "parent"))
        rows += [Row([text, *(f"{n:,}" for n in (*pair, sum(pair)))], "member") for text, pair in lines.items()]
    return Grid(
        label, "The rule’s answers against the outcome.", ["", "With the outcome", "Without", "Total"], rows, note
    )


def measures_table(sides: dict[str, Side], label: str) -> Grid:
    def cell(measure: Measure) -> str:
        return estimate(measure) + f", {CORRECTED}" * (measure.basis == CORRECTED)

    rows = [
        Row([_SPELLED_OUT.get(name, title), *(cell(side.metrics[name]) for side in sides.values())])
        for name, title in MEASURE_NAMES.items()
    ]
    if any(side.sampling.within_sites for side in sides.values()):
        within = (estimate(side.youden) if side.sampling.within_sites else UNDEFINED for side in sides.values())
        rows.append(Row(["Youden’s J within sites", *within]))
    given = dict.fromkeys(rate(side.sampling.prevalence) for side in sides.values() if side.sampling.prevalence)
    note = paragraph(
        bool(given) and f"Predictive values and accuracy are at a prevalence of {listed(given)}.",
        "Apparent" in sides and "Apparent figures come from the patients that the rule was made on, and are too good.",
    )
    return Grid(
        label,
        "Measures of accuracy, with 95% confidence intervals.",
        ["Measure", *sides],
        rows,
        note,
        [1] * (1 + len(sides)),
    )


def alternatives_table(study: Study, found: Alternatives, label: str, whose: str) -> Grid:
    def figures(cells: Table, youden: float | None) -> list[str]:
        counts = (f"{cells.tp:,}/{cells.cases:,}", f"{cells.tn:,}/{cells.controls:,}")
        rates = zip(map(rate, (cells.sensitivity, cells.specificity)), counts, strict=True)
        return [*(f"{share} ({people})" for share, people in rates), decimal(youden)]

    def row(other: Alternative) -> Row:
        name = other.name + (f": {other.rule.written(study.names)}" if other.rule else "")
        name += " (apparent)" * (other in found.options and whose.startswith("cross"))
        name += f" (in the {other.table.total:,} whom it can answer)" * (other.table.total < found.table.total)
        return Row([name, *figures(other.table, other.difference.youdens[1]), other.difference.written("youden")])

    rows = [
        Row(["The rule", *figures(found.table, found.regression.difference.youdens[0]), ""], "chosen"),
        *map(row, found.listed),
    ]
    heads = ["", "Sensitivity", "Specificity", "Youden’s J", "The rule’s lead in J (95% CI)"]
    caption = f"The rule beside the alternatives, in {counted(found.table.total, study.unit)} ({whose})."
    note = "Youden’s J is the weighted mean of the sites’ own." * bool(
        study.decision.evidence.side.sampling.within_sites
    )
    return Grid(label, caption, heads, rows, note, (4.6, 3.1, 3.1, 2, 3.9))
