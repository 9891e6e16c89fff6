"""A rule with tuned cutoffs, and how well that tuning does on patients it has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.errors import InputError
from bmcm_core.formatting import decimal, percent
from bmcm_core.method.findings import JudgedRule
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.method.steps import run_scenario
from bmcm_core.progress import Progress, part, silent
from bmcm_core.question.aims import Aim
from bmcm_core.question.conditions import leaves
from bmcm_core.question.records import SearchRecord
from bmcm_core.question.revising import revised
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.strict_json import FORMAT, rule_to_dict
from bmcm_core.reporting.terminal import aligned
from bmcm_core.search import notes
from bmcm_core.search.cross_validation import FOLDS, cross_validate, rates
from bmcm_core.search.plans import on_variables, over_columns
from bmcm_core.search.usable import known_patients


@dataclass(frozen=True, eq=False, repr=False)
class Suggestion:
    """``apparent`` judges the rule on the patients that tuned it, and ``cross_validated`` the search on others.

    Both hold sensitivity, specificity, accuracy and youden, and count an undecided patient as a wrong answer.
    ``intervals`` bound the cross-validated ones. ``scenario`` has the rule's operators set by hand. ``reversed``
    holds the places, in the ``leaves`` of the scenario that was asked about, of those that point the wrong way.
    """

    rule: JudgedRule
    scenario: Scenario
    aim: Aim
    apparent: dict[str, float]
    cross_validated: dict[str, float]
    folds: int
    notes: list[str]
    intervals: dict[str, tuple[float, float]]
    reversed: list[int]

    @property
    def comparison(self) -> list[list[str]]:
        """For each measure: its name, the apparent value and the cross-validated one."""
        sides = (self.apparent, self.cross_validated)
        return [[MEASURE_NAMES[name], *(_written(name, side[name]) for side in sides)] for name in self.apparent]

    @property
    def interval_texts(self) -> list[str]:
        return [" to ".join(_written(name, end) for end in ends) for name, ends in self.intervals.items()]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "aim": {"by": self.aim.by, "minimum": self.aim.minimum},
            "rule": rule_to_dict(self.rule),
            "scenario": self.scenario.to_dict(),
            "apparent": dict(self.apparent),
            "cross_validated": dict(self.cross_validated),
            "intervals": {name: {"low": low, "high": high} for name, (low, high) in self.intervals.items()},
            "folds": self.folds,
            "warnings": list(self.notes),
        }

    def __repr__(self) -> str:
        rows = ([*row, interval] for row, interval in zip(self.comparison, self.interval_texts, strict=True))
        table = aligned([["", "apparent", f"cross-validated ({self.folds} folds)", "95% interval"], *rows])
        return "\n".join([f"Suggested for {self.aim}: {self.rule}", *table, *self.notes])


def _written(name: str, value: float) -> str:
    return decimal(value) if name == "youden" else percent(value)


def suggest(
    frame: pd.DataFrame, scenario: Scenario, aim: Aim, progress: Progress = silent, columns: Sequence[str] | None = None
) -> Suggestion:
    """A scenario without variables has ``columns`` searched: by default, the usable ones that give nothing away.

    Each fold repeats the whole search, from the choice of columns and cutoffs on, without its own patients.
    """
    known = known_patients(frame, scenario)
    cases, controls = known.sizes
    if (folds := min(FOLDS, cases, controls)) < 2:
        side = "with" if cases < controls else "without"
        raise InputError(f"Cross-validation needs at least 2 patients {side} the outcome, and there is 1.")
    rng = np.random.default_rng(scenario.seed)
    if scenario.variables:
        plan = on_variables(frame, scenario, known, aim, rng)
    else:
        plan = over_columns(frame, scenario, known, aim, rng, part(progress, 0, 4), columns)
    sample, start = plan.sample, 0.25 if plan.columns else 0
    patients = frame.iloc[np.arange(len(frame))[known.rows][plan.picked]]
    held_out = cross_validate(
        patients, sample.is_case, plan.rule, folds, rng, lambda share: progress(start + (0.9 - start) * share)
    )
    progress(0.9)
    tuned = revised(scenario, scenario.with_rule(plan.rule()))
    findings = run_scenario(frame, replace(tuned, iterations=None))
    apparent, estimate = (rates(each.worst, sample.prevalence) for each in (findings.everyone, held_out))
    figures = (estimate.values["sensitivity"], estimate.values["specificity"], *estimate.intervals["youden"])
    tuned = replace(
        tuned,
        tuned=True,
        cross_validated=round(estimate.values["youden"], 3),
        search=SearchRecord(aim.by, aim.minimum, folds, plan.columns, *(round(figure, 4) for figure in figures)),
        fixed="nothing" if tuned.fixed == "nothing" else "variables",
    )
    said = [
        *plan.notes,
        *notes.on_guessing(apparent, estimate),
        *notes.on_the_minimum(aim, sample.sizes, len([*leaves(*tuned.variables)]), apparent, estimate),
        *notes.on_undecided(findings.everyone),
        *notes.on_sampling(len(patients), cases + controls),
    ]
    return Suggestion(
        findings.leading, tuned, aim, apparent.values, estimate.values, folds, said, estimate.intervals, plan.reversed
    )
