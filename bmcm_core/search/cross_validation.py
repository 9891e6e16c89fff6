"""How well a search does on patients that it has not seen, and which of its rules that makes the default."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bmcm_core.errors import InputError
from bmcm_core.formatting import decimal, percent
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.measures import measures
from bmcm_core.method.operator_rows import Floats
from bmcm_core.method.paired import Paired, paired
from bmcm_core.progress import Progress
from bmcm_core.question.columns import Numbers, renumbered
from bmcm_core.question.evaluation import Answers
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.settings import Rung
from bmcm_core.reporting.cautions import NO_MIXED_SITE
from bmcm_core.search.ladder import Ladder, Plan, Search

# Ten is the usual compromise: each search sees nearly all patients, and there are only ten to run.
FOLDS = 10
# Past this, sites are left out in groups, which bounds the time.
MOST_SITE_FOLDS = 20
# In a small study the figures turn on who shares a fold, so the folds are drawn anew until about this many patients
# have been answered. The limit on the repeats bounds the wait.
_JUDGED_PATIENTS, _MOST_REPEATS = 2000, 10
# A search on less of a class than this says little about the search on everyone.
_LEAST_KEPT = 0.2
# One-sided 10%: a stricter test would cut short many real rules from small studies.
_Z_OF_A_SIGNAL = 1.28
# The suggested rule is measured in two ways. A smaller gap between them is not worth a note.
_NOTABLE_GAP = 0.04
_UNEVEN_SITES = (
    "One site holds nearly all the patients with the outcome, or without, so the sites could not be left out in turn. "
    "The search was cross-validated in ordinary folds, and judged within sites."
)


class Folds(NamedTuple):
    """``numbers`` has each row's fold, from 0 up, and is indexed [repeat, row]."""

    numbers: Numbers
    are_sites: bool = False

    @property
    def size(self) -> int:
        return int(self.numbers.max()) + 1

    @property
    def repeats(self) -> int:
        return len(self.numbers)

    def __str__(self) -> str:
        return f"{self.repeats} repeats of {self.size} folds" if self.repeats > 1 else f"{self.size} folds"

    @property
    def dependence(self) -> float:
        """The factor on the variance, because folds share patients: Nadeau and Bengio's 1 + K / (K − 1)."""
        return 1 + self.size / (self.size - 1)


def folds_for(cohort: Cohort, rng: np.random.Generator) -> Folds:
    """All the rows of a patient share a fold. Sites are the folds, unless one holds nearly all of a class."""
    design = cohort.design
    patients = renumbered(design.patients, len(cohort.is_case))
    has_case, has_control = (np.bincount(patients, side) > 0 for side in cohort.outcome)
    cases, controls = int(has_case.sum()), int(has_control.sum())
    if (folds := min(FOLDS, cases, controls)) < 2:
        side = "with" if cases < controls else "without"
        raise InputError(f"Cross-validation needs at least 2 patients {side} the outcome, and there is 1.")
    if design.sites is not None:
        sites = renumbered(design.sites[np.unique(patients, return_index=True)[1]], len(has_case))
        sites = rng.permutation(sites.max() + 1)[sites] % MOST_SITE_FOLDS
        if all(np.bincount(sites, side).max() <= (1 - _LEAST_KEPT) * side.sum() for side in (has_case, has_control)):
            return Folds(sites[None, patients], are_sites=True)
    repeats = min(max(_JUDGED_PATIENTS // len(patients), 1), _MOST_REPEATS)
    strata = 2 * has_case + ~has_control
    return Folds(np.array([_stratified_folds(strata, folds, rng)[patients] for _ in range(repeats)]))


def _stratified_folds(strata: Numbers, folds: int, rng: np.random.Generator) -> Numbers:
    """Each fold has the same share of each stratum."""
    fold_of = np.empty(len(strata), np.intp)
    shuffled = rng.permutation(len(strata))
    fold_of[shuffled[np.argsort(strata[shuffled], kind="stable")]] = np.arange(len(strata)) % folds
    return fold_of


@dataclass(frozen=True, eq=False)
class OutOfFold:
    """Who is flagged by a search that did not see them, indexed [repeat, patient].

    ``short`` has the answers of the short rule that each fold preferred.
    """

    search: Search
    cohort: Cohort
    folds: Folds
    rungs: dict[Rung, Mask]
    short: Mask
    regression: Mask
    log_odds: Floats

    def pooled(self, flagged: Mask) -> Mask:
        """One answer a patient, so that their table is the mean of the repeats' tables, rounded to whole patients.

        Of those whom some repeats flag and others clear, the same share is flagged (systematic rounding).
        """
        times, pooled = flagged.sum(axis=0), np.zeros(flagged.shape[1], bool)
        for side in (*self.cohort.outcome, self.cohort.outcome.undecided):
            rows = np.flatnonzero(side)[times[side].argsort(kind="stable")]
            pooled[rows] = np.diff((times[rows].cumsum() + len(flagged) // 2) // len(flagged), prepend=0)
        return pooled

    @cached_property
    def by_rung(self) -> dict[Rung | None, Mask]:
        """Each rung's pooled answers. The key None stands for the short rule."""
        return {None: self.pooled(self.short)} | {rung: self.pooled(each) for rung, each in self.rungs.items()}

    @property
    def default(self) -> Mask:
        """The default's pooled answers. Each fold picks its default rung from the answers of the other folds."""
        flagged = self.short.copy()
        for repeat, numbers in enumerate(self.folds.numbers):
            for fold in np.unique(numbers):
                own = numbers == fold
                if rival := self.replacement(~own):
                    flagged[repeat, own] = self.rungs[rival][repeat, own]
        return self.pooled(flagged)

    def replacement(self, among: Mask) -> Rung | None:
        """The rung that is the default in place of the short rule, if any.

        It is the simplest of the others that are clearly ahead, unless another of them is clearly ahead of it. Failing
        that, it is the single condition if the short rule does about as well as guessing.
        """
        rows = among & self.cohort.is_counted
        said = {rung: flagged[rows] for rung, flagged in self.by_rung.items()}
        compared = partial(paired, has_outcome=self.cohort.is_case[rows], design=self.cohort.design.among(rows))

        def is_ahead(first: Rung, second: Rung | None) -> bool:
            return self._is_ahead(compared(said[first], said[second]))

        ahead = [rung for rung in self.rungs if not self.search.is_short(rung) and is_ahead(rung, None)]
        for rung in sorted(ahead, key=lambda rung: (rung.conditions, rung.is_counted)):
            if not any(is_ahead(other, rung) for other in ahead):
                return rung
        beats_guessing = compared(said[None], np.zeros_like(said[None])).lead(_Z_OF_A_SIGNAL) > 0
        return None if beats_guessing else min(self.rungs)

    def _is_ahead(self, both: Paired) -> bool:
        """Whether the first rule wins a paired test at the 5% level, and falls no further short of any minimum."""
        aim, prevalence = self.search.aim, self.search.prevalence
        weights = {"sensitivity": (1, 0), "specificity": (0, 1), "accuracy": (prevalence, 1 - prevalence)}
        if both.lead(weights=weights.get(aim.by, (1, 1))) <= 0:
            return False
        if not (aim.floored and aim.minimum):
            return True
        own, other = (getattr(table, aim.floored) for table in both.tables)
        return bool(own >= min(aim.minimum, other))


def cross_validate(plan: Plan, cohort: Cohort, folds: Folds, progress: Progress) -> OutOfFold:
    """Each fold repeats the whole search, from the choice of columns on, without its own patients."""
    search, odds = plan.search, np.empty(folds.numbers.shape)
    short, regression, *flagged = np.empty((2 + len(search.rungs), *folds.numbers.shape), bool)
    for done, (repeat, fold) in enumerate(itertools.product(range(folds.repeats), range(folds.size))):
        progress(done / (folds.repeats * folds.size))
        own = folds.numbers[repeat] == fold
        ladder = plan.ladder(~own)
        said = {rung: search.everyone.answers(rule.condition).yes[own] for rung, rule in ladder.rules.items()}
        for rung, column in zip([ladder.preferred, *search.rungs], [short, *flagged], strict=True):
            column[repeat, own] = said[_standing_in(rung, ladder)]
        odds[repeat, own], regression[repeat, own] = ladder.log_odds[own], ladder.log_odds[own] > ladder.threshold
    return OutOfFold(search, cohort, folds, dict(zip(search.rungs, flagged, strict=True)), short, regression, odds)


def _standing_in(rung: Rung, ladder: Ladder) -> Rung:
    """Where a further condition adds nothing, a simpler rule stands in."""
    simpler = (own for own in ladder.rules if own <= rung and own.conditions <= rung.conditions)
    return max(simpler, default=min(ladder.rules))


class Rates(NamedTuple):
    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]


def rates(cohort: Cohort, flagged: Mask) -> Rates:
    """With sites, Youden's J is the mean of the sites' own."""
    table, sampling = cohort.table(flagged), cohort.sampling(flagged)
    found = sampling.measures(table, "wilson") | {"youden": measures(sampling.judged(table), "wilson")["youden"]}
    if found["youden"].value is None:
        raise InputError(f"{NO_MIXED_SITE} No rule can be judged within sites.")
    shown = {name: found[name] for name in ("sensitivity", "specificity", "accuracy", "youden")}
    values = {name: each.value or 0.0 for name, each in shown.items()}
    return Rates(values, {name: (each.low or 0.0, each.high or 0.0) for name, each in shown.items()})


@dataclass(frozen=True, eq=False)
class CrossValidated:
    """Whom of the ``cohort`` one rule flags out of fold, and whom its rivals do.

    ``ladder`` has every rule that the search offered, from the best single condition up. ``log_odds`` are the
    regression's. ``tops_the_default`` says that this rule did better than the suggested one.
    """

    cohort: Cohort
    flagged: Mask
    ladder: list[tuple[Rule, Mask]]
    regression: Mask
    log_odds: Floats
    folds: Folds
    notes: list[str]
    tops_the_default: bool

    def asked_as(self, scenario: Scenario) -> "CrossValidated":
        """The same answers, at the scenario's prevalence and with its kind of interval."""
        prevalence = scenario.prevalence or self.cohort.prevalence
        return replace(self, cohort=replace(self.cohort, scenario=scenario, prevalence=prevalence))

    @property
    def said(self) -> Answers:
        return Answers(self.flagged, ~self.flagged)

    @property
    def risk(self) -> Floats:
        """Each patient's risk by the regression. Its fit weighed both classes equally, so this adds the prevalence."""
        prevalence = self.cohort.sampling(self.flagged).prevalence_of(self.cohort.table(self.flagged))
        return np.asarray(special.expit(self.log_odds + special.logit(prevalence)))

    @property
    def source(self) -> Literal["sites", "cross_validated"]:
        return "sites" if self.folds.are_sites else "cross_validated"

    @property
    def how(self) -> str:
        return (
            "when each site is left out of the search" if self.folds.are_sites else "when the search is cross-validated"
        )


def cross_validated_rules(
    ready: Plan, frame: pd.DataFrame, scenario: Scenario, rules: dict[Rung, Rule], preferred: Rung, progress: Progress
) -> tuple[dict[Rung, CrossValidated], Rung]:
    """The cross-validation of each of the ``rules`` that the search found in everyone, and the default's rung.

    The ``scenario`` gives the design, which may have been named only after the search.
    """
    cohort, aim = Cohort.of(frame, scenario, ()).sample(ready.rows), ready.search.aim
    folds = folds_for(cohort, np.random.default_rng(ready.scenario.seed))
    unseen = cross_validate(ready, cohort, folds, progress)
    winner = unseen.replacement(cohort.is_counted)
    default = winner if winner in rules else preferred

    cohort = replace(
        cohort,
        design=replace(cohort.design, dependence=folds.dependence),
        prevalence=ready.search.prevalence if ready.is_sampled and not cohort.is_censored else None,
        followed=cohort.followed and cohort.followed._replace(stands_for=ready.stands_for / ready.stands_for.mean()),
    )
    by_length = {rung: unseen.by_rung[rung] for rung in sorted(rules)}
    said, regression = by_length | {default: unseen.default}, unseen.pooled(unseen.regression)

    def figure(flagged: Mask) -> float:
        return rates(cohort, flagged).values[aim.by]

    suggested, alone = figure(said[default]), figure(by_length[default])

    def result(rung: Rung) -> CrossValidated:
        notes = [_UNEVEN_SITES] if cohort.design.sites is not None and not folds.are_sites else []
        if rung == default and alone >= suggested + _NOTABLE_GAP:
            name, written = ("Youden’s J", decimal) if aim.by == "youden" else (aim.by, percent)
            notes.append(
                f"The suggested rule’s {name} of {written(suggested)} also allows for the "
                f"choice of its length. Measured like the other rules, it is {written(alone)}."
            )
        ladder = [(rules[other], said[rung] if other == rung else own) for other, own in by_length.items()]
        is_top, odds = figure(said[rung]) > max(suggested, alone), unseen.log_odds.mean(axis=0)
        return CrossValidated(cohort, said[rung], ladder, regression, odds, folds, notes, is_top).asked_as(scenario)

    return {rung: result(rung) for rung in said}, default
