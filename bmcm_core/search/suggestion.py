"""A rule with tuned cutoffs, and how well that tuning does on patients it has not seen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.findings import JudgedRule
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.method.patterns import CodedRows, code_rows, tally
from bmcm_core.method.steps import run_scenario
from bmcm_core.method.table import require_both_classes
from bmcm_core.progress import Progress, silent
from bmcm_core.question.aims import Aim
from bmcm_core.question.columns import find_column, numbers
from bmcm_core.question.conditions import Leaf, Threshold, leaves
from bmcm_core.question.evaluation import evaluate
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.beam import Search
from bmcm_core.telling.strict_json import FORMAT, rule_to_dict
from bmcm_core.telling.terminal import aligned

FOLDS = 10
MOST_PER_CLASS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Suggestion:
    """``apparent`` judges the rule on the patients that tuned it; ``cross_validated`` is what to expect of others.

    Both hold sensitivity, specificity, accuracy and youden. ``scenario`` has the rule's operators set by hand.
    """

    rule: JudgedRule
    scenario: Scenario
    aim: Aim
    apparent: dict[str, float]
    cross_validated: dict[str, float]
    folds: int
    notes: list[str]

    @property
    def comparison(self) -> list[list[str]]:
        """For each measure: its name, the apparent value and the cross-validated one."""
        sides = (self.apparent, self.cross_validated)
        return [
            [MEASURE_NAMES[name], *((decimal if name == "youden" else percent)(side[name]) for side in sides)]
            for name in self.apparent
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "aim": {"by": self.aim.by, "minimum": self.aim.minimum},
            "rule": rule_to_dict(self.rule),
            "scenario": self.scenario.to_dict(),
            "apparent": dict(self.apparent),
            "cross_validated": dict(self.cross_validated),
            "folds": self.folds,
            "warnings": list(self.notes),
        }

    def __repr__(self) -> str:
        table = aligned([["", "apparent", f"cross-validated ({self.folds} folds)"], *self.comparison])
        return "\n".join([f"Suggested for {self.aim}: {self.rule}", *table, *self.notes])


def suggest(frame: pd.DataFrame, scenario: Scenario, aim: Aim, progress: Progress = silent) -> Suggestion:
    """Each fold repeats the whole search, from the candidate cutoffs on, without its own patients."""
    rows = code_rows(frame, scenario)
    counts = tally(rows.codes, len(scenario.variables), rows.weights)
    cases, controls = counts.cases, counts.controls
    require_both_classes(cases, controls)
    if (folds := min(FOLDS, cases, controls)) < 2:
        side = "with" if cases < controls else "without"
        raise InputError(f"Cross-validation needs at least 2 patients {side} the outcome, and there is 1.")
    prevalence = cases / counts.patients
    rng = np.random.default_rng(scenario.seed)
    sample, is_case = _sample(frame, scenario, rows, rng)
    fold_of = np.empty(len(sample), np.intp)
    shuffled = rng.permutation(len(sample))
    fold_of[shuffled[np.argsort(is_case[shuffled], kind="stable")]] = np.arange(len(sample)) % folds
    flagged = np.empty(len(sample), bool)
    for fold in range(folds):
        progress(fold / (folds + 1))
        held_out = fold_of == fold
        rule = tune(sample[~held_out], is_case[~held_out], scenario, aim, prevalence)
        flagged[held_out] = rule.predict(sample[held_out]).to_numpy(bool)
    progress(folds / (folds + 1))

    tuned = replace(scenario.with_rule(tune(sample, is_case, scenario, aim, prevalence)), tuned=True)
    judged = run_scenario(frame[rows.used], replace(tuned, iterations=None)).leading
    apparent = _rates(judged.table.tp / cases, judged.table.tn / controls, prevalence)
    cross_validated = _rates(flagged[is_case].mean(), (~flagged[~is_case]).mean(), prevalence)
    tuned = replace(tuned, cross_validated=round(cross_validated["youden"], 3))
    notes = []
    if len(sample) < counts.patients:
        drawn = f"{len(sample):,} of the {counted(counts.patients, 'patient')}"
        notes.append(f"The search and its cross-validation used a seeded sample of {drawn}.")
    if aim.floored and aim.minimum:
        if apparent[aim.floored] < aim.minimum:
            notes.append(f"The best rule found does not reach the minimum {aim.floored}.")
        elif cross_validated[aim.floored] < aim.minimum:
            notes.append(f"On patients it had not seen, the search fell short of the minimum {aim.floored}.")
    return Suggestion(judged, tuned, aim, apparent, cross_validated, folds, notes)


def tune(patients: pd.DataFrame, is_case: Mask, scenario: Scenario, aim: Aim, prevalence: float) -> Rule:
    """One search, on patients with no missing value."""
    columns = [(leaf, _values(patients, leaf)) for leaf in leaves(*scenario.variables)]
    search = Search(scenario.variables, columns, is_case)
    found = search.best(aim, prevalence)
    first = len(scenario.leaves) - len(columns)
    cutoffs = {first + place: search.dials[place].cutoffs[cut] for place, cut in found.cuts.items()}
    variables = scenario.with_cutoffs({key: cutoffs[key] for key in cutoffs.keys() & scenario.thresholds}).variables
    return Rule.from_runs([[variables[place] for place in run] for run in found.runs])


def _values(patients: pd.DataFrame, leaf: Leaf) -> NDArray[Any]:
    if isinstance(leaf, Threshold):
        return numbers(find_column(patients, leaf.column))
    return evaluate(leaf, patients).passed


def _sample(
    frame: pd.DataFrame, scenario: Scenario, rows: CodedRows, rng: np.random.Generator
) -> tuple[pd.DataFrame, Mask]:
    """One row a patient, sorted, so that the order of the data's rows changes nothing unless they are sampled."""
    picked = np.concatenate([_pick(rows, outcome, rng) for outcome in (0, 1)])
    places = np.arange(len(frame))[rows.used][picked]
    sample = pd.DataFrame({column: find_column(frame, column).iloc[places] for column in scenario.columns})
    is_case = (rows.codes[picked] & 1).astype(bool)
    order = np.lexsort([*(_values(sample, leaf) for leaf in leaves(*scenario.variables)), is_case])
    return sample.iloc[order], is_case[order]


def _pick(rows: CodedRows, outcome: int, rng: np.random.Generator) -> NDArray[np.intp]:
    ends = np.cumsum((rows.codes & 1 == outcome) * (1 if rows.weights is None else rows.weights))
    patients = rng.choice(ends[-1], MOST_PER_CLASS, replace=False) if ends[-1] > MOST_PER_CLASS else range(ends[-1])
    return np.searchsorted(ends, patients, side="right")


def _rates(sensitivity: float, specificity: float, prevalence: float) -> dict[str, float]:
    return {
        "sensitivity": float(sensitivity),
        "specificity": float(specificity),
        "accuracy": float(prevalence * sensitivity + (1 - prevalence) * specificity),
        "youden": float(sensitivity + specificity - 1),
    }
