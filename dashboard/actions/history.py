"""Keeping scenarios, and going back to them."""

from dataclasses import replace

from bmcm_core.errors import InputError
from bmcm_core.saved.work import MOST_PINS
from dashboard.state.session import Notice, Session


def pin(session: Session, *_: str) -> None:
    pins = session.desk.pins
    if session.scenario in pins:
        raise InputError("This scenario is pinned already. Change something, and pin that.")
    if len(pins) == MOST_PINS:
        raise InputError(f"At most {MOST_PINS} scenarios can be pinned. Unpin one in the comparison below.")
    session.desk = replace(session.desk, pins=(*pins, session.scenario))
    session.last_control = None
    session.notice = Notice("good", "Pinned. Change something, and compare below.")


def unpin(session: Session, _: str, place: str) -> None:
    pins = tuple(kept for index, kept in enumerate(session.desk.pins) if index != int(place))
    session.jump(replace(session.desk, pins=pins))


def restore_pin(session: Session, _: str, place: str) -> None:
    for scenario in session.desk.pins[int(place) :][:1]:
        session.jump_to(scenario)


def reset(session: Session, *_: str) -> None:
    session.jump(replace(session.desk, scenario=session.desk.start))


def undo(session: Session, *_: str) -> None:
    if session.history:
        earlier = session.history.pop()
        # Pins made since then are not what the user means to take back.
        is_same_data = earlier.dataset is session.dataset
        keeps_pins = (
            is_same_data and earlier.scenario != session.desk.scenario and set(earlier.pins) < {*session.desk.pins}
        )
        session.show(replace(earlier, pins=session.desk.pins) if keeps_pins else earlier)


ACTIONS = (pin, unpin, restore_pin, reset, undo)
