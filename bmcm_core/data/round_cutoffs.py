"""Candidate cutoffs that spread over the patients, and that a clinician would write."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.scales import roundest_between
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.conditions import Threshold
from bmcm_core.question.evaluation import answers, leaf_numbers
from bmcm_core.question.values import widened


def round_cutoffs(
    values: NDArray[Any], weights: NDArray[Any] | None, leaf: Threshold, most: int
) -> NDArray[np.float64]:
    """The roundest number in each of ``most`` equal shares of the patients. Each splits them differently."""
    finite = np.isfinite(values)
    distinct, places = np.unique(values[finite], return_inverse=True)
    if len(distinct) < 2:
        return np.array([leaf.cutoff])
    distinct = widened(distinct)
    shares = np.bincount(places, None if weights is None else weights[finite]).cumsum()
    # Gap g lies between the distinct values g and g + 1.
    if len(distinct) <= most + 1:
        edges = np.arange(len(distinct))
    else:
        edges = np.unique(np.searchsorted(shares, np.linspace(0, shares[-1], most + 1)).clip(max=len(distinct) - 1))
        edges[[0, -1]] = 0, len(distinct) - 1
    cutoffs = []
    for low, high in zip(distinct[edges[:-1]].tolist(), distinct[edges[1:]].tolist(), strict=True):
        if leaf.equal_is_below:
            high = math.nextafter(high, low)
        else:
            low = math.nextafter(low, high)
        cutoffs.append(roundest_between(low, high, low / 2 + high / 2))
    return np.array(cutoffs or [leaf.cutoff])


def grey_zone_cutoffs(frame: pd.DataFrame, test: Threshold) -> tuple[Threshold, Threshold]:
    """The sure cutoff and the possible one. The zone takes about half of those who fail the test, or else who pass."""
    values, (passing, failing) = leaf_numbers(frame, test), answers(test, frame)

    def halving(side: NDArray[np.bool_]) -> Threshold:
        cutoffs = round_cutoffs(values[side], None, test, 3)
        return replace(test, cutoff=float(cutoffs[len(cutoffs) // 2]))

    if (possible := halving(failing)) != test:
        return test, possible
    if (sure := halving(passing)) != test:
        return sure, test
    raise InputError(f"Column {quoted(test.column)} has too few different values for a grey zone.")


def band_edges(frame: pd.DataFrame, column: str, bands: int) -> list[Threshold]:
    """Round upper edges for about equal shares of the patients. A column with few values may give fewer."""
    edge = Threshold(column, "<=", 0)
    cutoffs = round_cutoffs(leaf_numbers(frame, edge), None, edge, 2 * bands - 1).tolist()
    return [replace(edge, cutoff=cutoff) for cutoff in cutoffs[1::2] or cutoffs]


def cutoffs_passed(values: NDArray[Any], leaf: Threshold, cutoffs: NDArray[np.float64]) -> NDArray[np.intp]:
    """How many of the rising cutoffs each value lies above."""
    comparable = cutoffs.astype(values.dtype) if values.dtype.kind == "f" else cutoffs
    return np.searchsorted(comparable, values, side="left" if leaf.equal_is_below else "right")
