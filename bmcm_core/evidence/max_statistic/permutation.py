"""The null distribution of the highest Youden's J that the same freedom of choice reaches on shuffled outcomes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.evidence.blocks import summed_by
from bmcm_core.evidence.claims import fixed_of
from bmcm_core.evidence.max_statistic.block_sample import BlockSample, block_sample, drawn_from
from bmcm_core.evidence.max_statistic.maximising import RankedColumns, best_youden
from bmcm_core.evidence.max_statistic.subsample import MOST_PER_CLASS, Subsample, sample_of
from bmcm_core.evidence.shuffles import shuffled_cases
from bmcm_core.evidence.verdicts import LEVEL
from bmcm_core.limits import MAX_GROUP_DEPTH, MAX_VARIABLES
from bmcm_core.method.batch import choose_operators, slot_sums
from bmcm_core.method.best_row import youdens_in
from bmcm_core.method.cohort import counted_cohort
from bmcm_core.method.exact import Floats
from bmcm_core.method.patterns import Counts, PatternCounts
from bmcm_core.progress import Progress, part, silent
from bmcm_core.question.conditions import Flag, Group, Leaf, Levels, Threshold, depth, leaves
from bmcm_core.question.rules import Rule, holds
from bmcm_core.question.scenario import Fixed, Scenario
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


def max_statistic_null(frame: pd.DataFrame, key: SearchSpace, progress: Progress = silent) -> MaxStatisticNull:
    rng = np.random.default_rng(key.scenario.seed)
    if key.fixed in ("nothing", "variables"):
        sample = sample_of(frame, key.scenario, key.fixed == "nothing", rng, part(progress, 0, 2))
        sample = sample._replace(columns=sample.columns._replace(sets=key.sets))
        best = _searched(sample, key.size, rng, part(progress, 1, 2)) if all(sample.patients) else np.empty(0)
        blocks = sample.blocks
    else:
        best, blocks = _with_fixed_cutoffs(frame, key, rng, progress)
    progress(1)
    return MaxStatisticNull(key.fixed, np.sort(best), blocks is None or blocks.blocks.is_sound)


def _searched(sample: Subsample, size: int, rng: np.random.Generator, progress: Progress) -> Floats:
    """On noise J shrinks with its standard error, so a sample's is scaled to all the patients."""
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
        if not (blocks := block_sample(is_case, people, design, MOST_PER_CLASS, rng)):
            return np.empty(0), None
        places, is_case = places[blocks.rows], is_case[blocks.rows]
    if not is_listed:
        if not blocks:
            sides = [drawn_from(side, MOST_PER_CLASS, rng) for side in (counts.with_outcome, counts.without_outcome)]
            places, is_case = np.concatenate(sides), np.repeat([True, False], list(map(len, sides)))
        ranks = (counts.patterns[places] >> np.arange(counts.variables)[:, None] & 1).astype(np.int16)
        columns, drawn = (
            RankedColumns(ranks, np.zeros(counts.variables, bool)),
            (int(is_case.sum()), int((~is_case).sum())),
        )
        sample = Subsample(columns, drawn, (counts.cases, counts.controls), blocks)
        return _searched(sample, counts.variables, rng, progress), blocks
    shuffled = _in_blocks(counts.patterns[places], blocks, rng) if blocks else _freely(counts, rng)
    best = _of_the_rule(shuffled, scenario) if key.fixed == "rule" else _of_every_rule(counts, shuffled, scenario)
    return best.clip(max=1), blocks


def _freely(counts: PatternCounts, rng: np.random.Generator) -> _Shuffled:
    people = counts.with_outcome + counts.without_outcome
    cases = shuffled_cases(rng, people, counts.cases, COUNTED_SHUFFLES)
    return _Shuffled(counts.patterns, cases, people - cases, cases / counts.cases - (people - cases) / counts.controls)


def _in_blocks(of_rows: NDArray[np.uint32], blocks: BlockSample, rng: np.random.Generator) -> _Shuffled:
    patterns, places = np.unique(of_rows, return_inverse=True)
    is_case, worth, scale = blocks.shuffled(rng, COUNTED_SHUFFLES)
    cases = summed_by(is_case, places, len(patterns)).astype(np.int64)
    return _Shuffled(
        patterns, cases, np.bincount(places) - cases, summed_by(worth, places, len(patterns)) * scale[:, None]
    )


def _of_every_rule(counts: PatternCounts, shuffled: _Shuffled, scenario: Scenario) -> Floats:
    runs = all_rules(counts, scenario.variables).runs[..., None]
    flagged = ((shuffled.patterns & runs == runs) & (runs > 0)).any(axis=1)
    best: Floats = (shuffled.worth @ flagged.T.astype(np.float64)).max(axis=1)
    return best


def _of_the_rule(shuffled: _Shuffled, scenario: Scenario) -> Floats:
    """Slots that are left to the method are filled by it in each shuffle too."""
    (patterns, cases, controls, worth), variables = shuffled, len(scenario.variables)
    per_case, per_control = (slot_sums(2 * patterns + side, variables, scenario.decide) for side in (1, 0))
    youdens = youdens_in(np.append(2 * patterns + 1, 2 * patterns), np.hstack([cases, controls]), variables)
    rows = choose_operators(per_case @ cases.T + per_control @ controls.T, youdens, scenario, scenario.operators)[0]
    youden: Floats = (holds(patterns, rows[:, None], variables) * worth).sum(axis=1)
    return youden
