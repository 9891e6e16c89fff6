"""The conditions to choose from on one column, and who passes each."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from bmcm_core.data.round_cutoffs import cutoffs_passed, round_cutoffs
from bmcm_core.data.scales import MOST_CODES
from bmcm_core.method.exact import Floats
from bmcm_core.question.conditions import Leaf, Levels, Threshold, negate
from bmcm_core.question.passing import Mask
from bmcm_core.search.sample import Places, TrainingSet
from bmcm_core.search.usable import Column

_CUTOFFS_EACH_WAY = 24
_MOST_CODES_AS_LEVELS = 6
_PRIOR_PATIENTS = 5


class Dial(NamedTuple):
    """Patients fall in ``bins``, and those without a value in −1. ``passing`` is indexed [condition, bin]."""

    leaves: Sequence[Leaf]
    bins: Places
    passing: Floats


def one_way(leaf: Leaf, values: NDArray[Any], weights: Floats, cutoffs_at_most: int) -> Dial:
    """``values`` are numbers for a cutoff, and else whether each patient passes."""
    present = ~np.isnan(values)
    if not (isinstance(leaf, Threshold) and present.any()):
        return Dial([leaf], np.where(present, values > 0, -1), np.array([[0.0, 1.0]]))
    cutoffs = round_cutoffs(values, weights, leaf, cutoffs_at_most)
    bins = np.where(present, cutoffs_passed(values, leaf, cutoffs), -1)
    is_above = np.arange(len(cutoffs) + 1) > np.arange(len(cutoffs))[:, None]
    leaves = [Threshold(leaf.column, leaf.comparison, cutoff) for cutoff in cutoffs.tolist()]
    return Dial(leaves, bins, (is_above == leaf.passes_above).astype(np.float64))


def both_ways(column: Column, sample: TrainingSet) -> Dial:
    """Every cutoff in both directions. A category, or a few whole-number codes, can pass by levels."""
    present = ~np.isnan(column.values)
    distinct = np.unique(column.values[present])
    if column.start is None:
        bins = np.where(present, np.searchsorted(distinct, column.values), -1)
        names = [column.levels[int(place)] for place in distinct]
        return _with_levels(Dial([], bins, np.empty((0, len(distinct)))), column.name, names, sample)
    leaves, bins, passing = one_way(column.start, column.values, sample.balanced, _CUTOFFS_EACH_WAY)
    is_coded = 1 < len(distinct) <= MOST_CODES and np.isfinite(distinct).all() and not (distinct % 1).any()
    if is_coded and isinstance(column.start, Threshold):
        leaves = [Threshold(column.name, ">", code) for code in distinct[:-1].tolist()]
    opposites = [cast(Leaf, negate(leaf)) for leaf in leaves]
    ordered = Dial([*leaves, *opposites], bins, np.vstack([passing, 1 - passing]))
    if is_coded and 2 < len(distinct) <= _MOST_CODES_AS_LEVELS:
        return _with_levels(ordered, column.name, [str(int(code)) for code in distinct], sample)
    return ordered


def _with_levels(ordered: Dial, column: str, names: Sequence[str], sample: TrainingSet) -> Dial:
    """Each level, all but each level, and the riskiest two, three and so on; unless a cutoff does the same."""
    rank = np.argsort(np.argsort(-_risks(ordered.bins, sample, len(names)), kind="stable"))
    sets = np.eye(len(names), dtype=bool)
    if len(names) > 2:
        sets = np.vstack([sets, ~sets, rank < np.arange(2, len(names) - 1)[:, None]])
    sets = sets[~(sets[:, None] == ordered.passing).all(axis=2).any(axis=1)]
    leaves = [*ordered.leaves, *(_naming(column, names, chosen) for chosen in sets)]
    return Dial(leaves, ordered.bins, np.vstack([ordered.passing, sets]))


def _risks(bins: Places, sample: TrainingSet, levels: int) -> Floats:
    """The balanced share with the outcome, drawn towards a half where a level has few patients."""
    prior = _PRIOR_PATIENTS * sample.balanced.mean()
    cases, controls = (np.bincount(bins + 1, side * sample.balanced, levels + 1)[1:] + prior for side in sample.sides)
    return np.asarray(cases / (cases + controls))


def _naming(column: str, names: Sequence[str], chosen: Mask) -> Levels:
    """By the shorter list."""
    negated = bool(chosen.sum() > max(len(names) / 2, 1))
    return Levels(column, tuple(name for name, is_in in zip(names, chosen, strict=True) if is_in != negated), negated)


def undecided_as_wrong(dials: Sequence[Dial], sides: Floats) -> tuple[Sequence[Dial], Floats]:
    """``sides`` weighs each patient as one with the outcome, and as one without.

    A patient who lacks a value becomes two: one with the outcome who fails whatever is unknown, and one without who
    passes it. So a rule gets neither right unless it can do without the value.
    """
    lacking = np.any([each.bins < 0 for each in dials], axis=0)
    if not lacking.any():
        return dials, sides
    first, second = np.flatnonzero(~lacking | (sides[0] > 0)), np.flatnonzero(lacking & (sides[1] > 0))
    weights = np.hstack([sides[:, first], sides[:, second] * [[0], [1]]])
    weights[1, : len(first)] *= ~lacking[first]

    def widened(each: Dial) -> Dial:
        fails, unknown = each.passing.shape[1], np.tile([0.0, 1.0], (len(each.leaves), 1))
        bins = np.append(
            *(np.where(each.bins < 0, fails + at, each.bins)[rows] for at, rows in enumerate((first, second)))
        )
        return Dial(each.leaves, bins, np.hstack([each.passing, unknown]))

    return list(map(widened, dials)), weights
