"""Saying what the columns mean, and making one from a formula."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

from bmcm_core.data.codebook.entries import NO_ENTRY, Codebook
from bmcm_core.data.codebook.labels import values_of
from bmcm_core.data.dataset import with_same_patients
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.columns import formula_column, given_names
from bmcm_core.question.conditions import Formula, Threshold
from bmcm_core.question.levels import natural_order
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels
from bmcm_core.question.vocabulary import folded
from dashboard.actions.dispatch import StaleAction, action
from dashboard.actions.files import carried_over, codes_in
from dashboard.parts.wording import Names
from dashboard.state.session import Notice, Session


def edit_entry(session: Session, column: str, **changes: Any) -> None:
    """A change to None clears the user's own value, so that the file's or BMCM's proposal applies again."""
    own = session.dataset.codebook
    use_codebook(session, own.with_entry(column, own.entry(column).changed(column, changes)))


def use_codebook(session: Session, codebook: Codebook) -> None:
    """Refits the work to the codebook, as one step of Undo. Raises if the data or the work would not fit."""
    old = session.workspace
    if codebook == old.dataset.codebook:
        return
    workspace = old.with_codebook(codebook)
    for column, fault in workspace.dataset.faults.items():
        if column not in old.dataset.faults:
            raise InputError(fault)

    reworded = cache(partial(with_same_patients, old=old.dataset, new=workspace.dataset))

    def fitted(scenario: Scenario) -> Scenario:
        return workspace.dataset.fit(scenario.with_each_leaf(reworded))[0]

    try:
        options = tuple(replace(each, scenario=fitted(each.scenario)) for each in workspace.options)
        workspace = replace(workspace, scenario=workspace.scenario and fitted(workspace.scenario), options=options)
    except InputError as error:
        raise InputError(
            f"Nothing was changed, as a condition in use would no longer fit. {error} Change or remove it first."
        ) from None
    try:
        start, applied = old.start and fitted(old.start), old.applied and fitted(old.applied)
    except InputError:
        start, applied = workspace.scenario, None
    session.jump(carried_over(session, replace(workspace, start=start, applied=applied)))
    for leaf in old.scenario.thresholds.values() if old.scenario else ():
        if not isinstance(now := reworded(leaf), Threshold):
            words = quoted(Names(workspace.dataset)(now))
            session.notice = Notice("mixed", f"To keep its patients, {quoted(leaf)} is now {words}.")


def open_codebook(session: Session, data: bytes) -> None:
    use_codebook(session, Codebook.from_json(data))
    session.notice = session.notice or Notice("good", "The codebook is in place.")


def _in_the_data(session: Session, column: str) -> str:
    if column not in session.dataset.frame:
        raise StaleAction
    return column


@action
def change_entry(session: Session, column: str, changes: dict[str, Any]) -> None:
    edit_entry(session, _in_the_data(session, column), **changes)


@action
def set_entry(session: Session, target: tuple[str, str], text: str) -> None:
    """``target`` is a key and a column. An empty text overrides the proposal, but an empty ``read_as`` restores it."""
    key, column = target
    entry = session.dataset.entry(_in_the_data(session, column))
    value: Any = text == "true" if key in ("known_later", "blank_means_no") else text
    overrides = key != "read_as" and getattr(session.dataset.proposal.entry(column), key)
    changes = {key: value if value or overrides else None}
    if key == "missing":
        before = entry.missing or ()
        changes[key] = codes = codes_in(text, before, session.dataset.cells.filter([column]))
        if order := session.dataset.codebook.entry(column).order:
            changes["order"] = [*order, *(code for code in before if code not in codes)]
    edit_entry(session, column, **changes)


@action
def declare_missing(session: Session, column: str, code: str) -> None:
    edit_entry(session, _in_the_data(session, column), missing=[*(session.dataset.entry(column).missing or ()), code])


@action
def make_level_missing(session: Session, column: str, level: str) -> None:
    """Declares the level's values in the file, not its label, which may be another level's value."""
    values = _file_values([each for each in _levels(session, column) if each == level])
    edit_entry(session, column, missing=[*(session.dataset.entry(column).missing or ()), *values])


@action
def set_label(session: Session, target: list[str], label: str) -> None:
    """``target`` is a column and one of its values in the file."""
    column, value = target
    entry = session.dataset.entry(_in_the_data(session, column))
    labels = {each: word for each, word in {**(entry.labels or {}), value: label.strip()}.items() if word}
    order = _file_values(_levels(session, column)) if entry.order else session.dataset.codebook.entry(column).order
    edit_entry(session, column, labels=labels, order=order)


@action
def set_ordered(session: Session, column: str, is_ordered: bool) -> None:
    levels = _levels(session, column)
    edit_entry(session, column, order=_file_values(natural_order(levels) or levels) if is_ordered else [])


@action
def move_level(session: Session, column: str, level: str) -> None:
    """Moves a level one place lower in the order."""
    levels = _levels(session, column)
    if level in levels[1:]:
        place = levels.index(level)
        levels.insert(place - 1, levels.pop(place))
        edit_entry(session, column, order=_file_values(levels))


def _levels(session: Session, column: str) -> list[str]:
    return coded_levels(session.dataset.frame[_in_the_data(session, column)])[1]


def _file_values(levels: list[str]) -> list[str]:
    """The levels as the file writes them, so that an order survives a change of labels."""
    return [value for level in levels for value in values_of(level)]


@action
def reset_entry(session: Session, column: str) -> None:
    own = session.dataset.codebook
    use_codebook(session, own.with_entry(column, replace(NO_ENTRY, formula=own.entry(column).formula)))
    session.notice = Notice("good", f"{quoted(column)} is as it was when the data was opened. Undo goes back.")


@action
def extend_formula(session: Session, column: str) -> None:
    session.view["formula"] = f"{session.view.get('formula', '').rstrip()} {Formula(('', ''), (column,))} ".lstrip()


@action
def add_formula(session: Session) -> None:
    """What was typed stays in its boxes unless the column is made."""
    frame, name = session.dataset.frame, " ".join(session.view.get("formula name", "").split())
    if not name:
        raise InputError("Give the new column a name.")
    if folded(name) in (*map(folded, frame.columns), *given_names(frame)):
        raise InputError(f"There is a column {quoted(name)} already. Choose another name.")
    formula = str(formula_column(frame, session.view.get("formula", "")).name)
    edit_entry(session, name, formula=formula, unit=session.names.label(formula).unit or None)
    for key in ("formula name", "formula"):
        session.view.pop(key, None)
    session.notice = Notice("good", f"{quoted(name)} is now among the columns.")


@action
def remove_formula(session: Session, column: str) -> None:
    own = session.dataset.codebook
    if not own.entry(column).formula:
        raise StaleAction
    use_codebook(session, own.with_entry(column, NO_ENTRY))
    session.notice = Notice("good", f"{quoted(column)} is no longer among the columns. Undo brings it back.")
