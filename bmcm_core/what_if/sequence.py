"""A rule as a sequence of tests: who needs each, and who has an answer after it."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.limits import MAX_VARIABLES
from bmcm_core.method.cohort import Cohort, count_patterns
from bmcm_core.method.patterns import PatternCounts
from bmcm_core.method.table import Table
from bmcm_core.question.conditions import Condition, Group, Leaf, columns_of, leaves, stored_columns
from bmcm_core.question.evaluation import Answers, at_least, combined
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


def patients_for(
    frame: pd.DataFrame, scenario: Scenario, tests: Sequence[Leaf], count: Counter = count_patterns
) -> Cohort:
    """Those whom all the ``tests`` count. Where the design allows, they come from pattern counts, which a drag has."""
    if len(tests) > MAX_VARIABLES or scenario.patient or scenario.timed:
        return Cohort.of(frame, scenario, tests)
    tested = scenario.with_variables(tests)
    return Cohort.of_counts(count(frame, tested), tested)


def _hangs_on(condition: Condition, columns: set[str], known: Mapping[Leaf, Answers]) -> Mask:
    """For whom the ``columns`` can still change the answer. In ``a and b or c``, b cannot once a is no."""
    is_open = combined(condition, known.__getitem__).undecided
    if not isinstance(condition, Group):
        return is_open
    members = (each for each in condition.members if columns.intersection(columns_of(each)))
    return is_open & at_least(1, [_hangs_on(each, columns, known) for each in members])


def steps(condition: Condition, cohort: Cohort) -> list[Step]:
    """In the order in which the rule first names its columns. A formula needs all its columns at once."""
    found, measured = [], set[str]()
    flagged = cohort.answers(condition).yes
    no_one = np.zeros_like(flagged)
    known = dict.fromkeys(leaves(condition), Answers(no_one, no_one))
    for leaf in leaves(condition):
        if columns := tuple(dict.fromkeys(each for each in stored_columns(leaf.column) if each not in measured)):
            needed = cohort.is_counted & _hangs_on(condition, set(columns), known)
            measured.update(columns)
            for each in known:
                if known[each].yes is no_one and measured.issuperset(stored_columns(each.column)):
                    known[each] = Answers(passes := cohort.answers(each).yes, ~passes)
            settled = needed & ~combined(condition, known.__getitem__).undecided
            found.append(Step(columns, cohort.table(flagged, needed), cohort.table(flagged, settled)))
    return found
