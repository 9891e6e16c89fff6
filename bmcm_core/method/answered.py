"""A rule's answer and the outcome, row by row, with the design of those rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bmcm_core.data.follow_up import population_prevalence
from bmcm_core.method.design import Design, Tally
from bmcm_core.method.patterns import Counts, patients_in
from bmcm_core.method.sampling import Patients, Sampling, WithinSites
from bmcm_core.method.table import Table
from bmcm_core.method.three_way_table import ThreeWayTable
from bmcm_core.method.verification import Unverified
from bmcm_core.question.columns import patient_counts
from bmcm_core.question.design import Numbers
from bmcm_core.question.evaluation import Answers, answers, evaluate
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario

# The kinds of row are TN, FP, FN and TP.
_IS_RIGHT = np.array([1, 0, 0, 1])
_DENOMINATORS = {"ppv": np.array([0, 1, 0, 1]) > 0, "npv": np.array([1, 0, 1, 0]) > 0, "accuracy": np.ones(4, bool)}


@dataclass(frozen=True, eq=False)
class Answered:
    """``has_values`` marks the rows that have every value that the rule needs.

    ``is_biased`` says whether unverified outcomes bias the table; None leaves that to these rows. A subgroup may be
    too small to show it. Censoring is no such bias: it depends on the outcome itself, so Begg–Greenes would mislead.
    """

    outcome: Answers
    said: Answers
    has_values: Mask
    weights: Counts | None
    design: Design
    prevalence: float | None
    is_biased: bool | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, scenario: Scenario, rule: Rule, design: Design | None = None) -> Self:
        passed, missing = evaluate(rule.condition, frame)
        return cls(
            answers(scenario.outcome, frame),
            Answers(passed, ~passed) if missing is None else answers(rule.condition, frame),
            np.ones(len(frame), bool) if missing is None else ~missing,
            patient_counts(frame, scenario.count),
            Design.of(frame, scenario) if design is None else design,
            population_prevalence(frame, scenario),
            False if scenario.timed else None,
        )

    def among(self, rows: Mask | Numbers) -> "Answered":
        outcome, said = (Answers(side.yes[rows], side.no[rows]) for side in (self.outcome, self.said))
        weights = None if self.weights is None else self.weights[rows]
        design = self.design.among(rows)
        return replace(
            self, outcome=outcome, said=said, has_values=self.has_values[rows], weights=weights, design=design
        )

    def count(self, rows: Mask) -> int:
        return patients_in(rows, self.weights)

    @cached_property
    def complete(self) -> Mask:
        return self.has_values & ~self.outcome.undecided

    def _table(self, rows: Mask) -> Table:
        return Table.of(self.count(rows & answer & side) for answer in self.said for side in self.outcome)

    @cached_property
    def table(self) -> Table:
        """Of the complete rows, as in the three steps."""
        return self._table(self.complete)

    @cached_property
    def everyone(self) -> ThreeWayTable:
        undecided = self.said.undecided
        return ThreeWayTable(self._table(~undecided), *(self.count(undecided & side) for side in self.outcome))

    @cached_property
    def sampling(self) -> Sampling:
        unknown = self.has_values & self.outcome.undecided
        unverified = Unverified(*(self.count(unknown & answer) for answer in self.said))
        is_biased = unverified.biases(self.table) if self.is_biased is None else self.is_biased and any(unverified)
        return Sampling(self.prevalence, *self._clustering(), self._within_sites(), unverified if is_biased else None)

    def _tally(self, rows: Mask, design: Design) -> Tally:
        kinds = (self.said.yes + np.uint8(2) * self.outcome.yes)[rows]
        return Tally(kinds, 4, None if self.weights is None else self.weights[rows], design.among(rows))

    def _clustering(self) -> tuple[Patients | None, dict[str, float]]:
        patients = None
        if (numbers := self.design.patients) is not None:
            sides = (self.complete, *(self.complete & side for side in self.outcome))
            patients = Patients(*(int(np.count_nonzero(np.bincount(numbers[rows]))) for rows in sides))
            patients = patients if patients.total < self.table.total else None
        if not (self.table.cases and self.table.controls and (patients or self.design.dependence != 1)):
            return patients, {}
        tally = self._tally(self.complete, self.design.pooled)
        effective = Table.of(tally.effective(_IS_RIGHT)[[3, 1, 2, 0]].tolist())
        effects = {
            "sensitivity": self.table.cases / effective.cases,
            "specificity": self.table.controls / effective.controls,
        }
        for name, among in _DENOMINATORS.items():
            effects[name] = float(tally.totals @ among) / (tally.effective_size(_IS_RIGHT, among) or 1)
        return patients, effects

    def _within_sites(self) -> WithinSites | None:
        if (sites := self.design.sites) is None:
            return None
        rows = ~(self.said.undecided | self.outcome.undecided)
        rows = rows if self.weights is None else rows & (self.weights > 0)
        if np.count_nonzero(np.bincount(sites[rows])) < 2:
            return None
        mean = Table.of(self._tally(rows, self.design).effective(_IS_RIGHT)[[3, 1, 2, 0]].tolist())
        cases, controls = (np.bincount(sites, rows & side) > 0 for side in self.outcome)
        return WithinSites(self.everyone.decided, mean, int(np.count_nonzero(cases & controls)))
