"""The three steps, end to end."""

from collections.abc import Callable, Collection
from functools import cache, partial

import pandas as pd

from bmcm_core.data.condition_remarks import condition_remarks
from bmcm_core.data.reader.raw import Remark
from bmcm_core.data.remarks import KNOWN_LATER, remarks
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.findings import Findings, judge_rule
from bmcm_core.method.monte_carlo import count_by_monte_carlo
from bmcm_core.method.null_rows import null_rows
from bmcm_core.method.patterns import PatternCounts
from bmcm_core.method.sampling import Sampling
from bmcm_core.method.slots import judge_slots
from bmcm_core.method.three_way_table import ThreeWayTable
from bmcm_core.progress import Progress, silent
from bmcm_core.question.conditions import Leaf, columns_of, leaves
from bmcm_core.question.level_split import LevelSplit, split_levels
from bmcm_core.question.rules import Rule, holds, operator_row
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import intake_of

Splitter = Callable[[Leaf], LevelSplit | None]


def bearing_on(frame: pd.DataFrame, scenario: Scenario, columns: Collection[str]) -> tuple[Remark, ...]:
    """Those on the conditions, and those of the reader that the scenario does not answer. An outcome may come later."""

    def is_answered(remark: Remark) -> bool:
        if remark.option == KNOWN_LATER:
            return remark.column in {*columns_of(scenario.outcome)} - {*columns_of(*scenario.variables)}
        return remark.option == "keep" and (scenario.patient is not None or remark.column == scenario.site)

    read = (each for each in remarks(frame, columns) if not is_answered(each))
    return (*condition_remarks(frame, scenario), *read)


def _level_splits(frame: pd.DataFrame, scenario: Scenario, split: Splitter | None) -> tuple[LevelSplit, ...]:
    """Eligibility is shown in the whole table."""
    split = split or partial(split_levels, frame=frame, count=scenario.count, beside=scenario.required)
    splits = [split(leaf) for leaf in dict.fromkeys(scenario.leaves)]
    if scenario.where:
        splits += [split_levels(leaf, intake_of(frame).whole, scenario.count) for leaf in leaves(scenario.where)]
    return tuple(each for each in splits if each and not each.is_plain)


def run_scenario(
    frame: pd.DataFrame,
    scenario: Scenario,
    counts: PatternCounts | None = None,
    progress: Progress = silent,
    split: Splitter | None = None,
) -> Findings:
    """``counts`` and ``split`` spare passes over the rows when the caller has a cache."""
    cohort = cache(partial(Cohort.of, frame, scenario))
    counts = counts or cohort().counts
    sample = None
    if scenario.iterations is not None:
        sample = count_by_monte_carlo(counts, scenario.iterations, scenario.seed, progress)
    is_clustered = scenario.patient is not None and cohort().design.patients is not None
    slots = judge_slots(counts, scenario, sample, cohort().counted if is_clustered else None)
    operators = tuple(slot.operator for slot in slots)
    table = counts.table(holds(counts.patterns, operator_row(operators), counts.variables))
    rule = Rule(scenario.variables, operators)
    everyone, sampling = ThreeWayTable(table, table), Sampling(scenario.prevalence)
    missing_by_column, lacking = {}, {}
    if scenario.patient or scenario.site or counts.missing or counts.has_gaps:
        rows = cohort()
        said, is_known = rows.answers(rule.condition), ~rows.outcome.undecided
        everyone, sampling = rows.everyone(said), rows.sampling(said.yes)
        gaps = rows.lacking(scenario.required) if counts.missing else {}
        missing_by_column = {column: rows.count(who & ~rows.is_counted) for column, who in gaps.items()}
        lacking = {column: rows.table(who, is_known) for column, who in rows.lacking(scenario.variables).items()}
    return Findings(
        scenario=scenario,
        missing=counts.missing,
        missing_by_column=missing_by_column,
        lacking={column: table for column, table in lacking.items() if table.flagged},
        null_rows=null_rows(counts, scenario.alpha),
        slots=slots,
        coverage=sample.coverage if sample else 1.0,
        leading=judge_rule(rule, table, scenario.interval, sampling),
        everyone=everyone,
        remarks=bearing_on(frame, scenario, scenario.columns),
        singles=tuple(counts.table(counts.passes(place)) for place in range(counts.variables)),
        sampling=sampling,
        levels=_level_splits(frame, scenario, split),
    )
