"""The columns that a rule could use, as the patients with a known outcome have them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.profile import profile_column
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.method.best_row import Places
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.table import require_both_classes
from bmcm_core.progress import Progress, silent
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Leaf, Threshold, columns_of
from bmcm_core.question.evaluation import evaluate, leaf_numbers
from bmcm_core.question.level_split import MOST_LEVELS
from bmcm_core.question.passing import Mask
from bmcm_core.question.readings import code_of
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels, holds_numbers, is_listed_in_order
from bmcm_core.question.words import is_non_answer
from bmcm_core.reporting.design import NO_KAPLAN_MEIER
from bmcm_core.screening.identifiers import is_identifier

# With this many on each side, J has a standard error below 0.01. The cells bound the memory on a wide table.
MOST_PER_CLASS, _MOST_CELLS_PER_CLASS = 10_000, 5_000_000
# Enough to tell any two patients apart who differ at all.
COLUMNS_TO_SORT_BY = 60
OUTCOME, IDENTIFIER = "is the outcome", "looks like an identifier"


@dataclass(frozen=True, eq=False)
class Column:
    """``values`` are numbers, or places among ``levels``, and NaN where missing.

    ``start`` is the starting condition, before its direction is chosen. A category has ``levels`` instead.
    Where a cell holds several answers, each answer is a yes/no column of its own under the same ``name``.
    """

    name: str
    values: NDArray[Any]
    start: Leaf | None
    levels: tuple[str, ...] = ()
    is_identifier: bool = False
    is_ordered: bool = False

    @property
    def is_dates(self) -> bool:
        return isinstance(self.start, Threshold) and self.start.axis.is_dates

    @cached_property
    def ranks(self) -> NDArray[np.int32]:
        """From 1 up, with equal values alike, and 0 where missing."""
        return np.where(np.isnan(self.values), 0, np.unique(self.values, return_inverse=True)[1] + 1).astype(np.int32)


def known_patients(frame: pd.DataFrame, scenario: Scenario, with_censored: bool = False) -> Cohort:
    """All who have a known outcome, whatever values they lack."""
    whole = Cohort.of(frame, scenario, ())
    if not whole.is_counted.any():
        raise InputError("No patient has a known outcome. Choose another outcome.")
    require_both_classes(*whole.sizes)
    if with_censored and whole.is_censored:
        if whole.followed is None:
            raise InputError(NO_KAPLAN_MEIER)
        return whole.among(whole.is_counted | whole.followed.is_censored)
    return whole.counted


def drawn(cohort: Cohort, classes: Iterable[Mask], columns: int, rng: np.random.Generator) -> Places:
    """Places of a bounded sample of each class. A row of a table of counts comes once for each patient drawn.

    The lots follow the rows' content, so that the order of the file changes nothing.
    """
    picked, most = [], min(MOST_PER_CLASS, _MOST_CELLS_PER_CLASS // columns)
    for rows in map(np.flatnonzero, classes):
        people = np.ones(len(rows), np.int64) if cohort.weights is None else cohort.weights[rows]
        if people.sum() <= most:
            picked.append(np.repeat(rows, people))
            continue
        order = _digests(cohort.frame)[cohort.rows][rows].argsort()
        lots = rng.choice(people.sum(), most, replace=False)
        picked.append(rows[order[people[order].cumsum().searchsorted(lots, side="right")]])
    return np.concatenate(picked)


def _digests(frame: pd.DataFrame) -> NDArray[np.uint64]:
    """A number for each row, which the order of the columns does not change."""
    names = sorted(frame.columns, key=str)[:COLUMNS_TO_SORT_BY]
    return np.asarray(pd.util.hash_pandas_object(frame[names], index=False))


def leaf_values(frame: pd.DataFrame, leaf: Leaf) -> NDArray[Any]:
    """The column's numbers for a cutoff, and else whether each patient passes. NaN where missing."""
    if isinstance(leaf, Threshold):
        return leaf_numbers(frame, leaf)
    passed, missing = evaluate(leaf, frame)
    return passed if missing is None else np.where(missing, np.nan, passed)


def each_usable(known: Cohort, progress: Progress = silent) -> Iterator[Column]:
    """Those that measure the patients, and do not merely name them."""
    unusable = {}
    for name, column in each_column(known, progress):
        if isinstance(column, str) or column.is_identifier:
            unusable[name] = column if isinstance(column, str) else IDENTIFIER
        else:
            yield column
    if len(unusable) == len(known.frame.columns):
        raise no_column(unusable)


def no_column(left_out: dict[str, str]) -> InputError:
    advice = "Use a file with a column of measurements or findings, or choose other columns."
    reasons = listed((f"{quoted(name)} {reason}" for name, reason in left_out.items()), 6)
    return InputError(f"There is no column to build a rule from: {reasons}. {advice}")


def each_column(known: Cohort, progress: Progress = silent) -> Iterator[tuple[str, Column | str]]:
    """Each name with its column, or with the reason why no rule can use it. A large file is never held twice."""
    frame, scenario = known.frame, known.scenario
    roles = {"counts the patients": scenario.count, "names the patient": scenario.patient, "is the site": scenario.site}
    taken = {name: role for role, name in roles.items() if name} | dict.fromkeys(columns_of(scenario.outcome), OUTCOME)
    spoken_for = {str(find_column(frame, name).name): role for name, role in taken.items()}
    for place, name in enumerate(map(str, frame.columns)):
        progress(place / len(frame.columns))
        try:
            found = [spoken_for[name]] if name in spoken_for else _read(frame, name, known)
            yield from ((name, each) for each in [each for each in found if isinstance(each, Column)] or found[:1])
        except InputError:
            yield name, "has cells that are not numbers"


def _read(frame: pd.DataFrame, name: str, known: Cohort) -> list[Column | str]:
    series = find_column(frame, name)
    if f"{name} systolic" in frame and not holds_numbers(series):
        return ["is searched as its systolic and diastolic parts"]
    profile = profile_column(series)
    is_one_row_each = known.weights is None or bool(known.weights.max() == 1)
    if profile.answers:
        starts = profile.starting_conditions
        return [_varying(Column(name, leaf_values(frame, start)[known.rows], start), known) for start in starts]
    if profile.kind in ("text", "empty"):
        return ["is empty" if profile.kind == "empty" else f"is text with more than {MOST_LEVELS} different values"]
    if profile.kind == "category":
        codes, levels = coded_levels(series)
        is_unique = 2 < len(np.unique(codes[codes >= 0])) == np.count_nonzero(codes >= 0)
        # The levels are sorted, and by their codes first, so that neither the rows' order nor a label changes a result.
        answered = (level for level in set(levels) if not is_non_answer(level))
        ordered = sorted(answered, key=lambda level: (code_of(level).number or 0, level))
        places = np.array(
            [*(ordered.index(each) if each in ordered else np.nan for each in levels), np.nan], np.float32
        )
        column = Column(name, places[codes[known.rows]], None, tuple(ordered), is_one_row_each and is_unique)
    else:
        values = leaf_values(frame, start := profile.starting_conditions[0])
        is_ordered = bool(profile.order) or is_listed_in_order(series)
        is_measured = profile.kind == "number" and not is_ordered
        is_id = is_measured and is_identifier(name, values[~np.isnan(values)], is_one_row_each)
        column = Column(name, values[known.rows], start, (), is_id, is_ordered)
    return [_varying(column, known)]


def _varying(column: Column, known: Cohort) -> Column | str:
    present = ~np.isnan(column.values)
    if not ((present & known.is_case).any() and (present & known.outcome.no).any()):
        return f"is empty in every patient {'without' if (present & known.is_case).any() else 'with'} the outcome"
    return column if np.nanmin(column.values) < np.nanmax(column.values) else "has the same value in every patient"
