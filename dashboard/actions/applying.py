"""Taking over a setting from a chart, a list or a search. What was picked for its result is marked as tuned."""

import json
from dataclasses import replace
from typing import cast

from bmcm_core.question.cohort import cohort
from bmcm_core.question.conditions import Leaf, negate
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.suggestion import suggest as search
from dashboard.actions.editing import Gone, change_whole, checked
from dashboard.state.progress import progress_bar
from dashboard.state.session import Notice, Session
from dashboard.state.ticks import name_of, ticked_columns


def choice(scenario: Scenario) -> str:
    """The value of an ``apply_rule`` action."""
    saved = scenario.to_dict()
    names = ("outcome", "variables", "operators", "tuned", "cross_validated", "search")
    return json.dumps({name: saved[name] for name in names})


def _require_shown(session: Session, key: str) -> None:
    if key != session.outcome_key:
        raise Gone


def _chosen(session: Session, key: str, value: str) -> Scenario:
    _require_shown(session, key)
    return Scenario.parse(**json.loads(value)).resolved(session.dataset.frame)


def _apply(session: Session, chosen: Scenario) -> None:
    scenario = checked(session, replace(session.scenario, variables=chosen.variables, operators=chosen.operators))
    fixed = "nothing" if chosen.search and chosen.search.columns else scenario.fixed
    session.jump_to(
        replace(scenario, tuned=True, cross_validated=chosen.cross_validated, search=chosen.search, fixed=fixed)
    )


def apply_rule(session: Session, key: str, value: str) -> None:
    _apply(session, _chosen(session, key, value))


def shorten_rule(session: Session, key: str, value: str) -> None:
    chosen = _chosen(session, key, value)
    change_whole(session, replace(session.scenario, variables=chosen.variables, operators=chosen.operators))


def apply_order(session: Session, key: str, value: str) -> None:
    change_whole(session, session.scenario.with_variables(_chosen(session, key, value).variables))


def apply_cutoffs(session: Session, target: str, value: str) -> None:
    """``target`` is a key and the operators on screen. ``value`` has the cutoffs, and whether those were held."""
    key, *shown = target.split()
    _require_shown(session, key)
    by_place, is_held = json.loads(value)
    cutoffs = {int(place): cutoff for place, cutoff in by_place.items()}
    scenario = session.scenario
    if not cutoffs.keys() <= scenario.thresholds.keys() or len(shown) != len(scenario.operators):
        raise Gone
    operators = tuple("or" if word == "or" else "and" for word in shown) if is_held else scenario.operators
    change_whole(session, replace(scenario.with_cutoffs(cutoffs), operators=operators, tuned=True))


def suggest(session: Session, *_: str) -> None:
    session.suggestion_for = session.scenario


def turn_and_suggest(session: Session, key: str, places: str) -> None:
    _require_shown(session, key)
    if (scenario := session.scenario) != session.suggestion_for:
        raise Gone
    turned = {place: cast(Leaf, negate(scenario.leaves[place])) for place in json.loads(places)}
    change_whole(session, scenario.with_leaves(turned))
    suggest(session)


def find_rule(session: Session, *_: str) -> None:
    """Searches the ticked columns, and opens the result."""
    scenario = session.scenario.with_variables(())
    frame = cohort(session.dataset.frame, scenario.selection)
    progress = progress_bar("Searching, and cross-validating the search")
    found = search(frame, scenario, session.aim, progress, ticked_columns(session))
    _apply(session, found.scenario)
    session.next_page = "Explore"
    session.notice = Notice("mixed", " ".join(found.notes)) if found.notes else None


def untick(session: Session, _: str, columns: str) -> None:
    session.view |= {name_of(column): "false" for column in json.loads(columns)}


def find_rule_without(session: Session, _: str, columns: str) -> None:
    untick(session, "", columns)
    find_rule(session)


ACTIONS = (
    apply_rule,
    shorten_rule,
    apply_order,
    apply_cutoffs,
    suggest,
    turn_and_suggest,
    find_rule,
    untick,
    find_rule_without,
)
