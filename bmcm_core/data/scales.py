"""The cutoffs that a column's slider offers, and the round ones that a search tries."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, quoted
from bmcm_core.formatting import plain
from bmcm_core.question.conditions import Threshold
from bmcm_core.question.evaluation import answers, leaf_numbers
from bmcm_core.question.values import widened

# Whole numbers with no more values than the ten digits may be codes. A score of 0 to 10 is a measurement.
MOST_CODES = 10
# Patients crowd if their middle half takes less than this share of the range. Twice the share is still crowded if
# the median lies within the second share of one end.
_CROWDED = 0.125
_OFF_CENTRE = 0.15
# More steps would be finer, but hard to hit on a slider.
_UNEVEN_STEPS = 80
# Far beyond any measurement, and far enough from the largest float that the uneven steps cannot overflow.
_LARGEST = 1e100
# Ten years of months, which is about one stop for two pixels of a slider.
_MOST_DATES = 125
# The steps of a scale of dates, as NumPy's unit and a number of those.
_CALENDAR = (("D", 1), ("M", 1), ("M", 3), ("Y", 1), ("Y", 5), ("Y", 25), ("Y", 500))


@dataclass(frozen=True)
class Scale:
    """From ``low`` to ``high``: by the uneven ``stops`` if there are any, else in steps of 10 to the ``exponent``."""

    low: float
    high: float
    exponent: int = 0
    stops: tuple[float, ...] = ()

    @property
    def step(self) -> float:
        return float(f"1e{self.exponent}")

    @property
    def steps(self) -> int:
        return len(self.stops) - 1 if self.stops else round((self.high - self.low) / self.step)

    def places(self, values: Any) -> NDArray[np.float64]:
        """How many steps from the low end each value lies."""
        if self.stops:
            return np.asarray(np.interp(values, self.stops, np.arange(len(self.stops))))
        return np.asarray((np.clip(values, self.low, self.high) - self.low) / self.step)

    def ticks(self, inner: int) -> dict[int, float]:
        """The stops to label, by place: the two ends, and ``inner`` round ones at about even distances."""

        def digits(place: int) -> float:
            figures = plain(abs(self.stops[place])).partition("e")[0].replace(".", "").strip("0")
            return 0.5 if figures in ("1", "5") else len(figures)

        gap, places = self.steps / (inner + 1), [0, self.steps]
        for goal in (gap * share for share in range(1, inner + 1)):
            near = range(round(goal - gap / 4), round(goal + gap / 4) + 1)
            places.append(min((digits(place), abs(place - goal), place) for place in near)[2])
        return {place: self.stops[place] for place in sorted(places)}


def scale_of(ordered: NDArray[np.float64]) -> Scale:
    """Steps of the column's own precision, but no more than about 1,000 across the bulk of its values."""
    low, high = max(float(ordered[0]), -1e300), min(float(ordered[-1]), 1e300)
    if stops := _uneven_stops(ordered, low, high):
        return Scale(stops[0], stops[-1], stops=stops)
    bulk = float(ordered[len(ordered) * 99 // 100]) - float(ordered[len(ordered) // 100])
    span = min(max(bulk, (high - low) / 100), 1e300) or high - low or 1.0
    finest = max(math.floor(math.log10(span) - 1.7), -300)
    sample = np.clip(ordered[:: len(ordered) // 5000 + 1], -1e15, 1e15)
    exponent = max(finest, 0)
    while exponent > finest and (np.round(sample, -exponent) != sample).any():
        exponent -= 1
    step = 10.0**exponent
    first, last = math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6)
    return Scale(round(first * step, -exponent), round(max(last, first + 1) * step, -exponent), exponent)


def date_scale(ordered: NDArray[np.float64], most: int = _MOST_DATES) -> Scale:
    """Days, or the firsts of months, quarters or years: the finest that give at most ``most`` stops."""
    # Over the middle 98%, since registries write 9999-12-31 for “not yet”.
    ends = ordered[[len(ordered) // 100, -1 - len(ordered) // 100]].astype("datetime64[D]")
    for unit, step in _CALENDAR:
        low, high = (ends.astype(f"datetime64[{unit}]").astype(np.int64) // step).tolist()
        if high - low + 2 <= most:
            break
    starts = (np.arange(low, high + 2) * step).astype(f"datetime64[{unit}]")
    stops = tuple(starts.astype("datetime64[D]").astype(np.float64).tolist())
    return Scale(stops[0], stops[-1], stops=stops)


def roundest_between(low: float, high: float, near: float) -> float:
    """The number with the fewest digits in [low, high]; of several, the nearest to ``near``.

    A last digit of 5 counts as half a digit, so 25 comes before 26.
    """
    if low <= 0 <= high:
        return 0.0
    top = math.floor(math.log10(max(abs(low), abs(high))))
    for exponent in range(top, max(top - 15, -300), -1):
        for digit, power in ((1, exponent), (5, exponent - 1)):
            below = math.floor(near / (digit * 10.0**power))
            neighbours = (float(f"{multiple * digit}e{power}") for multiple in (below, below + 1))
            if inside := [number for number in neighbours if low <= number <= high]:
                return min(inside, key=lambda number: abs(number - near))
    return near


def _uneven_stops(ordered: NDArray[np.float64], low: float, high: float) -> tuple[float, ...]:
    """Round cutoffs on a logarithmic scale, for a column whose patients would crowd on an even one.

    asinh is the logarithm far from its centre and even close to it, so zeros and negative values have a place.
    """
    first, median, third = (float(np.clip(ordered[len(ordered) * part // 4], low, high)) for part in (1, 2, 3))
    middle, off_centre = (third - first) / (high - low or 1), min(median - low, high - median) / (high - low or 1)
    is_crowded = middle < _CROWDED or (middle < 2 * _CROWDED and off_centre < _OFF_CENTRE)
    if not is_crowded or max(-low, high) > _LARGEST:
        return ()
    sample = ordered[:: len(ordered) // 5000 + 1]
    if len(np.unique(sample)) <= MOST_CODES:
        return ()

    def warp(centre: float) -> tuple[float, float, float]:
        """The share of the scale that the middle half gets (capped at what is enough), the centre, and the unit."""
        distances = np.abs(sample - centre)
        unit = float(np.quantile(distances[distances > 0], 0.5 if centre == median != low else 0.1))
        unit = max(unit, (high - low) / 1e12, 1e-300)
        ends = np.arcsinh((np.array([low, first, third, high]) - centre) / unit)
        return min((ends[2] - ends[1]) / (ends[3] - ends[0]), 1.5 * _CROWDED), centre, unit

    # The first centre that gives the middle half of the patients room enough.
    _, centre, unit = max(map(warp, (low, high, median)), key=lambda found: found[0])
    start, end = np.arcsinh((np.array([low, high]) - centre) / unit)
    edges = (centre + unit * np.sinh(np.linspace(start, end, _UNEVEN_STEPS + 1))).tolist()
    decimals = next((places for places in range(12) if (np.round(sample, places) == sample).all()), 300)
    inner = (round(roundest_between(a, b, a / 2 + b / 2), decimals) for a, b in itertools.pairwise(edges))
    least, most = roundest_between(2 * low - edges[1], low, low), roundest_between(high, 2 * high - edges[-2], high)
    return tuple(sorted({least, most, *(stop for stop in inner if low < stop < high)}))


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
    """The two cutoffs of a grey zone: the stricter one, then the laxer one.

    One of them is the test's own. The zone takes about half of those who fail the test, or else of those who pass.
    """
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
