"""Saying what the columns mean."""

import json
from dataclasses import replace
from typing import Any

from bmcm_core.data.codebook.entries import NO_ENTRY, Codebook
from bmcm_core.data.codebook.levels import in_the_file
from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.conditions import Leaf, Levels, Threshold, map_leaves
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
            values = list(map(in_the_file, matching_levels(name, before)))
            return [str(level) for value in values for level in matching_levels(value, after)] or [name]

        if isinstance(leaf, Threshold):
            marks = tuple((place, renamed(name)[0]) for place, name in leaf.axis.marks)
            return replace(leaf, axis=leaf.axis._replace(marks=marks))
        if isinstance(leaf, Levels):
            values = set(map(in_the_file, before))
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
    """``target`` is ``key/column``. An empty name or unit is none, whatever the file says."""
    key, _, column = target.partition("/")
    value: Any = text
    if key in ("known_later", "blank_means_no"):
        value = text == "true"
    elif key == "missing":
        value = codes_in(text)
    if not value and not getattr(session.dataset.proposal.entry(column), key) and key != "missing":
        value = None
    edit_entry(session, _in_the_data(session, column), **{key: None if key == "read_as" and not text else value})


def declare_missing(session: Session, column: str, code: str) -> None:
    edit_entry(session, _in_the_data(session, column), missing=[*(session.dataset.entry(column).missing or ()), code])


def set_label(session: Session, target: str, label: str) -> None:
    """``target`` is the JSON of a column and one of its values in the file."""
    column, value = json.loads(target)
    entry = session.dataset.entry(_in_the_data(session, column))
    labels = {**(entry.labels or {}), value: label.strip()}
    order = entry.order and [in_the_file(level) for level in coded_levels(session.dataset.frame[column])[1]]
    own_order = session.dataset.codebook.entry(column).order
    edit_entry(
        session,
        column,
        labels={value: label for value, label in labels.items() if label},
        order=order if own_order or session.dataset.frame[column].dtype != "category" else own_order,
    )


def reset_entry(session: Session, column: str, _: str) -> None:
    own = session.dataset.codebook
    use_codebook(session, own.with_entry(column, replace(NO_ENTRY, formula=own.entry(column).formula)))
    session.notice = Notice("good", f"{quoted(column)} is as it was when the data was opened. Undo goes back.")


ACTIONS = (change_entry, set_entry, declare_missing, set_label, reset_entry)
