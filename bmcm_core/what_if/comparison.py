"""Options on the same patients: what each finds and costs per 1,000, who needs which test, and who changes sides."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.errors import InputError, quoted
from bmcm_core.limits import MAX_VARIABLES
from bmcm_core.method.cohort import Cohort, count_patterns
from bmcm_core.method.counts import PEOPLE, PatternCounts, Table, per_thousand, require_both_classes
from bmcm_core.method.paired import Difference, Paired
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.conditions import Condition, Group, Leaf, columns_of, leaves, stored_columns
from bmcm_core.question.evaluation import Answers, at_least, combined
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.options import Option, with_own_rule
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import number_of_patients, selected
from bmcm_core.reporting.cautions import unknown_outcomes_text

Counter = Callable[[pd.DataFrame, Scenario], PatternCounts]
_PROPOSAL = "Proposal"
CHANGES = ("Newly found", "Newly missed", "Newly flagged", "Newly cleared")


class Step(NamedTuple):
    """``columns`` are measured together in the patients of ``needed``; those of ``settled`` then have their answer.

    Both tables count patients by the rule's final answer. A patient skips a test that cannot change that answer.
    """

    columns: tuple[str, ...]
    needed: Table
    settled: Table


def patients_for(
    frame: pd.DataFrame, scenario: Scenario, tests: Sequence[Leaf], count: Counter = count_patterns
) -> Cohort:
    """The cohort that all the ``tests`` count. If the design allows, it is built from counts, which can be cached."""
    if len(tests) > MAX_VARIABLES or scenario.patient or scenario.timed:
        return Cohort.of(frame, scenario, tests)
    tested = scenario.with_variables(tests)
    return Cohort.of_counts(count(frame, tested), tested)


def _depends_on(condition: Condition, columns: set[str], known: Mapping[Leaf, Answers]) -> Mask:
    """For whom the ``columns`` can still change the answer. In ``a and b or c``, b cannot once a is no."""
    is_open = combined(condition, known.__getitem__).undecided
    if not isinstance(condition, Group):
        return is_open
    members = (each for each in condition.members if columns.intersection(columns_of(each)))
    return is_open & at_least(1, [_depends_on(each, columns, known) for each in members])


def steps(condition: Condition, cohort: Cohort) -> list[Step]:
    """The steps of testing, in the order in which the rule names its columns. A formula's columns are one step."""
    found, measured = [], set[str]()
    flagged = cohort.answers(condition).yes
    no_one = np.zeros_like(flagged)
    unmeasured = Answers(no_one, no_one)
    known = dict.fromkeys(leaves(condition), unmeasured)
    for leaf in leaves(condition):
        if columns := tuple(dict.fromkeys(each for each in stored_columns(leaf.column) if each not in measured)):
            needed = cohort.is_counted & _depends_on(condition, set(columns), known)
            measured.update(columns)
            for each in known:
                if known[each] is unmeasured and measured.issuperset(stored_columns(each.column)):
                    passes = cohort.answers(each).yes
                    known[each] = Answers(passes, ~passes)
            settled = needed & ~combined(condition, known.__getitem__).undecided
            found.append(Step(columns, cohort.table(flagged, needed), cohort.table(flagged, settled)))
    return found


class Trade(NamedTuple):
    """An option against the baseline, per 1,000."""

    more_found: float
    more_false_alarms: float

    @staticmethod
    def of(table: Table, baseline: Table, prevalence: float) -> "Trade":
        """Both tables count the same patients."""
        own, other = per_thousand(table, prevalence), per_thousand(baseline, prevalence)
        return Trade(own.found - other.found, own.false_alarms - other.false_alarms)

    @property
    def exchange(self) -> float | None:
        """The false alarms for each case. None if one option is at least as good on both counts."""
        return self.more_false_alarms / self.more_found if self.more_found * self.more_false_alarms > 0 else None


class Model(NamedTuple):
    """An option whose answers are given: it has ``flagged`` these rows of the frame.

    It ``needs`` some columns all at once, or else the tests of a rule.
    """

    needs: tuple[str, ...] | Rule
    flagged: Mask


@dataclass(frozen=True)
class Compared:
    """``rule`` is None for a model. ``paired`` is this option minus the baseline."""

    rule: Rule | None
    steps: list[Step]
    paired: Paired
    prevalence: float

    @property
    def table(self) -> Table:
        return self.paired.tables[0]

    @property
    def estimated(self) -> Table:
        """The table that the rates come from. With censoring it is an estimate, and differs from the counts."""
        return self.paired.estimates[0]

    @property
    def trade(self) -> Trade:
        return Trade.of(*self.paired.estimates, self.prevalence)

    @property
    def intervals(self) -> tuple[Difference, Difference]:
        """The two parts of the ``trade``, each with its 95% interval."""
        cases, controls = PEOPLE * self.prevalence, PEOPLE * (1 - self.prevalence)
        _, found_low, found_high = (cases * (bound or 0) for bound in self.paired.sensitivity)
        _, alarms_high, alarms_low = (controls * -(bound or 0) for bound in self.paired.specificity)
        found, alarms = self.trade
        return Difference(found, found_low, found_high), Difference(alarms, alarms_low, alarms_high)

    @property
    def tests(self) -> dict[str, float]:
        """How many per 1,000 need each column, in the order of testing."""

        def needing(patients: Table) -> float:
            cases, controls = patients.cases / self.table.cases, patients.controls / self.table.controls
            return PEOPLE * (controls + self.prevalence * (cases - controls))

        return {str(column): needing(step.needed) for step in self.steps for column in step.columns}


@dataclass(frozen=True)
class Comparison:
    """The first of the ``options`` is the baseline. ``left_out`` lack the outcome, or a value that an option uses.

    With ``has_repeats``, some patients have several rows, and the tables count rows. ``between`` takes the names of
    any two options.
    """

    options: dict[str, Compared]
    left_out: int
    has_repeats: bool
    is_censored: bool
    between: Callable[[str, str], Paired]

    def of(self, names: Sequence[str]) -> "Comparison":
        """These options alone, in the same patients."""
        options = {name: replace(self.options[name], paired=self.between(name, names[0])) for name in names}
        return replace(self, options=options)

    @property
    def baseline(self) -> Compared:
        return next(iter(self.options.values()))

    def to_frame(self) -> pd.DataFrame:
        rows = []
        for each in self.options.values():
            row: dict[str, Any] = {"rule": each.rule and each.rule.text, **asdict(each.table)}
            row |= per_thousand(each.estimated, each.prevalence)._asdict()
            for name, interval in zip(Trade._fields, each.intervals, strict=True):
                value, low, high = (0.0, 0.0, 0.0) if each is self.baseline else interval
                row |= {name: value, f"{name}_low": low, f"{name}_high": high}
            rows.append(row | {"exchange": each.trade.exchange or math.nan, "tests": each.tests})
        return pd.DataFrame(rows, pd.Index(list(self.options), name="name"))


def rule_of(frame: pd.DataFrame, scenario: Scenario) -> Rule:
    """``frame`` is the whole table. The method chooses any operator that the scenario leaves open."""
    operators = tuple(filter(None, scenario.operators))
    if len(operators) < len(scenario.operators):
        operators = run_scenario(selected(frame, scenario.selection), scenario).leading.operators
    return Rule(scenario.variables, operators)


def rules_beside(frame: pd.DataFrame, options: Sequence[Option], own: Rule) -> dict[str, Rule]:
    """The options' rules, and last the ``own`` one, unless it is among them."""
    return with_own_rule({each.name: rule_of(frame, each.scenario) for each in options}, _PROPOSAL, own)


def shared_patients(frame: pd.DataFrame, scenario: Scenario, rules: Iterable[Rule]) -> pd.DataFrame:
    """The rows that ``compare`` counts for these rules."""
    return frame[Cohort.of(frame, scenario).using(rule.condition for rule in rules).is_counted]


def compare(
    frame: pd.DataFrame, scenario: Scenario, options: Mapping[str, Rule | Model], count: Counter = count_patterns
) -> Comparison:
    """Compares the options on the scenario's outcome and design, in the patients whom it and every option count."""
    rules = [each for each in options.values() if isinstance(each, Rule)]
    # The scenario's leaves keep their places, because a cached ``count`` knows the dragged cutoff by its place.
    own = list(leaves(*scenario.variables))
    tests = [*own, *dict.fromkeys(leaf for rule in rules for leaf in leaves(*rule.variables) if leaf not in own)]
    has_models = len(rules) < len(options)
    cohort = Cohort.of(frame, scenario, tests) if has_models else patients_for(frame, scenario, tests, count)
    found = compare_in(cohort, options)
    return replace(found, left_out=number_of_patients(frame, scenario.count) - sum(cohort.sizes))


def compare_in(cohort: Cohort, options: Mapping[str, Rule | Model]) -> Comparison:
    """Compares the options in a given cohort, with its sites pooled."""
    cohort = replace(cohort, design=cohort.design.pooled)
    flagged = {
        name: cohort.answers(each.condition).yes if isinstance(each, Rule) else each.flagged
        for name, each in options.items()
    }
    if not any(cohort.sizes):
        raise InputError("No patient has the outcome and every value that the options use, so they cannot be compared.")
    require_both_classes(*cohort.sizes)
    samplings = {name: cohort.plain_sampling(each) for name, each in flagged.items()}
    for name, sampling in samplings.items():
        if sampling.censored and not sampling.is_estimable(table := cohort.table(flagged[name])):
            raise InputError(f"{quoted(name)} cannot be compared. {unknown_outcomes_text(sampling, table)}")
    baseline = next(iter(options))
    prevalence = samplings[baseline].prevalence_of(cohort.table(flagged[baseline]))

    def between(name: str, other: str) -> Paired:
        return cohort.paired(flagged[name], flagged[other])

    def compared(name: str, option: Rule | Model) -> Compared:
        pair = between(name, baseline)
        needs = option.needs if isinstance(option, Model) else option
        if isinstance(needs, Rule):
            return Compared(needs, steps(needs.condition, cohort), pair, prevalence)
        return Compared(None, [Step(needs, pair.tables[0], pair.tables[0])], pair, prevalence)

    judged = {name: compared(name, option) for name, option in options.items()}
    has_repeats = cohort.design.patients is not None
    return Comparison(judged, cohort.count(~cohort.is_counted), has_repeats, cohort.is_censored, between)


def changing_sides(frame: pd.DataFrame, scenario: Scenario, before: Rule, after: Rule) -> "tuple[pd.Series[Any], int]":
    """One of ``CHANGES`` for each row that the rules answer differently; and how many patients were compared."""
    cohort = Cohort.of(frame, scenario, [before.condition, after.condition])
    was, now = (cohort.answers(rule.condition).yes for rule in (before, after))
    moves = cohort.is_counted & (was != now)
    kinds = pd.Categorical.from_codes(2 * ~cohort.is_case + was, pd.Index(CHANGES), ordered=True)
    changes: pd.Series[Any] = pd.Series(kinds[moves], frame.index[moves])
    return changes.sort_values(kind="stable"), sum(cohort.sizes)
