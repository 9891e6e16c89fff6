"""The columns that a rule could use, as the patients with a known outcome have them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.profile import profile_column
from bmcm_core.errors import InputError
from bmcm_core.method.patterns import Counts, patients_in
from bmcm_core.method.table import require_both_classes
from bmcm_core.progress import Progress, silent
from bmcm_core.question.columns import coded_levels, find_column, numbers, patient_counts
from bmcm_core.question.conditions import Leaf, Threshold, columns_of
from bmcm_core.question.evaluation import answers, evaluate
from bmcm_core.question.passing import Mask
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.identifiers import is_identifier


class KnownOutcomes(NamedTuple):
    """``rows`` picks the frame's rows that hold patients with a known outcome; the rest describes those rows."""

    rows: Mask | slice
    is_case: Mask
    weights: Counts | None

    @property
    def sizes(self) -> tuple[int, int]:
        """The patients with the outcome, and without."""
        return patients_in(self.is_case, self.weights), patients_in(~self.is_case, self.weights)


@dataclass(frozen=True, eq=False)
class Column:
    """``values`` are numbers, or places among ``levels``, and NaN where missing.

    ``start`` is the starting condition, before its direction is chosen. A category has ``levels`` instead.
    """

    name: str
    values: NDArray[Any]
    start: Leaf | None
    levels: tuple[str, ...] = ()


def known_patients(frame: pd.DataFrame, scenario: Scenario) -> KnownOutcomes:
    outcome, weights = answers(scenario.outcome, frame), patient_counts(frame, scenario.count)
    counts = ~outcome.undecided if weights is None else ~outcome.undecided & (weights > 0)
    if not counts.any():
        raise InputError("No patient has a known outcome. Choose another outcome.")
    rows = slice(None) if counts.all() else counts
    known = KnownOutcomes(rows, outcome.yes[rows], None if weights is None else weights[rows])
    require_both_classes(*known.sizes)
    return known


def leaf_values(frame: pd.DataFrame, leaf: Leaf) -> NDArray[Any]:
    """The column's numbers for a cutoff, and else whether each patient passes. NaN where missing."""
    if isinstance(leaf, Threshold):
        return numbers(find_column(frame, leaf.column))
    passed, missing = evaluate(leaf, frame)
    return passed if missing is None else np.where(missing, np.nan, passed)


def usable_columns(frame: pd.DataFrame, scenario: Scenario) -> list[str]:
    return [column.name for column in each_usable(frame, scenario, known_patients(frame, scenario))]


def each_usable(
    frame: pd.DataFrame,
    scenario: Scenario,
    known: KnownOutcomes,
    progress: Progress = silent,
    names: Sequence[str] | None = None,
) -> Iterator[Column]:
    """One at a time, so that a large file is never held twice."""
    taken = [*columns_of(scenario.outcome), *([] if scenario.count is None else [scenario.count])]
    spoken_for = {str(find_column(frame, name).name) for name in taken}
    among = map(str, frame.columns) if names is None else (str(find_column(frame, name).name) for name in names)
    others, is_empty = [name for name in dict.fromkeys(among) if name not in spoken_for], True
    for place, name in enumerate(others):
        progress(place / len(others))
        try:
            column = _read(frame, name, known)
        except InputError:
            continue
        if column is not None and _varies(column.values, known.is_case):
            is_empty = False
            yield column
    if is_empty:
        raise InputError(
            "There is no column to build a rule from: apart from the outcome, each is constant, free text, "
            "an identifier, or empty on one side of the outcome. "
            + ("Use a file with a column of measurements or findings." if names is None else "Choose other columns.")
        )


def _read(frame: pd.DataFrame, name: str, known: KnownOutcomes) -> Column | None:
    series = find_column(frame, name)
    profile = profile_column(series)
    is_one_row_each = known.weights is None or bool(known.weights.max() == 1)
    if profile.kind in ("text", "empty"):
        return None
    if profile.kind == "category":
        codes, levels = coded_levels(series)
        present = np.count_nonzero(codes >= 0)
        if is_one_row_each and 2 < len(np.unique(codes[codes >= 0])) == present:
            return None
        # The levels are sorted, so that the order of the rows changes nothing.
        ordered = sorted(set(levels))
        places = np.array([*map(ordered.index, levels), np.nan], np.float32)
        return Column(name, places[codes[known.rows]], None, tuple(ordered))
    start = profile.starting_conditions[0]
    values = leaf_values(frame, start)
    if profile.kind == "number" and is_identifier(name, values[~np.isnan(values)], is_one_row_each):
        return None
    return Column(name, values[known.rows], start)


def _varies(values: NDArray[Any], is_case: Mask) -> bool:
    present = ~np.isnan(values)
    return bool((present & is_case).any() and (present & ~is_case).any() and np.nanmin(values) < np.nanmax(values))
