"""Choosing who is analysed, and who is set aside."""

from dataclasses import replace

from bmcm_core.errors import InputError
from bmcm_core.question.conditions import Condition, Group
from dashboard.actions.editing import change, change_whole, number_from
from dashboard.actions.variables import condition_from
from dashboard.state.session import Session


def _and(first: Condition | None, second: Condition) -> Condition:
    if first is None:
        return second
    return Group("and", (*(first.members if isinstance(first, Group) and first.operator == "and" else [first]), second))


def restrict(session: Session, _: str, text: str) -> None:
    """A further condition that every patient must meet; none lifts them all."""
    where = _and(session.scenario.where, condition_from(session, text)) if text else None
    change_whole(session, replace(session.scenario, where=where))


def set_aside(session: Session, _: str, text: str) -> None:
    """``text`` is a condition or a share; none brings the patients back."""
    scenario = replace(session.scenario, held_out=text or None).resolved(session.dataset.frame)
    change_whole(session, scenario)
    session.desk = replace(session.desk, second=None)


def set_share(session: Session, _: str, percentage: str) -> None:
    if not 0 < (number := number_from("The share", percentage)) < 100:
        raise InputError(f"The share must lie between 0 and 100%, not {percentage}%.")
    change(session, replace(session.scenario, held_out=round(number / 100, 8)))


ACTIONS = (restrict, set_aside, set_share)
