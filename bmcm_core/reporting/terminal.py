"""Findings as text for a terminal."""

import textwrap
from collections.abc import Iterator, Sequence

from bmcm_core.formatting import counted, decimal, p_value, percent, prevalence_text
from bmcm_core.method.findings import Findings, JudgedRule
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.method.table import Table
from bmcm_core.method.three_way_table import ThreeWayTable
from bmcm_core.question.conditions import Condition, Operator
from bmcm_core.question.scenario import TEST_NAMES, Scenario
from bmcm_core.reporting.cautions import cautions
from bmcm_core.reporting.flips import flip_text, why_against_the_bars
from bmcm_core.reporting.levels import level_lines


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Indented columns: the first flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        yield f"  {first.ljust(widths[0])}   {'   '.join(cells)}".rstrip()


def counting_text(findings: Findings) -> str:
    scenario = findings.scenario
    if scenario.iterations is None:
        return "counted exactly"
    return (
        f"{counted(scenario.iterations, 'Monte Carlo iteration')}, seed {scenario.seed}, "
        f"coverage {percent(findings.coverage)}"
    )


def trend_text(trend: Operator | None) -> str:
    return trend.upper() if trend else "no trend"


def summary(findings: Findings) -> str:
    step_one = findings.null_rows
    gaps = ", ".join(f"{column}: {patients:,}" for column, patients in findings.missing_by_column.items())
    lines = [
        f"Outcome: {findings.scenario.outcome}, in {findings.leading.table.cases:,} of "
        f"{counted(findings.used, 'patient')}",
        *selection_lines(findings.scenario),
        *([f"Left out for missing values: {findings.missing:,} ({gaps})"] if findings.missing else []),
        *level_lines(findings),
        "",
        "Step 1. Null rows",
        *table_lines(step_one.table, "all yes", "all no"),
        f"  Yates’ χ² {decimal(step_one.chi2, 1)}, Fisher’s {p_value(step_one.fisher_p)}: "
        f"{'a' if step_one.rough_trend else 'no'} rough trend",
        "",
        f"Step 2. Operators ({counting_text(findings)})",
        *slot_lines(findings),
        "",
        f"Step 3. {'Rule' if findings.rule else 'No rule. Provisional, from the leading operators'}: "
        f"{findings.leading.text}",
        *rule_lines(findings.leading),
        *(["", *everyone_lines(findings.everyone)] if findings.everyone.worst.total > findings.used else []),
    ]
    if warnings := cautions(findings):
        lines += ["", "Warnings"]
        lines += [textwrap.fill(each.text, 100, initial_indent="  - ", subsequent_indent="    ") for each in warnings]
    return "\n".join(lines)


def table_lines(table: Table, yes: str, no: str) -> Iterator[str]:
    rows = [
        [name, *(f"{cell:,}" for cell in (*row, sum(row)))] for name, row in zip((yes, no), table.cells, strict=True)
    ]
    return aligned([["", "outcome", "no outcome", "total"], *rows])


def slot_lines(findings: Findings) -> Iterator[str]:
    variables = findings.scenario.variables
    if not findings.slots:
        yield "  One variable has no slot."
    elif not all(findings.scenario.operators):
        yield f"  The {TEST_NAMES[findings.scenario.decide]} picks them."
    for place, (slot, hand) in enumerate(zip(findings.slots, findings.scenario.operators, strict=True)):
        by_hand = f": {hand.upper()}{', set by hand' * (not findings.scenario.tuned)}" if hand else ""
        yield f"  Slot {place + 1}, between {variables[place]} and {variables[place + 1]}{by_hand}"
        yield (
            f"    AND {slot.and_count:,}, OR {slot.or_count:,} "
            f"(by chance {decimal(slot.expected_and, 1)} and {decimal(slot.expected_or, 1)})"
        )
        published = f"χ² {decimal(slot.chi2, 1)}, {p_value(slot.p)}: {trend_text(slot.published_trend)}"
        yield f"    published test        {published}"
        test = slot.adjusted
        yield f"    chance-adjusted test  z {decimal(test.z)}, {p_value(test.p)}: {trend_text(test.trend)}"
        yield f"    flip                  {flip_text(slot)}"
        if reason := why_against_the_bars(findings, place):
            yield f"    {reason}"


def rule_lines(rule: JudgedRule) -> Iterator[str]:
    yield from table_lines(rule.table, "rule yes", "rule no")
    yield f"  Yates’ χ² {decimal(rule.chi2, 1)}, {p_value(rule.p)}"
    yield ""
    rows = [
        [
            MEASURE_NAMES[name],
            measure.value_text,
            measure.interval_text,
            measure.people_text,
        ]
        for name, measure in rule.metrics.items()
    ]
    yield from aligned([["", "value", "95% interval", "patients"], *rows])


def selection_lines(scenario: Scenario) -> Iterator[str]:
    if scenario.where:
        yield f"Only patients with {scenario.where}"
    if scenario.patient:
        yield f"Rows with the same {scenario.patient} are one patient"
    if scenario.site:
        yield f"Sites: {scenario.site}"
    if scenario.prevalence:
        yield f"Predictive values and accuracy are for a prevalence of {prevalence_text(scenario.prevalence)}"
    if isinstance(held_out := scenario.held_out, float):
        yield f"Set aside: a random {percent(held_out)}, seed {scenario.split_seed}"
    elif isinstance(held_out, Condition):
        yield f"Set aside: patients with {held_out}"


def everyone_lines(everyone: ThreeWayTable) -> Iterator[str]:
    worst, best = everyone.worst, everyone.best
    yield (
        f"  Of all {worst.total:,} with a known outcome, the rule answers {everyone.decided.total:,}. Undecided: "
        f"{everyone.undecided_with:,} with the outcome, {everyone.undecided_without:,} without."
    )
    yield (
        f"  Their sensitivity lies from {percent(worst.sensitivity)} to {percent(best.sensitivity)}, "
        f"and their specificity from {percent(worst.specificity)} to {percent(best.specificity)}."
    )
