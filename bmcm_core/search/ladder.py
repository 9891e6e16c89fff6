"""One run of the search: the best rule of each rung, from some patients' outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bmcm_core.errors import InputError
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.exact import Floats
from bmcm_core.question.aims import Aim
from bmcm_core.question.passing import Mask
from bmcm_core.question.records import Rung
from bmcm_core.question.rules import Rule
from bmcm_core.screening.usable import Column
from bmcm_core.search.beam import BeamSearch, Scored
from bmcm_core.search.candidates import Splits, best_youden, both_ways, one_way, youden_bound
from bmcm_core.search.objectives import exact_score, score_of_shares, with_margin
from bmcm_core.search.regression import effective_size, log_odds, terms_of, unskewed
from bmcm_core.search.shapes import Shape, as_rule, places

SHORT = 3
"""The most conditions that a clinician can say aloud, and keep in mind."""
# By whether the rule counts findings. Longer rules did no better in new patients.
USUAL_LONGEST = {False: 4, True: 5}
# Only the columns with the best single splits are searched, which bounds the time on a wide table.
MOST_COLUMNS = 40
# Making a column's round cutoffs is slow, so a quicker bound on their J first picks three times as many.
_SHORTLISTED = 3 * MOST_COLUMNS
# The next three were set on the studies that the benchmark “accuracy” marks as used for tuning. They fade as a study
# grows: the price of a condition with the standard error of J.
_MOST_DISTILLED, _PATIENTS_AT_HALF_DISTILLED = 0.75, 2000
_PRICE = 0.1
# The cutoff that best fits the outcomes is the best of many, so an ordinary test would accept it too often.
_Z_TO_SHARPEN = 3
# Scores are added up in single precision.
_LEAST_GAIN = 1e-5
_NOTHING = "Too few patients have a value in these columns, or they all have the same, so there is nothing to search."


class Ladder(NamedTuple):
    """``preferred`` is the short rung that these patients favour.

    The regression gives every patient ``log_odds``, and flags those above the ``threshold``.
    """

    rules: dict[Rung, Rule]
    preferred: Rung
    log_odds: Floats
    threshold: float


@dataclass(frozen=True, eq=False)
class Search:
    """With ``groups``, even none, the columns are given variables, which keep their directions.

    ``prevalence`` is that of all the patients, which a bounded sample does not keep.
    """

    columns: Sequence[Column]
    everyone: Cohort
    prevalence: float
    aim: Aim
    groups: Sequence[Shape] | None = None
    longest: int | None = None

    @cached_property
    def _terms(self) -> NDArray[np.float32]:
        return terms_of([*map(unskewed, self.columns)])

    @property
    def rungs(self) -> list[Rung]:
        needed = max((len(places(group)) for group in self.groups or ()), default=0)
        return [
            Rung(is_counted, length)
            for is_counted, usual in USUAL_LONGEST.items()
            for length in range(1 + 2 * is_counted, 1 + (self.longest or max(usual, needed + 1)))
        ]

    def is_short(self, rung: Rung) -> bool:
        """Whether it can be the default without being clearly ahead."""
        return not rung.is_counted and rung.conditions <= (self.longest or SHORT)

    def run(self, rows: Mask) -> Ladder:
        """It sees the outcomes of these rows only."""
        training = self.everyone.among(rows := rows & self.everyone.is_counted)
        odds, price = log_odds(self._terms, rows, training), _PRICE / effective_size(training) ** 0.5
        sides = _distilled(special.expit(odds[rows]), training)
        search = BeamSearch(self._splits(rows, training, sides), sides, price)
        finalists = search.finalists(
            score_of_shares(self.aim, training, self.prevalence), self.rungs, self.groups or ()
        )
        exact, finish = (
            search.weighing(np.stack(training.outcome)),
            _with_the_margin if self.aim.floored else _sharpened,
        )
        best = {rung: finish(beam, exact, self.aim, training) for rung, beam in finalists.items()}
        best = {rung: found for rung, found in best.items() if _improves(rung, best)}
        if not best:
            raise InputError(_NOTHING)
        short = [*filter(self.is_short, best)] or [min(best)]
        if training.design.sites is None:
            # Distillation can favour a rule that does worse than the single condition even in these patients.
            score = exact_score(self.aim, training, 0)
            plain = [float(score(*exact.sides @ exact.passes(best[rung].shape))) for rung in short]
            short = [rung for rung, own in zip(short, plain, strict=True) if own >= plain[0]]
        preferred = max(short, key=lambda rung: best[rung].score - price * rung.conditions)
        rules = {
            rung: as_rule(shape, {place: search.leaf(place) for place in places(shape)})
            for rung, (_, shape) in best.items()
        }
        return Ladder(rules, preferred, odds, _threshold(odds[rows], self.aim, training, self.prevalence))

    def _shortlist(self, rows: Mask, sides: Floats) -> Sequence[Column]:
        if self.groups is not None or len(self.columns) <= _SHORTLISTED:
            return self.columns
        contrast = sides[0] - sides[1]
        bounds = np.array([youden_bound(column, rows, contrast) for column in self.columns])
        return [self.columns[place] for place in np.sort(np.argsort(-bounds, kind="stable")[:_SHORTLISTED])]

    def _splits(self, rows: Mask, training: Cohort, sides: Floats) -> list[Splits]:
        own = [replace(column, values=column.values[rows]) for column in self._shortlist(rows, sides)]
        if self.groups is not None:
            return [one_way(column, training) for column in own]
        splits = [each for each in (both_ways(column, training) for column in own) if each.leaves]
        if not splits:
            raise InputError(_NOTHING)
        return sorted(splits, key=lambda each: -best_youden(each, sides))[:MOST_COLUMNS]


def _distilled(risk: Floats, training: Cohort) -> Floats:
    """Distillation: each outcome is blended with the regression's risk, which is far less noisy.

    Gives each patient's weight as one with the outcome, and as one without. Both add up to 1.
    """
    blend = _MOST_DISTILLED / (1 + effective_size(training) / _PATIENTS_AT_HALF_DISTILLED)
    soft = blend * risk + (1 - blend) * training.is_case
    sides = np.stack([soft, 1 - soft]) * training.balanced
    return np.asarray(sides / sides.sum(axis=1, keepdims=True))


def _improves(rung: Rung, best: dict[Rung, Scored]) -> bool:
    """Whether it beats every shorter rule of its kind, and the single condition."""
    shorter = (other for other in best if other.conditions < rung.conditions)
    rivals = (best[other].score for other in shorter if other.is_counted == rung.is_counted or other.conditions == 1)
    return best[rung].score > max(rivals, default=-np.inf) + _LEAST_GAIN


def _sharpened(beam: list[Scored], exact: BeamSearch, aim: Aim, training: Cohort) -> Scored:
    """Distillation shifts a cutoff at which the risk truly jumps. It goes back if the outcomes clearly say so."""
    found, score = beam[0], exact_score(aim, training, 0)
    for place in places(found.shape):
        if (shape := exact.moved(found.shape, place, score).shape) == found.shape:
            continue
        cases, controls = exact.sides * (1 * exact.passes(shape) - exact.passes(found.shape))
        worth = score(1, 0) - score(0, 0), score(0, 1) - score(0, 0)
        gains = worth[0] * cases + worth[1] * controls
        if gains.sum() > _Z_TO_SHARPEN * np.linalg.norm(gains):
            found = found._replace(shape=shape)
    return found


def _with_the_margin(beam: list[Scored], exact: BeamSearch, aim: Aim, training: Cohort) -> Scored:
    """The first rule that keeps the margin once its cutoffs are nudged; or else the nearest.

    The distilled rates only approximate the real ones, and a minimum is a promise about the real ones.
    """
    missed = []
    for found in beam:
        score = exact_score(aim, training, len(places(found.shape)))
        for _ in places(found.shape):
            moves = (exact.moved(found.shape, place, score) for place in places(found.shape))
            if (found := max(moves, key=lambda moved: moved.score)).score >= 0:
                return found
        missed.append(found)
    return max(missed, key=lambda found: found.score)


def _threshold(odds: Floats, aim: Aim, training: Cohort, prevalence: float) -> float:
    """The log odds above which the regression serves the aim."""
    if (minimum := with_margin(aim, training.sizes, 1).minimum) is None:
        return 0.0 if aim.by == "youden" else -float(special.logit(prevalence))
    if aim.floored == "specificity":
        return float(np.quantile(odds[~training.is_case], minimum, method="higher"))
    return float(np.nextafter(np.quantile(odds[training.is_case], 1 - minimum, method="lower"), -np.inf))
