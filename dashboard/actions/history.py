"""Keeping scenarios, and going back to them."""

from collections import deque
from dataclasses import replace

from bmcm_core.errors import InputError, quoted
from bmcm_core.question.revising import on_the_same_split
from bmcm_core.saved.work import MOST_PINS
from dashboard.state.session import Desk, Notice, Session


def pin(session: Session, *_: str) -> None:
    pins = session.desk.pins
    if session.scenario in pins:
        raise InputError("This scenario is pinned already. Change something, and pin that.")
    if len(pins) == MOST_PINS:
        raise InputError(f"At most {MOST_PINS} scenarios can be pinned. Unpin one in the comparison below.")
    session.desk = replace(session.desk, pins=(*pins, session.scenario))
    # Pinning is no step that Undo takes back, so the steps before and after it get the pin too.
    session.history = deque((_pinned(desk, session) for desk in session.history), session.history.maxlen)
    session.future = [_pinned(desk, session) for desk in session.future]
    session.last_control = None
    session.notice = Notice("good", "Pinned. Change something, and compare below.")


def _pinned(desk: Desk, session: Session) -> Desk:
    if not desk.shares_data(session.desk):
        return desk
    pins = tuple(dict.fromkeys([*desk.pins, session.scenario]))
    try:
        return replace(desk, pins=tuple(desk.dataset.fit(*(pins if len(pins) <= MOST_PINS else session.desk.pins))))
    except InputError:
        return desk


def unpin(session: Session, _: str, place: str) -> None:
    pins = tuple(kept for index, kept in enumerate(session.desk.pins) if index != int(place))
    session.jump(replace(session.desk, pins=pins))


def restore_pin(session: Session, _: str, place: str) -> None:
    for scenario in session.desk.pins[int(place) :][:1]:
        session.jump_to(on_the_same_split(scenario, session.scenario))


def reset(session: Session, *_: str) -> None:
    session.jump(replace(session.desk, scenario=session.desk.start))


def undo(session: Session, *_: str) -> None:
    if session.history:
        left = session.desk
        session.future.append(left)
        session.show(session.history.pop())
        if (left.upload or left.pins) and not left.shares_data(session.desk):
            closed = quoted(left.dataset.title) + " with its pins" * bool(left.pins)
            session.notice = Notice("mixed", f"Undo has closed {closed}. Redo opens it again.")


def redo(session: Session, *_: str) -> None:
    if session.future:
        session.history.append(session.desk)
        session.show(session.future.pop())


ACTIONS = (pin, unpin, restore_pin, reset, undo, redo)
