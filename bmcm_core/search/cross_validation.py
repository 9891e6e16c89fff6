"""How well a search does on patients that it has not seen, and which of its rules that makes the default."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bmcm_core.method.exact import Floats
from bmcm_core.method.measures import measures
from bmcm_core.method.paired import paired
from bmcm_core.method.table import Table
from bmcm_core.progress import Progress
from bmcm_core.question.aims import Aim
from bmcm_core.question.evaluation import answers
from bmcm_core.question.passing import Mask
from bmcm_core.question.records import Rung
from bmcm_core.search.ladder import Ladder
from bmcm_core.search.plans import Plan
from bmcm_core.search.training import Places

# Ten is the usual compromise: each search sees nearly all patients, and there are only ten to run.
FOLDS = 10
# The folds share most of their patients, so their errors are not independent. With this factor the intervals hold
# their level in the benchmark “promises”.
_WIDENING = 1.25
# One-sided 10%: a stricter test would cut short many real rules from small studies.
_Z_OF_A_SIGNAL = 1.28


def stratified_folds(is_case: Mask, folds: int, rng: np.random.Generator) -> Places:
    """Each patient's fold. Each fold has the same share of those with the outcome."""
    fold_of = np.empty(len(is_case), np.intp)
    shuffled = rng.permutation(len(is_case))
    fold_of[shuffled[np.argsort(is_case[shuffled], kind="stable")]] = np.arange(len(is_case)) % folds
    return fold_of


@dataclass(frozen=True, eq=False)
class OutOfFold:
    """Who is flagged by a search that did not see them. A patient whom a rule cannot decide gets the wrong answer.

    ``short`` has the answers of the short rule that each fold preferred, and ``rivals`` the rungs that may replace it.
    """

    aim: Aim
    prevalence: float
    is_case: Mask
    fold_of: Places
    rungs: dict[Rung, Mask]
    rivals: list[Rung]
    short: Mask
    regression: Mask
    log_odds: Floats

    @cached_property
    def default(self) -> Mask:
        """The choice of rung is cross-validated too: each fold's is made from the other folds' answers."""
        flagged = self.short.copy()
        for fold in np.unique(self.fold_of):
            if rival := self.replacement(~(own := self.fold_of == fold)):
                flagged[own] = self.rungs[rival][own]
        return flagged

    def flagged(self, rung: Rung | None) -> Mask:
        return self.default if rung is None else self.rungs[rung]

    def table(self, flagged: Mask, among: Mask | slice = slice(None)) -> Table:
        tn, fp, fn, tp = np.bincount(2 * self.is_case[among] + flagged[among], minlength=4).tolist()
        return Table(tp=tp, fp=fp, fn=fn, tn=tn)

    def replacement(self, among: Mask | slice = slice(None)) -> Rung | None:
        """The rung that is the default in place of the short rule, if any.

        It is the simplest of the rivals that are clearly ahead, unless another of them is clearly ahead of it. Failing
        that, it is the single condition if the short rule does about as well as guessing.
        """
        ahead = [rung for rung in self.rivals if self._is_ahead(self.rungs[rung], self.short, among)]
        unbeaten = (
            rung
            for rung in sorted(ahead, key=lambda rung: (rung.conditions, rung.is_counted))
            if not any(self._is_ahead(self.rungs[other], self.rungs[rung], among) for other in ahead)
        )
        against_guessing = paired(self.short[among], np.zeros_like(self.short[among]), self.is_case[among])
        return next(unbeaten, None if against_guessing.lead(_Z_OF_A_SIGNAL) > 0 else min(self.rungs))

    def _is_ahead(self, first: Mask, second: Mask, among: Mask | slice) -> bool:
        """By a paired test at the 5% level. With a minimum, the first may not fall further short of it."""
        both = paired(first[among], second[among], self.is_case[among])
        if both.lead(weights=_weights(self.prevalence)[self.aim.by]) <= 0:
            return False
        if not (self.aim.floored and self.aim.minimum):
            return True
        own, other = (getattr(table, self.aim.floored) for table in both.tables)
        return bool(own >= min(self.aim.minimum, other))


def cross_validate(plan: Plan, fold_of: Places, progress: Progress) -> OutOfFold:
    """Each fold repeats the whole search, from the choice of columns on, without its own patients."""
    search, folds = plan.search, np.unique(fold_of)
    is_case, odds = search.everyone.is_case, np.empty(len(fold_of))
    short, regression, *flagged = np.empty((2 + len(search.rungs), len(fold_of)), bool)
    for done, fold in enumerate(folds):
        progress(done / len(folds))
        ladder = plan.ladder(~(own := fold_of == fold))
        patients = plan.patients[own]
        said = {rung: answers(rule.condition, patients) for rung, rule in ladder.rules.items()}
        for rung, column in zip([ladder.preferred, *search.rungs], [short, *flagged], strict=True):
            yes, no = said[_standing_in(rung, ladder)]
            column[own] = np.where(is_case[own], yes, ~no)
        odds[own], regression[own] = ladder.log_odds[own], ladder.log_odds[own] > ladder.threshold
    rivals = [rung for rung in search.rungs if not search.is_short(rung)]
    rungs = dict(zip(search.rungs, flagged, strict=True))
    return OutOfFold(search.aim, search.everyone.prevalence, is_case, fold_of, rungs, rivals, short, regression, odds)


def _standing_in(rung: Rung, ladder: Ladder) -> Rung:
    """Where a further condition adds nothing, a simpler rule stands in."""
    simpler = (own for own in ladder.rules if own <= rung and own.conditions <= rung.conditions)
    return max(simpler, default=min(ladder.rules))


class Rates(NamedTuple):
    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]


def _weights(prevalence: float) -> dict[str, tuple[float, float]]:
    """Each measure is a weighted sum of sensitivity and specificity, less 1 for Youden's J."""
    return {"sensitivity": (1, 0), "specificity": (0, 1), "accuracy": (prevalence, 1 - prevalence), "youden": (1, 1)}


def rates(table: Table, prevalence: float) -> Rates:
    """The two rates are independent, so Newcombe's method joins their Wilson intervals."""
    measured = measures(table, "wilson")
    value, low, high = np.array(
        [(rate.value, rate.low, rate.high) for rate in (measured["sensitivity"], measured["specificity"])], float
    ).T
    found = Rates({}, {})
    for name, weights in _weights(prevalence).items():
        least = -1.0 if name == "youden" else 0.0
        found.values[name] = centre = float((value * weights).sum() + least)
        below, above = (_WIDENING * math.hypot(*(end - value) * weights) for end in (low, high))
        found.intervals[name] = max(centre - below, least), min(centre + above, 1.0)
    return found
