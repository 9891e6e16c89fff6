"""A rule's 2×2 table at round stops of each cutoff, coarse enough to hand to people who may not see the patients.

Subtracting two tables reveals the patients who lie between their stops and change cells there. The outermost stop
reveals those beyond it, because the table without them is often known. So a stop is offered only if each such group is
empty or holds at least ``MIN_CELL_SIZE`` patients. A row or column of the table with fewer patients than that would
stand out in any group, so it is also checked as a group of its own.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.scales import date_scale, roundest_between, scale_of
from bmcm_core.formatting import plain
from bmcm_core.method.counts import Counts, Table
from bmcm_core.method.operator_rows import flags
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Flag, Operator, Threshold
from bmcm_core.question.evaluation import answers
from bmcm_core.question.options import unused_name
from bmcm_core.question.rules import Rule, operator_row
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import decided_range, widened
from bmcm_core.what_if.sweep import MovingCutoff

# A common threshold for small cells in disclosure control. A higher one leaves a small study fewer stops.
MIN_CELL_SIZE = 5
# The report holds a frame for each stop, so more stops make a finer slider and a larger file.
_USUAL_STOPS = 20
_MOST_STOPS = 28
# The last digits of ever coarser grids. Each has 0 and 5, which are what people ask for.
_GRIDS = (range(10), (0, 2, 5, 8), (0, 5))
# Masks of the patients who stay in one column or row of the table, indexed [cell below, cell above].
_SIDES = [np.outer(cells, cells) for cells in ([1, 0, 1, 0], [0, 1, 0, 1], [1, 1, 0, 0], [0, 0, 1, 1])]


def tables_at_stops(
    frame: pd.DataFrame, scenario: Scenario, operators: tuple[Operator, ...], options: Sequence[Rule] = ()
) -> dict[int, dict[float, Table]]:
    """For each of ``scenario.thresholds``, the table at each rising stop. Its own cutoff is always one of them.

    The patients, the operators and the other cutoffs are held. Stops also keep their distance from every other cutoff
    on their column whose table is shown, and from each of the ``options``, which must answer all these patients.
    """
    found, scenario = {}, replace(scenario, operators=operators)
    scenarios = (scenario, *map(scenario.with_rule, options))
    shown = [(leaf, [leaf.cutoff]) for each in scenarios for leaf in each.thresholds.values()]
    for place, leaf in scenario.thresholds.items():
        column = find_column(frame, leaf.column)
        moving = MovingCutoff(frame, scenario, place)
        # Beyond a laboratory's limit, a cutoff would leave other patients out.
        low, high = decided_range(column)
        cutoffs = sorted(stop for stop in set(_round_stops(moving.values, leaf)) if low < stop < high)
        if place not in scenario.leaf_places(0):
            for option in options:
                cutoffs = _apart_from(option, frame, scenario, place, cutoffs)
        cutoffs = sorted({leaf.cutoff, *cutoffs})
        under = _under(moving, operators, leaf, cutoffs)
        taken = [_under(moving, operators, *other) for other in shown if other[0].column == leaf.column]
        no_one = np.zeros_like(under[:1])
        kept = _far_enough_apart(cutoffs, cutoffs.index(leaf.cutoff), under, np.concatenate([no_one, *taken]))
        found[place] = {cutoffs[stop]: _table(under[stop], under[-1]) for stop in kept}
        shown.append((leaf, list(found[place])))
    return found


def tables_at(frame: pd.DataFrame, scenario: Scenario, place: int, cutoffs: list[float]) -> list[Table]:
    """The rule's table at each of the rising cutoffs. All the scenario's operators must be set."""
    moving, operators = MovingCutoff(frame, scenario, place), tuple(filter(None, scenario.operators))
    *under, everyone = _under(moving, operators, scenario.thresholds[place], cutoffs)
    return [_table(each, everyone) for each in under]


def _apart_from(option: Rule, frame: pd.DataFrame, scenario: Scenario, place: int, cutoffs: list[float]) -> list[float]:
    """The cutoffs at which the rule and the option disagree on no one, or on at least ``MIN_CELL_SIZE`` patients."""
    # With the option's answer as the outcome, the rule's errors are the patients on whom the two disagree.
    name = unused_name("option", list(map(str, frame.columns)))
    answered = frame.assign(**{name: answers(option.condition, frame).yes})
    against = replace(scenario.only("operators"), outcome=Flag(name))
    tables = tables_at(answered, against, place + 1 - len(scenario.leaf_places(0)), cutoffs)
    return [
        cutoff for cutoff, table in zip(cutoffs, tables, strict=True) if not 0 < table.fp + table.fn < MIN_CELL_SIZE
    ]


def _under(moving: MovingCutoff, operators: tuple[Operator, ...], leaf: Threshold, cutoffs: list[float]) -> Counts:
    """The patients below each rising cutoff, and last all of them, indexed [cutoff, cell below, cell above].

    A patient has one cell while below the cutoff and one while above: 0 for TN, 1 for FN, 2 for FP and 3 for TP.
    """
    row, variables = operator_row(operators), len(operators) + 1
    below, above = (2 * flags(codes, row, variables) + (codes & 1) for codes in (moving.below, moving.above))
    people = [*(moving.people_under(leaf, cutoff) for cutoff in cutoffs), moving.people]
    return np.array([np.bincount(4 * below + above, each, 16) for each in people], np.int64).reshape(-1, 4, 4)


def _movers(under: Counts) -> Counts:
    """How many change cells, indexed [cutoff, group]. The groups are everyone, and each small row or column."""
    groups = [np.ones((4, 4), np.int64), *(side for side in _SIDES if (under[-1] * side).sum() < MIN_CELL_SIZE)]
    return np.stack([(under * group * ~np.eye(4, dtype=bool)).sum(axis=(1, 2)) for group in groups], axis=1)


def _table(under: Counts, everyone: Counts) -> Table:
    tn, fn, fp, tp = (under.sum(axis=1) + (everyone - under).sum(axis=0)).tolist()
    return Table(tp=tp, fp=fp, fn=fn, tn=tn)


def _far_enough_apart(cutoffs: list[float], own: int, under: Counts, taken: Counts) -> list[int]:
    """The places of the stops to keep. The roundest are tried first, and ``own`` is always kept.

    ``taken`` is ``under`` for the cutoffs that are shown anyway, and for the two ends.
    """
    people, movers, shown, kept = under.sum(axis=(1, 2)), _movers(under), _movers(taken), [own]
    for stop in sorted(range(len(cutoffs)), key=lambda stop: (_digits(cutoffs[stop]), abs(stop - own))):
        between = np.abs(np.append(people[[*kept, -1]], 0) - people[stop])
        moving = np.concatenate([movers[kept], shown]) - movers[stop]
        # A stop tells nothing new of a small group that lies wholly beyond the rule's own cutoff.
        is_known = (movers[stop] == movers[own]) & (moving * (own - stop) > 0)
        if between.min() >= MIN_CELL_SIZE and (is_known | (moving == 0) | (np.abs(moving) >= MIN_CELL_SIZE)).all():
            kept.append(stop)
    return sorted(kept)


def _digits(cutoff: float) -> float:
    """The significant digits, of which a final 5 counts as half. The fewer, the rounder the cutoff."""
    figures = plain(abs(cutoff)).partition("e")[0].replace(".", "").strip("0")
    return len(figures) - 0.5 if figures.endswith("5") else len(figures)


def _round_stops(values: NDArray[Any], leaf: Threshold) -> list[float]:
    """Round cutoffs over the middle 98% of the rising values, spaced as the column's slider is."""
    if not (finite := values[np.isfinite(values)]).size:
        return []
    ordered = widened(finite)
    if leaf.axis.marks:
        return sorted({*ordered.tolist()})
    scale = date_scale(ordered, _MOST_STOPS) if leaf.axis.is_dates else scale_of(ordered)
    low, high = np.clip(ordered[[len(ordered) // 100, -1 - len(ordered) // 100]], scale.low, scale.high).tolist()
    if not scale.stops:
        return next(grid for grid in _grids(low, high, scale.exponent) if len(grid) <= _MOST_STOPS)
    stops = [stop for stop in scale.stops if low <= stop <= high]
    if leaf.axis.is_dates:
        return stops
    runs = np.array_split(stops, _USUAL_STOPS)
    return [roundest_between(run[0], run[-1], run[len(run) // 2]) for run in map(np.ndarray.tolist, runs) if run]


def _grids(low: float, high: float, finest: int) -> Iterator[list[float]]:
    for exponent in range(max(finest, math.floor(math.log10(high - low or 1e-300)) - 2), 302):
        tens = range(math.floor(low / 10.0 ** (exponent + 1)), math.floor(high / 10.0 ** (exponent + 1)) + 2)
        for digits in _GRIDS:
            grid = (float(f"{10 * ten + digit}e{exponent}") for ten in tens for digit in digits)
            yield [stop for stop in grid if low <= stop <= high]
