"""A rule's 2×2 table at round stops of each cutoff, coarse enough to hand to people who may not see the patients.

Two tables give away their difference: the patients who lie between two stops and change cells there. The table at a
last stop does so for those beyond it, as the table without any of them is often known. So a stop is offered only if
each such group is empty or holds at least ``FEWEST`` patients. Where fewer than that have the outcome, or lack it,
they stand out in any group, and count as one of their own.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.round_cutoffs import cutoffs_passed
from bmcm_core.data.scales import date_scale, roundest_between, scale_of
from bmcm_core.formatting import plain
from bmcm_core.method.patterns import CodedRows, Counts, code_rows
from bmcm_core.method.table import Table
from bmcm_core.question.columns import decided_range, find_column, widened
from bmcm_core.question.conditions import Operator, Threshold
from bmcm_core.question.evaluation import evaluate, leaf_numbers
from bmcm_core.question.rules import holds, operator_row
from bmcm_core.question.scenario import Scenario

FEWEST = 5
_USUAL_STOPS = 20
_MOST_STOPS = 28
# The last digits of ever coarser grids. Each has 0 and 5, which are what people ask for.
_GRIDS = (range(10), (0, 2, 5, 8), (0, 5))
_SIDES = [np.outer(cells, cells) for cells in ([1, 0, 1, 0], [0, 1, 0, 1], [1, 1, 0, 0], [0, 0, 1, 1])]


class _Rows(NamedTuple):
    """Each row's cell (0 TN, 1 FN, 2 FP, 3 TP) if its value lay below the cutoff, and if above."""

    values: NDArray[Any]
    weights: Counts | None
    below: NDArray[np.uint8]
    above: NDArray[np.uint8]

    def under(self, leaf: Threshold, cutoffs: list[float]) -> Counts:
        """The patients below each rising cutoff, and last all of them, indexed [cutoff, cell below, cell above]."""
        with np.errstate(over="ignore"):
            kinds = 16 * cutoffs_passed(self.values, leaf, np.array(cutoffs)) + (4 * self.below + self.above)
        people = np.bincount(kinds, self.weights, 16 * (len(cutoffs) + 1)).astype(np.int64)
        return people.reshape(-1, 4, 4).cumsum(axis=0)


def tables_at_stops(
    frame: pd.DataFrame, scenario: Scenario, operators: tuple[Operator, ...], pins: Iterable[Scenario] = ()
) -> dict[int, dict[float, Table]]:
    """For each of ``scenario.thresholds``, the table at each rising stop. Its own cutoff is always one of them.

    The patients, the operators and the other cutoffs are held. Stops also keep their distance from every other cutoff
    on their column whose table is shown: those of another condition, and of the ``pins``.
    """
    coded, found = code_rows(frame, scenario), {}
    shown = [(leaf, [leaf.cutoff]) for each in (scenario, *pins) for leaf in each.thresholds.values()]
    for place, leaf in scenario.thresholds.items():
        column = find_column(frame, leaf.column)
        cells = (_cells_if(frame, scenario, operators, coded, place, is_above) for is_above in (False, True))
        rows = _Rows(leaf_numbers(frame, leaf)[coded.used], coded.weights, *cells)
        # Beyond a laboratory's limit, a cutoff would leave other patients out.
        low, high = decided_range(column)
        cutoffs = sorted({leaf.cutoff, *(stop for stop in _round_stops(rows.values, leaf) if low < stop < high)})
        under = rows.under(leaf, cutoffs)
        taken = [rows.under(*other) for other in shown if other[0].column == leaf.column]
        kept = _far_enough_apart(cutoffs, cutoffs.index(leaf.cutoff), under, np.concatenate([0 * under[:1], *taken]))
        found[place] = {cutoffs[stop]: _table(under[stop], under[-1]) for stop in kept}
        shown.append((leaf, list(found[place])))
    return found


def _cells_if(
    frame: pd.DataFrame,
    scenario: Scenario,
    operators: tuple[Operator, ...],
    coded: CodedRows,
    place: int,
    is_above: bool,
) -> NDArray[np.uint8]:
    leaf = scenario.thresholds[place]
    forced = replace(leaf, comparison=">=" if is_above == leaf.passes_above else "<", cutoff=-math.inf)
    bit = next(bit for bit in range(len(scenario.conditions)) if place in scenario.leaf_places(bit))
    passed = evaluate(scenario.with_leaves({place: forced}).conditions[bit], frame).passed[coded.used]
    codes = coded.codes & ~np.uint32(1 << bit) | passed.astype(np.uint32) << bit
    flagged = holds(codes >> 1, operator_row(operators), len(scenario.variables))
    return np.asarray(2 * flagged.view(np.uint8) + (codes & 1).astype(np.uint8))


def _movers(under: Counts) -> Counts:
    """Those who change cells, indexed [cutoff, group]: all, and those of each row or column of the table with few."""
    groups = [np.ones((4, 4), np.int64), *(side for side in _SIDES if (under[-1] * side).sum() < FEWEST)]
    return np.stack([(under * group * ~np.eye(4, dtype=bool)).sum(axis=(1, 2)) for group in groups], axis=1)


def _table(under: Counts, everyone: Counts) -> Table:
    tn, fn, fp, tp = (under.sum(axis=1) + (everyone - under).sum(axis=0)).tolist()
    return Table(tp=tp, fp=fp, fn=fn, tn=tn)


def _far_enough_apart(cutoffs: list[float], own: int, under: Counts, taken: Counts) -> list[int]:
    """The places of the stops to keep. The roundest have the first claim.

    ``taken`` is ``under`` for the cutoffs that are shown anyway, and for the two ends.
    """
    people, movers, shown, kept = under.sum(axis=(1, 2)), _movers(under), _movers(taken), [own]
    for stop in sorted(range(len(cutoffs)), key=lambda stop: (_digits(cutoffs[stop]), abs(stop - own))):
        between = np.abs(np.append(people[[*kept, -1]], 0) - people[stop])
        moving = np.concatenate([movers[kept], shown]) - movers[stop]
        # A stop tells nothing new of a small group that lies wholly beyond the rule's own cutoff.
        is_known = (movers[stop] == movers[own]) & (moving * (own - stop) > 0)
        if between.min() >= FEWEST and (is_known | (moving == 0) | (np.abs(moving) >= FEWEST)).all():
            kept.append(stop)
    return sorted(kept)


def _digits(cutoff: float) -> float:
    """A last 5 counts as half a digit."""
    figures = plain(abs(cutoff)).partition("e")[0].replace(".", "").strip("0")
    return len(figures) - 0.5 * figures.endswith("5")


def _round_stops(values: NDArray[Any], leaf: Threshold) -> list[float]:
    """Over the middle 98% of the rows, spaced as the column's slider is."""
    if not (finite := values[np.isfinite(values)]).size:
        return []
    ordered = widened(np.sort(finite))
    if leaf.axis.marks:
        return sorted({*ordered.tolist()})
    scale = date_scale(ordered, _MOST_STOPS) if leaf.axis.is_dates else scale_of(ordered)
    low, high = np.clip(ordered[[len(ordered) // 100, -1 - len(ordered) // 100]], scale.low, scale.high).tolist()
    if not scale.stops:
        return next(grid for grid in _grids(low, high, scale.exponent) if len(grid) <= _MOST_STOPS)
    if leaf.axis.is_dates:
        return [stop for stop in scale.stops if low <= stop <= high]
    runs = np.array_split([stop for stop in scale.stops if low <= stop <= high], _USUAL_STOPS)
    return [roundest_between(run[0], run[-1], run[len(run) // 2]) for run in map(np.ndarray.tolist, runs) if run]


def _grids(low: float, high: float, finest: int) -> Iterator[list[float]]:
    for exponent in range(max(finest, math.floor(math.log10(high - low or 1e-300)) - 2), 302):
        tens = range(math.floor(low / 10.0 ** (exponent + 1)), math.floor(high / 10.0 ** (exponent + 1)) + 2)
        for digits in _GRIDS:
            grid = (float(f"{10 * ten + digit}e{exponent}") for ten in tens for digit in digits)
            yield [stop for stop in grid if low <= stop <= high]
