"""A rule with tuned cutoffs, and how well that tuning does on patients it has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import decimal, percent
from bmcm_core.method.findings import JudgedRule
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.method.steps import run_scenario
from bmcm_core.progress import Progress, part, silent
from bmcm_core.question.aims import Aim
from bmcm_core.question.conditions import leaves
from bmcm_core.question.passing import Mask
from bmcm_core.question.records import SearchRecord
from bmcm_core.question.revising import revised
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.search import notes
from bmcm_core.search.beam import tune
from bmcm_core.search.cross_validation import FOLDS, cross_validate, rates
from bmcm_core.search.discovery import Discovery
from bmcm_core.search.sample import Places, Sample, drawn
from bmcm_core.search.screening import auc_of, screened
from bmcm_core.search.usable import Known, each_usable, known_patients, leaf_values
from bmcm_core.telling.strict_json import FORMAT, rule_to_dict
from bmcm_core.telling.terminal import aligned

MOST_PER_CLASS = 10_000
_MOST_CELLS_PER_CLASS = 5_000_000
_COLUMNS_TO_SORT_BY = 60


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


class _Plan(NamedTuple):
    """``search`` finds a rule on some of the ``picked`` patients. ``columns`` is 0 when the variables are given."""

    picked: Places
    search: Callable[[Mask, Sample], Rule]
    columns: int
    notes: list[str]
    reversed: list[int]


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
    prevalence, rng = cases / (cases + controls), np.random.default_rng(scenario.seed)
    if scenario.variables:
        plan = _on_variables(frame, scenario, known, aim, rng)
    else:
        plan = _over_columns(frame, scenario, known, aim, rng, part(progress, 0, 4), columns)
    sample = Sample(known.is_case[plan.picked], prevalence)

    def search(rows: Mask) -> Rule:
        return plan.search(rows, Sample(sample.is_case[rows], prevalence))

    patients, start = frame.iloc[np.arange(len(frame))[known.rows][plan.picked]], 0.25 if plan.columns else 0
    held_out = cross_validate(
        patients, sample.is_case, search, folds, rng, lambda share: progress(start + (0.9 - start) * share)
    )
    progress(0.9)
    tuned = revised(scenario, scenario.with_rule(search(np.ones(len(patients), bool))))
    findings = run_scenario(frame, replace(tuned, iterations=None))
    apparent, estimate = (rates(each.worst, prevalence) for each in (findings.everyone, held_out))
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
        *notes.on_noise(estimate),
        *notes.on_the_minimum(aim, sample.sizes, len([*leaves(*tuned.variables)]), apparent, estimate),
        *notes.on_undecided(findings.everyone, held_out),
        *notes.on_sampling(len(patients), cases + controls),
    ]
    return Suggestion(
        findings.leading, tuned, aim, apparent.values, estimate.values, folds, said, estimate.intervals, plan.reversed
    )


def _on_variables(frame: pd.DataFrame, scenario: Scenario, known: Known, aim: Aim, rng: np.random.Generator) -> _Plan:
    given = dict(list(enumerate(scenario.leaves))[len(scenario.leaf_places(0)) :])
    picked = drawn(known, MOST_PER_CLASS, rng)
    rows = np.arange(len(frame))[known.rows][picked]
    values = [leaf_values(frame, leaf)[rows] for leaf in given.values()]
    # Sorted, so that the order of the data's rows changes nothing unless they are sampled.
    order = np.lexsort([*values, known.is_case[picked]])
    wrong = [place for place, leaf in given.items() if auc_of(frame, known, leaf) < 0.5]

    def search(rows: Mask, sample: Sample) -> Rule:
        return tune(scenario.variables, [column[order[rows]] for column in values], sample, aim)

    return _Plan(picked[order], search, 0, notes.on_directions([given[place] for place in wrong]), wrong)


def _over_columns(
    frame: pd.DataFrame,
    scenario: Scenario,
    known: Known,
    aim: Aim,
    rng: np.random.Generator,
    progress: Progress,
    names: Sequence[str] | None,
) -> _Plan:
    width = len(frame.columns if names is None else names)
    picked = drawn(known, min(MOST_PER_CLASS, _MOST_CELLS_PER_CLASS // max(width, 1)), rng)
    columns, telling = [], []
    for column in each_usable(frame, scenario, known, progress, names):
        if names is None and screened(column, known).gives_away:
            telling.append(column.name)
        else:
            columns.append(replace(column, values=column.values[picked]))
    if not columns:
        raise InputError(
            f"Every usable column all but gives the outcome away: {listed(map(quoted, telling))}. "
            "If one is known before the outcome is, make it a variable."
        )
    order = np.lexsort([*(column.values for column in columns[:_COLUMNS_TO_SORT_BY]), known.is_case[picked]])
    discovery = Discovery([replace(column, values=column.values[order]) for column in columns], aim, scenario.seed)
    return _Plan(picked[order], discovery.rule, len(columns), notes.on_giving_away(telling), [])
