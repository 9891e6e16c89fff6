"""Giving a variable a grey zone, or a cutoff for each band of another column."""

from dataclasses import replace
from typing import Annotated

from bmcm_core.data.round_cutoffs import band_edges, grey_zone_cutoffs
from bmcm_core.errors import InputError, quoted
from bmcm_core.formatting import plain
from bmcm_core.question.conditions import Group, Threshold, leaves
from bmcm_core.question.cutoff_groups import MOST_BANDS, Bands, GreyZone
from bmcm_core.screening.auc import favoured
from dashboard.actions.dispatch import StaleAction, action
from dashboard.actions.editing import change, condition_at, with_condition
from dashboard.actions.variables import condition_from, without_variable
from dashboard.state import cache
from dashboard.state.session import Session

# Young, middle-aged and old, as reference ranges usually have it.
_USUAL_BANDS = 3


def _test(session: Session, key: str, other_column: str) -> Threshold:
    if not isinstance(test := condition_at(session, key), Threshold):
        raise StaleAction
    if test.column == other_column:
        raise InputError(f"Choose another column than {quoted(test.column)} itself.")
    return test


@action
def add_grey_zone(session: Session, key: str, text: str) -> None:
    """``text`` is a starting condition. If the rule has a variable on its column, that one moves into the zone."""
    if isinstance(start := condition_from(session, text), Group):
        raise StaleAction
    test, scenario = _test(session, key, start.column), session.scenario
    patients = cache.patients(session.dataset, scenario.selection)
    on_its_column = (
        place
        for place, each in enumerate(scenario.variables)
        if {leaf.column for leaf in leaves(each)} == {start.column}
    )
    place, keys = next(on_its_column, None), list(session.keys)
    decider = favoured(patients, scenario, start) if place is None else scenario.variables[place]
    scenario = with_condition(session, key, GreyZone(*grey_zone_cutoffs(patients, test), decider).condition)
    if place is not None:
        scenario = without_variable(scenario, place)
        del keys[place]
    change(session, scenario, keys)
    session.view.pop("card", None)


def _in_bands(session: Session, test: Threshold, column: str, number: int) -> Bands:
    edges = band_edges(cache.patients(session.dataset, session.scenario.selection), column, number)
    return Bands.by_edges(edges, [test] * (len(edges) + 1))


@action
def split_cutoff(session: Session, key: str, column: str) -> None:
    """Every band starts on the cutoff as it is, so the rule's answers stay until a slider is moved."""
    test, profile = _test(session, key, column), cache.profile(session.dataset, session.scenario.selection, column)
    if 1 < len(profile.levels) <= MOST_BANDS:
        bands = Bands.by_levels(profile.level_conditions, test)
    else:
        bands = _in_bands(session, test, column, _USUAL_BANDS)
    change(session, with_condition(session, key, bands.condition))
    session.view.pop("card", None)


def _bands(session: Session, key: str) -> Bands:
    if (bands := Bands.of(condition_at(session, key))) is None or not bands.edges:
        raise StaleAction
    return bands


@action
def set_band_count(session: Session, key: str, number: int) -> None:
    """The edges are drawn anew. Each band takes the cutoff of the one that was in its place."""
    old = _bands(session, key)
    edges = _in_bands(session, old.tests[0], old.column, number).edges
    tests = [old.tests[place * len(old.tests) // (len(edges) + 1)] for place in range(len(edges) + 1)]
    change(session, with_condition(session, key, Bands.by_edges(edges, tests).condition))


@action
def set_band_edge(session: Session, target: tuple[str, int], cutoff: Annotated[float, "A band’s edge"]) -> None:
    key, place = target
    bands = _bands(session, key)
    if place >= len(edges := bands.edges):
        raise StaleAction
    edges[place] = replace(edges[place], cutoff=cutoff)
    if Bands.of(moved := Bands.by_edges(edges, bands.tests).condition) is None:
        raise InputError(f"Each band must end above the one before it, so {plain(cutoff)} cannot be this edge.")
    change(session, with_condition(session, key, moved))


@action
def use_one_cutoff(session: Session, key: str) -> None:
    variable = condition_at(session, key)
    if zone := GreyZone.of(variable):
        change(session, with_condition(session, key, zone.sure))
    elif bands := Bands.of(variable):
        change(session, with_condition(session, key, bands.tests[0]))
