"""The max-statistic permutation test, or luck line: the highest Youden's J that the same choices reach by chance.

Many shuffles of a bounded sample are searched side by side, in arrays indexed [shuffle, patient]. A rule's J is the sum
of the ``worth`` of those whom it flags: 1/cases with the outcome, and −1/controls without.
"""

import bisect
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError
from bmcm_core.evidence.claims import fixed_of
from bmcm_core.evidence.resampling import Blocks, places_within, shuffled_cases, summed_by
from bmcm_core.evidence.verdicts import LEVEL
from bmcm_core.limits import MAX_GROUP_DEPTH, MAX_VARIABLES
from bmcm_core.method.cohort import Cohort, counted_cohort
from bmcm_core.method.counts import Counts, PatternCounts
from bmcm_core.method.operator_rows import Floats, Places, choose_operators, slot_sums, youdens_in
from bmcm_core.method.sampling import Design
from bmcm_core.progress import Progress, part, silent
from bmcm_core.question.columns import Numbers, find_column, renumbered
from bmcm_core.question.conditions import Flag, Group, Leaf, Levels, Threshold, depth, leaves
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.rules import Rule, holds
from bmcm_core.question.scenario import Fixed, Scenario
from bmcm_core.question.values import coded_levels
from bmcm_core.screening.columns import each_usable, leaf_values
from bmcm_core.search.ranking import all_rules

# With the data counted as one, 5% of each is a whole number, so the test has exactly its level. A shuffle that needs a
# search is slow, so there are fewer of them, and the least p is 0.005 instead of 0.001.
SEARCHED_SHUFFLES = 199
COUNTED_SHUFFLES = 999
# Up to here every rule is tried in every shuffle. Each further variable multiplies the number of rules.
MOST_VARIABLES_IN_FULL = 7
# A shuffle that ties with the rule counts against it, even if its sum was rounded differently.
_ROUNDING = 1e-12
# In longer rules, a user who keeps regrouping the conditions outdoes the search: by about this share for each further
# condition if few patients have the outcome, and by less otherwise. tests/dragging.py is such a user.
_LONGEST_MATCHED, _SHORTFALL = 7, 0.01
# The search's time grows with patients × columns, so wide files get fewer patients. A smaller sample is quicker, but
# its line rests more on the scaling in ``_searched``.
MOST_PER_CLASS = 1000
_FEWEST_PER_CLASS = 200
_CELLS_PER_CLASS = 200_000


class SearchSpace(NamedTuple):
    """All that the line depends on. ``size`` counts the rule's conditions; ``sets`` says that one lists levels."""

    fixed: Fixed
    scenario: Scenario
    size: int = 0
    sets: bool = False


def search_space(scenario: Scenario) -> SearchSpace:
    fixed = fixed_of(scenario)
    if fixed == "rule" and (all(scenario.operators) or len(scenario.variables) <= MOST_VARIABLES_IN_FULL):
        return SearchSpace(fixed, scenario.only("seed", "operators", "decide"))
    if fixed in ("rule", "cutoffs"):
        return SearchSpace("cutoffs", scenario.only("seed"))
    conditions = list(leaves(*scenario.variables))
    columns = Group("and", tuple(sorted({*map(_without_choices, conditions)}, key=str)))
    sets = any(isinstance(leaf, Levels) and len(leaf.levels) > 1 for leaf in conditions)
    return SearchSpace(fixed, scenario.only("seed").with_variables([columns]), len(conditions), sets)


def _without_choices(leaf: Leaf) -> Leaf:
    if isinstance(leaf, Threshold):
        return Threshold(leaf.column, ">=", -math.inf)
    return Levels(leaf.column, ()) if isinstance(leaf, Levels) else Flag(leaf.column)


def _drawn_from(people: Counts, most: int, rng: np.random.Generator) -> Numbers:
    """Draws at most ``most`` patients, and gives each one's index in ``people``, which counts them."""
    ends = people.cumsum()
    patients = rng.choice(ends[-1], most, replace=False) if ends[-1] > most else np.arange(ends[-1])
    return np.searchsorted(ends, patients, side="right")


class BlockSample(NamedTuple):
    """The ``rows`` drawn from a study with sites, or with several rows a patient.

    ``variances`` are the whole study's sums of squared worth: by row, and by patient.
    """

    rows: Numbers
    blocks: Blocks
    variances: tuple[float, float]

    def shuffled(self, rng: np.random.Generator, shuffles: int) -> tuple[Mask, Floats, Floats]:
        """Each shuffle's outcomes, its rows' worth, and the factor that scales its J to the study.

        On noise J shrinks with its standard error, which a sample or a shuffle of unequal patients changes. That error
        lies between those of independent and of identical rows, so the larger of their two ratios is safe for any.
        """
        is_case = self.blocks.shuffled(rng, shuffles)
        worth, patients = self.blocks.worth(is_case), self.blocks.patients
        own = np.array([(each**2).sum(axis=1) for each in (worth, summed_by(worth, patients, int(patients.max()) + 1))])
        # Where every patient has the same share of rows with the outcome, the sums by patient are rounding errors.
        ratios = np.array(self.variances)[:, None] / np.where(own > 1e-9 * own[0], own, np.inf)
        return is_case, worth, np.sqrt(ratios.max(axis=0))


def _block_sample(
    is_case: Mask, people: Counts, design: Design, most: int, rng: np.random.Generator
) -> BlockSample | None:
    """At most ``most`` patients who ever have the outcome, and as many others. None if no site has both classes."""
    residuals = design.residuals(is_case, people)
    if not (total := float(people * is_case @ residuals)):
        return None
    by_row = float(people @ residuals**2) / total**2
    if design.patients is None:
        rows = np.concatenate([_drawn_from(people * side, most, rng) for side in (is_case, ~is_case)])
        return BlockSample(rows, Blocks(is_case[rows], design.among(rows)), (by_row, by_row))
    patients = renumbered(design.patients, len(is_case))
    ever = np.bincount(patients, is_case) > 0
    drawn = np.concatenate([_drawn_from(side.astype(np.int64), most, rng) for side in (ever, ~ever)])
    rows = _thinned(np.flatnonzero(np.isin(patients, drawn)), patients, 4 * most)
    by_patient = float((np.bincount(patients, residuals) ** 2).sum()) / total**2
    return BlockSample(rows, Blocks(is_case[rows], design.among(rows)), (by_row, by_patient))


def _thinned(rows: Numbers, patients: Numbers, most: int) -> Numbers:
    """Long series keep evenly spaced rows, and their last, so that at most ``most`` rows are left in all."""
    own = patients[rows]
    sizes = np.bincount(own)
    longest = bisect.bisect(range(1, sizes.max() + 1), most, key=lambda cap: int(np.minimum(sizes, cap).sum()))
    places = places_within(own)
    return np.asarray(rows[(places + 1) * longest // sizes[own] > places * longest // sizes[own]])


Weights = NDArray[np.float32]
Combiner = Callable[[list[Mask]], Mask]
"""Joins any number of conditions into a rule."""

# Columns are first compared at a few cutoffs each: about this many in all, and between these two numbers for one. More
# would pick the best column more often, and take longer.
_TRIALS = 6000
_TRIALS_A_COLUMN = 3, 12
# One pass grows the rule, and two retune it. _SHORTFALL allows for what that misses.
_PASSES = 3
# Larger arrays go back to the system after each step, and fetching them again doubles the time.
_SHUFFLES_AT_ONCE = 50


class RankedColumns(NamedTuple):
    """``ranks`` is indexed [column, patient]. A column that ``is_unordered`` passes one rank, or all but one.

    With ``sets`` it passes any set of its ranks.
    """

    ranks: NDArray[np.int16]
    is_unordered: Mask
    sets: bool = False


def _majority(conditions: list[Mask]) -> Mask:
    held: NDArray[np.uint8] = reduce(np.add, (passes.view(np.uint8) for passes in conditions))
    return held > len(conditions) // 2


def _runs(length: int, conditions: list[Mask]) -> Mask:
    starts = range(0, len(conditions), length)
    return reduce(np.logical_or, (reduce(np.logical_and, conditions[start : start + length]) for start in starts))


def _chain(conditions: list[Mask]) -> Mask:
    """``((A and B) or C) and D``"""
    flagged = conditions[0]
    for place, passes in enumerate(conditions[1:]):
        flagged = flagged | passes if place % 2 else flagged & passes
    return flagged


# Each shape, and the fewest conditions at which it differs from those before it.
_SHAPES: list[tuple[Combiner, int]] = [(partial(_runs, 1), 1), (_chain, 3), (_majority, 3), (partial(_runs, 2), 4)]


def best_youden(columns: RankedColumns, worth: Floats, size: int, progress: Progress) -> Floats:
    """Each shuffle's highest J among the rules of ``size`` conditions."""
    search, blocks = _ShuffleSearch(columns), np.array_split(worth, math.ceil(len(worth) / _SHUFFLES_AT_ONCE))
    return np.concatenate(
        [search.best(block, size, part(progress, place, len(blocks))) for place, block in enumerate(blocks)]
    )


class _ShuffleSearch:
    def __init__(self, columns: RankedColumns) -> None:
        self.columns, self.levels = columns, int(columns.ranks.max()) + 1
        cutoffs = int(np.clip(_TRIALS // len(columns.ranks), *_TRIALS_A_COLUMN))
        trials = [_trials(*column, cutoffs) for column in zip(columns.ranks, columns.is_unordered, strict=True)]
        self.starts = np.cumsum([0, *map(len, trials[:-1])])
        self.owners = np.repeat(np.arange(len(trials)), list(map(len, trials)))
        self.passing = np.concatenate(trials)
        self.trials = self.passing.T - np.float32(0.5)

    def best(self, worth: Floats, size: int, progress: Progress) -> Floats:
        weights, best = worth.astype(np.float32), np.zeros(len(worth))
        for flagged in self._each_column(weights, progress) if size == 1 else self._each_shape(weights, size, progress):
            best = np.maximum(best, np.abs(np.einsum("sp,sp->s", worth, flagged)))
        return best

    def _each_column(self, weights: Weights, progress: Progress) -> Iterator[Mask]:
        """Each column's best condition. A user can find the very best one, so the shuffles must find it too."""
        for column in range(len(self.columns.ranks)):
            progress(column / len(self.columns.ranks))
            yield self._best_condition(weights, np.full(len(weights), column))

    def _each_shape(self, weights: Weights, size: int, progress: Progress) -> Iterator[Mask]:
        """Each shape's rules of highest and of lowest J. The opposite of the latter has AND and OR exchanged."""
        plans = [(shape, sign) for shape, fewest in _SHAPES if size >= fewest for sign in (1, -1)]
        for place, (shape, sign) in enumerate(plans):
            yield self._best_rule(sign * weights, shape, size, part(progress, place, len(plans)))

    def _best_rule(self, weights: Weights, shape: Combiner, size: int, progress: Progress) -> Mask:
        """The first pass adds rough conditions one by one, and the others replace each. The last keeps the columns."""
        never, always = np.zeros(weights.shape, bool), np.ones(weights.shape, bool)
        conditions: list[Mask] = []
        chosen: dict[int, Places] = {}
        for step in range(_PASSES * size):
            progress(step / (_PASSES * size))
            place = step % size
            before, after = conditions[:place], conditions[place + 1 :]
            at_stake = weights * (shape([*before, always, *after]) ^ shape([*before, never, *after]))
            if step < (_PASSES - 1) * size:
                chosen[place], passes = self._best_trial(at_stake)
            if step >= size or self.columns.sets:
                passes = self._best_condition(at_stake, chosen[place])
            conditions = [*before, passes, *after]
        return shape(conditions)

    def _best_trial(self, weights: Weights) -> tuple[Places, Mask]:
        """The best trial's column, and who passes it. Passing counts as ±½, so that opposites differ only in sign."""
        leads = weights @ self.trials
        scores = np.abs(leads)
        if self.columns.sets:
            by_set = np.add.reduceat(np.abs(leads + weights.sum(axis=1, keepdims=True) / 2), self.starts, axis=1) / 2
            scores[:, self.starts[self.columns.is_unordered]] = by_set[:, self.columns.is_unordered]
        best = scores.argmax(axis=1)
        return self.owners[best], self.passing[best] ^ (np.take_along_axis(leads, best[:, None], axis=1) < 0)

    def _best_condition(self, weights: Weights, column: Places) -> Mask:
        """Who passes the best condition on each shuffle's own column, of every cutoff in both directions."""
        ranks, shuffles = self.columns.ranks[column], np.arange(len(weights))
        cells = ranks + self.levels * shuffles[:, None]
        sums = np.bincount(cells.ravel(), weights.ravel(), self.levels * len(weights)).reshape(-1, self.levels)
        unordered = self.columns.is_unordered[column]
        leads = sums.cumsum(axis=1)
        half = leads[:, -1:] / 2
        leads[unordered] = sums[unordered]
        leads -= half
        best = np.abs(leads).argmax(axis=1)
        passes: Mask = ranks <= best[:, None].astype(ranks.dtype)
        passes[unordered] = ranks[unordered] == best[unordered, None]
        passes ^= (leads[shuffles, best] < 0)[:, None]
        if self.columns.sets:
            passes[unordered] = sums.ravel()[cells[unordered]] > 0
        return passes


def _trials(ranks: NDArray[np.int16], is_unordered: bool, cutoffs: int) -> Mask:
    """The conditions by which a column is judged against the others, indexed [condition, patient]."""
    if is_unordered:
        return np.asarray(ranks == np.unique(ranks)[:, None])
    spread = np.sort(ranks)[(2 * np.arange(cutoffs) + 1) * len(ranks) // (2 * cutoffs)]
    return ranks > np.unique(spread.clip(max=ranks.max() - 1))[:, None]


class Subsample(NamedTuple):
    """The patients whose outcomes are shuffled. Under a design, they are in the order of the rows of ``blocks``.

    ``drawn`` counts them with the outcome and without, and ``patients`` does so for the whole study.
    """

    columns: RankedColumns
    drawn: tuple[int, int]
    patients: tuple[int, int]
    blocks: BlockSample | None = None


def _subsample(frame: pd.DataFrame, space: SearchSpace, rng: np.random.Generator, progress: Progress) -> Subsample:
    """A sample of the counted patients. If nothing was fixed, it has every usable column, and else those in use.

    Gaps are filled at random from the column's own values. So each column gives luck a full chance, as it
    would have among its own patients had it been picked instead.
    """
    cohort, in_use = Cohort.of(frame, space.scenario), list(leaves(*space.scenario.variables))
    any_column = space.fixed == "nothing"
    people = np.ones(len(frame), np.int64) if cohort.weights is None else cohort.weights
    complete, outcome = people * cohort.has_values, cohort.outcome
    width = len(frame.columns) if any_column else len(in_use)
    most = int(np.clip(_CELLS_PER_CLASS // width, _FEWEST_PER_CLASS, MOST_PER_CLASS))
    parts = [_drawn_from(among * side, most, rng) for among in (complete, people - complete) for side in outcome]
    blocks, drawn = None, (len(parts[0]), len(parts[1]))
    patients = int(complete @ outcome.yes), int(complete @ outcome.no)
    if design := cohort.design:
        known = np.flatnonzero(complete * ~outcome.undecided)
        if blocks := _block_sample(outcome.yes[known], complete[known], design.among(known), most, rng):
            parts[:2] = [known[blocks.rows]]
            drawn = int(outcome.yes[parts[0]].sum()), int(outcome.no[parts[0]].sum())
        else:
            patients = 0, 0
    sample = cohort.sample(np.concatenate(parts))
    found = [(_values(sample.frame, leaf), isinstance(leaf, Levels)) for leaf in in_use]
    if any_column:
        with suppress(InputError):
            others = each_usable(sample, progress)
            found += [(column.values, column.start is None) for column in others]
    values = np.array([column for column, _ in found], np.float64)
    # Sorted, so that neither the order of the rows nor their being counted changes the line.
    own = values[:, : sum(drawn)]
    own = own[:, np.lexsort(own)] if sum(drawn) and not blocks else own.copy()
    ranks = np.array([_ranks_with_gaps_filled(*pair, rng) for pair in zip(own, values, strict=True)])
    columns = RankedColumns(ranks, np.array([is_unordered for _, is_unordered in found]), space.sets)
    return Subsample(columns, drawn, patients, blocks)


def _values(table: pd.DataFrame, leaf: Leaf) -> NDArray[Any]:
    if not isinstance(leaf, Levels):
        return leaf_values(table, leaf)
    codes, levels = coded_levels(find_column(table, leaf.column))
    places: NDArray[Any] = np.append(np.unique(levels, return_inverse=True)[1], np.nan)[codes]
    return places


def _ranks_with_gaps_filled(
    own: NDArray[np.float64], donors: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.int16]:
    if (gaps := np.isnan(own)).any():
        present = np.sort(donors[~np.isnan(donors)])
        own[gaps] = rng.choice(present, gaps.sum()) if present.size else 0
    return np.unique(own, return_inverse=True)[1].astype(np.int16)


@dataclass(frozen=True, eq=False)
class MaxStatisticNull:
    """``best`` has each shuffle's best J, rising. It is empty when everyone or no one has the outcome.

    With sites, J is the mean of the sites' own. ``is_sound`` is false if the design lets too few outcomes be shuffled.
    """

    fixed: Fixed
    best: Floats
    is_sound: bool = True

    @property
    def shuffles(self) -> int:
        return len(self.best)

    @property
    def youden(self) -> float | None:
        """The line: a J above it has a p of 0.05 or less."""
        return float(self.best[-round(LEVEL * (self.shuffles + 1))]) if self.shuffles else None

    def p(self, youden: float | None) -> float | None:
        """The share of the shuffles that reach this J, with the data counted as one."""
        if youden is None or not self.shuffles:
            return None
        return (self.shuffles - int(self.best.searchsorted(youden - _ROUNDING)) + 1) / (self.shuffles + 1)


def max_statistic_null(frame: pd.DataFrame, key: SearchSpace, progress: Progress = silent) -> MaxStatisticNull:
    rng = np.random.default_rng(key.scenario.seed)
    if key.fixed in ("nothing", "variables"):
        sample = _subsample(frame, key, rng, part(progress, 0, 2))
        best = _searched(sample, key.size, rng, part(progress, 1, 2)) if all(sample.patients) else np.empty(0)
        blocks = sample.blocks
    else:
        best, blocks = _with_fixed_cutoffs(frame, key, rng, progress)
    progress(1)
    return MaxStatisticNull(key.fixed, np.sort(best), blocks is None or blocks.blocks.is_sound)


def _searched(sample: Subsample, size: int, rng: np.random.Generator, progress: Progress) -> Floats:
    """Each shuffle's best J, scaled from the sample to all patients: on noise, J shrinks with its standard error."""
    (cases, controls), searched = sample.drawn, min(size, MAX_VARIABLES)
    error, sample_error = (math.sqrt(1 / sizes[0] + 1 / sizes[1]) for sizes in (sample.patients, sample.drawn))
    if sample.blocks:
        _, worth, scale = sample.blocks.shuffled(rng, SEARCHED_SHUFFLES)
    else:
        is_case = rng.permuted(np.tile(np.arange(cases + controls) < cases, (SEARCHED_SHUFFLES, 1)), axis=1)
        worth, scale = np.where(is_case, 1 / cases, -1 / controls), np.array(error / sample_error)
    best = best_youden(sample.columns, worth, searched, progress)
    best *= 1 + _SHORTFALL * max(searched - _LONGEST_MATCHED, 0)
    scaled: Floats = best * scale * size / searched
    return scaled.clip(max=1)


class _Shuffled(NamedTuple):
    """Indexed [shuffle, pattern]: those with the outcome, those without, and what flagging them adds to J."""

    patterns: NDArray[np.uint32]
    cases: Counts
    controls: Counts
    worth: Floats


def _with_fixed_cutoffs(
    frame: pd.DataFrame, key: SearchSpace, rng: np.random.Generator, progress: Progress
) -> tuple[Floats, BlockSample | None]:
    scenario, blocks = key.scenario, None
    if key.fixed == "rule" and all(scenario.operators):
        rule = Rule(scenario.variables, tuple(filter(None, scenario.operators)))
        scenario = scenario.with_variables([rule.condition]) if depth(rule.condition) <= MAX_GROUP_DEPTH else scenario
    rows = counted_cohort(frame, scenario)
    counts, is_case, weights, design = rows.counts, rows.is_case, rows.weights, rows.design
    places = counts.places_of(rows.codes)
    if not (counts.cases and counts.controls):
        return np.empty(0), None
    is_listed = key.fixed == "rule" or counts.variables <= MOST_VARIABLES_IN_FULL
    if design:
        people = np.ones(len(places), np.int64) if weights is None else weights
        if not (blocks := _block_sample(is_case, people, design, MOST_PER_CLASS, rng)):
            return np.empty(0), None
        places, is_case = places[blocks.rows], is_case[blocks.rows]
    if not is_listed:
        if not blocks:
            sides = [_drawn_from(side, MOST_PER_CLASS, rng) for side in (counts.with_outcome, counts.without_outcome)]
            places, is_case = np.concatenate(sides), np.repeat([True, False], list(map(len, sides)))
        ranks = (counts.patterns[places] >> np.arange(counts.variables)[:, None] & 1).astype(np.int16)
        columns = RankedColumns(ranks, np.zeros(counts.variables, bool))
        drawn = int(is_case.sum()), int((~is_case).sum())
        sample = Subsample(columns, drawn, (counts.cases, counts.controls), blocks)
        return _searched(sample, counts.variables, rng, progress), blocks
    shuffled = _shuffled_in_blocks(counts.patterns[places], blocks, rng) if blocks else _shuffled_freely(counts, rng)
    if key.fixed == "rule":
        return _youden_of_the_rule(shuffled, scenario).clip(max=1), blocks
    return _best_of_every_rule(counts, shuffled, scenario).clip(max=1), blocks


def _shuffled_freely(counts: PatternCounts, rng: np.random.Generator) -> _Shuffled:
    people = counts.with_outcome + counts.without_outcome
    cases = shuffled_cases(rng, people, counts.cases, COUNTED_SHUFFLES)
    return _Shuffled(counts.patterns, cases, people - cases, cases / counts.cases - (people - cases) / counts.controls)


def _shuffled_in_blocks(of_rows: NDArray[np.uint32], blocks: BlockSample, rng: np.random.Generator) -> _Shuffled:
    patterns, places = np.unique(of_rows, return_inverse=True)
    is_case, worth, scale = blocks.shuffled(rng, COUNTED_SHUFFLES)
    cases = summed_by(is_case, places, len(patterns)).astype(np.int64)
    worth = summed_by(worth, places, len(patterns)) * scale[:, None]
    return _Shuffled(patterns, cases, np.bincount(places) - cases, worth)


def _best_of_every_rule(counts: PatternCounts, shuffled: _Shuffled, scenario: Scenario) -> Floats:
    runs = all_rules(counts, scenario.variables).runs[..., None]
    flagged = ((shuffled.patterns & runs == runs) & (runs > 0)).any(axis=1)
    best: Floats = (shuffled.worth @ flagged.T.astype(np.float64)).max(axis=1)
    return best


def _youden_of_the_rule(shuffled: _Shuffled, scenario: Scenario) -> Floats:
    """The rule's J in each shuffle. Slots that are left to the method are filled by it each time."""
    (patterns, cases, controls, worth), variables = shuffled, len(scenario.variables)
    per_case, per_control = (slot_sums(2 * patterns + side, variables, scenario.decide) for side in (1, 0))
    youdens = youdens_in(np.append(2 * patterns + 1, 2 * patterns), np.hstack([cases, controls]), variables)
    rows = choose_operators(per_case @ cases.T + per_control @ controls.T, youdens, scenario, scenario.operators)[0]
    youden: Floats = (holds(patterns, rows[:, None], variables) * worth).sum(axis=1)
    return youden
