"""The method at every value of one cutoff, or of two, from one pass over the patients.

A patient has one pattern while their value lies below the cutoff, and another while it lies above. With the patients
in the order of their values, the counts at any cutoff are a running total of the first and the remainder of the second.
"""

import itertools
import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.scales import cutoffs_passed, round_cutoffs
from bmcm_core.method.cohort import Cohort, counted_cohort
from bmcm_core.method.counts import Counts, PatternCounts, Table, patients_in, tables, tally
from bmcm_core.method.operator_rows import Floats, Places, Rows, choose_operators, flags, scaled_youden, slot_sums
from bmcm_core.progress import Progress, part, silent
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import NUMBERS, Threshold
from bmcm_core.question.evaluation import leaf_numbers
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.rules import operators_of
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import decided_range, holds_dates, holds_numbers, widened

# The fewest rows between two running totals. Counting so many takes about as long as the call to NumPy itself.
_LEAST_BLOCK = 2048
# Rows that are worked on at once, which bounds the memory.
_BLOCK = 1 << 14
# A rate that is exactly on its target must not miss it by floating-point rounding.
_ROUNDING = 1e-12
# With censoring each cutoff takes a pass over the rows, so a large study gets rates at only some of them.
_ESTIMATED_CELLS, _FEWEST_ESTIMATES = 300_000, 20
_RATES = ["sensitivity", "specificity", "accuracy", "youden"]
# Cutoffs on each axis of the heat map. The time grows with the square, and finer cells would show mostly noise.
_HEAT_MAP_CUTOFFS = 16


def can_move(frame: pd.DataFrame, scenario: Scenario, place: int) -> bool:
    """Whether the same patients are counted at every cutoff.

    A laboratory limit such as “>20”, or a band of ages, answers only some cutoffs. A random share is drawn
    within each outcome, and a composite outcome with gaps is known at some cutoffs only.
    """
    leaf = scenario.thresholds.get(place)
    moves_patients = scenario.selection.outcome or len(scenario.leaf_places(0)) > 1
    if leaf is None or leaf.axis.marks or (place in scenario.leaf_places(0) and moves_patients):
        return False
    column = find_column(frame, leaf.column)
    return holds_numbers(column) or holds_dates(column)


def _codes_if(cohort: Cohort, is_above: Mapping[int, bool]) -> NDArray[Any]:
    """Each row's code if its value lay above, or below, the cutoffs at these places. A missing value passes neither."""
    forced = {}
    for place, above in is_above.items():
        leaf = cohort.scenario.thresholds[place]
        forced[place] = replace(leaf, comparison=">=" if above == leaf.passes_above else "<", cutoff=-math.inf)
    return cohort.codes_of(cohort.scenario.with_leaves(forced).conditions)


def _is_below(values: NDArray[Any], leaf: Threshold, cutoff: float) -> Mask:
    # A Python float takes the values' own precision, as it does when a condition is evaluated.
    with np.errstate(over="ignore"):
        return values <= float(cutoff) if leaf.equal_is_below else values < float(cutoff)


class MovingCutoff:
    """Counts the scenario's patients at any value of the cutoff at ``place`` in ``scenario.leaves``.

    Patients are of one kind if they have the same code below the cutoff, and the same above it. ``below``, ``above``
    and ``people`` have an entry for each kind, and ``values`` has the rows' values, rising, and then NaNs.
    """

    def __init__(self, frame: pd.DataFrame, scenario: Scenario, place: int) -> None:
        whole = Cohort.of(frame, scenario)
        self._leaf, self._counts = scenario.thresholds[place], whole.counts
        cohort = whole.counted
        below, above = (_codes_if(cohort, {place: is_above}) for is_above in (False, True))
        kinds, pairs = pd.factorize(below.astype(np.uint64) << 32 | above)
        self.below, self.above = (pairs >> 32).astype(np.uint32), pairs.astype(np.uint32)
        values = leaf_numbers(frame, self._leaf)[cohort.rows]
        order = values.argsort()
        self.values, self._kinds = values[order], kinds.astype(np.min_scalar_type(len(pairs)))[order]
        self._weights = None if cohort.weights is None else cohort.weights[order]
        # With a running total only after each block, the totals take no more room than the rows.
        self._block = max(len(pairs), _LEAST_BLOCK)
        starts = range(-self._block, len(values), self._block)
        self._totals = np.cumsum([self._between(max(start, 0), start + self._block) for start in starts], axis=0)
        self.people: Counts = self._totals[-1]

    def _between(self, start: int, stop: int) -> Counts:
        weights = None if self._weights is None else self._weights[start:stop]
        return np.bincount(self._kinds[start:stop], weights, len(self.below)).astype(np.int64)

    def people_under(self, leaf: Threshold, cutoff: float) -> Counts:
        """The patients of each kind below the cutoff. The ``leaf`` says on which side an equal value lies."""
        rows = bisect_left(self.values, True, key=lambda value: not _is_below(value, leaf, cutoff))
        blocks = rows // self._block
        return np.asarray(self._totals[blocks] + self._between(blocks * self._block, rows))

    def counts_at(self, cutoff: float) -> PatternCounts:
        """What ``count_patterns`` gives at this cutoff, provided that it ``can_move``."""
        under = self.people_under(self._leaf, cutoff)
        codes, people = np.concatenate([self.below, self.above]), np.concatenate([under, self.people - under])
        counts = tally(codes, self._counts.variables, people)
        return replace(counts, missing=self._counts.missing, has_gaps=self._counts.has_gaps)


@dataclass(frozen=True, eq=False)
class Sweep:
    """``table`` has a row for each distinct value, and one for the scenario's own cutoff, at ``current``.

    With censoring, ``estimated`` gives the Kaplan–Meier table of a row.
    """

    leaf: Threshold
    table: pd.DataFrame
    current: int
    current_occurs: bool
    estimated: Callable[[int], Table | None] | None = None

    @property
    def at_values(self) -> pd.DataFrame:
        """The rows of the values that occur. A date or a level is written as in a condition."""
        table = self.table if self.current_occurs else self.table.drop(self.current).reset_index(drop=True)
        return table if self.leaf.axis == NUMBERS else table.assign(cutoff=table["cutoff"].map(self.leaf.text_of))

    def at_round_cutoffs(self, most: int) -> dict[float, Table]:
        """The tables at the current cutoff, and at up to ``most`` round ones, spread over where the rates change."""
        cutoffs = self.table["cutoff"].to_numpy()
        steps = np.nan_to_num(np.abs(np.diff(self.table["sensitivity"] - self.table["specificity"])))
        changing = np.insert(steps, 0 if self.leaf.equal_is_below else len(steps), 0)
        chosen = np.union1d(round_cutoffs(cutoffs, changing, self.leaf, most), [self.leaf.cutoff])
        # A cutoff between two values splits the patients as one of those does.
        places = cutoffs.searchsorted(chosen, "right") - 1 if self.leaf.equal_is_below else cutoffs.searchsorted(chosen)
        found = zip(chosen.tolist(), map(self._table_at, places.tolist()), strict=True)
        return {cutoff: table for cutoff, table in found if table}

    def reaching(self, rate: str, target: float) -> tuple[float, Table] | None:
        """The strictest cutoff whose sensitivity reaches the target, or the most lenient whose specificity does."""
        if not (enough := np.flatnonzero(self.table[rate] >= target - _ROUNDING)).size:
            return None
        place = int(enough[-1 if self.leaf.passes_above == (rate == "sensitivity") else 0])
        table = self._table_at(place)
        return None if table is None else (float(self.table["cutoff"].iloc[place]), table)

    def _table_at(self, place: int) -> Table | None:
        if self.estimated:
            return self.estimated(place)
        row = self.table.iloc[place]
        return Table.of(int(row[cell]) for cell in ("tp", "fp", "fn", "tn"))

    def thinned(self, most: int) -> pd.DataFrame:
        """About ``most`` rows, spread over both the ranks and the values, with the current one."""
        cutoffs = self.table["cutoff"].to_numpy()
        if self.estimated:
            return self.table.dropna(subset="youden")
        if len(cutoffs) <= most:
            return self.table
        shares = np.linspace(0, 1, most // 2)
        by_value = np.searchsorted(cutoffs, cutoffs[0] * (1 - shares) + cutoffs[-1] * shares).clip(max=len(cutoffs) - 1)
        by_rank = (shares * (len(cutoffs) - 1)).astype(np.intp)
        return self.table.iloc[np.unique([*by_value, *by_rank, self.current])]


def sweep(frame: pd.DataFrame, scenario: Scenario, place: int, progress: Progress = silent) -> Sweep:
    """The method at every value of ``scenario.thresholds[place]``. Operators set by hand stay as they are."""
    leaf = scenario.thresholds[place]
    whole = Cohort.of(frame, scenario)
    whole.require_patients()
    cohort = whole.counted
    values = leaf_numbers(frame, leaf)[cohort.rows]
    order = np.argsort(values)
    ordered = values[order]
    below, above = (_codes_if(cohort, {place: side})[order] for side in (False, True))
    patients = _SortedPatients(below, above, None if cohort.weights is None else cohort.weights[order])

    starts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
    splits = np.append(starts[1:], len(ordered)) if leaf.equal_is_below else starts
    cutoffs = widened(ordered[starts])
    # Beyond a laboratory's limit, a cutoff would leave other patients out.
    low, high = decided_range(find_column(frame, leaf.column))
    inside = slice(np.searchsorted(cutoffs, low, side="right"), np.searchsorted(cutoffs, high))
    splits, cutoffs = splits[inside], cutoffs[inside]
    current = int(np.searchsorted(cutoffs, leaf.cutoff))
    occurs = current < len(cutoffs) and cutoffs[current] == leaf.cutoff
    if not occurs:
        splits = np.insert(splits, current, np.count_nonzero(_is_below(ordered, leaf, leaf.cutoff)))
        cutoffs = np.insert(cutoffs, current, leaf.cutoff)
    rows, columns = _method_at(splits, patients, scenario, progress)
    table = pd.DataFrame({"cutoff": cutoffs, **columns}, copy=False)
    swept = Sweep(leaf, table, current, bool(occurs))
    return _with_censoring(swept, whole, place, rows) if whole.is_censored else swept


def _with_censoring(swept: Sweep, cohort: Cohort, place: int, rows: Rows) -> Sweep:
    """The rates become Kaplan–Meier estimates, or blank. The counts stay those of the known outcomes."""
    table, scenario = swept.table.assign(**dict.fromkeys(_RATES, np.nan)), cohort.scenario
    below, above = (_codes_if(cohort, {place: side}) for side in (False, True))
    values = leaf_numbers(cohort.frame, swept.leaf)

    def estimated(row: int) -> Table | None:
        codes = np.where(_is_below(values, swept.leaf, swept.table["cutoff"].iloc[row]), below, above)
        flagged = flags(codes, int(rows[row]), len(scenario.variables))
        sampling, cells = cohort.plain_sampling(flagged), cohort.table(flagged)
        return sampling.estimated(cells) if sampling.is_estimable(cells) else None

    for row in swept.thinned(max(_ESTIMATED_CELLS // len(values), _FEWEST_ESTIMATES)).index:
        if cells := estimated(row):
            table.loc[row, _RATES] = np.array([getattr(cells, rate) for rate in _RATES], np.float64)
    return replace(swept, table=table, estimated=estimated)


class _SortedPatients(NamedTuple):
    """Codes in the order of the values. At a split s, the first s have that of ``below``, and the rest of ``above``."""

    below: NDArray[Any]
    above: NDArray[Any]
    weights: Counts | None


def _method_at(
    splits: Places, patients: _SortedPatients, scenario: Scenario, progress: Progress
) -> tuple[Rows, dict[str, Any]]:
    """The leading operator row at each split, and the columns that describe its table."""
    below, above, weights = patients
    variables = len(scenario.variables)
    rows, is_rule = _operators_at(splits, patients, scenario, part(progress, 0, 2))
    case_below, case_above = (below & 1).astype(bool), (above & 1).astype(bool)
    cases = _totals(case_below, case_above, weights, splits)
    tp, fp = np.empty_like(cases), np.empty_like(cases)
    places, distinct = pd.factorize(rows)
    for done, row in enumerate(distinct.tolist()):
        where = np.flatnonzero(rows == row)
        flag_below, flag_above = flags(below, row, variables), flags(above, row, variables)
        tp[where] = _totals(flag_below & case_below, flag_above & case_above, weights, splits[where])
        fp[where] = _totals(flag_below & ~case_below, flag_above & ~case_above, weights, splits[where])
        progress((1 + (done + 1) / len(distinct)) / 2)
    controls = (len(below) if weights is None else weights.sum()) - cases
    names = pd.CategoricalDtype([", ".join(operators_of(row, variables)).upper() for row in distinct.tolist()])
    operators = pd.Categorical.from_codes(places, dtype=names)
    return rows, {**tables(tp, fp, cases, controls), "operators": operators, "provisional": ~is_rule}


def _operators_at(
    splits: Places, patients: _SortedPatients, scenario: Scenario, progress: Progress
) -> tuple[Rows, Mask]:
    below, above, weights = patients
    variables = len(scenario.variables)
    sums_of = partial(slot_sums, variables=variables, decide=scenario.decide)
    codes, people = tally(above, variables, weights).cells
    running: Any = sum(
        sums_of(codes[start : start + _BLOCK]) @ people[start : start + _BLOCK]
        for start in range(0, len(codes), _BLOCK)
    )
    rows, is_rule = np.empty(len(splits), np.uint32), np.empty(len(splits), bool)
    for start in range(0, len(below), _BLOCK):
        block = slice(start, start + _BLOCK)
        steps = np.empty((*running.shape, len(below[block]) + 1), running.dtype)
        steps[..., 0] = running
        np.subtract(sums_of(below[block]), sums_of(above[block]), steps[..., 1:])
        if weights is not None:
            steps[..., 1:] *= weights[block]
        running = steps.cumsum(axis=2, out=steps)[..., -1]
        inside = slice(*np.searchsorted(splits, [start, start + _BLOCK + 1]))
        sums = steps.take(splits[inside] - start, axis=2)
        if sums.shape[2]:
            youdens = partial(_youdens_at, splits[inside], patients, variables)
            rows[inside], is_rule[inside] = choose_operators(sums, youdens, scenario, scenario.operators)
        progress(min((start + _BLOCK) / len(below), 1))
    return rows, is_rule


def _youdens_at(splits: Places, patients: _SortedPatients, variables: int, rows: Rows, among: Places) -> Floats:
    """The patients before the first split and after the last are pooled, so each row costs only those between."""
    below, above, weights = patients
    first, last = splits[among[0]], splits[among[-1]]
    people = np.ones(len(below), np.int64) if weights is None else weights
    codes, pooled = tally(np.append(below[:first], above[first:]), variables, people).cells
    moving = np.stack([above[first:last], below[first:last]])
    distinct, places = np.unique(np.append(codes, moving), return_inverse=True)
    own, (old, new) = places[: len(codes)], places[len(codes) :].reshape(2, -1)

    def running(marked: Mask) -> Counts:
        steps = (marked[new].view(np.int8) - marked[old].view(np.int8)) * people[first:last]
        return np.asarray(np.append(marked[own] @ pooled, steps).cumsum()[splits[among] - first])

    is_case = (distinct & 1).astype(bool)
    sizes = running(is_case), running(~is_case)
    flagged = flags(distinct, rows[:, None], variables)
    return np.array([scaled_youden(running(each & is_case), running(each & ~is_case), *sizes) for each in flagged])


def _totals(below: Mask, above: Mask, weights: Counts | None, splits: Places) -> Counts:
    """The patients marked in ``below`` before each split, and in ``above`` from it on."""
    first, last = splits[0], splits[-1]
    marked = np.concatenate([below[:first], above[first:]])
    steps = np.empty(last - first + 1, np.int64)
    steps[0] = patients_in(marked, weights)
    steps[1:] = below[first:last].view(np.int8) - above[first:last].view(np.int8)
    if weights is not None:
        steps[1:] *= weights[first:last]
    totals: Counts = steps.cumsum(out=steps)[splits - first]
    return totals


def heat_map(frame: pd.DataFrame, scenario: Scenario, x: int, y: int, progress: Progress = silent) -> pd.DataFrame:
    """A row for each pair of cutoffs at two keys of ``scenario.thresholds``. The current pair is one of them."""
    cohort = counted_cohort(frame, scenario)
    weights = np.ones(len(cohort.is_case), np.int64) if cohort.weights is None else cohort.weights
    cutoffs, rows = {}, {}
    for axis, place in (("x", x), ("y", y)):
        leaf = scenario.thresholds[place]
        values = leaf_numbers(frame, leaf)[cohort.rows]
        spread, (low, high) = (
            round_cutoffs(values, weights, leaf, _HEAT_MAP_CUTOFFS),
            decided_range(find_column(frame, leaf.column)),
        )
        cutoffs[axis] = np.union1d(spread[(low < spread) & (spread < high)], [leaf.cutoff])
        rows[axis] = cutoffs_passed(values, leaf, cutoffs[axis])
    # Column "10" has each row's code if it lay above the cutoff x and below the cutoff y, and so on.
    for above_x, above_y in itertools.product((False, True), repeat=2):
        rows[f"{above_x:d}{above_y:d}"] = _codes_if(cohort, {x: above_x, y: above_y})
    people = pd.DataFrame({**rows, "people": weights})
    alike = people.groupby([*rows], as_index=False).sum()

    splits = np.searchsorted(alike["x"], np.arange(len(cutoffs["x"])), side="right")
    lines = []
    for line, cutoff in enumerate(cutoffs["y"]):
        below, above = (np.where(alike["y"] > line, alike[f"{side}1"], alike[f"{side}0"]) for side in "01")
        patients = _SortedPatients(below, above, alike["people"].to_numpy())
        _, columns = _method_at(splits, patients, scenario, part(progress, line, len(cutoffs["y"])))
        lines.append(pd.DataFrame({"x": cutoffs["x"], "y": cutoff, **columns}))
    return pd.concat(lines, ignore_index=True)
