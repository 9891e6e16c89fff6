"""The one place where the core is cached.

Each visitor has bounded caches of their own, which go when their data does. A dataset's key is its digest:
``st.cache_data`` hashes only a sample of a large frame, and shares its results among visitors.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import ParamSpec, TypeVar

import pandas as pd
import streamlit as st

from bmcm_core.data import histograms
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.profile import Profile, Scale, profile_column
from bmcm_core.evidence import comparison, resamples, shuffles
from bmcm_core.method import matrices
from bmcm_core.method.findings import Findings
from bmcm_core.method.monte_carlo import draws_needed
from bmcm_core.method.patterns import PatternCounts, count_patterns
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.aims import Aim
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Condition
from bmcm_core.question.scenario import Scenario
from bmcm_core.search import ranking, suggestion
from bmcm_core.what_if import convergence, heat_map, orders, sweep
from dashboard.state.progress import progress_bar

LIVE_DRAWS = 3_000_000
_CHART_POINTS = 400
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _cached(
    size: int, uses: tuple[str, ...] | None = None
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """``uses`` names the settings of a scenario that the result depends on, so that the others compute nothing."""

    def narrowed(argument: object) -> object:
        return argument.only(*uses) if uses is not None and isinstance(argument, Scenario) else argument

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        @functools.wraps(function)
        def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
            caches = st.session_state["session"].caches
            if function.__name__ not in caches:
                caches[function.__name__] = functools.lru_cache(size)(function)
            result: _Result = caches[function.__name__](*map(narrowed, arguments), **keywords)
            return result

        return call

    return decorate


@_cached(1)
def profiles(dataset: Dataset) -> dict[str, Profile]:
    progress, found = progress_bar("Looking at the columns"), {}
    for place, column in enumerate(dataset.frame.columns):
        found[column] = profile_column(find_column(dataset.frame, column))
        progress(place / dataset.frame.shape[1])
    return found


@_cached(40)
def _bins(dataset: Dataset, column: str, scale: Scale) -> histograms.Bins:
    return histograms.bin_column(dataset.frame, column, scale)


@_cached(1024)
def histogram(
    dataset: Dataset, column: str, scale: Scale, outcome: Condition, count: str | None
) -> histograms.Histogram:
    return histograms.histogram(dataset.frame, _bins(dataset, column, scale), outcome, count)


@_cached(4, uses=())
def counts(dataset: Dataset, scenario: Scenario) -> PatternCounts:
    return count_patterns(dataset.frame, scenario)


@_cached(512)
def draws(dataset: Dataset, scenario: Scenario) -> int:
    return 0 if scenario.iterations is None else draws_needed(counts(dataset, scenario), scenario.iterations)


@_cached(512)
def analysis(dataset: Dataset, scenario: Scenario) -> Findings:
    return run_scenario(dataset.frame, scenario, counts(dataset, scenario), progress_bar("Drawing operator rows"))


def as_counted(dataset: Dataset, scenario: Scenario) -> Scenario:
    """Counts exactly where Monte Carlo would be too slow to follow the hand, unless the user has asked for it."""
    if draws(dataset, scenario) > LIVE_DRAWS and scenario not in st.session_state["session"].long_runs:
        return replace(scenario, iterations=None)
    return scenario


def live_analysis(dataset: Dataset, scenario: Scenario) -> Findings:
    return analysis(dataset, as_counted(dataset, scenario))


@_cached(64)
def swept(dataset: Dataset, scenario: Scenario, place: int) -> tuple[pd.DataFrame, tuple[float, float]]:
    """The points to draw, and the range of cutoffs that keep the current answer."""
    whole = sweep.sweep(dataset.frame, scenario, place, progress_bar("Trying every cutoff"))
    return whole.thinned(_CHART_POINTS), whole.steady


@_cached(64)
def grid(dataset: Dataset, scenario: Scenario, x: int, y: int) -> pd.DataFrame:
    return heat_map.heat_map(dataset.frame, scenario, x, y, progress_bar("Trying pairs of cutoffs"))


@_cached(16)
def suggested(dataset: Dataset, scenario: Scenario, aim: Aim) -> suggestion.Suggestion:
    return suggestion.suggest(dataset.frame, scenario, aim, progress_bar("Searching, and cross-validating the search"))


@_cached(1)
def _all_rules(dataset: Dataset, scenario: Scenario) -> ranking.Ranking:
    return ranking.all_rules(counts(dataset, scenario), scenario.variables, progress_bar("Ranking every rule"))


@_cached(64, uses=())
def shortlist(dataset: Dataset, scenario: Scenario, aim: Aim) -> ranking.Shortlist:
    return _all_rules(dataset, scenario).shortlist(aim, _CHART_POINTS)


@_cached(16, uses=("seed", "alpha"))
def all_orders(dataset: Dataset, scenario: Scenario) -> orders.Orders:
    return orders.all_orders(counts(dataset, scenario), scenario, progress_bar("Trying every order"))


@_cached(32, uses=("seed", "alpha"))
def shuffled(dataset: Dataset, scenario: Scenario) -> shuffles.Chance:
    return shuffles.shuffle(counts(dataset, scenario), scenario, progress=progress_bar("Shuffling the outcome"))


@_cached(16, uses=("alpha",))
def one_shuffle(dataset: Dataset, scenario: Scenario, seed: int) -> Findings:
    once = shuffles.shuffled_once(counts(dataset, scenario), seed)
    return run_scenario(dataset.frame, scenario, once)


@_cached(32, uses=("seed", "alpha"))
def resampled(dataset: Dataset, scenario: Scenario) -> resamples.Stability:
    return resamples.resample(counts(dataset, scenario), scenario, progress=progress_bar("Resampling the patients"))


@_cached(16, uses=("seed",))
def converging(dataset: Dataset, scenario: Scenario) -> pd.DataFrame:
    return convergence.convergence(counts(dataset, scenario), scenario.seed, LIVE_DRAWS)


@_cached(16)
def first_patients(dataset: Dataset, scenario: Scenario, patients: int) -> pd.DataFrame:
    return matrices.first_patients(dataset.frame, scenario, patients)


@_cached(64)
def compared(dataset: Dataset, scenarios: tuple[Scenario, ...]) -> list[comparison.Compared]:
    return comparison.compare(dataset.frame, [analysis(dataset, scenario) for scenario in scenarios])


def pinned(dataset: Dataset, scenarios: tuple[Scenario, ...]) -> list[comparison.Compared]:
    return compared(dataset, tuple(as_counted(dataset, scenario) for scenario in scenarios))
