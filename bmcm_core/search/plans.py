"""A search made ready: its patients, and the variables or columns that it chooses from."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import NO_CODEBOOK, Codebook
from bmcm_core.errors import InputError
from bmcm_core.limits import MAX_FOUND_CONDITIONS, texts, whole_number
from bmcm_core.method.best_row import Places
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.exact import Floats
from bmcm_core.method.patterns import tally
from bmcm_core.method.slots import best_operators
from bmcm_core.progress import Progress, silent
from bmcm_core.question.aims import Aim
from bmcm_core.question.conditions import Condition, Group, leaves
from bmcm_core.question.passing import Mask
from bmcm_core.question.readings import code_of
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels, is_listed_in_order
from bmcm_core.screening.eligibility import eligible_columns
from bmcm_core.screening.usable import COLUMNS_TO_SORT_BY, Column, drawn, known_patients, leaf_values, no_column
from bmcm_core.search.ladder import Ladder, Search
from bmcm_core.search.shapes import Gate, Shape

_TOO_MANY_GAPS = (
    "Too few patients have a value in every searched column. Search fewer columns, or count a missing value as not met."
)


@dataclass(frozen=True)
class Request:
    """``columns`` are searched if the scenario has no variables; by default, those of ``eligible_columns``."""

    aim: Aim = field(default_factory=Aim)
    columns: Sequence[str] | None = None
    longest: int | None = None
    codebook: Codebook = NO_CODEBOOK

    def __post_init__(self) -> None:
        if self.longest is not None:
            whole_number("The most conditions", self.longest, 1, MAX_FOUND_CONDITIONS)
        if self.columns is not None:
            object.__setattr__(self, "columns", texts("The columns", self.columns))


class Plan(NamedTuple):
    """``rows`` has the place in the frame of each patient of the search, who ``stands_for`` so many in the study.

    The search learns nothing from censored patients, but they help to judge it.
    """

    known: Cohort
    rows: Places
    stands_for: Floats
    search: Search
    left_out: dict[str, str]

    @property
    def scenario(self) -> Scenario:
        return self.known.scenario

    def ladder(self, among: Mask) -> Ladder:
        """One search, on some of the patients."""
        ladder, patients = self.search.run(among), self.search.everyone.among(among).counted
        return ladder._replace(rules={rung: self.settled(rule, patients) for rung, rule in ladder.rules.items()})

    def settled(self, rule: Rule, patients: Cohort) -> Rule:
        """For Youden's J, with the operators that ``decide="best"`` gives it, so that they need no lock."""
        if self.search.aim.by != "youden" or not rule.operators:
            return rule
        patients = patients.using(rule.variables).counted
        codes = patients.codes_of([self.scenario.outcome, *rule.variables])
        return Rule(rule.variables, best_operators(tally(codes, len(rule.variables), patients.weights)))


def plan(frame: pd.DataFrame, scenario: Scenario, request: Request, progress: Progress = silent) -> Plan:
    """Columns and patients are sorted, so that the order of the file changes nothing."""
    known, given = known_patients(frame, scenario, with_censored=True), list(leaves(*scenario.variables))
    if given and request.columns is not None:
        raise InputError("Give variables to tune, or columns to search, but not both.")
    classes = [*known.outcome, known.outcome.undecided]
    picked = drawn(known, classes, len(given) or len(frame.columns), np.random.default_rng(scenario.seed))
    rows, groups = np.arange(len(frame))[known.rows][picked], None
    left_out: dict[str, str] = {}
    if given:
        columns = [Column(leaf.column, leaf_values(frame, leaf)[rows], leaf) for leaf in given]
        numbers = itertools.count()
        groups = [shape for shape in (_shape(each, numbers) for each in scenario.variables) if isinstance(shape, Gate)]
    else:
        columns, left_out = eligible_columns(known, picked, request.codebook, request.columns, progress)
        if not columns:
            raise no_column(left_out)
    keys = [*(column.values for column in columns[:COLUMNS_TO_SORT_BY]), known.is_case[picked]]
    order = np.lexsort([known.followed.times[picked], *keys] if known.followed else keys)
    if scenario.if_missing == "leave_out":
        order = order[~np.any([np.isnan(column.values[order]) for column in columns], axis=0)]
    everyone = known.sample(picked[order])
    if not all(everyone.sizes):
        raise InputError(_TOO_MANY_GAPS)
    stands_for = sum(side[picked[order]] * known.count(side) / max(side[picked].sum(), 1) for side in classes)
    cases, controls = (float(stands_for @ side) for side in everyone.outcome)
    columns = [replace(column, values=column.values[order]) for column in columns]
    search = Search(columns, everyone, cases / (cases + controls), request.aim, groups, request.longest)
    return Plan(known, rows[order], np.asarray(stands_for), search, left_out)


def plan_again(frame: pd.DataFrame, scenario: Scenario, progress: Progress = silent) -> Plan | None:
    """The search that the scenario records, if the record is whole enough to repeat it."""
    if (record := scenario.search) is None or not record.candidates:
        return None
    given = () if record.columns else Scenario.parse(str(scenario.outcome), record.candidates).resolved(frame).variables
    return plan(
        frame,
        scenario.with_variables(given),
        Request(record.aim, None if given else record.candidates, record.longest),
        progress,
    )


def labelled_codes(frame: pd.DataFrame, names: Sequence[str]) -> Iterator[str]:
    """The columns of codes that labels have turned into categories, which are searched another way than numbers."""
    for name in names:
        if name not in frame or not isinstance(frame[name].dtype, pd.CategoricalDtype):
            continue
        codes = (code_of(level).number for level in coded_levels(frame[name])[1])
        if not is_listed_in_order(frame[name]) and None not in codes:
            yield name


def _shape(condition: Condition, numbers: Iterator[int]) -> Shape:
    if isinstance(condition, Group):
        return Gate(condition.operator, tuple(_shape(member, numbers) for member in condition.members), is_given=True)
    return next(numbers)
