"""The candidate splits of one column, and who passes each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from bmcm_core.data.round_cutoffs import cutoffs_passed, round_cutoffs
from bmcm_core.data.scales import MOST_CODES
from bmcm_core.method.best_row import Places
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.exact import Floats
from bmcm_core.question.conditions import Leaf, Levels, Threshold, negate
from bmcm_core.question.passing import Mask
from bmcm_core.screening.usable import Column

# Neighbouring cutoffs then differ by 4% of the patients. Finer ones are less round, and did no better in new patients.
CUTOFFS = 24
# A few whole numbers may be names, such as the kinds of chest pain. More than six are a count or a score.
_MOST_CODES_AS_LEVELS = 6
# Added to each level on both sides, so that a level of two patients is not ranked as the riskiest.
_PRIOR_PATIENTS = 5
# Fewer patients than this cannot show that their code breaks the trend of its neighbours.
_FEWEST_WITH_A_CODE = 20


class Splits(NamedTuple):
    """Patients fall in ``bins``, and those without a value in −1. ``passing`` is indexed [condition, bin]."""

    leaves: Sequence[Leaf]
    bins: Places
    passing: Floats


def one_way(column: Column, training: Cohort) -> Splits:
    """The column's starting condition at each cutoff."""
    leaf, values = cast(Leaf, column.start), column.values
    present = ~np.isnan(values)
    if not (isinstance(leaf, Threshold) and present.any()):
        return Splits([leaf], np.where(present, values > 0, -1), np.array([[0.0, 1.0]]))
    codes = _codes(column)
    cutoffs = round_cutoffs(values, training.balanced, leaf, CUTOFFS)
    if codes.size:
        cutoffs = codes[:-1] if leaf.equal_is_below else codes[1:]
    bins = np.where(present, cutoffs_passed(values, leaf, cutoffs), -1)
    is_above = np.arange(len(cutoffs) + 1) > np.arange(len(cutoffs))[:, None]
    leaves = [replace(leaf, cutoff=cutoff) for cutoff in cutoffs.tolist()]
    return Splits(leaves, bins, (is_above == leaf.passes_above).astype(np.float64))


def both_ways(column: Column, training: Cohort) -> Splits:
    """Every cutoff in both directions. A category, or a few whole-number codes with no order, can pass by levels."""
    if column.start is None:
        present = ~np.isnan(column.values)
        distinct = np.unique(column.values[present])
        bins = np.where(present, np.searchsorted(distinct, column.values), -1)
        names = [column.levels[int(place)] for place in distinct]
        return _with_levels(Splits([], bins, np.empty((0, len(distinct)))), column.name, names, training)
    leaves, bins, passing = one_way(column, training)
    ordered = Splits([*leaves, *(cast(Leaf, negate(leaf)) for leaf in leaves)], bins, np.vstack([passing, 1 - passing]))
    if not (column.is_ordered or column.is_dates) and 2 < len(codes := _codes(column)) <= _MOST_CODES_AS_LEVELS:
        return _with_levels(ordered, column.name, [str(int(code)) for code in codes], training, is_coded=True)
    return ordered


def best_youden(splits: Splits, sides: Floats) -> float:
    """Of the best split alone, if those without a value are cleared."""
    by_bin = np.bincount(splits.bins + 1, sides[0] - sides[1], splits.passing.shape[1] + 1)[1:]
    return float((splits.passing @ by_bin).max())


def youden_bound(column: Column, rows: Mask, contrast: Floats) -> float:
    """No split of these rows has a higher ``best_youden``. ``contrast`` is each one's gain in J if it is flagged."""
    by_value = np.bincount(column.ranks[rows], contrast)[1:]
    if column.start is None or len(by_value) <= MOST_CODES:
        return float(by_value.clip(min=0).sum())
    below = by_value.cumsum()
    return float(max(below.max(), below[-1] - below.min()))


def _codes(column: Column) -> Floats:
    """The column's values if they are a few whole numbers, and else none."""
    distinct = np.unique(column.values[~np.isnan(column.values)]).astype(np.float64)
    is_coded = 1 < len(distinct) <= MOST_CODES and np.isfinite(distinct).all() and not (distinct % 1).any()
    return distinct[: len(distinct) * bool(is_coded and isinstance(column.start, Threshold))]


def _with_levels(
    ordered: Splits, column: str, names: Sequence[str], training: Cohort, is_coded: bool = False
) -> Splits:
    """Each level, all but each level, and the riskiest two, three and so on; unless a cutoff does the same.

    Bare codes may be a score, of which "0 or 6" makes no sense. So only one that many patients have stands alone.
    """
    prior = _PRIOR_PATIENTS * training.balanced.mean()
    cases, controls = (
        np.bincount(ordered.bins + 1, side * training.balanced, len(names) + 1)[1:] + prior for side in training.outcome
    )
    rank = np.argsort(np.argsort(controls / cases, kind="stable"))
    sets = np.eye(len(names), dtype=bool)
    if is_coded:
        sets = sets[np.bincount(ordered.bins + 1, minlength=len(names) + 1)[1:] >= _FEWEST_WITH_A_CODE]
        sets = np.vstack([sets, ~sets])
    elif len(names) > 2:
        sets = np.vstack([sets, ~sets, rank < np.arange(2, len(names) - 1)[:, None]])
    sets = sets[~(sets[:, None] == ordered.passing).all(axis=2).any(axis=1)]
    leaves = [*ordered.leaves, *(_naming(column, names, chosen) for chosen in sets)]
    return Splits(leaves, ordered.bins, np.vstack([ordered.passing, sets]))


def _naming(column: str, names: Sequence[str], chosen: Mask) -> Levels:
    """By the shorter list."""
    negated = bool(chosen.sum() > max(len(names) / 2, 1))
    return Levels(column, tuple(name for name, is_in in zip(names, chosen, strict=True) if is_in != negated), negated)
