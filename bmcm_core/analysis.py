"""The three steps, end to end."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from bmcm_core.cautions import cautions
from bmcm_core.findings import Findings, judge_rule
from bmcm_core.method.monte_carlo import count_by_monte_carlo
from bmcm_core.method.null_rows import null_rows
from bmcm_core.method.slots import judge_slots
from bmcm_core.patterns import PatternCounts, count_patterns, missing_by_column
from bmcm_core.progress import Progress, silent
from bmcm_core.rules import Rule, holds, operator_row
from bmcm_core.scenario import IntervalMethod, Scenario
from bmcm_core.serialising import findings_to_dict
from bmcm_core.summary import summary


class Analysis(Findings):
    """The result of ``analyze``. Print it to read the three steps."""

    @property
    def warnings(self) -> list[str]:
        return [caution.text for caution in cautions(self)]

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values, unrounded."""
        return findings_to_dict(self)

    def __repr__(self) -> str:
        return summary(self)


def analyze(
    frame: pd.DataFrame,
    outcome: str,
    variables: Sequence[str],
    *,
    iterations: int | None = None,
    seed: int = 0,
    alpha: float = 0.05,
    operators: Sequence[str | None] | None = None,
    interval: IntervalMethod = "wilson",
    count: str | None = None,
    tuned: bool = False,
    cross_validated: float | None = None,
) -> Analysis:
    """Find which of AND and OR between the variables explains the outcome, and table the resulting rule.

    ``iterations=None`` counts exactly. ``operators`` sets slots by hand, with None for those left to the
    method. ``count`` names a column that says how many patients each row stands for. ``tuned`` says that
    the cutoffs or the rule were picked for doing well on these patients, and adds a warning, which quotes
    the search's ``cross_validated`` Youden's J if that is given.

    On the diabetes example, the outcome ``y > 210`` with the variables ``age > 45``, ``bmi > 25`` and
    ``map > 90`` gives AND in both slots. That rule finds 65 of the 111 patients with the outcome.
    """
    scenario = Scenario.parse(
        outcome,
        variables,
        operators,
        iterations=iterations,
        seed=seed,
        alpha=alpha,
        interval=interval,
        count=count,
        tuned=tuned,
        cross_validated=cross_validated,
    )
    return run_scenario(frame, scenario.resolved(frame))


def run_scenario(
    frame: pd.DataFrame, scenario: Scenario, counts: PatternCounts | None = None, progress: Progress = silent
) -> Analysis:
    """``counts`` spares the pass over the rows when the caller has made it already."""
    counts = counts or count_patterns(frame, scenario)
    sample = None
    if scenario.iterations is not None:
        sample = count_by_monte_carlo(counts, scenario.iterations, scenario.seed, progress)
    slots = judge_slots(counts, scenario.alpha, sample)
    operators = tuple(hand or slot.leader for hand, slot in zip(scenario.operators, slots, strict=True))
    table = counts.table(holds(counts.patterns, operator_row(operators), counts.variables))
    return Analysis(
        scenario=scenario,
        missing=counts.missing,
        missing_by_column=missing_by_column(frame, scenario) if counts.missing else {},
        null_rows=null_rows(counts, scenario.alpha),
        slots=slots,
        coverage=sample.coverage if sample else 1.0,
        leading=judge_rule(Rule(scenario.variables, operators), table, scenario.interval),
        singles=tuple(counts.table(counts.passes(place)) for place in range(counts.variables)),
    )
