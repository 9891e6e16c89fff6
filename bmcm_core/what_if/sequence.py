"""A rule as a sequence of tests: who needs each, and who has an answer after it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.limits import MAX_VARIABLES
from bmcm_core.method.patterns import Counts, PatternCounts, count_patterns, patients_in
from bmcm_core.method.table import Table
from bmcm_core.question.columns import patient_counts
from bmcm_core.question.conditions import Condition, Group, Leaf, columns_of, leaves, stored_columns
from bmcm_core.question.evaluation import Answers, answers, at_least, combined
from bmcm_core.question.passing import Mask
from bmcm_core.question.scenario import Scenario

Counter = Callable[[pd.DataFrame, Scenario], PatternCounts]


class Step(NamedTuple):
    """``columns`` are measured together in the patients of ``needed``; those of ``settled`` then have their answer.

    Both tables count patients by the rule's final answer. A patient skips a test that cannot change that answer.
    """

    columns: tuple[str, ...]
    needed: Table
    settled: Table


class LeafResults(NamedTuple):
    """Who passes each condition on one column. An entry stands for so many ``people``.

    Where the entries are rows, ``rows`` picks them from the frame.
    """

    passes: dict[Leaf, Mask]
    is_case: Mask
    people: Counts | None
    rows: Mask | slice = slice(None)

    @staticmethod
    def by_row(
        frame: pd.DataFrame, scenario: Scenario, tests: Sequence[Leaf], missing_is_no: bool = False
    ) -> "LeafResults":
        """Of the rows that have an outcome and, unless ``missing_is_no``, every value."""
        outcome, said = answers(scenario.outcome, frame), {test: answers(test, frame) for test in tests}
        needed = [answers(leaf, frame) for leaf in leaves(scenario.outcome)]
        if not missing_is_no:
            needed += said.values()
        rows = ~np.logical_or.reduce([each.undecided for each in needed])
        people = patient_counts(frame, scenario.count)
        passes = {test: each.yes[rows] for test, each in said.items()}
        return LeafResults(passes, outcome.yes[rows], None if people is None else people[rows], rows)

    @staticmethod
    def of(
        frame: pd.DataFrame, scenario: Scenario, tests: Sequence[Leaf], count: Counter = count_patterns
    ) -> "LeafResults":
        """Patients with the same results are one entry, so later work does not grow with the rows."""
        if len(tests) > MAX_VARIABLES:
            return LeafResults.by_row(frame, scenario, tests)
        codes, people = count(frame, scenario.with_variables(tests)).cells
        passes = {test: (codes >> bit & 1) > 0 for bit, test in enumerate(tests, 1)}
        return LeafResults(passes, (codes & 1) > 0, people)

    def table(self, said: Answers) -> Table:
        sides = (self.is_case, ~self.is_case)
        return Table.of(patients_in(answer & side, self.people) for answer in said for side in sides)

    def answers(self, condition: Condition, measured: set[str] | None = None) -> Answers:
        """From the ``measured`` columns alone, or from all."""
        no_one = np.zeros(len(self.is_case), bool)

        def of_leaf(leaf: Leaf) -> Answers:
            if measured is None or measured.issuperset(stored_columns(leaf.column)):
                return Answers(self.passes[leaf], ~self.passes[leaf])
            return Answers(no_one, no_one)

        return combined(condition, of_leaf)

    def hangs_on(self, condition: Condition, columns: set[str], measured: set[str]) -> Mask:
        """For whom the ``columns`` can still change the answer. In ``a and b or c``, b cannot once a is no."""
        is_open = self.answers(condition, measured).undecided
        if not isinstance(condition, Group):
            return is_open
        members = (each for each in condition.members if columns.intersection(columns_of(each)))
        return is_open & at_least(1, [self.hangs_on(each, columns, measured) for each in members])


def steps(condition: Condition, results: LeafResults) -> list[Step]:
    """In the order in which the rule first names its columns. A formula needs all its columns at once."""
    found, measured = [], set[str]()
    whole = results.answers(condition)
    for leaf in leaves(condition):
        if columns := tuple(dict.fromkeys(each for each in stored_columns(leaf.column) if each not in measured)):
            needed = results.hangs_on(condition, set(columns), measured)
            measured.update(columns)
            settled = needed & ~results.answers(condition, measured).undecided
            tables = (results.table(Answers(whole.yes & who, whole.no & who)) for who in (needed, settled))
            found.append(Step(columns, *tables))
    return found
