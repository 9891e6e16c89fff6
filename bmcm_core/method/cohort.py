"""The patients of an analysis with their outcome, weights and design: who is counted, and how a rule does in them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.follow_up import followed_outcome
from bmcm_core.data.reader.raw import Remark
from bmcm_core.data.remarks import remarks
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.method.counts import Counts, PatternCounts, Table, ThreeWayTable, best_of, pack, patients_in, tally
from bmcm_core.method.operator_rows import Floats
from bmcm_core.method.paired import Paired, paired
from bmcm_core.method.sampling import PLAIN, Censored, Design, Patients, Sampling, Tally, Unverified, WithinSites
from bmcm_core.question.columns import Followed, Numbers, patient_counts
from bmcm_core.question.conditions import Condition, Leaf, leaves
from bmcm_core.question.evaluation import Answers, any_missing, combined, evaluate
from bmcm_core.question.leaf_evaluation import Mask, Passing
from bmcm_core.question.scenario import Scenario

# These arrays have an entry for TN, FP, FN and TP, in that order.
_IS_RIGHT = np.array([1, 0, 0, 1])
_DENOMINATORS = {"ppv": np.array([0, 1, 0, 1]) > 0, "npv": np.array([1, 0, 1, 0]) > 0, "accuracy": np.ones(4, bool)}
# A site with only one class would otherwise weigh nothing at all, and leave its levels without a rate.
_LEAST_WEIGHT = 1e-6
_NO_ROWS = pd.DataFrame()


@dataclass(frozen=True, eq=False)
class Cohort:
    """Some ``rows`` of a frame, including those with an unknown outcome. Every array has an entry for each.

    A row stands for ``weights`` patients, and ``is_complete`` if it has every value in use. ``followed`` is set where
    the outcome has a Kaplan–Meier estimate. ``is_biased`` says whether unverified outcomes bias a table. If it is None,
    these rows are tested for that; a subgroup is told instead, because it may be too small to show it.
    """

    frame: pd.DataFrame
    scenario: Scenario
    outcome: Answers
    is_complete: Mask
    weights: Counts | None
    design: Design = PLAIN
    prevalence: float | None = None
    followed: Followed | None = None
    is_biased: bool | None = None
    rows: Numbers | slice = field(default_factory=lambda: slice(None))
    evaluated: dict[Leaf, Passing] = field(default_factory=dict)

    @staticmethod
    def of(frame: pd.DataFrame, scenario: Scenario, in_use: Iterable[Condition] | None = None) -> "Cohort":
        """The conditions ``in_use`` are the scenario's variables, unless others are given."""
        evaluated = {leaf: evaluate(leaf, frame) for leaf in leaves(scenario.outcome)}
        outcome = combined(scenario.outcome, lambda leaf: Answers.of(evaluated[leaf]))
        followed = followed_outcome(frame, scenario.outcome)
        # A patient who had one of several events counts as complete, even if censored for the others.
        lacking = None if followed else any_missing([each.missing for each in evaluated.values()])
        whole = Cohort(
            frame,
            scenario,
            outcome,
            np.ones(len(frame), bool) if lacking is None else ~lacking | outcome.undecided,
            patient_counts(frame, scenario.count),
            Design.of(frame, scenario),
            scenario.prevalence,
            followed,
            evaluated=evaluated,
        )
        return whole.using(scenario.variables if in_use is None else in_use)

    @staticmethod
    def of_counts(counts: PatternCounts, scenario: Scenario) -> "Cohort":
        """A cohort with a row for each pattern and outcome. It can answer only the variables, which must be leaves."""
        codes, people = counts.cells
        is_case, *passes = ((codes >> bit & 1) > 0 for bit in range(len(scenario.conditions)))
        evaluated = {leaf: Passing(own, None) for leaf, own in zip(leaves(*scenario.variables), passes, strict=True)}
        outcome = Answers(is_case, ~is_case)
        return Cohort(_NO_ROWS, scenario, outcome, people > 0, people, PLAIN, scenario.prevalence, evaluated=evaluated)

    def using(self, conditions: Iterable[Condition]) -> "Cohort":
        """The same rows, of which only those with a value for these conditions stay complete."""
        lacking = any_missing([self._passing(leaf).missing for leaf in leaves(*conditions)])
        return self if lacking is None else replace(self, is_complete=self.is_complete & ~lacking)

    def among(self, rows: Mask | Numbers) -> "Cohort":
        places: Any = np.flatnonzero(rows) if rows.dtype == bool else rows
        return replace(
            self,
            outcome=Answers(self.outcome.yes[places], self.outcome.no[places]),
            is_complete=self.is_complete[places],
            weights=None if self.weights is None else self.weights[places],
            design=self.design.among(places),
            followed=self.followed and self.followed.among(places),
            rows=places if isinstance(self.rows, slice) else self.rows[places],
        )

    def sample(self, places: Numbers) -> "Cohort":
        """One patient for each place, copied to a small frame, so that later work does not grow with the study."""
        some = self.among(places)
        return replace(some, frame=self.frame.iloc[some.rows], weights=None, rows=slice(None), evaluated={})

    # Who is counted

    @cached_property
    def has_values(self) -> Mask:
        """Whether the policy for missing values keeps a row."""
        return self.is_complete if self.scenario.if_missing == "leave_out" else np.ones_like(self.is_complete)

    @cached_property
    def is_counted(self) -> Mask:
        is_known = self.has_values & ~self.outcome.undecided
        return is_known if self.weights is None else is_known & (self.weights > 0)

    @property
    def counted(self) -> "Cohort":
        """The cohort without the rows that no table counts."""
        return self if self.is_counted.all() else self.among(self.is_counted)

    @property
    def is_case(self) -> Mask:
        return self.outcome.yes

    def count(self, rows: Mask) -> int:
        return patients_in(rows, self.weights)

    @cached_property
    def sizes(self) -> tuple[int, int]:
        """The counted patients with the outcome, and without."""
        return self.count(self.is_counted & self.outcome.yes), self.count(self.is_counted & self.outcome.no)

    @cached_property
    def balanced(self) -> Floats:
        """Weights for a ``sample`` that add up to 1 in each class. With sites, they also balance each site."""
        if self.design.sites is None:
            return np.where(self.is_case, 1 / self.sizes[0], 1 / self.sizes[1])
        weights = np.abs(self.design.residuals(self.is_case)) + _LEAST_WEIGHT
        of_cases, of_controls = np.stack(self.outcome) @ weights
        return np.asarray(weights / np.where(self.is_case, of_cases, of_controls))

    @property
    def notes(self) -> tuple[Remark, ...]:
        """What the reader noticed in the rows, and in the columns in use."""
        return remarks(self.frame, self.scenario.columns)

    # What conditions say

    def _passing(self, leaf: Leaf) -> Passing:
        if leaf not in self.evaluated:
            self.evaluated[leaf] = evaluate(leaf, self.frame)
        passed, missing = self.evaluated[leaf]
        return Passing(passed[self.rows], None if missing is None else missing[self.rows])

    def answers(self, condition: Condition) -> Answers:
        """Yes, no or undecided for each row. Where a missing value counts as not met, ``yes`` is the whole answer."""
        return combined(condition, lambda leaf: Answers.of(self._passing(leaf)))

    def lacking(self, conditions: Iterable[Condition]) -> dict[str, Mask]:
        """The rows that lack a value, for each column of these conditions that has gaps."""
        gaps = {leaf.column: self._passing(leaf).missing for leaf in leaves(*conditions)}
        return {column: rows for column, rows in gaps.items() if rows is not None and self.count(rows)}

    def codes_of(self, conditions: Iterable[Condition]) -> NDArray[Any]:
        """Bit j of a row's code says whether it meets condition j."""
        return pack([self.answers(condition).yes for condition in conditions])

    @cached_property
    def codes(self) -> NDArray[Any]:
        return self.codes_of(self.scenario.conditions)

    def require_patients(self) -> None:
        if not self.scenario.variables:
            raise InputError("Choose at least one variable.")
        if self.is_counted.any():
            return
        reason = "The data holds no patients."
        if self.count(~self.is_counted):
            gaps = listed(map(quoted, self.lacking(self.scenario.required)))
            reason = f"No patient is left: every one has a missing value. Look at {gaps}."
        raise InputError(" ".join([reason, *(note.text for note in self.notes)]))

    @cached_property
    def counts(self) -> PatternCounts:
        self.require_patients()
        left_out = self.count(~self.is_counted)
        rows = self.is_counted if left_out else slice(None)
        weights = None if self.weights is None else self.weights[rows]
        counts = tally(self.codes[rows], len(self.scenario.variables), weights)
        return replace(counts, missing=left_out, has_gaps=not self.is_complete[rows].all())

    # How a rule does

    def table(self, flagged: Mask, among: Mask | None = None) -> Table:
        rows = self.is_counted if among is None else among
        return Table.of(self.count(rows & answer & side) for answer in (flagged, ~flagged) for side in self.outcome)

    def everyone(self, said: Answers) -> ThreeWayTable:
        undecided = (self.count(said.undecided & side) for side in self.outcome)
        return ThreeWayTable(self.table(said.yes, ~said.undecided), self.table(said.yes, self.is_complete), *undecided)

    def estimated(self, flagged: Mask) -> Table:
        """The table, or with censoring its Kaplan–Meier estimate."""
        return self.plain_sampling(flagged).estimated(self.table(flagged))

    def best_single(self) -> Leaf:
        """The leaf of the scenario's variables that best meets its aim alone."""
        tests = list(leaves(*self.scenario.variables))
        return tests[best_of([self.estimated(self.answers(test).yes) for test in tests], self.scenario.judged_by)]

    def paired(self, first: Mask, second: Mask) -> Paired:
        known, rows = self.counted, self.is_counted
        pair = paired(first[rows], second[rows], known.is_case, known.weights, known.design)
        if not (self.followed and self.is_censored):
            return pair
        one, other = (self.sampling(flagged).judged(self.table(flagged)) for flagged in (first, second))
        if one.youden is None or other.youden is None:
            return pair
        cases = pair.cases.at_rates(one.tp / one.cases, other.tp / other.cases)
        controls = pair.controls.at_rates(one.tn / one.controls, other.tn / other.controls)
        return Paired(cases, controls, pair.counted or pair)

    @cached_property
    def is_censored(self) -> bool:
        return self.scenario.timed is not None and self._censored_patients > 0

    @property
    def _censored_patients(self) -> int:
        return self.count(self.has_values & (self.followed.is_censored if self.followed else self.outcome.undecided))

    def _censored(self, flagged: Mask) -> Censored | None:
        if not self.is_censored:
            return None
        if self.followed is None:
            return Censored(self._censored_patients)
        people = self.has_values * (1 if self.weights is None else self.weights)
        return Censored.of(self._censored_patients, self.followed, flagged, people)

    def plain_sampling(self, flagged: Mask) -> Sampling:
        """Allows for the prevalence and censoring only: sites are pooled, and unverified outcomes are ignored."""
        return Sampling(self.prevalence, censored=self._censored(flagged))

    def sampling(self, flagged: Mask) -> Sampling:
        """Allows for the whole design."""
        table, unknown = self.table(flagged), self.has_values & self.outcome.undecided
        unverified = Unverified(self.count(unknown & flagged), self.count(unknown & ~flagged))
        # Censoring depends on the outcome itself, so Begg and Greenes' correction would mislead.
        is_biased = not self.scenario.timed and (unverified.biases(table) if self.is_biased is None else self.is_biased)
        sampling = Sampling(
            self.prevalence,
            *self._clustering(flagged, table),
            unverified=unverified if is_biased and any(unverified) else None,
            came_later=self.scenario.tuned,
            censored=self._censored(flagged),
        )
        return replace(sampling, within_sites=self._within_sites(flagged, sampling.unverified is not None))

    def split(self, groups: NDArray[Any], is_biased: bool) -> dict[int, tuple[Numbers, "Cohort"]]:
        """The places and the patients of each group that occurs. Within a group, the sites are pooled."""
        pooled = replace(self, design=self.design.pooled, is_biased=is_biased)
        places: dict[Any, Any] = pd.Series(groups).groupby(groups).indices
        return {int(group): (rows, pooled.among(rows)) for group, rows in places.items()}

    def _tally(self, flagged: Mask, design: Design) -> Tally:
        rows = self.is_counted
        kinds = (flagged + np.uint8(2) * self.is_case)[rows]
        return Tally(kinds, 4, None if self.weights is None else self.weights[rows], design.among(rows))

    def _clustering(self, flagged: Mask, table: Table) -> tuple[Patients | None, dict[str, float]]:
        """The patients behind the rows, if some have several; and the design effect of each rate."""
        patients = None
        if (numbers := self.design.patients) is not None:
            sides = (self.is_counted, *(self.is_counted & side for side in self.outcome))
            patients = Patients(*(int(np.count_nonzero(np.bincount(numbers[rows]))) for rows in sides))
            patients = patients if patients.total < table.total else None
        if not (table.cases and table.controls and (patients or self.design.dependence != 1)):
            return patients, {}
        tally = self._tally(flagged, self.design.pooled)
        effective = _effective_table(tally)
        effects = {"sensitivity": table.cases / effective.cases, "specificity": table.controls / effective.controls}
        for name, among in _DENOMINATORS.items():
            effects[name] = float(tally.totals @ among) / (tally.effective_size(_IS_RIGHT, among) or 1)
        return patients, effects

    def _within_sites(self, flagged: Mask, is_biased: bool) -> WithinSites | None:
        if (sites := self.design.sites) is None or np.count_nonzero(np.bincount(sites[self.is_counted])) < 2:
            return None
        tables = (
            site.sampling(flagged[rows]).effective(site.table(flagged[rows]))
            for rows, site in self.split(sites, is_biased).values()
            if all(site.sizes)
        )
        return WithinSites(_effective_table(self._tally(flagged, self.design)), tuple(tables))


def _effective_table(tally: Tally) -> Table:
    tn, fp, fn, tp = tally.effective(_IS_RIGHT).tolist()
    return Table(tp=tp, fp=fp, fn=fn, tn=tn)


def counted_cohort(frame: pd.DataFrame, scenario: Scenario) -> Cohort:
    cohort = Cohort.of(frame, scenario)
    cohort.require_patients()
    return cohort.counted


def count_patterns(frame: pd.DataFrame, scenario: Scenario) -> PatternCounts:
    return Cohort.of(frame, scenario).counts
