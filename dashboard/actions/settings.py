"""The scenario's other settings, what the pages show, and the dials of a lesson."""

from dataclasses import replace
from typing import Any, Literal

from bmcm_core.errors import InputError
from bmcm_core.evidence.claims import fixed_of, limit_of
from bmcm_core.question.columns import patient_counts
from bmcm_core.question.conditions import Operator
from bmcm_core.question.scenario import Fixed
from dashboard.actions.dispatch import StaleAction, action, number_from
from dashboard.actions.edits import change, checked
from dashboard.state import cache
from dashboard.state.session import DEFAULT_ITERATIONS, Session

_NUMBER_NAMES = {"iterations": "Iterations", "seed": "The seed", "alpha": "The significance level"}


def whole_if_possible(number: float) -> Any:
    return int(number) if number.is_integer() else number


@action
def set_number(session: Session, name: Literal["iterations", "seed", "alpha"], text: str) -> None:
    number = whole_if_possible(number_from(_NUMBER_NAMES[name], text))
    change(session, replace(session.scenario, **{name: number}), control=name)


@action
def set_exact(session: Session, is_exact: bool) -> None:
    scenario = session.scenario
    if scenario.iterations is not None:
        session.view["iterations"] = str(scenario.iterations)
    iterations = None if is_exact else int(session.view.get("iterations", DEFAULT_ITERATIONS))
    change(session, replace(scenario, iterations=iterations))


@action
def set_choice(session: Session, name: Literal["decide", "interval", "if_missing"], value: str) -> None:
    setting: dict[str, Any] = {name: value}
    change(session, replace(session.scenario, **setting))


@action
def set_fixed(session: Session, fixed: Fixed) -> None:
    """A whole rule that was fixed has its operators fixed too, as they are on screen."""
    setting: dict[str, Any] = {"fixed": fixed}
    if fixed == "rule":
        setting["operators"] = cache.live_analysis(session.dataset, session.scenario).leading.operators
    scenario = replace(checked(session, replace(session.scenario, **setting)), **setting)
    if fixed_of(recorded := replace(scenario, record=session.record)) != fixed:
        raise InputError(f"That cannot have been fixed beforehand. {limit_of(recorded).reason}")
    session.edit(scenario)


@action
def set_count(session: Session, column: str | None) -> None:
    patient_counts(session.dataset.frame, column)  # Raises unless the column holds counts.
    change(session, replace(session.scenario, count=column))


@action
def set_operator(session: Session, slot: int, operator: Operator | None) -> None:
    operators = list(session.scenario.operators)
    if slot >= len(operators):
        raise StaleAction
    operators[slot] = operator
    change(session, replace(session.scenario, operators=tuple(operators)))


@action
def run_monte_carlo(session: Session) -> None:
    session.long_runs.append(session.scenario)


@action
def set_view(session: Session, name: str, value: str) -> None:
    session.view[name] = value


@action
def go_to(session: Session, page: str) -> None:
    session.next_page = page


@action
def dismiss(session: Session, what: str) -> None:
    """Closes the callout about a file. A notice needs nothing here, because every action clears it."""
    if what == "file":
        session.awaited = session.refused = None


@action
def set_dial(session: Session, target: tuple[str, str], value: str) -> None:
    """``target`` is a page and its dial. Successive moves of one dial count as one."""
    page, name = target
    moves = session.lessons.get(page, ())
    session.lessons[page] = (*(moves[:-1] if moves and moves[-1][0] == name else moves), (name, value))


@action
def undo_dial(session: Session, page: str) -> None:
    session.lessons[page] = session.lessons.get(page, ())[:-1]


@action
def reset_dials(session: Session, page: str) -> None:
    """Reset is stored as a move with no dial's name, so that Undo takes it back like any other."""
    set_dial(session, (page, ""), "")


def settings_of(session: Session) -> dict[str, dict[str, str]]:
    """For each page of the course, the values of the dials that were set since its last Reset."""
    settings: dict[str, dict[str, str]] = {}
    for page, moves in session.lessons.items():
        for name, value in moves:
            settings[page] = settings.get(page, {}) | {name: value} if name else {}
    return settings
