"""The scenario's other settings, and what the pages show."""

from dataclasses import replace
from typing import Any

from bmcm_core.errors import InputError
from bmcm_core.question.columns import patient_counts
from bmcm_core.question.conditions import OPERATORS
from bmcm_core.saved.work import MOST_PINS
from dashboard.actions.conditions import Gone, number_from
from dashboard.session import DEFAULT_ITERATIONS, Notice, Session

_NUMBER_NAMES = {"iterations": "Iterations", "seed": "The seed", "alpha": "The significance level"}


def whole_if_possible(number: float) -> Any:
    return int(number) if number.is_integer() else number


def set_number(session: Session, name: str, value: str) -> None:
    number = whole_if_possible(number_from(_NUMBER_NAMES[name], value))
    session.edit(replace(session.scenario, **{name: number}), control=name)


def set_exact(session: Session, _: str, value: str) -> None:
    scenario = session.scenario
    if scenario.iterations is not None:
        session.view["iterations"] = str(scenario.iterations)
    iterations = None if value == "true" else int(session.view.get("iterations", DEFAULT_ITERATIONS))
    session.edit(replace(scenario, iterations=iterations))


def set_interval(session: Session, _: str, value: str) -> None:
    session.edit(replace(session.scenario, interval="exact" if value == "exact" else "wilson"))


def set_count(session: Session, _: str, column: str) -> None:
    patient_counts(session.dataset.frame, column or None)
    session.edit(replace(session.scenario, count=column or None))


def set_operator(session: Session, slot: str, value: str) -> None:
    operators = list(session.scenario.operators)
    if int(slot) >= len(operators):
        raise Gone
    operators[int(slot)] = next((operator for operator in OPERATORS if operator == value), None)
    session.edit(replace(session.scenario, operators=tuple(operators)))


def run_monte_carlo(session: Session, *_: str) -> None:
    session.long_runs.append(session.scenario)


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


def set_view(session: Session, name: str, value: str) -> None:
    session.view[name] = value


def go_to(session: Session, _: str, page: str) -> None:
    session.next_page = page


def dismiss(session: Session, what: str, _: str) -> None:
    """Every action clears the notice."""
    if what == "demo":
        session.desk = replace(session.desk, demo=None)
    elif what == "file":
        session.awaited = session.refused = None


ACTIONS = (
    set_number,
    set_exact,
    set_interval,
    set_count,
    set_operator,
    run_monte_carlo,
    pin,
    unpin,
    restore_pin,
    reset,
    undo,
    set_view,
    go_to,
    dismiss,
)
