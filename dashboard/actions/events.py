"""Making the outcome an event within a time."""

from dataclasses import replace
from typing import Literal

from bmcm_core.data.follow_up import proposed_within, with_the_events_own_date
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Derived, Flag, Group, Leaf, Within, earliest, first_of, recipe_of
from bmcm_core.question.evaluation import resolve
from dashboard.actions.dispatch import StaleAction, action
from dashboard.actions.editing import change_whole
from dashboard.state import cache
from dashboard.state.session import Session


def _parts(session: Session) -> tuple[Leaf, Within | None]:
    if isinstance(outcome := session.scenario.outcome, Group):
        raise StaleAction
    return (within.event, within) if isinstance(within := recipe_of(outcome.column), Within) else (outcome, None)


def _set_outcome(session: Session, event: Leaf, within: Within | None) -> None:
    outcome = Flag(Derived.of(replace(within, event=event))) if within else event
    change_whole(session, replace(session.scenario, outcome=resolve(outcome, session.dataset.frame)))


@action
def time_outcome(session: Session, role: Literal["", "until"], column: str) -> None:
    """``column`` holds the time or the start date, or for the role "until" the last contact. None drops the time."""
    event, within = _parts(session)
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
    event, within = _parts(session)
    own = first_of(event.column)
    if not (columns := [each for each in own if each != column] if column in own else [*own, column]):
        raise StaleAction
    _set_outcome(session, Flag(str(find_column(session.dataset.frame, earliest(columns)).name)), within)
