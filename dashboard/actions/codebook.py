"""Saying what the columns mean."""

import json
from dataclasses import replace
from functools import reduce
from typing import Any

from bmcm_core.data.codebook.entries import NO_ENTRY, Codebook
from bmcm_core.data.codebook.levels import values_of
from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.conditions import Leaf, Levels, Threshold, map_leaves
from bmcm_core.question.orders import natural_order
from bmcm_core.question.passing import matching_levels
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels
from dashboard.actions.editing import Gone
from dashboard.actions.reading import carried_over, codes_in
from dashboard.state.session import Notice, Session


def edit_entry(session: Session, column: str, **changes: Any) -> None:
    """None leaves a key to the file or the proposal again."""
    own = session.dataset.codebook
    use_codebook(session, own.with_entry(column, own.entry(column).changed(column, changes)))


def use_codebook(session: Session, codebook: Codebook) -> None:
    """The work stays, and Undo goes back. A codebook that does not fit the data or the work changes nothing."""
    old = session.desk
    if codebook == old.dataset.codebook:
        return
    desk = old.with_codebook(codebook)
    for column, fault in desk.dataset.faults.items():
        if column not in old.dataset.faults:
            raise InputError(fault)

    def fitted(scenario: Scenario) -> Scenario:
        return desk.dataset.fit(_relabelled(scenario, old.dataset, desk.dataset))[0]

    try:
        desk = replace(desk, scenario=desk.scenario and fitted(desk.scenario), pins=tuple(map(fitted, desk.pins)))
    except InputError as error:
        raise InputError(f"Nothing was changed, as a condition in use would no longer fit. {error}") from None
    try:
        desk = replace(desk, start=desk.start and fitted(desk.start))
    except InputError:
        desk = replace(desk, start=desk.scenario)
    session.jump(carried_over(session, desk))


def _relabelled(scenario: Scenario, old: Dataset, new: Dataset) -> Scenario:
    """A condition that names a level by its label follows it to its new label."""

    def follow(leaf: Leaf) -> Leaf:
        if leaf.column not in new.frame or old.entry(leaf.column).labels == new.entry(leaf.column).labels:
            return leaf
        before, after = (coded_levels(dataset.frame[leaf.column])[1] for dataset in (old, new))

        def renamed(name: str) -> list[str]:
            values = _file_values(matching_levels(name, before))
            return [str(level) for value in values for level in matching_levels(value, after)] or [name]

        if isinstance(leaf, Threshold):
            marks = tuple((place, renamed(name)[0]) for place, name in leaf.axis.marks)
            return replace(leaf, axis=leaf.axis._replace(marks=marks))
        if isinstance(leaf, Levels):
            values = set(_file_values(before))
            levels = (level for name in leaf.levels for level in ([name] if name in values else renamed(name)))
            return replace(leaf, levels=tuple(dict.fromkeys(levels)))
        return leaf

    outcome, *variables = (map_leaves(condition, follow) for condition in scenario.conditions)
    filters: dict[str, Any] = {name: map_leaves(condition, follow) for name, condition in scenario.filters.items()}
    # By way of its text, a cutoff among ordered levels finds its place in their new order.
    return Scenario.parse(**replace(scenario, outcome=outcome, variables=tuple(variables), **filters).to_dict())


def open_codebook(session: Session, data: bytes) -> None:
    use_codebook(session, Codebook.from_json(data))
    session.notice = Notice("good", "The codebook is in place.")


def _in_the_data(session: Session, column: str) -> str:
    if column not in session.dataset.frame:
        raise Gone
    return column


def change_entry(session: Session, column: str, changes: str) -> None:
    edit_entry(session, _in_the_data(session, column), **json.loads(changes))


def set_entry(session: Session, target: str, text: str) -> None:
    """``target`` is ``key/column``. An empty box overrides what the file says, but an empty form is automatic."""
    key, _, column = target.partition("/")
    entry = session.dataset.entry(_in_the_data(session, column))
    value: Any = text == "true" if key in ("known_later", "blank_means_no") else text
    overrides = key != "read_as" and getattr(session.dataset.proposal.entry(column), key)
    changes = {key: value if value or overrides else None}
    if key == "missing":
        before = entry.missing or ()
        # A code that was there already may hold a comma.
        whole = [code for code in before if len(codes_in(code)) > 1 and code in text]
        typed = reduce(lambda rest, code: rest.replace(code, "", 1), whole, text)
        changes[key] = codes = [*whole, *map(str.strip, codes_in(typed))]
        if order := session.dataset.codebook.entry(column).order:
            changes["order"] = [*order, *(code for code in before if code not in codes)]
    edit_entry(session, column, **changes)


def declare_missing(session: Session, column: str, code: str) -> None:
    edit_entry(session, _in_the_data(session, column), missing=[*(session.dataset.entry(column).missing or ()), code])


def set_label(session: Session, target: str, label: str) -> None:
    """``target`` is the JSON of a column and one of its values in the file."""
    column, value = json.loads(target)
    entry = session.dataset.entry(_in_the_data(session, column))
    labels = {each: word for each, word in {**(entry.labels or {}), value: label.strip()}.items() if word}
    order = _file_values(_levels(session, column)) if entry.order else session.dataset.codebook.entry(column).order
    edit_entry(session, column, labels=labels, order=order)


def set_ordered(session: Session, column: str, is_on: str) -> None:
    levels = _levels(session, column)
    edit_entry(session, column, order=_file_values(natural_order(levels) or levels) if is_on == "true" else [])


def move_level(session: Session, column: str, level: str) -> None:
    """One place towards the lowest."""
    levels = _levels(session, column)
    if level in levels[1:]:
        place = levels.index(level)
        levels.insert(place - 1, levels.pop(place))
        edit_entry(session, column, order=_file_values(levels))


def _levels(session: Session, column: str) -> list[str]:
    return coded_levels(session.dataset.frame[_in_the_data(session, column)])[1]


def _file_values(levels: list[str]) -> list[str]:
    """An order that names these outlives a change of labels."""
    return [value for level in levels for value in values_of(level)]


def reset_entry(session: Session, column: str, _: str) -> None:
    own = session.dataset.codebook
    use_codebook(session, own.with_entry(column, replace(NO_ENTRY, formula=own.entry(column).formula)))
    session.notice = Notice("good", f"{quoted(column)} is as it was when the data was opened. Undo goes back.")


ACTIONS = (change_entry, set_entry, declare_missing, set_label, set_ordered, move_level, reset_entry)
