"""Taking over a setting from a chart, a list or a search. What was picked for its result is marked as tuned."""

import json
from dataclasses import replace
from typing import Any

from bmcm_core.question.conditions import Operator
from bmcm_core.question.scenario import Scenario
from dashboard.actions.dispatch import StaleAction, action
from dashboard.actions.editing import apply, change_whole, checked, note_tuning
from dashboard.state.session import Session


def choice(scenario: Scenario) -> str:
    """The value of an ``apply_rule`` action."""
    saved = scenario.to_dict()
    names = ("outcome", "variables", "operators", "tuned", "cross_validated", "search", "if_missing")
    return json.dumps({name: saved[name] for name in names})


def _require_shown(session: Session, key: str) -> None:
    if key != session.outcome_key:
        raise StaleAction


def adopt(session: Session, chosen: Scenario) -> None:
    """Its operators hold still. It was picked by its results, so the highest Youden's J says when to offer others."""
    scenario = replace(session.scenario, variables=chosen.variables, operators=chosen.operators, decide="best")
    scenario = replace(scenario, if_missing=chosen.if_missing)
    scenario = replace(checked(session, scenario), tuned=True)
    note_tuning(session, scenario)
    fixed = "nothing" if chosen.search and chosen.search.columns else scenario.fixed
    apply(session, replace(scenario, cross_validated=chosen.cross_validated, search=chosen.search, fixed=fixed))


@action
def apply_rule(session: Session, key: str, settings: dict[str, Any]) -> None:
    _require_shown(session, key)
    adopt(session, Scenario.parse(**settings).resolved(session.dataset.frame))


@action
def apply_cutoffs(session: Session, target: str, chosen: dict[str, float]) -> None:
    """``target`` is a key and the operators on screen, which hold. The cutoffs are given by place in ``leaves``."""
    key, *shown = target.split()
    _require_shown(session, key)
    cutoffs = {int(place): cutoff for place, cutoff in chosen.items()}
    scenario = session.scenario
    if not cutoffs.keys() <= scenario.thresholds.keys() or len(shown) != len(scenario.operators):
        raise StaleAction
    operators: tuple[Operator, ...] = tuple("or" if word == "or" else "and" for word in shown)
    change_whole(session, replace(scenario.with_cutoffs(cutoffs), operators=operators, tuned=True))
