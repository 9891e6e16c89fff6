"""Editing one condition: its cutoff, direction, levels or time, a grey zone, or a cutoff for each band."""

import itertools
import re
from dataclasses import replace
from typing import Annotated, Any, Literal, cast

import pandas as pd

from bmcm_core.data.follow_up import proposed_within, with_the_events_own_date
from bmcm_core.data.profiles import profile_column
from bmcm_core.data.remarks import with_has
from bmcm_core.data.scales import band_edges, grey_zone_cutoffs
from bmcm_core.errors import InputError, quoted
from bmcm_core.formatting import plain
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import (
    MOST_BANDS,
    Bands,
    Comparison,
    Condition,
    Derived,
    Flag,
    GreyZone,
    Group,
    Has,
    Leaf,
    Levels,
    Threshold,
    Within,
    earliest,
    first_of,
    leaves,
    negate,
    parse_date,
    recipe_of,
    refuse_other_dates,
)
from bmcm_core.question.evaluation import answers, naming, resolve
from bmcm_core.question.leaf_evaluation import axis_of, matching_levels
from bmcm_core.question.selection import selected
from bmcm_core.question.values import coded_levels, numbers, order_of
from bmcm_core.screening.columns import favoured
from dashboard.actions.dispatch import LeafTarget, StaleAction, action
from dashboard.actions.edits import (
    change,
    change_leaf,
    change_whole,
    condition_at,
    leaf_at,
    note_tuning,
    with_condition,
)
from dashboard.actions.variables import condition_from, without_variable
from dashboard.state import cache
from dashboard.state.session import Session

# Young, middle-aged and old, as reference ranges usually have it.
_USUAL_BANDS = 3


@action
def set_cutoff(session: Session, target: LeafTarget, cutoff: Annotated[float, "A cutoff"]) -> None:
    """For ordered levels the cutoff is a rank, and for dates a count of days."""
    leaf = leaf_at(session, target, Threshold)
    change_leaf(session, target, _tidied(session, replace(leaf, cutoff=cutoff)), is_drag=True)
    if target[0] in session.keys:
        # A drag that ends where it began has shown the other cutoffs all the same.
        note_tuning(session, session.scenario, [leaf])


def _tidied(session: Session, leaf: Threshold) -> Leaf:
    """Resolves a cutoff on levels again, which drops the extra mark of a value once typed inside a band."""
    return cast(Leaf, resolve(leaf, session.dataset.frame)) if leaf.axis.marks else leaf


@action
def set_day(session: Session, target: LeafTarget, text: str) -> None:
    """A year alone stands for its first day."""
    refuse_other_dates(text := re.sub(r"^([0-9]{4})$", r"\1-01-01", text.strip()))
    if (days := parse_date(text)) is None:
        raise InputError(f"Write the date as year-month-day, such as 2021-07-01, not {quoted(text)}.")
    set_cutoff(session, target, float(days))


@action
def set_comparison(session: Session, target: LeafTarget, sign: Literal[Comparison, "is", "not"]) -> None:
    """A column of a few codes can change between a cutoff and a choice of levels."""
    leaf: Leaf = leaf_at(session, target, Threshold, Levels, Flag)
    if sign != "is" and sign != "not":
        changed = _with_sign(session, leaf, sign)
    else:
        changed = replace(_by_levels(session, leaf) if isinstance(leaf, Threshold) else leaf, negated=sign == "not")
    change_leaf(session, target, changed)


def _with_sign(session: Session, leaf: Leaf, sign: Comparison) -> Leaf:
    """A band's cutoff moves to its other end. From chosen levels, ≥ starts at the lowest and ≤ at the highest."""
    if isinstance(leaf, Threshold):
        order = order_of(find_column(session.dataset.frame, leaf.column)) if leaf.axis.marks else None
        turned = replace(leaf, comparison=sign)
        if order and order.is_bands and leaf.cutoff in range(len(order.steps)):
            return replace(turned, axis=axis_of(order, turned.equal_is_below))
        return _tidied(session, turned)
    frame = selected(session.dataset.frame, session.scenario.selection)
    column = find_column(frame, leaf.column)
    profile, chosen = profile_column(column), pd.Series(numbers(column)[answers(leaf, frame).yes]).dropna()
    if sign in (">=", "<=") and len(chosen):
        return profile.threshold(sign, float(chosen.min() if sign == ">=" else chosen.max()))
    return profile.threshold(sign, profile.round_median)


def _by_levels(session: Session, leaf: Threshold) -> Levels:
    """The levels that pass the cutoff, so that the same patients do."""
    frame = session.dataset.frame
    codes, levels = coded_levels(find_column(frame, leaf.column))
    passing = sorted(levels[code] for code in set(codes[answers(leaf, frame).yes].tolist()))
    if not (chosen := passing or levels[-1:]):
        raise StaleAction
    return Levels(leaf.column, tuple(naming(level, levels) for level in chosen))


@action
def toggle_level(session: Session, target: LeafTarget, level: str) -> None:
    leaf = leaf_at(session, target, Levels)
    known = coded_levels(find_column(session.dataset.frame, leaf.column))[1]
    named = [each for wanted in leaf.levels for each in matching_levels(wanted, known) or [wanted]]
    # A click moves all the spellings that the level's name stands for.
    name = naming(known[known.index(level)], known) if level in known else level
    if not (clicked := matching_levels(name, known)):
        raise StaleAction
    levels = [each for each in named if each not in clicked] if clicked[0] in named else [*named, *clicked]
    # With two levels, a click on either can only mean “the other one instead”.
    if len(known) == 2 and len(levels) != 1:
        levels = [each for each in known if each not in named] or levels
    if not levels:
        raise InputError("At least one level must stay chosen. Choose another level first.")
    change_leaf(session, target, replace(leaf, levels=tuple(dict.fromkeys(naming(each, known) for each in levels))))


def _change_recipe(session: Session, target: LeafTarget, kind: type[Has | Within], **changes: Any) -> None:
    leaf = leaf_at(session, target, Flag)
    if not isinstance(recipe := recipe_of(leaf.column), kind):
        raise StaleAction
    change_leaf(session, target, replace(leaf, column=Derived.of(replace(recipe, **changes))))


@action
def set_answer(session: Session, target: LeafTarget, answer: str) -> None:
    _change_recipe(session, target, Has, answer=answer)


@action
def set_horizon(session: Session, target: LeafTarget, horizon: Annotated[float, "The time"]) -> None:
    if horizon <= 0:
        raise InputError(f"The time must be above 0, not {plain(horizon)}.")
    _change_recipe(session, target, Within, horizon=horizon)


@action
def use_has(session: Session, column: str) -> None:
    """Every condition that compares this column's whole cell looks among its answers instead."""

    def mended(leaf: Leaf) -> Condition:
        return with_has(leaf, session.dataset.frame) if leaf.column == column else leaf

    change_whole(session, session.scenario.with_each_leaf(mended))


@action
def turn_variable(session: Session, key: str) -> None:
    change(session, with_condition(session, key, negate(condition_at(session, key))))


@action
def remove_member(session: Session, target: LeafTarget, column: str) -> None:
    """“At least m” shrinks to the members that are left, and a last member takes its group's place."""
    key, place = target
    whole, places = condition_at(session, key), itertools.count()

    def without(condition: Condition) -> Condition | None:
        if not isinstance(condition, Group):
            return None if next(places) == place else condition
        kept = tuple(member for member in map(without, condition.members) if member is not None)
        joiner = min(condition.operator, len(kept)) if isinstance(condition.operator, int) else condition.operator
        return Group(joiner, kept) if len(kept) > 1 else next(iter(kept), None)

    # A second click on a page that is out of date must not remove the member that has moved up.
    leaf: Leaf = leaf_at(session, target, Threshold, Levels, Flag)
    if leaf.column != column or (rest := without(whole)) is None:
        raise StaleAction
    change_whole(session, with_condition(session, key, rest))


def _cutoff_to_split(session: Session, key: str, other_column: str) -> Threshold:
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
    test, scenario = _cutoff_to_split(session, key, start.column), session.scenario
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
    test = _cutoff_to_split(session, key, column)
    profile = cache.profile(session.dataset, session.scenario.selection, column)
    if 1 < len(profile.levels) <= MOST_BANDS:
        bands = Bands.by_levels(profile.level_conditions, test)
    else:
        bands = _in_bands(session, test, column, _USUAL_BANDS)
    change(session, with_condition(session, key, bands.condition))
    session.view.pop("card", None)


def _bands_at(session: Session, key: str) -> Bands:
    if (bands := Bands.of(condition_at(session, key))) is None or not bands.edges:
        raise StaleAction
    return bands


@action
def set_band_count(session: Session, key: str, number: int) -> None:
    """The edges are drawn anew. Each band takes the cutoff of the one that was in its place."""
    old = _bands_at(session, key)
    edges = _in_bands(session, old.tests[0], old.column, number).edges
    tests = [old.tests[place * len(old.tests) // (len(edges) + 1)] for place in range(len(edges) + 1)]
    change(session, with_condition(session, key, Bands.by_edges(edges, tests).condition))


@action
def set_band_edge(session: Session, target: tuple[str, int], cutoff: Annotated[float, "A band’s edge"]) -> None:
    key, place = target
    bands = _bands_at(session, key)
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


def _outcome_parts(session: Session) -> tuple[Leaf, Within | None]:
    if isinstance(outcome := session.scenario.outcome, Group):
        raise StaleAction
    return (within.event, within) if isinstance(within := recipe_of(outcome.column), Within) else (outcome, None)


def _set_outcome(session: Session, event: Leaf, within: Within | None) -> None:
    outcome = Flag(Derived.of(replace(within, event=event))) if within else event
    change_whole(session, replace(session.scenario, outcome=resolve(outcome, session.dataset.frame)))


@action
def time_outcome(session: Session, role: Literal["", "until"], column: str) -> None:
    """``column`` holds the time or the start date, or for the role "until" the last contact. Empty drops the time."""
    event, within = _outcome_parts(session)
    if not column:
        within = None
    elif within and role == "until":
        within = with_the_events_own_date(session.dataset.frame, replace(within, until=column))
    elif within and within.until:
        within = replace(within, time=column)
    else:
        within = proposed_within(cache.visible_patients(session), event, column)
    _set_outcome(session, event, within)


@action
def count_event(session: Session, column: str) -> None:
    """Adds a date to those whose earliest is the event, or takes it out."""
    event, within = _outcome_parts(session)
    own = first_of(event.column)
    if not (columns := [each for each in own if each != column] if column in own else [*own, column]):
        raise StaleAction
    _set_outcome(session, Flag(str(find_column(session.dataset.frame, earliest(columns)).name)), within)
