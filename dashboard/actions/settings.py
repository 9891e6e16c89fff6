"""The scenario's other settings, and what the pages show."""

from dataclasses import replace
from typing import Any

from bmcm_core.errors import InputError
from bmcm_core.evidence.claims import fixed_of, limit_of
from bmcm_core.question.columns import patient_counts
from bmcm_core.question.conditions import OPERATORS
from dashboard.actions.editing import Gone, change, checked, number_from
from dashboard.state import cache
from dashboard.state.session import DEFAULT_ITERATIONS, Session

_NUMBER_NAMES = {"iterations": "Iterations", "seed": "The seed", "alpha": "The significance level"}


def whole_if_possible(number: float) -> Any:
    return int(number) if number.is_integer() else number


def set_number(session: Session, name: str, value: str) -> None:
    number = whole_if_possible(number_from(_NUMBER_NAMES[name], value))
    change(session, replace(session.scenario, **{name: number}), control=name)


def set_exact(session: Session, _: str, value: str) -> None:
    scenario = session.scenario
    if scenario.iterations is not None:
        session.view["iterations"] = str(scenario.iterations)
    iterations = None if value == "true" else int(session.view.get("iterations", DEFAULT_ITERATIONS))
    change(session, replace(scenario, iterations=iterations))


def set_choice(session: Session, name: str, value: str) -> None:
    """Any setting that is one of a few words."""
    setting: dict[str, Any] = {name: value}
    change(session, replace(session.scenario, **setting))


def set_fixed(session: Session, _: str, value: str) -> None:
    """A whole rule that was fixed has its operators fixed too, as they are on screen."""
    setting: dict[str, Any] = {"fixed": value}
    if value == "rule":
        setting["operators"] = cache.live_analysis(session.dataset, session.scenario).leading.operators
    scenario = replace(checked(session, replace(session.scenario, **setting)), **setting)
    if fixed_of(recorded := replace(scenario, record=session.record)) != value:
        raise InputError(f"That cannot have been fixed beforehand. {limit_of(recorded).reason}")
    session.edit(scenario)


def set_count(session: Session, _: str, column: str) -> None:
    patient_counts(session.dataset.frame, column or None)
    change(session, replace(session.scenario, count=column or None))


def set_operator(session: Session, slot: str, value: str) -> None:
    operators = list(session.scenario.operators)
    if int(slot) >= len(operators):
        raise Gone
    operators[int(slot)] = next((operator for operator in OPERATORS if operator == value), None)
    change(session, replace(session.scenario, operators=tuple(operators)))


def run_monte_carlo(session: Session, *_: str) -> None:
    session.long_runs.append(session.scenario)


def set_view(session: Session, name: str, value: str) -> None:
    session.view[name] = value


def go_to(session: Session, _: str, page: str) -> None:
    session.next_page = page


def dismiss(session: Session, what: str, _: str) -> None:
    """Every action clears the notice."""
    if what == "file":
        session.awaited = session.refused = None


ACTIONS = (
    set_number,
    set_exact,
    set_choice,
    set_fixed,
    set_count,
    set_operator,
    run_monte_carlo,
    set_view,
    go_to,
    dismiss,
)
