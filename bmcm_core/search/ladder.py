"""One run of the search: its patients and columns, and the best rule of each length, which is a rung of its ladder."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from bmcm_core.data.codebook.entries import NO_CODEBOOK, Codebook
from bmcm_core.errors import InputError
from bmcm_core.limits import MAX_FOUND_CONDITIONS, texts, whole_number
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.counts import tally
from bmcm_core.method.operator_rows import Floats, Places
from bmcm_core.method.steps import best_operators
from bmcm_core.progress import Progress, silent
from bmcm_core.question.conditions import Condition, Group, leaves
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.settings import Aim, Rung, SearchRecord
from bmcm_core.screening.columns import COLUMNS_TO_SORT_BY, Column, drawn, known_patients, leaf_values, no_column
from bmcm_core.screening.leakage import eligible_columns
from bmcm_core.search.beam import (
    CUTOFFS,
    WIDTH,
    BeamSearch,
    Gate,
    Scored,
    Shape,
    Splits,
    as_rule,
    best_youden,
    both_ways,
    exact_score,
    one_way,
    places,
    score_of_shares,
    with_margin,
    youden_bound,
)
from bmcm_core.search.regression import effective_size, log_odds, terms_of, unskewed

SHORT = 3
"""The most conditions that a clinician can say aloud, and keep in mind."""
# The most conditions joined by AND and OR, and in a count. Longer rules did no better in new patients.
_LONGEST_JOINED, _LONGEST_COUNT = 4, 5
# A count of two conditions is their AND or their OR.
_SHORTEST_COUNT = 3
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
_TOO_MANY_GAPS = (
    "Too few patients have a value in every searched column. Search fewer columns, or count a missing value as not met."
)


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
    """``groups`` is None in a search of columns. Otherwise the columns are the user's, and keep their directions.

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
        # There must be room for one more condition beside the user's largest group.
        needed = 1 + max((len(places(group)) for group in self.groups or ()), default=0)
        joined = range(1, 1 + (self.longest or max(_LONGEST_JOINED, needed)))
        counted = range(_SHORTEST_COUNT, 1 + (self.longest or max(_LONGEST_COUNT, needed)))
        return [Rung(False, length) for length in joined] + [Rung(True, length) for length in counted]

    def is_short(self, rung: Rung) -> bool:
        """Whether it can be the default without being clearly ahead."""
        return not rung.is_counted and rung.conditions <= (self.longest or SHORT)

    def run(self, rows: Mask) -> Ladder:
        """Searches with the outcomes of these rows only."""
        rows = rows & self.everyone.is_counted
        training = self.everyone.among(rows)
        odds, price = log_odds(self._terms, rows, training), _PRICE / effective_size(training) ** 0.5
        sides = _distilled(special.expit(odds[rows]), training)
        search = BeamSearch(self._splits(rows, training, sides), sides, price)
        score = score_of_shares(self.aim, training, self.prevalence)
        finalists = search.finalists(score, self.rungs, self.groups or ())
        exact = search.weighing(np.stack(training.outcome))
        finish = _with_the_margin if self.aim.floored else _sharpened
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
    """The beam's best rule, with each cutoff moved to fit the real outcomes where they clearly favour that.

    Distillation smooths the risk, and so misplaces a cutoff at which the risk truly jumps.
    """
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


def search_text(record: SearchRecord) -> str:
    """The search in words, for a report's methods."""
    kinds = f"up to {record.longest or _LONGEST_JOINED} joined by AND and OR"
    if (counted := record.longest or _LONGEST_COUNT) >= _SHORTEST_COUNT:
        kinds += f", and up to {counted} in a count (“at least m of”)"
    fitted = ", among those that fitted as well as one condition" if record.site is None else ""
    directions = "in both directions" if record.columns else "in the direction given"
    sentences = [
        f"A beam search of width {WIDTH} over conditions and cutoffs chose the rule, for the highest {record.aim}.",
        f"It gave a ladder of rules, the best for each number of conditions: {kinds}.",
        f"A measurement had up to {CUTOFFS} round cutoffs at its quantiles, {directions}, and the cutoffs were retuned "
        "by coordinate ascent after each step.",
    ]
    if record.columns > MOST_COLUMNS:
        sentences.append(f"Only the {MOST_COLUMNS} columns with the best single splits entered.")
    sentences.append(
        "Against overfitting, each outcome was blended with the patient’s risk under a ridge logistic regression "
        "(distillation), which weighed both classes equally and gave a missing value the mean."
    )
    if record.minimum is not None:
        sentences.append("The search kept a margin above the minimum, so that new patients would reach it on average.")
    sentences.append(
        f"The default was the AND/OR rule of at most {record.longest or SHORT} conditions with the best score after a "
        f"penalty for length{fitted}. A longer or counted rule replaced it if that was ahead in cross-validation "
        "(paired test, 5% level). If the default was no better than guessing (one-sided test, 10% level), the best "
        "single condition replaced it."
    )
    return " ".join(sentences)


@dataclass(frozen=True)
class Request:
    """``columns`` are searched if the scenario has no variables; by default, those of ``eligible_columns``."""

    aim: Aim = field(default_factory=Aim)
    columns: Sequence[str] | None = None
    longest: int | None = None
    codebook: Codebook = NO_CODEBOOK

    def __post_init__(self) -> None:
        if self.longest is not None:
            whole_number("The most conditions", self.longest, 1, MAX_FOUND_CONDITIONS)
        if self.columns is not None:
            object.__setattr__(self, "columns", texts("The columns", self.columns))


class Plan(NamedTuple):
    """A search that is ready to run, on all the ``known`` patients or on a sample of them.

    For each patient of the search, ``rows`` has the place in the frame, and ``stands_for`` the number in the study.
    The search learns nothing from censored patients, but they help to judge it.
    """

    known: Cohort
    rows: Places
    stands_for: Floats
    search: Search
    left_out: dict[str, str]

    @property
    def scenario(self) -> Scenario:
        return self.known.scenario

    @property
    def is_sampled(self) -> bool:
        return bool((self.stands_for > 1).any())

    def ladder(self, among: Mask) -> Ladder:
        """One search, on some of the patients."""
        ladder, patients = self.search.run(among), self.search.everyone.among(among).counted
        return ladder._replace(rules={rung: self.settled(rule, patients) for rung, rule in ladder.rules.items()})

    def settled(self, rule: Rule, patients: Cohort) -> Rule:
        """If the aim is Youden's J, the rule takes the operators of ``decide="best"``, so that none need be set."""
        if self.search.aim.by != "youden" or not rule.operators:
            return rule
        patients = patients.using(rule.variables).counted
        codes = patients.codes_of([self.scenario.outcome, *rule.variables])
        return Rule(rule.variables, best_operators(tally(codes, len(rule.variables), patients.weights)))


def plan(frame: pd.DataFrame, scenario: Scenario, request: Request, progress: Progress = silent) -> Plan:
    """Columns and patients are sorted, so that the order of the file changes nothing."""
    known, given = known_patients(frame, scenario, with_censored=True), list(leaves(*scenario.variables))
    if given and request.columns is not None:
        raise InputError("Give variables to tune, or columns to search, but not both.")
    classes = [*known.outcome, known.outcome.undecided]
    picked = drawn(known, classes, len(given) or len(frame.columns), np.random.default_rng(scenario.seed))
    rows, groups = np.arange(len(frame))[known.rows][picked], None
    left_out: dict[str, str] = {}
    if given:
        columns = [Column(leaf.column, leaf_values(frame, leaf)[rows], leaf) for leaf in given]
        numbers = itertools.count()
        groups = [shape for shape in (_shape(each, numbers) for each in scenario.variables) if isinstance(shape, Gate)]
    else:
        columns, left_out = eligible_columns(known, picked, request.codebook, request.columns, progress)
        if not columns:
            raise no_column(left_out)
    keys = [*(column.values for column in columns[:COLUMNS_TO_SORT_BY]), known.is_case[picked]]
    order = np.lexsort([known.followed.times[picked], *keys] if known.followed else keys)
    if scenario.if_missing == "leave_out":
        order = order[~np.any([np.isnan(column.values[order]) for column in columns], axis=0)]
    everyone = known.sample(picked[order])
    if not all(everyone.sizes):
        raise InputError(_TOO_MANY_GAPS)
    stands_for = sum(side[picked[order]] * known.count(side) / max(side[picked].sum(), 1) for side in classes)
    cases, controls = (float(stands_for @ side) for side in everyone.outcome)
    columns = [replace(column, values=column.values[order]) for column in columns]
    search = Search(columns, everyone, cases / (cases + controls), request.aim, groups, request.longest)
    return Plan(known, rows[order], np.asarray(stands_for), search, left_out)


def _shape(condition: Condition, numbers: Iterator[int]) -> Shape:
    if isinstance(condition, Group):
        return Gate(condition.operator, tuple(_shape(member, numbers) for member in condition.members), is_given=True)
    return next(numbers)
