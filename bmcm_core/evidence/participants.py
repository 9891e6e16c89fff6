"""Who the patients are, and how many went where, as STARD 2015 asks a report to show."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.profiles import profile_column
from bmcm_core.errors import InputError
from bmcm_core.evidence.verdicts import Performance
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.counts import Counts, patients_in
from bmcm_core.method.steps import Findings
from bmcm_core.question.columns import find_column, patient_counts
from bmcm_core.question.conditions import Flag, Leaf
from bmcm_core.question.evaluation import answers, evaluate
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import eligible, held_out_patients, intake_of, number_of_patients, selected
from bmcm_core.question.values import holds_dates, numbers, order_of, widened
from bmcm_core.what_if.stops import MIN_CELL_SIZE

# A column of more codes than this is a score, which its quartiles describe better.
_MOST_CODES_LISTED = 6
_QUARTILES = np.array([0.25, 0.5, 0.75])
Quartiles = tuple[float, float, float]


class Characteristic(NamedTuple):
    """Each list has the patients with the outcome, and then those without.

    A measurement has ``quartiles``, which are None where they would give away a few patients' own values. Any other
    column has the patients at each of its ``levels``. Rare levels could name a patient, so the key None pools them.
    """

    column: str
    known: list[int]
    missing: list[int]
    quartiles: list[Quartiles | None]
    levels: dict[Leaf | None, list[int]]
    is_dates: bool = False


class Characteristics(NamedTuple):
    sizes: list[int]
    columns: list[Characteristic]


def characteristics(frame: pd.DataFrame, scenario: Scenario, columns: Iterable[str]) -> Characteristics:
    """Describes the patients whose outcome is known. Absent columns, and those of free text, are left out."""
    groups, weights = list(answers(scenario.outcome, frame)), patient_counts(frame, scenario.count)
    described = []
    for column in columns:
        with suppress(InputError):
            described.append(_described(frame, column, groups, weights))
    return Characteristics([patients_in(group, weights) for group in groups], [*filter(None, described)])


def _described(frame: pd.DataFrame, name: str, groups: list[Mask], weights: Counts | None) -> Characteristic | None:
    def count(rows: Mask) -> list[int]:
        return [patients_in(rows & group, weights) for group in groups]

    column = find_column(frame, name)
    profile = profile_column(column)
    is_listed = profile.kind != "number" or 0 < len(profile.levels) <= _MOST_CODES_LISTED or order_of(column)
    if holds_dates(column) or not is_listed:
        values = widened(numbers(column))
        known = ~np.isnan(values)
        sides = (known & group for group in groups)
        quartiles = [_quartiles(values[rows], None if weights is None else weights[rows]) for rows in sides]
        return Characteristic(name, count(known), count(~known), quartiles, {}, holds_dates(column))
    if profile.kind in ("text", "empty"):
        return None
    levels: dict[Leaf | None, list[int]] = {}
    known, rare = np.zeros((2, len(frame)), bool)
    for leaf in [Flag(name), Flag(name, negated=True)] if profile.kind == "yes/no" else profile.level_conditions:
        passed, missing = evaluate(leaf, frame)
        rows = passed & ~known if missing is None else passed & ~known & ~missing
        known |= rows
        if profile.kind != "yes/no" and sum(count(rows)) < MIN_CELL_SIZE:
            rare |= rows
        elif leaf != Flag(name, negated=True):
            levels[leaf] = count(rows)
    if any(pooled := count(rare)):
        levels[None] = pooled
    return Characteristic(name, count(known), count(~known), [], levels)


def _quartiles(values: NDArray[Any], weights: Counts | None) -> Quartiles | None:
    """By linear interpolation, as R's and NumPy's defaults are. Infinite values count as the largest numbers."""
    if (patients := len(values) if weights is None else int(weights.sum())) < MIN_CELL_SIZE:
        return None
    ranks, values = _QUARTILES * (patients - 1), np.nan_to_num(values)
    around = np.stack([np.floor(ranks), np.ceil(ranks)]).astype(np.int64)
    if weights is None:
        below, above = np.partition(values, around.ravel())[around]
    else:
        order = np.argsort(values)
        below, above = values[order][np.searchsorted(weights[order].cumsum(), around, side="right")]
    low, median, high = (below * (1 - ranks % 1) + above * (ranks % 1)).tolist()
    return low, median, high


class Flow(NamedTuple):
    """``tested`` is None until the rule has been tested on those set aside.

    ``lacking`` counts, in each file, those who are not eligible only for lacking a value.
    """

    in_file: int
    eligible: int
    in_second_file: int | None
    set_aside: int
    first: Performance
    tested: Performance | None
    lacking: list[int]


def flow(frame: pd.DataFrame, findings: Findings, second: pd.DataFrame | None, tested: Performance | None) -> Flow:
    scenario, selection = findings.scenario, findings.scenario.selection

    def size(patients: pd.DataFrame) -> int:
        return number_of_patients(patients, scenario.count)

    first = Cohort.of(selected(frame, selection), scenario)
    return Flow(
        size(frame),
        size(eligible(frame, scenario.where)),
        None if second is None else size(second),
        size(held_out_patients(frame, selection, second)),
        Performance.of(first, first.answers(findings.leading.condition)),
        tested,
        [
            intake_of(eligible(each, scenario.where)).patients_lacking(scenario.count)
            for each in (frame, second)
            if each is not None
        ],
    )
