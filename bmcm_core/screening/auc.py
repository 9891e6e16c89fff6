"""How well each column separates the patients on its own."""

import math
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.exact import Floats
from bmcm_core.method.measures import Z_95
from bmcm_core.method.patterns import Counts, patients_in
from bmcm_core.progress import Progress, silent
from bmcm_core.question.conditions import Leaf, Levels, Threshold, negate
from bmcm_core.question.design import Numbers, renumbered
from bmcm_core.question.passing import Mask
from bmcm_core.question.scenario import Scenario
from bmcm_core.screening.usable import Column, each_usable, known_patients, leaf_values

# Hardly any real test is this good, so such a column likelier restates the outcome. Lower bounds would catch more
# leaks, and set aside more true markers.
_LEAKING_AUC = 0.99
_LEAKING_YOUDEN = 0.9
# With fewer in a class, chance alone often reaches those bounds.
_FEWEST_TO_JUDGE = 5
# Levels are judged only if they are few and well filled: with a level each, any patients are told apart.
_PATIENTS_A_LEVEL = 5
_MOST_CODES = 30


class Screened(NamedTuple):
    column: str
    condition: str
    auc: float
    low: float
    high: float
    missing: int
    gives_away: bool


def screen(frame: pd.DataFrame, scenario: Scenario, progress: Progress = silent) -> pd.DataFrame:
    """Best first, and a column with several answers by its best one. The interval is DeLong's, at 95%."""
    known = known_patients(frame, scenario)
    rows = [
        screened(column, known.is_case, known.weights, known.design.patients) for column in each_usable(known, progress)
    ]
    return pd.DataFrame(sorted(rows, key=lambda row: -row.auc)).drop_duplicates("column", ignore_index=True)


def favoured(frame: pd.DataFrame, scenario: Scenario, leaf: Leaf) -> Leaf:
    """The condition or its opposite. It stays as it is where the data cannot say."""
    try:
        is_wrong = auc_of(known_patients(frame, scenario), leaf) < 0.5
    except InputError:
        return leaf
    return cast(Leaf, negate(leaf)) if is_wrong else leaf


def auc_of(known: Cohort, leaf: Leaf) -> float:
    """In the condition's own direction, whatever its cutoff."""
    auc = _delong(_tally(leaf_values(known.frame, leaf)[known.rows], known.is_case, known.weights)[1])[0]
    return 1 - auc if isinstance(leaf, Threshold) and not leaf.passes_above else auc


def separation(values: NDArray[Any], is_case: Mask) -> tuple[float, float]:
    """The AUC of higher values among those who have one, and its standard error."""
    return _delong(_tally(values, is_case, None)[1])


def screened(column: Column, is_case: Mask, weights: Counts | None = None, patients: Numbers | None = None) -> Screened:
    distinct, people = _tally(column.values, is_case, weights)
    leaf, compared, values = column.start, people, column.values
    if leaf is None:
        shares = people / people.sum(axis=1, keepdims=True)
        gains = shares[0] - shares[1]
        best = int((gains if len(gains) == 2 else np.abs(gains)).argmax())
        leaf = Levels(column.name, (column.levels[int(distinct[best])],))
        compared = np.column_stack([people.sum(axis=1) - people[:, best], people[:, best]])
        values = np.where(np.isnan(values), np.nan, values == distinct[best])
    auc, error = _delong(compared)
    if patients is not None and math.isfinite(error):
        error = max(error, _clustered_error(values, is_case, patients, auc))
    condition, auc = (leaf, auc) if auc >= 0.5 else (negate(leaf), 1 - auc)
    lacking = np.array([patients_in(side, weights) for side in (is_case, ~is_case)]) - people.sum(axis=1)
    low, high = max(auc - Z_95 * error, 0.0), min(auc + Z_95 * error, 1.0)
    return Screened(column.name, str(condition), auc, low, high, int(lacking.sum()), _gives_away(auc, people, lacking))


def _tally(values: NDArray[Any], is_case: Mask, weights: Counts | None) -> tuple[NDArray[Any], Floats]:
    """The distinct values, rising, and the patients who have each: with the outcome, and without."""
    present = ~np.isnan(values)
    distinct = np.unique(values[present])
    people = np.zeros((2, len(distinct)))
    for side, rows in enumerate((present & is_case, present & ~is_case)):
        # Looking up sorted values is several times quicker, which tells only where each row is one patient.
        own, counts = (np.sort(values[rows]), None) if weights is None else (values[rows], weights[rows])
        people[side] = np.bincount(np.searchsorted(distinct, own), counts, len(distinct))
    return distinct, people


def _delong(people: Floats) -> tuple[float, float]:
    """The AUC of higher values, and its standard error."""
    sizes = people.sum(axis=1)
    if sizes.min() == 0:
        return 0.5, math.inf
    below = people.cumsum(axis=1) - people / 2
    auc = float(people[0] @ below[1] / sizes.prod())
    if sizes.min() < 2:
        return auc, math.inf
    placements = np.stack([below[1] / sizes[1], 1 - below[0] / sizes[0]])
    return auc, math.sqrt(((people * (placements - auc) ** 2).sum(axis=1) / (sizes * (sizes - 1))).sum())


def _clustered_error(values: NDArray[Any], is_case: Mask, patients: Numbers, auc: float) -> float:
    """DeLong's placements, added up within each patient before they are squared."""
    present = ~np.isnan(values)
    values, is_case, patients = values[present], is_case[present], renumbered(patients[present], 0)
    deviations = np.empty(len(values))
    for side, sign in ((is_case, 1), (~is_case, -1)):
        own, others = sign * values[side].astype(np.float64), np.sort(sign * values[~side].astype(np.float64))
        placements = (others.searchsorted(own, "left") + others.searchsorted(own, "right")) / (2 * len(others))
        deviations[side] = (placements - auc) / len(own)
    sums = np.bincount(patients, deviations)
    return math.sqrt(sums @ sums * len(sums) / (len(sums) - 1)) if len(sums) > 1 else math.inf


def _gives_away(auc: float, people: Floats, lacking: Floats) -> bool:
    """By its order, by its levels, or by who has a value at all."""
    sizes = people.sum(axis=1)
    totals = sizes + lacking
    if totals.min() >= _FEWEST_TO_JUDGE and abs(np.subtract(*lacking / totals)) >= _LEAKING_YOUDEN:
        return True
    if sizes.min() < _FEWEST_TO_JUDGE:
        return auc == 1 and not lacking.any()
    has_levels = people.shape[1] <= min(_MOST_CODES, sizes.sum() / _PATIENTS_A_LEVEL, sizes.min())
    by_levels = np.abs(np.subtract(*people / sizes[:, None])).sum() / 2 if has_levels else 0
    return bool(auc >= _LEAKING_AUC or by_levels >= _LEAKING_YOUDEN)
