"""The method over a grid of two cutoffs."""

import itertools

import numpy as np
import pandas as pd

from bmcm_core.data.round_cutoffs import cutoffs_passed, round_cutoffs
from bmcm_core.method.cohort import counted_cohort
from bmcm_core.progress import Progress, part, silent
from bmcm_core.question.columns import find_column
from bmcm_core.question.evaluation import leaf_numbers
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import decided_range
from bmcm_core.what_if.moving_cutoff import codes_if
from bmcm_core.what_if.sweep import accumulate

# Cutoffs on each axis. The time grows with the square, and finer cells would show mostly noise.
GRID = 16


def heat_map(frame: pd.DataFrame, scenario: Scenario, x: int, y: int, progress: Progress = silent) -> pd.DataFrame:
    """A row for each pair of cutoffs at two keys of ``scenario.thresholds``. The current pair is one of them."""
    cohort = counted_cohort(frame, scenario)
    weights = np.ones(len(cohort.is_case), np.int64) if cohort.weights is None else cohort.weights
    cutoffs, rows = {}, {}
    for axis, place in (("x", x), ("y", y)):
        leaf = scenario.thresholds[place]
        values = leaf_numbers(frame, leaf)[cohort.rows]
        spread, (low, high) = round_cutoffs(values, weights, leaf, GRID), decided_range(find_column(frame, leaf.column))
        cutoffs[axis] = np.union1d(spread[(low < spread) & (spread < high)], [leaf.cutoff])
        rows[axis] = cutoffs_passed(values, leaf, cutoffs[axis])
    for above_x, above_y in itertools.product((False, True), repeat=2):
        rows[f"{above_x:d}{above_y:d}"] = codes_if(cohort, {x: above_x, y: above_y})
    people = pd.DataFrame({**rows, "people": weights})
    alike = people.groupby([*rows], as_index=False).sum()

    splits = np.searchsorted(alike["x"], np.arange(len(cutoffs["x"])), side="right")
    lines = []
    for line, cutoff in enumerate(cutoffs["y"]):
        below, above = (np.where(alike["y"] > line, alike[f"{side}1"], alike[f"{side}0"]) for side in "01")
        watch = part(progress, line, len(cutoffs["y"]))
        results = accumulate(below, above, alike["people"].to_numpy(), splits, scenario, watch)
        lines.append(pd.DataFrame({"x": cutoffs["x"], "y": cutoff, **results.table(len(scenario.variables))}))
    return pd.concat(lines, ignore_index=True)
