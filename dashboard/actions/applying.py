"""Taking over a setting from a chart, a list or a search. What was picked for its result is marked as tuned."""

import json
from dataclasses import replace

from bmcm_core.question.revising import as_tuned
from bmcm_core.question.scenario import Scenario
from dashboard.actions.editing import Gone, change_whole, checked
from dashboard.state.session import Session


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


def adopt(session: Session, chosen: Scenario, is_live: bool = False) -> None:
    """``is_live`` leaves the operators to the highest Youden's J."""
    decide = "best" if is_live else session.scenario.decide
    scenario = replace(session.scenario, variables=chosen.variables, operators=chosen.operators, decide=decide)
    scenario = as_tuned(session.scenario, checked(session, scenario))
    fixed = "nothing" if chosen.search and chosen.search.columns else scenario.fixed
    session.jump_to(replace(scenario, cross_validated=chosen.cross_validated, search=chosen.search, fixed=fixed))


def apply_rule(session: Session, key: str, value: str) -> None:
    chosen = _chosen(session, key, value)
    adopt(session, chosen, is_live=not any(chosen.operators) and len(chosen.variables) > 1)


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


ACTIONS = (apply_rule, shorten_rule, apply_order, apply_cutoffs)
