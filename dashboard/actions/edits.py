"""What every edit of the scenario goes through, and the ways back: Undo and Reset."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

from bmcm_core.errors import quoted
from bmcm_core.question.conditions import Condition, Leaf, leaves, map_leaves
from bmcm_core.question.provenance import Record, columns_key, rule_key
from bmcm_core.question.scenario import Scenario, revised
from bmcm_core.question.selection import selected
from dashboard.actions.dispatch import LeafTarget, StaleAction, action
from dashboard.state.session import Notice, Session

_Kind = TypeVar("_Kind", bound=Leaf)


def change(session: Session, scenario: Scenario, keys: list[str] | None = None, control: str | None = None) -> None:
    """A change by hand; see ``Session.edit``."""
    session.edit(_by_hand(session, scenario), keys, control)


def change_whole(session: Session, scenario: Scenario) -> None:
    """A change by hand after which the controls of the old scenario no longer apply."""
    session.jump_to(_by_hand(session, scenario))


def apply(session: Session, scenario: Scenario) -> None:
    """Puts another rule in place. While no option is kept, later changes are compared with it."""
    session.jump(replace(session.workspace, scenario=scenario, applied=scenario))


def checked(session: Session, new: Scenario) -> Scenario:
    """The new scenario without the claims that the change ends. Raises InputError if no patient would be left."""
    old = session.scenario
    if (old.where, old.held_out) != (new.where, new.held_out):
        selected(session.dataset.frame, new.selection)
    return revised(old, new)


def note_tuning(session: Session, scenario: Scenario, moved: Iterable[Condition] = ()) -> None:
    """Records that the rule, and each ``moved`` condition by itself, was set with the results in view."""
    rules = [scenario.variables, *([each] for each in moved)]
    session.note(Record(tuned=tuple(columns_key(each) for each in rules if each)))


def _by_hand(session: Session, scenario: Scenario) -> Scenario:
    """Checks a change, and records it as tuning if it alters or drops a condition or turns a held operator."""
    old, new = session.scenario, checked(session, scenario)
    before, now = ({*leaves(*each.variables)} for each in (old, new))
    keys = {rule_key(each.variables, each.operators) for each in (old, new)}
    is_turned = before == now and all(old.operators) and len(keys) > 1
    if before - now or is_turned or (old.tuned and before != now):
        note_tuning(session, new, sorted(now - before, key=str) if before - now else ())
    return new


def place_of(session: Session, key: str) -> int:
    if key not in session.keys:
        raise StaleAction
    return session.keys.index(key)


def condition_at(session: Session, key: str) -> Condition:
    """A key is that of the outcome or a variable, or the name of a setting that is a condition."""
    scenario = session.scenario
    if key == session.outcome_key:
        return scenario.outcome
    return scenario.filters.get(key) or scenario.variables[place_of(session, key)]


def with_condition(session: Session, key: str, condition: Condition) -> Scenario:
    scenario = session.scenario
    if key in session.keys:
        pairs = zip(session.keys, scenario.variables, strict=True)
        return replace(scenario, variables=tuple(condition if each == key else kept for each, kept in pairs))
    setting: dict[str, Any] = {"outcome" if key == session.outcome_key else key: condition}
    return replace(scenario, **setting)


def leaf_at(session: Session, target: LeafTarget, *kinds: type[_Kind]) -> _Kind:
    """The condition that a control stands for, if it is still of one of these kinds."""
    key, place = target
    leaf = dict(enumerate(leaves(condition_at(session, key)))).get(place)
    if not isinstance(leaf, kinds):
        raise StaleAction
    return leaf


def change_leaf(session: Session, target: LeafTarget, leaf: Leaf, is_drag: bool = False) -> None:
    key, place = target
    places = itertools.count()
    changed = map_leaves(condition_at(session, key), lambda kept: leaf if next(places) == place else kept)
    change(session, with_condition(session, key, changed), control=f"{key}/{place}" if is_drag else None)


@action
def reset(session: Session) -> None:
    session.jump(replace(session.workspace, scenario=session.workspace.start, applied=None))


@action
def undo(session: Session) -> None:
    if session.history:
        left = session.workspace
        session.future.append(left)
        session.show(session.history.pop())
        if (left.upload or left.options) and not left.shares_data(session.workspace):
            closed = quoted(left.dataset.title) + (" with its options" if left.options else "")
            session.notice = Notice("mixed", f"Undo has closed {closed}. Redo opens it again.")


@action
def redo(session: Session) -> None:
    if session.future:
        session.history.append(session.workspace)
        session.show(session.future.pop())
