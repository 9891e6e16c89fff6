"""Giving a variable a grey zone, or a cutoff for each band of another column."""

from dataclasses import replace

from bmcm_core.data.round_cutoffs import band_edges, grey_zone_cutoffs
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.conditions import Group, Threshold, leaves
from bmcm_core.question.cutoff_groups import MOST_BANDS, Bands, GreyZone
from bmcm_core.screening.auc import favoured
from dashboard.actions.editing import Gone, change, condition_at, number_from, with_condition
from dashboard.actions.variables import condition_from, without_variable
from dashboard.state import cache
from dashboard.state.session import Session

# Young, middle-aged and old, as reference ranges usually have it.
_USUAL_BANDS = 3


def _test(session: Session, key: str, other_column: str) -> Threshold:
    if not isinstance(test := condition_at(session, key), Threshold):
        raise Gone
    if test.column == other_column:
        raise InputError(f"Choose another column than {quoted(test.column)} itself.")
    return test


def add_grey_zone(session: Session, key: str, text: str) -> None:
    """``text`` is a starting condition. If the rule has a variable on its column, that one moves into the zone."""
    if isinstance(start := condition_from(session, text), Group):
        raise Gone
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
        raise Gone
    return bands


def set_band_count(session: Session, key: str, number: str) -> None:
    """The edges are drawn anew. Each band takes the cutoff of the one that was in its place."""
    old = _bands(session, key)
    edges = _in_bands(session, old.tests[0], old.column, int(number)).edges
    tests = [old.tests[place * len(old.tests) // (len(edges) + 1)] for place in range(len(edges) + 1)]
    change(session, with_condition(session, key, Bands.by_edges(edges, tests).condition))


def set_band_edge(session: Session, target: str, value: str) -> None:
    key, _, place = target.partition("/")
    bands = _bands(session, key)
    if int(place) >= len(edges := bands.edges):
        raise Gone
    edges[int(place)] = replace(edges[int(place)], cutoff=number_from("A band’s edge", value))
    if Bands.of(moved := Bands.by_edges(edges, bands.tests).condition) is None:
        raise InputError(f"Each band must end above the one before it, so {quoted(value)} cannot be this edge.")
    change(session, with_condition(session, key, moved))


def use_one_cutoff(session: Session, key: str, _: str) -> None:
    variable = condition_at(session, key)
    if zone := GreyZone.of(variable):
        change(session, with_condition(session, key, zone.sure))
    elif bands := Bands.of(variable):
        change(session, with_condition(session, key, bands.tests[0]))


ACTIONS = (add_grey_zone, split_cutoff, set_band_count, set_band_edge, use_one_cutoff)
