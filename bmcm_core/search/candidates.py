"""The conditions that a search over columns chooses from."""

from collections.abc import Sequence

import numpy as np

from bmcm_core.method.exact import Floats
from bmcm_core.question.conditions import Flag, Leaf, Levels, Threshold
from bmcm_core.question.passing import Mask
from bmcm_core.search.sample import Places, Sample
from bmcm_core.search.softening import Dial, dial
from bmcm_core.search.usable import Column

CUTOFFS = 24
MOST_CODES = 6
_PRIOR_PATIENTS = 5


def both_ways(column: Column, sample: Sample, blur: float) -> Dial:
    """Every cutoff in both directions. A category, or a few whole-number codes, can pass by levels."""
    present = ~np.isnan(column.values)
    distinct = np.unique(column.values[present])
    if column.start is None:
        bins = np.where(present, np.searchsorted(distinct, column.values), -1)
        nothing = np.empty((0, len(distinct)))
        names = [column.levels[int(place)] for place in distinct]
        return _with_levels(Dial([], bins, nothing, nothing), column.name, names, sample)
    leaves, bins, sharp, blurred = dial(column.start, column.values, sample.balanced, blur, CUTOFFS)
    opposites: list[Leaf] = [
        Threshold(column.name, "<=", leaf.cutoff) if isinstance(leaf, Threshold) else Flag(column.name, True)
        for leaf in leaves
    ]
    ordered = Dial([*leaves, *opposites], bins, np.vstack([sharp, 1 - sharp]), np.vstack([blurred, 1 - blurred]))
    if 2 < len(distinct) <= MOST_CODES and np.isfinite(distinct).all() and not (distinct % 1).any():
        return _with_levels(ordered, column.name, [str(int(code)) for code in distinct], sample)
    return ordered


def _with_levels(ordered: Dial, column: str, names: Sequence[str], sample: Sample) -> Dial:
    """Each level, all but each level, and the riskiest two, three and so on; unless a cutoff does the same."""
    rank = np.argsort(np.argsort(-_risks(ordered.bins, sample, len(names)), kind="stable"))
    sets = np.eye(len(names), dtype=bool)
    if len(names) > 2:
        sets = np.vstack([sets, ~sets, rank < np.arange(2, len(names) - 1)[:, None]])
    sets = sets[~(sets[:, None] == ordered.sharp).all(axis=2).any(axis=1)]
    leaves = [*ordered.leaves, *(_naming(column, names, chosen) for chosen in sets)]
    return Dial(leaves, ordered.bins, np.vstack([ordered.sharp, sets]), np.vstack([ordered.blurred, sets]))


def _risks(bins: Places, sample: Sample, levels: int) -> Floats:
    """The balanced share with the outcome, drawn towards a half where a level has few patients."""
    prior = _PRIOR_PATIENTS * sample.balanced.mean()
    cases, controls = (np.bincount(bins + 1, side * sample.balanced, levels + 1)[1:] + prior for side in sample.sides)
    return np.asarray(cases / (cases + controls))


def _naming(column: str, names: Sequence[str], chosen: Mask) -> Levels:
    """By the shorter list."""
    negated = bool(chosen.sum() > max(len(names) / 2, 1))
    return Levels(column, tuple(name for name, is_in in zip(names, chosen, strict=True) if is_in != negated), negated)
