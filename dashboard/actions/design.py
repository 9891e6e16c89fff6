"""Saying how the study was designed, and taking in a published rule."""

from dataclasses import replace
from typing import Any

from bmcm_core.errors import InputError
from bmcm_core.evidence.claims import require_no_objection
from bmcm_core.question.options import as_typed
from bmcm_core.question.rules import Rule
from dashboard.actions.editing import Gone, apply, change, checked, number_from
from dashboard.actions.variables import condition_from
from dashboard.state.session import Notice, Session


def set_design_column(session: Session, role: str, column: str) -> None:
    if role not in ("patient", "site"):
        raise Gone
    setting: dict[str, Any] = {role: column or None}
    change(session, replace(session.scenario, **setting).resolved(session.dataset.frame))


def set_prevalence(session: Session, _: str, percentage: str) -> None:
    """None goes back to the study's own."""
    number = number_from("The prevalence", percentage) if percentage.strip() else None
    if number is not None and not 0 < number < 100:
        raise InputError(f"The prevalence must lie between 0 and 100%, not {percentage}%.")
    change(session, replace(session.scenario, prevalence=number and round(number / 100, 10)), control="prevalence")


def _published(session: Session) -> Rule:
    if not (text := session.view.get("published", "").strip()):
        raise InputError("Type or paste the rule first, such as: age >= 65 and (crp > 50 or fever).")
    return as_typed(condition_from(session, text))


def validate_published(session: Session, *_: str) -> None:
    """The typed rule takes the place of the current one, as fixed beforehand."""
    rule = _published(session)
    had_rule, scenario = bool(session.scenario.variables), checked(session, session.scenario.with_rule(rule))
    scenario = replace(scenario, fixed="rule", tuned=False, cross_validated=None, search=None)
    require_no_objection(replace(scenario, record=session.record))
    apply(session, scenario)
    session.view.pop("published")
    session.notice = (
        Notice("good", "The published rule has replaced yours. Undo brings yours back.") if had_rule else None
    )


ACTIONS = (set_design_column, set_prevalence, validate_published)
