"""The result of ``analyze``, as text and as strict JSON, where an undefined value is null and an infinite one "inf"."""

import math
import re
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import pandas as pd

from bmcm_core.errors import quoted
from bmcm_core.formatting import counted, decimal, p_value, percent, prevalence_text
from bmcm_core.method.measures import Measure
from bmcm_core.method.steps import Findings, JudgedRule, Slot
from bmcm_core.question.conditions import Condition, other
from bmcm_core.question.evaluation import MOST_LEVELS
from bmcm_core.question.levels import code_of
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.scenario import TEST_NAMES, Scenario
from bmcm_core.reporting.cautions import NOT_MET, cautions, flip_size, gaps_text, why_against_the_bars
from bmcm_core.reporting.grids import WIDTH, Result, Section, counts_grid, measures_grid, slots_grid

# The version of the JSON's layout.
FORMAT = 1


def summed_up(levels: dict[str, int]) -> dict[str, int]:
    """The levels, or only their total if they are so many that they may be names or free text."""
    return levels if len(levels) <= MOST_LEVELS else {f"{len(levels):,} levels": sum(levels.values())}


def _with_label(level: str) -> str:
    """Shows a bare code with its label. Where only some codes of a column have one, the levels are still the codes."""
    code = code_of(level)
    if code.names and not code.values and parse_number(level) is not None:
        return f"{code.names[0]} ({level})"
    return str(level)


def _levels_text(levels: dict[str, int]) -> str:
    """A level is quoted where it could run into its count, or into the next level."""
    named = ((_with_label(level), patients) for level, patients in levels.items())
    return ", ".join(f"{quoted(name) if re.search('[,;]|[0-9]$', name) else name} {n:,}" for name, n in named)


def level_lines(findings: Findings) -> Iterator[str]:
    if findings.levels:
        yield "Patients by level"
    for split in findings.levels:
        sides = (f"{side}: {_levels_text(summed_up(levels))}" for side, levels in split.sides.items() if levels)
        yield f"  {split.condition}   {'; '.join(sides)}"


def levels_to_list(findings: Findings) -> list[dict[str, Any]]:
    return [
        {"condition": str(split.condition)}
        | {side: {str(level): n for level, n in summed_up(levels).items()} for side, levels in split.sides.items()}
        for split in findings.levels
    ]


def strict(value: Any) -> Any:
    """The value with NaN and infinity, at any depth, in their JSON forms."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [strict(row) for row in table.to_dict("records")]


def findings_to_dict(findings: Findings) -> dict[str, Any]:
    step_one = findings.null_rows
    return {
        "format": FORMAT,
        "scenario": findings.scenario.to_dict(),
        "rows": {
            "used": findings.used,
            "missing": findings.missing,
            "missing_by_column": dict(findings.missing_by_column),
            "lacking_by_column": {column: table.flagged for column, table in findings.lacking.items()},
        },
        "variables": [
            {"text": str(variable), "passing": table.flagged, "table": asdict(table)}
            for variable, table in zip(findings.scenario.variables, findings.singles, strict=True)
        ],
        "levels": levels_to_list(findings),
        "null_rows": {
            "table": step_one.table.cells,
            "chi2": step_one.chi2,
            "fisher_p": step_one.fisher_p,
            "rough_trend": step_one.rough_trend,
        },
        "coverage": findings.coverage,
        "slots": [_slot_to_dict(slot) for slot in findings.slots],
        "rule": rule_to_dict(findings.leading) if findings.rule else None,
        "provisional": None if findings.rule else rule_to_dict(findings.leading),
        "everyone": findings.everyone.to_dict(),
        "sensitivity_analysis": findings.everyone.policies_to_dict(),
        "design": strict(findings.sampling.to_dict()),
        "warnings": [caution.text for caution in cautions(findings)],
    }


def _slot_to_dict(slot: Slot) -> dict[str, Any]:
    return {
        "and": slot.and_count,
        "or": slot.or_count,
        "chi2": slot.chi2,
        "p": slot.p,
        "trend": slot.trend,
        "published_trend": slot.published_trend,
        "expected": {"and": slot.expected_and, "or": slot.expected_or},
        "adjusted": asdict(slot.adjusted),
        "flip": slot.flip._asdict(),
    }


def rule_to_dict(rule: JudgedRule) -> dict[str, Any]:
    return {
        "text": rule.text,
        "operators": list(rule.operators),
        "table": asdict(rule.table),
        "chi2": rule.chi2,
        "p": rule.p,
        "metrics": metrics_to_dict(rule.metrics),
    }


def metrics_to_dict(metrics: dict[str, Measure]) -> dict[str, Any]:
    return {name: strict({"value": each.value, "low": each.low, "high": each.high}) for name, each in metrics.items()}


def _summary(findings: Findings) -> Iterator[Section]:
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
            doubt = ": uncertain" if slot.is_uncertain else ""
            flip = f"{other(slot.operator).upper()} would lose J {flip_size(slot)}{doubt}"
            yield f"  Slot {place + 1}: {flip}. {why_against_the_bars(findings, place)}".rstrip()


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


class Analysis(Result, Findings):
    """The result of `analyze`. Print it to read the three steps.

    Attributes
    ----------
    rule : Rule or None
        The rule with its 2×2 table; None if a slot has no trend.
    leading : Rule
        The same, or else the provisional rule of the leading operators.
    null_rows : NullRows
        Step 1: the patients whose variables all agree, with Fisher's exact test.
    slots : tuple of Slot
        Step 2: each slot's counts of AND and OR, its two tests and its flip.
    coverage : float
        The share of all pairs of a patient and an operator row that were counted.
    used, missing : int
        The patients who were analysed, and those left out for a missing value.
    everyone : ThreeWayTable
        The rule's yes, no and undecided answers for all whose outcome is known.
    levels : tuple of LevelSplit
        For each condition on levels, the patients of each level that says ``yes``, ``no`` or is ``unknown``.
    warnings : list of str
        What to keep in mind when reading the result.
    scenario : Scenario
        The settings. Its ``to_dict()`` gives the keywords that repeat the analysis.

    Examples
    --------
    >>> from bmcm_core import analyze, load_example
    >>> frame = load_example("diabetes")
    >>> slot = analyze(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"]).slots[0]
    >>> slot.and_count, slot.or_count, slot.trend
    (308, 121, 'and')
    """

    @property
    def warnings(self) -> list[str]:
        return [caution.text for caution in cautions(self)]

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values, unrounded."""
        return findings_to_dict(self)

    def _sections(self) -> Iterator[Section]:
        return _summary(self)
