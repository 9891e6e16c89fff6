"""Taking over a setting from a chart, a list or a search. What was picked for its result is marked as tuned."""

import json
from dataclasses import replace

from bmcm_core.question.conditions import Operator
from bmcm_core.question.scenario import Scenario
from dashboard.actions.editing import Gone, apply, change_whole, checked, note_tuning
from dashboard.state.session import Session


def choice(scenario: Scenario) -> str:
    """The value of an ``apply_rule`` action."""
    saved = scenario.to_dict()
    names = ("outcome", "variables", "operators", "tuned", "cross_validated", "search", "if_missing")
    return json.dumps({name: saved[name] for name in names})


def cutoffs_choice(cutoffs: dict[int, float]) -> str:
    """The value of an ``apply_cutoffs`` action: cutoffs by their places in the scenario's ``leaves``."""
    return json.dumps(cutoffs)


def _require_shown(session: Session, key: str) -> None:
    if key != session.outcome_key:
        raise Gone


def _chosen(session: Session, key: str, value: str) -> Scenario:
    _require_shown(session, key)
    return Scenario.parse(**json.loads(value)).resolved(session.dataset.frame)


def adopt(session: Session, chosen: Scenario) -> None:
    """Its operators hold still. It was picked by its results, so the highest Youden's J says when to offer others."""
    scenario = replace(session.scenario, variables=chosen.variables, operators=chosen.operators, decide="best")
    scenario = replace(scenario, if_missing=chosen.if_missing)
    scenario = replace(checked(session, scenario), tuned=True)
    note_tuning(session, scenario)
    fixed = "nothing" if chosen.search and chosen.search.columns else scenario.fixed
    apply(session, replace(scenario, cross_validated=chosen.cross_validated, search=chosen.search, fixed=fixed))


def apply_rule(session: Session, key: str, value: str) -> None:
    adopt(session, _chosen(session, key, value))


def apply_cutoffs(session: Session, target: str, value: str) -> None:
    """``target`` is a key and the operators on screen. Those hold, as they did in the chart."""
    key, *shown = target.split()
    _require_shown(session, key)
    cutoffs = {int(place): cutoff for place, cutoff in json.loads(value).items()}
    scenario = session.scenario
    if not cutoffs.keys() <= scenario.thresholds.keys() or len(shown) != len(scenario.operators):
        raise Gone
    operators: tuple[Operator, ...] = tuple("or" if word == "or" else "and" for word in shown)
    change_whole(session, replace(scenario.with_cutoffs(cutoffs), operators=operators, tuned=True))


ACTIONS = (apply_rule, apply_cutoffs)
