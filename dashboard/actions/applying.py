"""Taking over a setting from a chart or a list. What was picked for its result is marked as tuned."""

import json
from dataclasses import replace

from bmcm_core.question.scenario import Scenario
from dashboard.actions.conditions import Gone
from dashboard.state.session import Session


def choice(scenario: Scenario) -> str:
    """The value of an ``apply_rule`` action."""
    saved = scenario.to_dict()
    return json.dumps({name: saved[name] for name in ("outcome", "variables", "operators", "tuned", "cross_validated")})


def _require_shown(session: Session, key: str) -> None:
    if key != session.outcome_key:
        raise Gone


def apply_rule(session: Session, key: str, value: str) -> None:
    _require_shown(session, key)
    chosen = Scenario.parse(**json.loads(value)).resolved(session.dataset.frame)
    scenario = replace(session.scenario, variables=chosen.variables, operators=chosen.operators)
    session.jump_to(replace(scenario, tuned=True, cross_validated=chosen.cross_validated))


def apply_order(session: Session, key: str, value: str) -> None:
    _require_shown(session, key)
    variables = Scenario.parse(**json.loads(value)).resolved(session.dataset.frame).variables
    session.jump_to(session.scenario.with_variables(variables))


def apply_cutoffs(session: Session, target: str, value: str) -> None:
    """``value`` maps places to cutoffs. ``target`` is a key, and then the operators that the chart held fixed."""
    key, *held = target.split()
    _require_shown(session, key)
    cutoffs = {int(place): cutoff for place, cutoff in json.loads(value).items()}
    scenario = session.scenario
    if not cutoffs.keys() <= scenario.thresholds.keys() or len(held) not in (0, len(scenario.operators)):
        raise Gone
    operators = tuple("or" if word == "or" else "and" for word in held) or scenario.operators
    session.jump_to(replace(scenario.with_cutoffs(cutoffs), operators=operators, tuned=True))


def suggest(session: Session, *_: str) -> None:
    session.suggestion_for = session.scenario


ACTIONS = (apply_rule, apply_order, apply_cutoffs, suggest)
