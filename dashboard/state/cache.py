"""The one place where the core is cached.

Each visitor has bounded caches of their own, which go when their data does. A dataset's key is its digest:
``st.cache_data`` hashes only a sample of a large frame, and shares its results among visitors.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, ParamSpec, TypeVar

import pandas as pd

from bmcm_core.data.dataset import Dataset
from bmcm_core.data.profiles import Bins, Hint, Histogram, Profile, bin_column, bin_levels, hints_for, profile_column
from bmcm_core.data.profiles import histogram as count_in_bins
from bmcm_core.errors import InputError
from bmcm_core.evidence import held_out_checks
from bmcm_core.evidence.alternatives import as_option
from bmcm_core.evidence.assessment import Assessment, assess, taken_apart
from bmcm_core.evidence.claims import Claim, claim_of
from bmcm_core.evidence.max_statistic import MaxStatisticNull, SearchSpace, max_statistic_null
from bmcm_core.evidence.validation import Validation, validate
from bmcm_core.limits import LIVE_DRAWS, MAX_COLUMNS
from bmcm_core.method.cohort import Cohort, count_patterns
from bmcm_core.method.counts import PatternCounts, patients_in, require_both_classes
from bmcm_core.method.monte_carlo import draws_needed
from bmcm_core.method.steps import Findings, run_scenario
from bmcm_core.question.columns import find_column, patient_counts
from bmcm_core.question.conditions import Condition, Leaf, Threshold, leaves
from bmcm_core.question.evaluation import LevelSplit, answers, split_levels
from bmcm_core.question.options import Option
from bmcm_core.question.provenance import View
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import SECOND_FILE, Selection, held_out_patients, number_of_patients, selected
from bmcm_core.question.settings import Aim
from bmcm_core.screening import columns, leakage
from bmcm_core.search import ranking
from bmcm_core.search.cross_validation import CrossValidated
from bmcm_core.search.ladder import Request
from bmcm_core.search.suggestions import Offers, find_rules, repeat_search
from bmcm_core.what_if import comparison, sweep
from bmcm_core.what_if.sweep import MovingCutoff, can_move
from dashboard.parts.wording import Names
from dashboard.state.session import Session, current_session
from dashboard.state.turns import progress_bar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
NamedRules = tuple[tuple[str, Rule], ...]


def cached(
    size: int, uses: tuple[str, ...] | None = None
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """``uses`` names the scenario's settings that the result depends on. A change of any other keeps the result."""

    def narrowed(argument: object) -> object:
        return argument.only(*uses) if uses is not None and isinstance(argument, Scenario) else argument

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        @functools.wraps(function)
        def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
            caches = current_session().caches
            if function.__name__ not in caches:
                caches[function.__name__] = functools.lru_cache(size)(function)
            result: _Result = caches[function.__name__](*map(narrowed, arguments), **keywords)
            return result

        return call

    return decorate


@cached(6)
def patients(dataset: Dataset, selection: Selection) -> pd.DataFrame:
    """The eligible patients who are not held out. Only the test of a rule may see the others."""
    return selected(dataset.frame, selection)


def visible_selection(session: Session) -> Selection:
    """The scenario's selection, or everyone if a link's filter leaves no one, so that the controls still work."""
    selection = session.workspace.scenario.selection if session.workspace.scenario else Selection()
    try:
        patients(session.dataset, selection)
    except InputError:
        return Selection()
    return selection


def visible_patients(session: Session) -> pd.DataFrame:
    return patients(session.dataset, visible_selection(session))


def _held_out(dataset: Dataset, scenario: Scenario, second: Dataset | None) -> pd.DataFrame:
    return held_out_patients(dataset.frame, scenario.selection, second.frame if second else None)


@cached(4, uses=())
def set_aside(dataset: Dataset, scenario: Scenario, second: Dataset | None) -> int | None:
    """How many patients are set aside; None while their file is awaited."""
    if scenario.held_out == SECOND_FILE and second is None:
        return None
    return number_of_patients(_held_out(dataset, scenario, second), scenario.count)


@cached(3 * MAX_COLUMNS)
def profile(dataset: Dataset, selection: Selection, column: str) -> Profile:
    return profile_column(find_column(patients(dataset, selection), column))


@cached(3)
def profiles(dataset: Dataset, selection: Selection) -> dict[str, Profile]:
    progress, found = progress_bar("Looking at the columns"), {}
    for place, column in enumerate(dataset.frame.columns):
        found[column] = profile(dataset, selection, column)
        progress(place / dataset.frame.shape[1])
    return found


def visible_profile(session: Session, column: str) -> Profile:
    return profile(session.dataset, visible_selection(session), column)


def visible_profiles(session: Session) -> dict[str, Profile]:
    return profiles(session.dataset, visible_selection(session))


@cached(40)
def _bins(dataset: Dataset, selection: Selection, column: str) -> Bins:
    frame, found = patients(dataset, selection), profile(dataset, selection, column)
    if found.scale is None:
        return bin_levels(frame, column, found.levels)
    return bin_column(frame, column, found.scale)


@cached(1024, uses=())
def histogram(dataset: Dataset, scenario: Scenario, column: str, among: Condition | None = None) -> Histogram:
    bins = _bins(dataset, scenario.selection, column)
    return count_in_bins(patients(dataset, scenario.selection), bins, scenario.outcome, scenario.count, among)


@cached(4, uses=())
def outcomes(dataset: Dataset, scenario: Scenario) -> list[int]:
    """How many patients have the outcome, and how many do not."""
    frame = patients(dataset, scenario.selection)
    return [patients_in(side, patient_counts(frame, scenario.count)) for side in answers(scenario.outcome, frame)]


@cached(4, uses=())
def screened(dataset: Dataset, scenario: Scenario) -> pd.DataFrame:
    return columns.screen(patients(dataset, scenario.selection), scenario, progress_bar("Ranking the columns"))


@cached(3)
def _moving(dataset: Dataset, scenario: Scenario, place: int) -> MovingCutoff | None:
    frame = patients(dataset, scenario.selection)
    return MovingCutoff(frame, scenario, place) if can_move(frame, scenario, place) else None


@cached(8, uses=())
def moving_cutoff(dataset: Dataset, scenario: Scenario, place: int) -> MovingCutoff | None:
    """The counts at every stop of the cutoff at this place of ``leaves``; None if one pass cannot give them."""
    if place not in scenario.thresholds:
        return None
    return _moving(dataset, scenario.with_cutoffs({place: 0}), place)


@cached(8, uses=())
def counts(dataset: Dataset, scenario: Scenario) -> PatternCounts:
    """In a drag, one pass over the patients serves all the stops of the cutoff."""
    session = current_session()
    place = session.leaf_place(session.last_control or "") if session.is_dragging else None
    if place is not None and (moving := moving_cutoff(dataset, scenario, place)):
        return moving.counts_at(scenario.thresholds[place].cutoff)
    return count_patterns(patients(dataset, scenario.selection), scenario)


@cached(512)
def draws(dataset: Dataset, scenario: Scenario) -> int:
    return 0 if scenario.iterations is None else draws_needed(counts(dataset, scenario), scenario.iterations)


def level_split(dataset: Dataset, scenario: Scenario, leaf: Leaf) -> LevelSplit | None:
    """The levels on each side of a condition, among the patients whom the scenario counts."""
    if isinstance(leaf, Threshold) and dataset.split(leaf) is None:
        return None
    # Where a cutoff on numbers lies does not change who is counted. Zeroed in the key, its drag finds the cache.
    frame, thresholds = dataset.frame, scenario.thresholds.items()
    plain = {place: 0 for place, each in thresholds if each.column not in frame or frame[each.column].dtype.kind != "O"}
    return split_beside(dataset, scenario.selection, scenario.count, leaf, scenario.with_cutoffs(plain).required)


@cached(256)
def split_beside(
    dataset: Dataset, selection: Selection, count: str | None, leaf: Leaf, beside: tuple[Condition, ...]
) -> LevelSplit | None:
    return split_levels(leaf, patients(dataset, selection), count, beside)


@cached(512)
def analysis(dataset: Dataset, scenario: Scenario) -> Findings:
    return run_scenario(
        patients(dataset, scenario.selection),
        scenario,
        counts(dataset, scenario),
        progress_bar("Drawing operator rows"),
        functools.partial(level_split, dataset, scenario),
    )


def as_counted(dataset: Dataset, scenario: Scenario) -> Scenario:
    """The scenario, set to count exactly if Monte Carlo is too slow for a drag and the user has not asked for it."""
    if draws(dataset, scenario) > LIVE_DRAWS and scenario not in current_session().long_runs:
        return replace(scenario, iterations=None)
    return scenario


def live_analysis(dataset: Dataset, scenario: Scenario) -> Findings:
    return analysis(dataset, as_counted(dataset, scenario))


@cached(1, uses=("operators",))
def swept(dataset: Dataset, scenario: Scenario, place: int) -> sweep.Sweep:
    return sweep.sweep(patients(dataset, scenario.selection), scenario, place, progress_bar("Trying every cutoff"))


@cached(64, uses=("operators",))
def grid(dataset: Dataset, scenario: Scenario, x: int, y: int) -> pd.DataFrame:
    progress = progress_bar("Trying pairs of cutoffs")
    return sweep.heat_map(patients(dataset, scenario.selection), scenario, x, y, progress)


@cached(4)
def left_out(dataset: Dataset, scenario: Scenario) -> dict[str, str]:
    frame, progress = patients(dataset, scenario.selection), progress_bar("Looking for columns known only later")
    return leakage.left_out(frame, scenario, dataset.whole_codebook, progress)


@cached(16)
def offers(dataset: Dataset, scenario: Scenario, request: Request) -> Offers:
    progress = progress_bar("Searching, and cross-validating the search")
    return find_rules(patients(dataset, scenario.selection), scenario, request, progress)


@cached(1)
def _all_rules(dataset: Dataset, scenario: Scenario) -> ranking.Ranking:
    return ranking.all_rules(counts(dataset, scenario), scenario.variables, progress_bar("Ranking every rule"))


@cached(64, uses=())
def shortlist(dataset: Dataset, scenario: Scenario, aim: Aim) -> ranking.Shortlist:
    return _all_rules(dataset, scenario).shortlist(aim)


@cached(16)
def option_rule(dataset: Dataset, scenario: Scenario) -> Rule:
    return comparison.rule_of(dataset.frame, scenario)


def _counter(dataset: Dataset) -> comparison.Counter:
    return lambda _, scenario: counts(dataset, scenario)


@cached(4, uses=("operators",))
def steps(dataset: Dataset, scenario: Scenario) -> list[comparison.Step]:
    frame, rule = patients(dataset, scenario.selection), comparison.rule_of(dataset.frame, scenario)
    cohort = comparison.patients_for(frame, scenario, list(leaves(*rule.variables)), _counter(dataset))
    return comparison.steps(rule.condition, cohort)


def _cohort(dataset: Dataset, scenario: Scenario) -> Cohort:
    cohort = Cohort.of(patients(dataset, scenario.selection), scenario)
    require_both_classes(*cohort.sizes)
    return cohort


@cached(4)
def best_single_test(dataset: Dataset, scenario: Scenario) -> Rule:
    return Rule((_cohort(dataset, scenario).best_single(),), ())


@cached(8, uses=("operators", "prevalence"))
def compared(
    dataset: Dataset, scenario: Scenario, rules: NamedRules, model: str | None = None
) -> comparison.Comparison:
    """``model`` names a further option: the regression on the columns of the scenario's rule."""
    frame, options = patients(dataset, scenario.selection), dict[str, Rule | comparison.Model](rules)
    if model:
        options[model] = as_option(_cohort(dataset, scenario), option_rule(dataset, scenario))
    return comparison.compare(frame, scenario, options, count=_counter(dataset))


@cached(1, uses=())
def changing_sides(dataset: Dataset, scenario: Scenario, before: Rule, after: Rule) -> "tuple[pd.Series[str], int]":
    return comparison.changing_sides(patients(dataset, scenario.selection), scenario, before, after)


@cached(2, uses=("prevalence",))
def compared_in_held_out(
    dataset: Dataset, scenario: Scenario, rules: NamedRules, second: Dataset | None
) -> comparison.Comparison:
    return comparison.compare(_held_out(dataset, scenario, second), scenario, dict(rules))


@cached(4)
def in_view(dataset: Dataset, selection: Selection) -> View:
    return View.of(dataset.frame, selection)


@cached(8)
def claim(dataset: Dataset, scenario: Scenario, second: Dataset | None) -> Claim:
    rule = option_rule(dataset, scenario) if scenario.variables and scenario.held_out is not None else None
    return claim_of(dataset.frame, scenario, rule, second.frame if second else None)


@cached(8)
def validated(
    dataset: Dataset, scenario: Scenario, options: tuple[Option, ...], second: Dataset | None, by: str | None
) -> Validation:
    other, progress = second.frame if second else None, progress_bar("Fitting the regression")
    return validate(dataset.frame, scenario, options, other, by, progress, lambda: assessed(dataset, scenario))


@cached(4, uses=())
def mismatches(dataset: Dataset, scenario: Scenario, second: Dataset) -> list[str]:
    notes = [f"In the second file: {note.text}" for note in second.reading.notes] if second.reading else []
    return [*held_out_checks.mismatches(patients(dataset, scenario.selection), second.frame, scenario), *notes]


@cached(64)
def luck(dataset: Dataset, space: SearchSpace) -> MaxStatisticNull:
    frame = patients(dataset, space.scenario.selection)
    return max_statistic_null(frame, space, progress_bar("Finding what luck would reach"))


@cached(4, uses=("operators", "search"))
def _repeated_search(dataset: Dataset, scenario: Scenario) -> CrossValidated | None:
    """The cross-validation of the search that found the rule, reused if the visitor has just run that search."""
    for asked, _, found in current_session().searches.values():
        if asked.only().with_variables(()) == scenario.only().with_variables(()):
            for offer in found.ladder:
                if offer.scenario.only("operators", "search") == scenario:
                    return offer.unseen
    return repeat_search(patients(dataset, scenario.selection), scenario, progress_bar("Cross-validating the search"))


@cached(512)
def assessed(dataset: Dataset, scenario: Scenario) -> Assessment:
    def repeated(asked: Scenario) -> CrossValidated | None:
        return (found := _repeated_search(dataset, asked)) and found.asked_as(asked)

    frame, found = patients(dataset, scenario.selection), analysis(dataset, scenario)
    return assess(
        frame, found, Names(dataset), functools.partial(luck, dataset), repeated, counts(dataset, taken_apart(scenario))
    )


@cached(4, uses=("prevalence",))
def design_hints(dataset: Dataset, scenario: Scenario) -> dict[str, Hint]:
    return hints_for(patients(dataset, scenario.selection), scenario)


@cached(4, uses=())
def often_missing(dataset: Dataset, scenario: Scenario, second: Dataset | None) -> dict[str, int]:
    return held_out_checks.often_missing(_held_out(dataset, scenario, second), scenario)


class Current(NamedTuple):
    session: Session
    findings: Findings
    names: Names


def current() -> Current:
    """Raises InputError, which the shell shows in place of the page, while there is nothing to analyse."""
    session = current_session()
    if session.awaited:
        raise InputError("These settings were made on a file that is not open yet.")
    if unreadable := session.dataset.unreadable(session.scenario):
        raise InputError(unreadable)
    return Current(session, live_analysis(session.dataset, session.scenario), session.names)
