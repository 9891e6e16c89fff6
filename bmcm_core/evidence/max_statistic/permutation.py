"""The null distribution of the highest Youden's J that the same freedom of choice reaches on shuffled outcomes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.evidence.max_statistic.maximising import RankedColumns, best_youden
from bmcm_core.evidence.max_statistic.subsample import MOST_PER_CLASS, Subsample, drawn_from, sample_of
from bmcm_core.evidence.shuffles import shuffled_cases
from bmcm_core.limits import MAX_VARIABLES
from bmcm_core.method.batch import choose_operators, slot_sums
from bmcm_core.method.best_row import youdens_in
from bmcm_core.method.exact import Floats
from bmcm_core.method.patterns import Counts, PatternCounts, count_patterns
from bmcm_core.progress import Progress, part, silent
from bmcm_core.question.conditions import Flag, Group, Leaf, Levels, Threshold, leaves
from bmcm_core.question.rules import holds, operator_row
from bmcm_core.question.scenario import FIXED, Fixed, Scenario
from bmcm_core.search.ranking import all_rules

LEVEL = 0.05
SEARCHED_SHUFFLES = 199
COUNTED_SHUFFLES = 999
MOST_VARIABLES_IN_FULL = 7
_ROUNDING = 1e-12
# Seen at n points, a Brownian motion peaks lower by this over the root of n.
_PEAK_BETWEEN_POINTS = 0.5826
# In longer rules, a user who keeps regrouping the conditions outdoes the search by up to this share for each.
_LONGEST_MATCHED, _SHORTFALL = 7, 0.01


@dataclass(frozen=True, eq=False)
class MaxStatisticNull:
    """``best`` has each shuffle's best J, rising. It is empty when everyone or no one has the outcome."""

    fixed: Fixed
    best: Floats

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


def claim(scenario: Scenario) -> Fixed:
    """What was fixed, as far as the scenario's own history bears it out."""
    if scenario.search and scenario.search.columns:
        return "nothing"
    return min(scenario.fixed, "variables", key=list(FIXED).index) if scenario.tuned else scenario.fixed


def search_space(scenario: Scenario) -> SearchSpace:
    fixed = claim(scenario)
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
        return Threshold(leaf.column, ">", 0.0)
    return Levels(leaf.column, ()) if isinstance(leaf, Levels) else Flag(leaf.column)


def max_statistic_null(frame: pd.DataFrame, key: SearchSpace, progress: Progress = silent) -> MaxStatisticNull:
    rng = np.random.default_rng(key.scenario.seed)
    if key.fixed in ("nothing", "variables"):
        sample = sample_of(frame, key.scenario, key.fixed == "nothing", rng, part(progress, 0, 2))
        sample = sample._replace(columns=sample.columns._replace(sets=key.sets))
        best = _searched(sample, key.size, rng, part(progress, 1, 2)) if all(sample.patients) else np.empty(0)
    elif not ((counts := count_patterns(frame, key.scenario)).cases and counts.controls):
        best = np.empty(0)
    elif key.fixed == "rule":
        best = _of_the_rule(counts, key.scenario, rng)
    elif counts.variables <= MOST_VARIABLES_IN_FULL:
        best = _of_every_rule(counts, key.scenario, rng)
    else:
        best = _searched(_sample_of_patterns(counts, rng), counts.variables, rng, progress)
    progress(1)
    return MaxStatisticNull(key.fixed, np.sort(best))


def _searched(sample: Subsample, size: int, rng: np.random.Generator, progress: Progress) -> Floats:
    """On noise J shrinks with its standard error, so a sample's is scaled to all the patients."""
    (cases, controls), searched = sample.drawn, min(size, MAX_VARIABLES)
    is_case = rng.permuted(np.tile(np.arange(cases + controls) < cases, (SEARCHED_SHUFFLES, 1)), axis=1)
    best = best_youden(sample.columns, is_case, searched, progress)
    best *= 1 + _SHORTFALL * max(searched - _LONGEST_MATCHED, 0)
    error, sample_error = (math.sqrt(1 / sizes[0] + 1 / sizes[1]) for sizes in (sample.patients, sample.drawn))
    finer_cutoffs = _PEAK_BETWEEN_POINTS * searched * (sum(sample.drawn) ** -0.5 - sum(sample.patients) ** -0.5)
    scaled: Floats = (best / sample_error + finer_cutoffs) * error * size / searched
    return scaled.clip(max=1)


def _sample_of_patterns(counts: PatternCounts, rng: np.random.Generator) -> Subsample:
    cases, controls = (drawn_from(side, MOST_PER_CLASS, rng) for side in (counts.with_outcome, counts.without_outcome))
    patterns = counts.patterns[np.append(cases, controls)]
    ranks = (patterns >> np.arange(counts.variables)[:, None] & 1).astype(np.int16)
    columns = RankedColumns(ranks, np.zeros(counts.variables, bool))
    return Subsample(columns, (len(cases), len(controls)), (counts.cases, counts.controls))


def _shuffled(counts: PatternCounts, rng: np.random.Generator) -> tuple[Counts, Counts]:
    """The patients with the outcome and without, each indexed [shuffle, pattern]."""
    people = counts.with_outcome + counts.without_outcome
    cases = shuffled_cases(rng, people, counts.cases, COUNTED_SHUFFLES)
    return cases, people - cases


def _of_every_rule(counts: PatternCounts, scenario: Scenario, rng: np.random.Generator) -> Floats:
    runs = all_rules(counts, scenario.variables).runs[..., None]
    flagged = ((counts.patterns & runs == runs) & (runs > 0)).any(axis=1)
    cases, controls = _shuffled(counts, rng)
    best: Floats = ((cases / counts.cases - controls / counts.controls) @ flagged.T.astype(np.float64)).max(axis=1)
    return best


def _of_the_rule(counts: PatternCounts, scenario: Scenario, rng: np.random.Generator) -> Floats:
    """Slots that are left to the method are filled by it in each shuffle too."""
    if all(scenario.operators):
        row = operator_row([operator for operator in scenario.operators if operator])
        table = counts.table(holds(counts.patterns, row, counts.variables))
        sides = np.array([[table.fn, table.tp], [table.tn, table.fp]])
        counts, scenario = (
            PatternCounts(1, np.arange(2, dtype=np.uint32), *sides),
            scenario.with_variables(scenario.variables[:1]),
        )
    cases, controls = _shuffled(counts, rng)
    per_case, per_control = (
        slot_sums(2 * counts.patterns + side, counts.variables, scenario.decide) for side in (1, 0)
    )
    codes = np.append(2 * counts.patterns + 1, 2 * counts.patterns)
    youdens = youdens_in(codes, np.hstack([cases, controls]), counts.variables)
    rows = choose_operators(per_case @ cases.T + per_control @ controls.T, youdens, scenario, scenario.operators)[0]
    flagged = holds(counts.patterns, rows[:, None], counts.variables)
    youden: Floats = (flagged * (cases / counts.cases - controls / counts.controls)).sum(axis=1)
    return youden
