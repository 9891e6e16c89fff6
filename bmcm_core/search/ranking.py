"""Every rule that some order, operators and subset can give.

Such a rule is a set of AND-runs that share no variable, and a run is stored as a bit mask of its variables.
"""

import functools
import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.method.counts import Counts, PatternCounts, Table, require_both_classes, tables
from bmcm_core.method.operator_rows import Places
from bmcm_core.progress import Progress, silent
from bmcm_core.question.conditions import Condition
from bmcm_core.question.rules import Rule
from bmcm_core.question.settings import Aim

# The number of rules grows faster than exponentially with the variables, so past this only short ones are ranked.
MOST_VARIABLES_IN_FULL = 10
LONGEST_RULE_BEYOND = 4
# More rules than anyone compares.
TOP = 50
Masks = NDArray[np.uint32]
# Rules or patterns that are worked on at once, which bounds the memory.
_CHUNK = 8192


class Ranked(NamedTuple):
    rule: Rule
    table: Table
    meets_minimum: bool


class Shortlist(NamedTuple):
    """The ``best`` rules by an aim. ``ranked`` says how many were compared."""

    best: list[Ranked]
    ranked: int
    note: str


@dataclass(frozen=True, eq=False)
class Ranking:
    """The rules, simplest first: by fewer variables, then fewer ORs, then earlier variables."""

    variables: tuple[Condition, ...]
    runs: Masks
    tp: Counts
    fp: Counts
    cases: int
    controls: int

    @property
    def note(self) -> str:
        if len(self.variables) <= MOST_VARIABLES_IN_FULL:
            return ""
        return (
            f"With more than {MOST_VARIABLES_IN_FULL} variables, "
            f"only the rules of up to {LONGEST_RULE_BEYOND} variables are ranked."
        )

    def scores(self, aim: Aim) -> NDArray[np.float64]:
        return aim.score(self.tp, self.fp, self.cases, self.controls)

    def best(self, aim: Aim, top: int | None) -> Places:
        """In a tie the simpler rule comes first."""
        return np.argsort(-self.scores(aim), kind="stable")[:top]

    def shortlist(self, aim: Aim) -> Shortlist:
        scores = self.scores(aim)

        def ranked(place: int) -> Ranked:
            tp, fp = int(self.tp[place]), int(self.fp[place])
            table = Table(tp=tp, fp=fp, fn=self.cases - tp, tn=self.controls - fp)
            return Ranked(self.rule(place), table, aim.floored is None or bool(scores[place] >= 0))

        return Shortlist([*map(ranked, self.best(aim, TOP))], len(scores), self.note)

    def rule(self, place: int) -> Rule:
        return Rule.from_runs([self._members(run) for run in self.runs[place].tolist() if run])

    def table(self, places: Places, aim: Aim) -> pd.DataFrame:
        runs = self.runs[places]
        text = functools.cache(lambda run: " AND ".join(map(str, self._members(run))))
        columns = {
            "rule": [" OR ".join([text(run) for run in rule if run]) for rule in runs.tolist()],
            "variables": np.bitwise_count(runs).sum(axis=1, dtype=np.int64),
            **tables(self.tp[places], self.fp[places], self.cases, self.controls),
        }
        if aim.floored:
            columns["meets_minimum"] = self.scores(aim)[places] >= 0
        return pd.DataFrame(columns)

    def _members(self, run: int) -> list[Condition]:
        return [variable for place, variable in enumerate(self.variables) if run >> place & 1]


def all_rules(counts: PatternCounts, variables: tuple[Condition, ...], progress: Progress = silent) -> Ranking:
    cases, controls = counts.cases, counts.controls
    require_both_classes(cases, controls)
    longest = len(variables) if len(variables) <= MOST_VARIABLES_IN_FULL else LONGEST_RULE_BEYOND
    runs = _every_rule(len(variables), longest)
    masks, passing = _passing_all(counts, longest, progress)
    flagged = np.empty((2, len(runs)), np.int64)
    run_counts = np.count_nonzero(runs, axis=1)
    for run_count in range(1, longest + 1):
        alike = np.flatnonzero(run_counts == run_count)
        for start in range(0, len(alike), _CHUNK):
            part = alike[start : start + _CHUNK]
            flagged[:, part] = _passing_any(runs[part, :run_count], masks, passing)
    return Ranking(variables, runs, flagged[0], flagged[1], cases, controls)


def _every_rule(variables: int, longest: int) -> Masks:
    """The runs, indexed [rule, run] and padded with 0. Each variable in turn stays out, joins a run or starts one."""
    runs = np.zeros((1, longest), np.uint32)
    for variable in range(variables):
        growing = runs[np.bitwise_count(runs).sum(axis=1) < longest]
        grown = [runs]
        for run in range(longest):
            joined = growing[growing[:, run - 1] > 0] if run else growing.copy()
            joined[:, run] |= 1 << variable
            grown.append(joined)
        runs = np.concatenate(grown)
    used = np.bitwise_or.reduce(runs, axis=1)
    return runs[np.lexsort((used, np.count_nonzero(runs, axis=1), np.bitwise_count(used)))[1:]]


def _passing_all(counts: PatternCounts, longest: int, progress: Progress) -> tuple[Masks, Counts]:
    """Every set of up to ``longest`` variables, and the patients with and without the outcome who pass them all.

    Each set is the union of two halves, so one matrix product counts them all.
    """
    bits = [1 << variable for variable in range(counts.variables)]
    sizes = range((longest + 1) // 2 + 1)
    halves = np.array([sum(half) for size in sizes for half in itertools.combinations(bits, size)], np.uint32)
    masks, first = np.unique(halves[:, None] | halves, return_index=True)
    pairs = np.zeros((2, len(halves), len(halves)))
    for start in range(0, len(counts.patterns), _CHUNK):
        part = slice(start, start + _CHUNK)
        for side, people in enumerate((counts.with_outcome[part], counts.without_outcome[part])):
            passes = (counts.patterns[part][people > 0, None] & halves == halves).astype(np.float64)
            pairs[side] += (passes.T * people[people > 0]) @ passes
        progress(min((start + _CHUNK) / len(counts.patterns), 1))
    return masks, pairs.reshape(2, -1)[:, first].astype(np.int64)


def _passing_any(runs: Masks, masks: Masks, passing: Counts) -> Counts:
    """The patients with and without the outcome whom each rule flags, by inclusion and exclusion over its runs."""
    unions, signs = np.zeros((len(runs), 1), np.uint32), np.array([-1])
    for run in runs.T:
        unions, signs = np.hstack([unions, unions | run[:, None]]), np.append(signs, -signs)
    places = unions[:, 1:] if masks[-1] == len(masks) - 1 else np.searchsorted(masks, unions[:, 1:])
    flagged: Counts = passing.take(places, axis=1) @ signs[1:]
    return flagged
