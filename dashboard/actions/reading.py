"""Correcting how a file is read."""

from dataclasses import replace
from typing import Any

import pandas as pd

from bmcm_core.data.codebook.levels import has_same_values
from bmcm_core.errors import InputError
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.revising import on_other_values
from bmcm_core.question.scenario import Scenario
from dashboard.actions.editing import Gone, number_from, was_tuned
from dashboard.actions.opening import open_file
from dashboard.actions.settings import whole_if_possible
from dashboard.state.session import Desk, Notice, Session, Upload


def set_reading(session: Session, option: str, text: str) -> None:
    """Read the latest file again. The scenario stays if its columns do."""
    upload = session.refused[0] if session.refused else session.desk.upload
    if upload is None:
        raise Gone
    value: Any = text or None
    if option == "missing":
        value = codes_in(text)
    elif option in ("unreadable_as_missing", "as_format_1", "as_format_2"):
        value = text == "true"
    elif option == "missing_in":
        value = ()
    elif option == "header_row" and text:
        value = whole_if_possible(number_from("The header row", text))
    changes: dict[str, Any] = {option: value}
    if option in ("sheet", "header_row", "separator") and (upload.options.missing_in or upload.options.keep):
        changes |= {"missing_in": (), "patient": None, "keep": None}
        session.notice = Notice("mixed", "The columns may be others now, so what you had set for single ones is reset.")
    if session.refused or session.awaited:
        open_file(session, upload.name, upload.data, replace(upload.options, **changes))
    else:
        _read_again(session, **changes)


def keep_one_value(session: Session, _: str, end: str) -> None:
    """Of the patients that the scenario names, or else those that the reader has found. None keeps every row."""
    named = session.desk.scenario and session.desk.scenario.patient
    _read_again(session, keep=end or None, patient=named or _upload(session).options.patient)


def codes_in(text: str) -> tuple[str, ...]:
    return tuple(code for code in text.replace(";", ",").split(",") if code.strip())


def _upload(session: Session) -> Upload:
    if session.desk.upload is None:
        raise Gone
    return session.desk.upload


def _is_same(old: pd.DataFrame, new: pd.DataFrame, columns: list[str]) -> bool:
    """Other labels make no other values."""
    return all(column in old and has_same_values(old[column], new[column]) for column in columns)


def carried_over(session: Session, desk: Desk) -> Desk:
    """Without the figures and the test that belonged to the values as they were read before."""
    old, new = session.dataset.frame, desk.dataset.frame

    def carried(scenario: Scenario) -> Scenario:
        if _is_same(old, new, scenario.columns):
            return scenario
        session.tests = []
        # Each row draws a lot for the share, so other rows or outcomes give another share.
        drawn_by = columns_of(scenario.outcome, *filter(None, [scenario.where]))
        is_redrawn = isinstance(scenario.held_out, float) and not _is_same(old, new, drawn_by)
        return on_other_values(scenario, is_redrawn and was_tuned(session))

    return replace(desk, scenario=desk.scenario and carried(desk.scenario), pins=tuple(map(carried, desk.pins)))


def _read_again(session: Session, **changes: Any) -> None:
    upload = _upload(session)
    codebook, work = session.dataset.codebook, session.desk.work
    desk = Desk.of_upload(upload._replace(options=replace(upload.options, **changes)), codebook)
    try:
        desk = carried_over(session, desk.with_work(work)) if work else desk
    except InputError as error:
        session.notice = Notice("mixed", f"The earlier settings no longer fit. {error} Undo goes back.")
    if second := session.desk.second and session.desk.second.upload:
        try:
            second = second._replace(options=desk.options.for_another_file())
            desk = replace(desk, second=Desk.of_upload(second, codebook))
        except InputError as error:
            session.notice = Notice(
                "mixed", f"The second file cannot be read so, and was closed. {error} Undo goes back."
            )
    session.jump(desk)


ACTIONS = (set_reading, keep_one_value)
