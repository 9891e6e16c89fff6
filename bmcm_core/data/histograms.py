"""How a column's values spread, among the patients with the outcome and those without."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.scales import Scale
from bmcm_core.question.columns import find_column, patient_counts
from bmcm_core.question.conditions import Condition
from bmcm_core.question.evaluation import answers
from bmcm_core.question.values import coded_levels, numbers
from bmcm_core.question.words import one_spelling

# More bins would be noisy in a small study, and too thin to see above a slider.
_MOST_BINS = 44


@dataclass(frozen=True, eq=False)
class Bins:
    """Each row's bin, times 2; rows without a value lie past the last bin. Edges are shares of the scale."""

    doubled: NDArray[np.uint8]
    edges: list[float]


@dataclass(frozen=True)
class Histogram:
    edges: list[float]
    with_outcome: list[int]
    without_outcome: list[int]


def bin_column(frame: pd.DataFrame, column: str, scale: Scale) -> Bins:
    """A bin is a whole number of steps wide, or rounded data would draw a comb."""
    width = math.ceil((scale.steps + 1) / _MOST_BINS)
    bins = scale.steps // width + 1
    places = np.floor((scale.places(numbers(find_column(frame, column))) + 0.5) / width)
    doubled = 2 * np.nan_to_num(np.minimum(places, bins - 1), nan=bins).astype(np.uint8)
    edges = [min(max((place * width - 0.5) / scale.steps, 0), 1) for place in range(bins + 1)]
    return Bins(doubled, edges)


def bin_levels(frame: pd.DataFrame, column: str, levels: tuple[str, ...]) -> Bins:
    codes, found = coded_levels(find_column(frame, column))
    usual = one_spelling(found)
    places = [levels.index(usual[level]) if usual[level] in levels else len(levels) for level in found]
    edges = [place / len(levels) for place in range(len(levels) + 1)]
    return Bins(2 * np.array([*places, len(levels)], np.uint8)[codes], edges)


def histogram(
    frame: pd.DataFrame, bins: Bins, outcome: Condition, count: str | None, among: Condition | None = None
) -> Histogram:
    """Of the patients who have both a value and a known outcome: all, or those who meet ``among``."""
    said = answers(outcome, frame)
    size = 2 * (len(bins.edges) - 1)
    codes = bins.doubled + said.yes
    codes[said.undecided] = size
    if among is not None:
        codes[~answers(among, frame).yes] = size
    cells = np.bincount(codes, patient_counts(frame, count), size)[:size].astype(np.int64)
    return Histogram(bins.edges, cells[1::2].tolist(), cells[::2].tolist())
