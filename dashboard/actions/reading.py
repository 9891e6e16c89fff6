"""Correcting how a file is read."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bmcm_core.formatting import plain
from bmcm_core.question.parsing import parse_number
from dashboard.actions.carryover import take_over
from dashboard.actions.dispatch import StaleAction, action, number_from
from dashboard.actions.opening import open_file
from dashboard.actions.settings import whole_if_possible
from dashboard.state.session import Desk, Notice, Session, Upload


@action
def set_reading(session: Session, option: str, text: str) -> None:
    """Read the latest file again. The scenario stays if its columns do."""
    upload = session.refused[0] if session.refused else session.desk.upload
    if upload is None:
        raise StaleAction
    value: Any = text or None
    if option == "missing":
        value = codes_in(text, upload.options.missing, session.dataset.cells)
    elif option == "unreadable_as_missing" or option.startswith("as_format_"):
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


@action
def keep_one_value(session: Session, end: str) -> None:
    """Of the patients that the scenario names, or else those that the reader has found. None keeps every row."""
    named = session.desk.scenario and session.desk.scenario.patient
    _read_again(session, keep=end or None, patient=named or _upload(session).options.patient)


def codes_in(text: str, before: Sequence[str], cells: pd.DataFrame) -> tuple[str, ...]:
    """Commas part codes, and so do spaces between numbers. “2,5” is one code if a cell holds it, as text or as 2.5."""
    whole = [code for code in before if "," in code and code in text]
    for code in whole:
        text = text.replace(code, ";", 1)
    codes: list[str] = []
    for part in re.split(r";|,(?![0-9])|(?<![0-9]),", text):
        if "," in part and cells.isin([part.strip()]).any(axis=None):
            codes.append(part)
        elif "," in part and (number := parse_number(part.replace(",", "."))) and cells.isin([number]).any(axis=None):
            codes.append(plain(number))
        else:
            numbers = part.replace(",", " ").split()
            codes += numbers if None not in map(parse_number, numbers) else part.split(",")
    return tuple(dict.fromkeys(filter(None, map(str.strip, [*whole, *codes]))))


def _upload(session: Session) -> Upload:
    if session.desk.upload is None:
        raise StaleAction
    return session.desk.upload


def _read_again(session: Session, **changes: Any) -> None:
    upload = _upload(session)
    take_over(session, Desk.of_upload(upload._replace(options=replace(upload.options, **changes))), "")
