"""What every edit goes through: its target is looked up, and the claims that it makes untrue lapse."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from bmcm_core.data.profile import profile_column
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.cohort import SECOND_FILE, cohort
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Condition, Leaf, Threshold, leaves, map_leaves
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.records import HeldOutRecord
from bmcm_core.question.revising import revised
from bmcm_core.question.scenario import Scenario
from dashboard.state.session import Session

_Kind = TypeVar("_Kind", bound=Leaf)


class Gone(Exception):
    """The action's target was removed or replaced while the action was on its way."""


def number_from(name: str, text: str) -> float:
    if (value := parse_number(text)) is None:
        raise InputError(f"{name} must be a number{f', not {quoted(text)}' if text else ''}.")
    return value


def change(session: Session, scenario: Scenario, keys: list[str] | None = None, control: str | None = None) -> None:
    """A change by hand; see ``Session.edit``."""
    session.edit(checked(session, scenario), keys, control)


def change_whole(session: Session, scenario: Scenario) -> None:
    session.jump_to(checked(session, scenario))


def apply(session: Session, scenario: Scenario) -> None:
    """Another rule as a whole. With no option kept, later changes are measured against it."""
    session.jump(replace(session.desk, scenario=scenario, applied=scenario))


def checked(session: Session, new: Scenario) -> Scenario:
    """Raises InputError if no patient would be left."""
    old = session.scenario
    if (old.where, old.held_out) != (new.where, new.held_out):
        cohort(session.dataset.frame, new.selection)
    if replace(old.selection, outcome=None) != replace(new.selection, outcome=None):
        new = replace(new, testing=_testing(session, old, new))
    return revised(old, new)


def _testing(session: Session, old: Scenario, new: Scenario) -> HeldOutRecord | None:
    if new.held_out is None:
        return None
    before = old.testing or HeldOutRecord()
    # Another filter or seed draws a random share anew, but leaves a condition's patients where they were.
    if old.held_out == new.held_out and not isinstance(new.held_out, float):
        return replace(before, done=False)
    is_seen = new.held_out != SECOND_FILE and (before.seen or was_tuned(session))
    return HeldOutRecord(is_seen, max(before.tries, len(session.tests)))


def was_tuned(session: Session) -> bool:
    """Whether a cutoff has left its start on this data, even if it has gone back since."""
    desks = [desk for desk in (*session.history, session.desk) if desk.differs_only_in_codebook(session.desk)]
    scenarios = [desk.scenario for desk in desks if desk.scenario]
    if any(scenario.tuned for scenario in scenarios):
        return True
    if session.scenario.fixed in ("cutoffs", "rule"):
        return False
    opened = session.desk.start if session.desk.upload is None else None
    given = set(leaves(*opened.variables)) if opened else set()
    in_use = {
        (desk.dataset, desk.scenario.selection, leaf)
        for desk in desks
        if desk.scenario
        for leaf in leaves(*desk.scenario.variables)
        if leaf not in given
    }
    starts: dict[tuple[str, float], bool] = {}
    for dataset, selection, leaf in in_use:
        if isinstance(leaf, Threshold) and not starts.get(key := (leaf.column, leaf.cutoff)):
            column = find_column(cohort(dataset.frame, selection), leaf.column)
            starts[key] = leaf.cutoff == profile_column(column).round_median
    return not all(starts.values())


def place_of(session: Session, key: str) -> int:
    if key not in session.keys:
        raise Gone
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


def change_leaf(
    session: Session, target: str, kinds: tuple[type[_Kind], ...], make: Callable[[_Kind], Leaf], is_drag: bool = False
) -> None:
    """``target`` is ``key/place``, with the place of one column's condition within the key's."""
    key, _, member = target.partition("/")
    condition, places = condition_at(session, key), itertools.count()
    if not isinstance(leaf := dict(enumerate(leaves(condition))).get(int(member)), kinds):
        raise Gone
    changed = map_leaves(condition, lambda kept: make(leaf) if next(places) == int(member) else kept)
    change(session, with_condition(session, key, changed), control=target if is_drag else None)
