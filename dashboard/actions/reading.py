"""Correcting how a file is read."""

from dataclasses import replace
from typing import Any

from bmcm_core.errors import InputError
from dashboard.actions.conditions import Gone, number_from
from dashboard.actions.opening import open_file
from dashboard.actions.settings import whole_if_possible
from dashboard.state.session import Desk, Notice, Session


def set_reading(session: Session, option: str, text: str) -> None:
    """Read the latest file again. The scenario stays if its columns do."""
    upload = session.refused[0] if session.refused else session.desk.upload
    if upload is None:
        raise Gone
    value: Any = text or None
    if option == "missing":
        value = tuple(code for code in text.replace(";", ",").split(",") if code.strip())
    elif option == "unreadable_as_missing":
        value = text == "true"
    elif option == "header_row" and text:
        value = whole_if_possible(number_from("The header row", text))
    options = replace(upload.options, **{option: value})
    if session.refused or session.awaited:
        open_file(session, upload.name, upload.data, options)
        return
    desk, work = Desk.of_upload(upload._replace(options=options)), session.desk.work
    try:
        desk = desk.with_work(work) if work else desk
    except InputError as error:
        session.notice = Notice("mixed", f"The earlier settings no longer fit. {error} Undo goes back.")
    session.jump(desk)


ACTIONS = (set_reading,)
