"""The three steps, for a terminal or a notebook."""

import textwrap
from collections.abc import Iterator

from bmcm_core.formatting import counted, decimal, p_value, percent, prevalence_text
from bmcm_core.method.findings import Findings
from bmcm_core.question.conditions import Condition
from bmcm_core.question.scenario import TEST_NAMES, Scenario
from bmcm_core.reporting.cautions import cautions
from bmcm_core.reporting.design import NOT_MET, gaps_text
from bmcm_core.reporting.flips import flip_text, why_against_the_bars
from bmcm_core.reporting.levels import level_lines
from bmcm_core.reporting.results import Section
from bmcm_core.reporting.tables import WIDTH, counts_grid, measures_grid, slots_grid


def summary(findings: Findings) -> Iterator[Section]:
    step_one, rule = findings.null_rows, findings.leading
    yield f"Outcome: {findings.scenario.outcome}, in {rule.table.cases:,} of {counted(findings.used, 'patient')}"
    yield from selection_lines(findings.scenario)
    if findings.missing:
        gaps = ", ".join(f"{column}: {patients:,}" for column, patients in findings.missing_by_column.items())
        yield f"Left out for missing values: {findings.missing:,} ({gaps})"
    yield from level_lines(findings)

    yield from ("", "Step 1. Null rows", counts_grid({"": step_one.table}, "All yes", "All no"))
    trend = "a rough trend" if step_one.rough_trend else "no rough trend"
    yield f"  Yates’ χ² {decimal(step_one.chi2, 1)}, Fisher’s {p_value(step_one.fisher_p)}: {trend}"

    yield from ("", f"Step 2. Operators ({_counting_text(findings)})", *slot_sections(findings))

    title = "Rule" if findings.rule else "No rule. Provisional, from the leading operators"
    yield from ("", f"Step 3. {title}: {rule.text}", counts_grid({"": rule.table}))
    yield from (f"  Yates’ χ² {decimal(rule.chi2, 1)}, {p_value(rule.p)}", "", measures_grid({"Value": rule.metrics}))
    if gaps := gaps_text(rule.table, findings.everyone):
        yield from ("", textwrap.fill(gaps, WIDTH))
    if warnings := cautions(findings):
        yield from ("", "Warnings")
        yield from (
            textwrap.fill(each.text, WIDTH, initial_indent="  - ", subsequent_indent="    ") for each in warnings
        )


def _counting_text(findings: Findings) -> str:
    scenario = findings.scenario
    if scenario.iterations is None:
        return "counted exactly"
    return (
        f"{counted(scenario.iterations, 'Monte Carlo iteration')}, seed {scenario.seed}, "
        f"coverage {percent(findings.coverage)}"
    )


def slot_sections(findings: Findings) -> Iterator[Section]:
    if not findings.slots:
        yield "  One variable has no slot."
        return
    if not all(findings.scenario.operators):
        yield f"  The {TEST_NAMES[findings.scenario.decide]} picks them."
    yield slots_grid(findings)
    for place, slot in enumerate(findings.slots):
        if slot.flip.value is not None:
            yield f"  Slot {place + 1}: {flip_text(slot)}. {why_against_the_bars(findings, place)}".rstrip()


def selection_lines(scenario: Scenario) -> Iterator[str]:
    if scenario.where:
        yield f"Only patients with {scenario.where}"
    if scenario.if_missing == "not_met":
        yield NOT_MET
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
