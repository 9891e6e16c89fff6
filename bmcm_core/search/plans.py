"""A search made ready: its patients, and the variables or columns that it chooses from."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.progress import Progress, silent
from bmcm_core.question.aims import Aim
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.search import notes
from bmcm_core.search.beam import tune
from bmcm_core.search.discovery import Discovery
from bmcm_core.search.sample import Places, TrainingSet, drawn
from bmcm_core.search.screening import auc_of, screened
from bmcm_core.search.usable import KnownOutcomes, each_usable, leaf_values

MOST_PER_CLASS = 10_000
_MOST_CELLS_PER_CLASS = 5_000_000
_COLUMNS_TO_SORT_BY = 60


class Plan(NamedTuple):
    """``picked`` holds places among the ``known`` rows. ``columns`` is 0 when the variables are given.

    The patients are sorted, so that the order of the data's rows changes nothing unless they are sampled.
    """

    known: KnownOutcomes
    picked: Places
    search: Callable[[Mask, TrainingSet], Rule]
    columns: int
    notes: list[str]
    reversed: list[int]

    @property
    def sample(self) -> TrainingSet:
        cases, controls = self.known.sizes
        return TrainingSet(self.known.is_case[self.picked], cases / (cases + controls))

    def rule(self, among: Mask | None = None) -> Rule:
        """The rule for some of the picked patients, or for all."""
        rows, sample = np.ones(len(self.picked), bool) if among is None else among, self.sample
        return self.search(rows, TrainingSet(sample.is_case[rows], sample.prevalence))


def on_variables(
    frame: pd.DataFrame, scenario: Scenario, known: KnownOutcomes, aim: Aim, rng: np.random.Generator
) -> Plan:
    given = dict(list(enumerate(scenario.leaves))[len(scenario.leaf_places(0)) :])
    picked = drawn(known, MOST_PER_CLASS, rng)
    rows = np.arange(len(frame))[known.rows][picked]
    values = [leaf_values(frame, leaf)[rows] for leaf in given.values()]
    order = np.lexsort([*values, known.is_case[picked]])
    wrong = [place for place, leaf in given.items() if auc_of(frame, known, leaf) < 0.5]

    def search(rows: Mask, sample: TrainingSet) -> Rule:
        return tune(scenario.variables, [column[order[rows]] for column in values], sample, aim)

    return Plan(known, picked[order], search, 0, notes.on_directions([given[place] for place in wrong]), wrong)


def over_columns(
    frame: pd.DataFrame,
    scenario: Scenario,
    known: KnownOutcomes,
    aim: Aim,
    rng: np.random.Generator,
    progress: Progress = silent,
    names: Sequence[str] | None = None,
) -> Plan:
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
    return Plan(known, picked[order], discovery.rule, len(columns), notes.on_giving_away(telling), [])
