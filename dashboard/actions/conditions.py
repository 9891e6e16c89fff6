"""Editing the outcome and the variables. A target is a key, or for one column of a group ``key/place``."""

from dataclasses import replace
from typing import TypeVar

from bmcm_core.errors import InputError, quoted
from bmcm_core.question.conditions import OPERATORS, SYMBOLS, Condition, Flag, Group, Levels, Operator, Threshold
from bmcm_core.question.evaluation import resolve
from bmcm_core.question.parsing import parse_condition, parse_number
from bmcm_core.question.scenario import Scenario
from dashboard.state.session import DEFAULT_ITERATIONS, Session

_Kind = TypeVar("_Kind", bound=Threshold | Levels | Flag)


class Gone(Exception):
    """The action's target was removed or replaced while the action was on its way."""


def number_from(name: str, text: str) -> float:
    if (value := parse_number(text)) is None:
        raise InputError(f"{name} must be a number{f', not {quoted(text)}' if text else ''}.")
    return value


def _place(session: Session, key: str) -> int:
    if key not in session.keys:
        raise Gone
    return session.keys.index(key)


def _leaf(session: Session, target: str, *kinds: type[_Kind]) -> tuple[int, _Kind]:
    key, _, member = target.partition("/")
    index = 0 if key == session.outcome_key else 1 + _place(session, key)
    place = session.scenario.leaf_places(index).start + int(member)
    if not isinstance(leaf := session.scenario.leaves[place], kinds):
        raise Gone
    return place, leaf


def set_cutoff(session: Session, target: str, value: str) -> None:
    place, _ = _leaf(session, target, Threshold)
    session.edit(session.scenario.with_cutoffs({place: number_from("A cutoff", value)}), control=target)


def set_comparison(session: Session, target: str, value: str) -> None:
    place, leaf = _leaf(session, target, Threshold)
    comparison = next(comparison for comparison in SYMBOLS if comparison == value)
    session.edit(session.scenario.with_leaves({place: replace(leaf, comparison=comparison)}))


def set_negated(session: Session, target: str, value: str) -> None:
    leaf: Levels | Flag
    place, leaf = _leaf(session, target, Levels, Flag)
    session.edit(session.scenario.with_leaves({place: replace(leaf, negated=value == "true")}))


def toggle_level(session: Session, target: str, level: str) -> None:
    place, leaf = _leaf(session, target, Levels)
    levels = tuple(kept for kept in leaf.levels if kept != level) if level in leaf.levels else (*leaf.levels, level)
    # With two levels, a click on the other one can only mean “that one instead”.
    if len(levels) > 1 and len(levels) == session.dataset.frame[leaf.column].nunique():
        levels = (level,)
    if not levels:
        raise InputError("At least one level must stay chosen. Choose another level first.")
    session.edit(session.scenario.with_leaves({place: replace(leaf, levels=levels)}))


def _condition(session: Session, text: str) -> Condition:
    return resolve(parse_condition(text), session.dataset.frame)


def set_outcome(session: Session, _: str, text: str) -> None:
    outcome = _condition(session, text)
    scenario = session.desk.scenario or Scenario(outcome, (), (), iterations=DEFAULT_ITERATIONS)
    session.jump_to(replace(scenario, outcome=outcome))


def add_variable(session: Session, _: str, text: str) -> None:
    scenario = session.scenario
    variables = (*scenario.variables, _condition(session, text))
    operators = (*scenario.operators, None)[: len(variables) - 1]
    session.edit(replace(scenario, variables=variables, operators=operators), [*session.keys, session.new_key()])


def remove_variable(session: Session, key: str, _: str) -> None:
    """Its two slots become one, which is left to the method."""
    place, scenario = _place(session, key), session.scenario
    variables, operators = list(scenario.variables), list(scenario.operators)
    del variables[place]
    operators[max(place - 1, 0) : place + 1] = [None] * (0 < place < len(variables))
    keys = [kept for kept in session.keys if kept != key]
    session.edit(replace(scenario, variables=tuple(variables), operators=tuple(operators)), keys)


def move_variable(session: Session, key: str, value: str) -> None:
    """Operators set by hand stay in their slots."""
    order = list(range(len(session.keys)))
    order.insert(max(int(value), 0), order.pop(_place(session, key)))
    variables = tuple(session.scenario.variables[place] for place in order)
    session.edit(replace(session.scenario, variables=variables), [session.keys[place] for place in order], control=key)


def shift_variable(session: Session, key: str, step: str) -> None:
    move_variable(session, key, str(_place(session, key) + int(step)))


def group_with(session: Session, key: str, value: str) -> None:
    """``value`` is an operator and the other variable's key."""
    word, _, other_key = value.partition(" ")
    operator = next(operator for operator in OPERATORS if operator == word)
    first, second = sorted([_place(session, key), _place(session, other_key)])
    variables = list(session.scenario.variables)
    members: list[Condition] = []
    for joined in (variables[first], variables.pop(second)):
        members += joined.members if isinstance(joined, Group) and joined.operator == operator else [joined]
    variables[first] = Group(operator, tuple(members))
    session.jump_to(session.scenario.with_variables(variables))


def _group(session: Session, key: str) -> tuple[int, Group]:
    place = _place(session, key)
    if not isinstance(group := session.scenario.variables[place], Group):
        raise Gone
    return place, group


def dissolve_group(session: Session, key: str, _: str) -> None:
    place, group = _group(session, key)
    variables = session.scenario.variables
    session.jump_to(session.scenario.with_variables([*variables[:place], *group.members, *variables[place + 1 :]]))


def set_joiner(session: Session, key: str, value: str) -> None:
    """``value`` is an operator, or how many of the group's members must hold."""
    place, group = _group(session, key)
    joiners: list[Operator | int] = [*OPERATORS, *range(1, len(group.members) + 1)]
    if (joiner := next((each for each in joiners if str(each) == value), None)) is None:
        raise Gone
    variables = list(session.scenario.variables)
    variables[place] = replace(group, operator=joiner)
    session.edit(replace(session.scenario, variables=tuple(variables)))


ACTIONS = (
    set_cutoff,
    set_comparison,
    set_negated,
    toggle_level,
    set_outcome,
    add_variable,
    remove_variable,
    move_variable,
    shift_variable,
    group_with,
    dissolve_group,
    set_joiner,
)
