"""Finding the work of a page that has just loaded, or that the server no longer knows."""

import itertools
from typing import Any
from urllib.parse import parse_qs

from bmcm_core.errors import InputError
from bmcm_core.saved.formats import is_link, read_file, write_file, write_link
from dashboard.actions.dispatch import action, attempting, dispatch
from dashboard.actions.files import open_link, reopen
from dashboard.state.session import Notice, Session
from dashboard.state.tabs import tabs

_GONE = "BMCM no longer had your work, as after a restart or a long absence."


def backup(session: Session) -> dict[str, Any]:
    """What the tab keeps against the loss of the session. Like a scenario file, it holds no patient's values."""
    return {
        "work": write_file(session.work) if session.work else "",
        "keys": [session.outcome_key, *session.keys],
        "has_second": session.workspace.second is not None,
        "counter": next(session.counter),
    }


def first_visit(query: str) -> Session:
    session = tabs.new_session()
    _follow(session, query)
    session.history.clear()
    return session


def arrive(batch: dict[str, Any]) -> Session:
    """Finds or restores a tab's work. Its address counts only if the user entered it, as it may lag behind."""
    hello = batch["hello"]
    query, is_entered = hello["query"], hello["isEntered"]
    if session := tabs.inherit(hello["earlier"]):
        session.notice = None
    elif hello["backup"] and not (is_entered and tabs.start and not is_link(query)):
        session = _restored(hello["backup"], batch)
    else:
        return first_visit(query)
    if is_entered:
        is_own_link = session.work is not None and query.endswith(write_link(session.work))
        _follow(session, query, is_own_link)
    elif lesson := parse_qs(query).get("lesson"):
        session.view.setdefault("lesson", lesson[-1])
    return session


def _follow(session: Session, query: str, is_own_link: bool = False) -> None:
    if is_link(query) and not is_own_link:
        with attempting(session):
            open_link(session, query)
    if lesson := parse_qs(query).get("lesson"):
        session.view["lesson"], session.next_page = lesson[-1], "Learn"
    if session.awaited or session.workspace.scenario is None:
        session.next_page = "Data"


def _restored(saved: dict[str, Any], batch: dict[str, Any]) -> Session:
    session = tabs.new_session()
    session.counter = itertools.count(saved["counter"])
    try:
        if saved["work"]:
            reopen(session, read_file(saved["work"].encode()))
    except InputError as error:
        return _interrupted(session, batch, f"The settings could not be restored. {error}")
    if session.awaited:
        return _interrupted(session, batch, "This tab has kept the settings and options. Upload the file again.")
    if not saved["work"]:
        return _interrupted(session, batch, "If you had uploaded a file, upload it again.")
    # Under their old keys, the variables take the edits that were made while the server was away.
    session.outcome_key, *session.keys = saved["keys"]
    session.history.clear()
    dispatch(session, batch)
    second = " Upload the file of held-out patients again." if saved["has_second"] else ""
    session.notice = Notice("mixed", f"{_GONE} The settings and options are restored from this tab.{second}")
    return session


def _interrupted(session: Session, batch: dict[str, Any], advice: str) -> Session:
    """Skips the batch's actions, which were meant for the lost data, and tells the user what to do."""
    session.answered = batch["client"], max((action["number"] for action in batch["actions"]), default=0)
    lost = " What you changed without a connection is not kept." if batch["actions"] else ""
    session.notice, session.next_page = Notice("mixed", f"{_GONE} {advice}{lost}"), "Data"
    return session


@action
def forget(session: Session) -> None:
    tabs.forget(session)
    session.notice = Notice("good", "Your data is forgotten, with its settings and options.")
