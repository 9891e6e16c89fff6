"""The three steps, end to end."""

from collections.abc import Callable, Collection
from functools import partial

import pandas as pd

from bmcm_core.data.condition_remarks import condition_remarks
from bmcm_core.data.reader.raw import Remark
from bmcm_core.data.remarks import KNOWN_LATER, remarks
from bmcm_core.method.answered import Answered
from bmcm_core.method.design import Design
from bmcm_core.method.findings import Findings, judge_rule
from bmcm_core.method.monte_carlo import count_by_monte_carlo
from bmcm_core.method.null_rows import null_rows
from bmcm_core.method.patterns import PatternCounts, code_rows, count_patterns, missing_by_column
from bmcm_core.method.sampling import Sampling
from bmcm_core.method.slots import Clustered, judge_slots
from bmcm_core.method.three_way_table import ThreeWayTable
from bmcm_core.progress import Progress, silent
from bmcm_core.question.cohort import intake_of
from bmcm_core.question.conditions import Leaf, columns_of, leaves
from bmcm_core.question.level_split import LevelSplit, split_levels
from bmcm_core.question.rules import Rule, holds, operator_row
from bmcm_core.question.scenario import Scenario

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
    split = split or partial(split_levels, frame=frame, count=scenario.count, beside=scenario.conditions)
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
    counts = counts or count_patterns(frame, scenario)
    sample = None
    if scenario.iterations is not None:
        sample = count_by_monte_carlo(counts, scenario.iterations, scenario.seed, progress)
    design, clustered = Design.of(frame, scenario), None
    if design.patients is not None:
        rows = code_rows(frame, scenario)
        clustered = Clustered(rows.codes, design.patients[rows.used])
    slots = judge_slots(counts, scenario, sample, clustered)
    operators = tuple(slot.operator for slot in slots)
    table = counts.table(holds(counts.patterns, operator_row(operators), counts.variables))
    rule = Rule(scenario.variables, operators)
    everyone, sampling = ThreeWayTable(table), Sampling(scenario.prevalence)
    if design or counts.missing:
        answered = Answered.of(frame, scenario, rule, design)
        everyone, sampling = answered.everyone, answered.sampling
    return Findings(
        scenario=scenario,
        missing=counts.missing,
        missing_by_column=missing_by_column(frame, scenario) if counts.missing else {},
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
