"""Choosing the outcome, and adding, removing, moving and grouping variables."""

import itertools
from dataclasses import replace

from bmcm_core.question.conditions import OPERATORS, Condition, Flag, Group, Operator, Threshold, columns_of
from bmcm_core.question.evaluation import answers, resolve
from bmcm_core.question.parsing import parse_condition
from bmcm_core.question.phrases import in_signs
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import selected
from bmcm_core.screening.columns import favoured
from dashboard.actions.dispatch import StaleAction, action
from dashboard.actions.edits import apply, change, change_whole, checked, condition_at, place_of, with_condition
from dashboard.state.session import DEFAULT_ITERATIONS, Notice, Session


def condition_from(session: Session, text: str) -> Condition:
    return resolve(parse_condition(in_signs(text, session.dataset.frame)), session.dataset.frame)


@action
def set_outcome(session: Session, text: str) -> None:
    outcome = condition_from(session, text)
    frame = session.dataset.frame
    if isinstance(outcome, Threshold) and outcome.axis.is_dates and answers(outcome, frame).undecided.any():
        # A date that some patients lack is an event that they did not have. A cutoff would drop them.
        outcome = Flag(outcome.column)
    if old := session.workspace.scenario:
        prevalence = old.prevalence if columns_of(old.outcome) == columns_of(outcome) else None
        apply(session, checked(session, replace(old, outcome=outcome, prevalence=prevalence)))
        if prevalence != old.prevalence:
            session.notice = Notice("mixed", "The prevalence that you gave was for the last outcome. Give it anew.")
    else:
        start = Scenario(outcome, (), (), iterations=DEFAULT_ITERATIONS)
        session.jump_to(replace(start, decide="best", if_missing="not_met") if session.workspace.upload else start)


@action
def add_variable(session: Session, text: str) -> None:
    """Adds a typed condition. The text stays in its box if it cannot be read."""
    if text.strip():
        session.view["typed"] = text
        _add(session, condition_from(session, text))
    session.view.pop("typed", None)


@action
def add_column(session: Session, text: str) -> None:
    """Adds a column's starting condition, in the direction that the data favours."""
    start, scenario = condition_from(session, text), session.scenario
    if isinstance(start, Group):
        raise StaleAction
    leaf = favoured(selected(session.dataset.frame, scenario.selection), scenario, start)
    _add(session, leaf)
    if leaf != start:
        session.notice = Notice("good", f"Added as {session.names(leaf)}: the outcome is more common that way round.")


def _add(session: Session, variable: Condition) -> None:
    scenario = session.scenario
    variables = (*scenario.variables, variable)
    operators = (*scenario.operators, None)[: len(variables) - 1]
    change(session, replace(scenario, variables=variables, operators=operators), [*session.keys, session.new_key()])


def without_variable(scenario: Scenario, place: int) -> Scenario:
    """The slots on its two sides become one. If both were held, the other variables keep their AND-runs."""
    variables, operators = list(scenario.variables), list(scenario.operators)
    del variables[place]
    beside = slice(max(place - 1, 0), place + 1)
    if len(both := operators[beside]) < 2:
        del operators[beside]
    elif None in both:
        operators[beside] = [None]
    else:
        operators[beside] = ["or" if "or" in both else "and"]
    return replace(scenario, variables=tuple(variables), operators=tuple(operators))


@action
def remove_variable(session: Session, key: str) -> None:
    keys = [kept for kept in session.keys if kept != key]
    change(session, without_variable(session.scenario, place_of(session, key)), keys)


@action
def move_variable(session: Session, key: str, destination: int) -> None:
    """If all operators are held, only the order of testing changes. Otherwise the operators stay in their slots."""
    scenario, moved, order = session.scenario, place_of(session, key), list(range(len(session.keys)))
    order.insert(max(destination, 0), order.pop(moved))
    if all(scenario.operators):
        runs = _runs_in_order(scenario, order, moved)
        order = [place for run in runs for place in run]
        scenario = scenario.with_rule(Rule.from_runs([[scenario.variables[place] for place in run] for run in runs]))
    else:
        scenario = replace(scenario, variables=tuple(scenario.variables[place] for place in order))
    change(session, scenario, [session.keys[place] for place in order], key)


def _runs_in_order(scenario: Scenario, order: list[int], moved: int) -> list[list[int]]:
    """The variables' places, by AND-run. No run is split: the ``moved`` one takes its own along, and jumps others."""
    run_of = list(itertools.accumulate((operator == "or" for operator in scenario.operators), initial=0))
    runs = [[place for place in order if run_of[place] == run] for run in range(run_of[-1] + 1)]
    end = -1 if order.index(moved) < moved else 0
    return sorted(runs, key=lambda run: order.index(moved if moved in run else run[end]))


@action
def shift_variable(session: Session, key: str, step: int) -> None:
    move_variable(session, key, place_of(session, key) + step)


@action
def group_with(session: Session, key: str, choice: tuple[str, str]) -> None:
    """``choice`` is "and", "or" or "count", and the other variable's key. A group of that kind takes the other in."""
    word, other_key = choice
    first, second = sorted([place_of(session, key), place_of(session, other_key)])
    variables = list(session.scenario.variables)
    joiner: Operator | int = next((operator for operator in OPERATORS if operator == word), 2)
    members: list[Condition] = []
    for joined in (variables[first], variables.pop(second)):
        if isinstance(joined, Group) and word == ("count" if isinstance(joined.operator, int) else joined.operator):
            joiner = joined.operator
            members += joined.members
        else:
            members.append(joined)
    variables[first] = Group(joiner, tuple(members))
    change_whole(session, session.scenario.with_variables(variables))


@action
def count_findings(session: Session) -> None:
    """All the variables become one that holds when about half of them do."""
    if len(variables := session.scenario.variables) < 2:
        raise StaleAction
    change_whole(session, session.scenario.with_variables([Group(max((len(variables) + 1) // 2, 2), variables)]))


def _group(session: Session, key: str) -> Group:
    if not isinstance(group := condition_at(session, key), Group):
        raise StaleAction
    return group


@action
def dissolve_group(session: Session, key: str) -> None:
    place, variables = place_of(session, key), list(session.scenario.variables)
    variables[place : place + 1] = _group(session, key).members
    change_whole(session, session.scenario.with_variables(variables))


@action
def set_joiner(session: Session, key: str, value: str) -> None:
    """``value`` is an operator, or how many of the group's members must hold."""
    group = _group(session, key)
    joiners: list[Operator | int] = [*OPERATORS, *range(1, len(group.members) + 1)]
    if (joiner := next((each for each in joiners if str(each) == value), None)) is None:
        raise StaleAction
    change(session, with_condition(session, key, replace(group, operator=joiner)))
