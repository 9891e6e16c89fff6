"""The three steps, end to end."""

import pandas as pd

from bmcm_core.data.remarks import remarks
from bmcm_core.method.findings import Findings, judge_rule
from bmcm_core.method.monte_carlo import count_by_monte_carlo
from bmcm_core.method.null_rows import null_rows
from bmcm_core.method.patterns import PatternCounts, count_patterns, missing_by_column
from bmcm_core.method.slots import judge_slots
from bmcm_core.method.three_way_table import ThreeWayTable, three_way_table
from bmcm_core.progress import Progress, silent
from bmcm_core.question.rules import Rule, holds, operator_row
from bmcm_core.question.scenario import Scenario


def run_scenario(
    frame: pd.DataFrame, scenario: Scenario, counts: PatternCounts | None = None, progress: Progress = silent
) -> Findings:
    """``counts`` spares the pass over the rows when the caller has made it already."""
    counts = counts or count_patterns(frame, scenario)
    sample = None
    if scenario.iterations is not None:
        sample = count_by_monte_carlo(counts, scenario.iterations, scenario.seed, progress)
    slots = judge_slots(counts, scenario, sample)
    operators = tuple(slot.operator for slot in slots)
    table = counts.table(holds(counts.patterns, operator_row(operators), counts.variables))
    rule = Rule(scenario.variables, operators)
    return Findings(
        scenario=scenario,
        missing=counts.missing,
        missing_by_column=missing_by_column(frame, scenario) if counts.missing else {},
        null_rows=null_rows(counts, scenario.alpha),
        slots=slots,
        coverage=sample.coverage if sample else 1.0,
        leading=judge_rule(rule, table, scenario.interval),
        everyone=three_way_table(frame, scenario, rule) if counts.missing else ThreeWayTable(table),
        remarks=remarks(frame, scenario.columns),
        singles=tuple(counts.table(counts.passes(place)) for place in range(counts.variables)),
    )
