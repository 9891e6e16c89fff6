"""One run of any page: take the user's actions, draw the sidebar and the page, and send the receipt."""

import logging
from collections.abc import Mapping
from importlib import import_module
from urllib.parse import urlencode

import streamlit as st

from bmcm_core.errors import InputError
from bmcm_core.saved.formats import write_link
from dashboard.actions.arrival import arrive, backup, first_visit
from dashboard.actions.dispatch import dispatch
from dashboard.browser.bridge import Batch, connect, container, introduced, panel
from dashboard.browser.internals import connection
from dashboard.cards.messages import notice, obstacle
from dashboard.parts.markup import tag
from dashboard.parts.wording import DISCLAIMER
from dashboard.sidebar.menu import FORMER_PAGES, menu, next_step, shows_sidebar
from dashboard.sidebar.panel import sidebar
from dashboard.state.held_out_test import note_what_is_shown
from dashboard.state.session import Session
from dashboard.state.tabs import tabs
from dashboard.state.turns import clear_bar, reserve_bar, turns

_FAULT = "BMCM could not draw this page, through a fault of its own. Your settings are kept: try Undo or Reset."
_DELAYS = [
    tag(
        "p.connection.lost",
        tag("b", "No connection to BMCM. "),
        "Your changes are kept, and the results follow when it is back.",
        role="alert",
    ),
    tag("p.connection.late", "The results do not show your latest change yet.", role="alert"),
]


def run(page: st.Page, pages: Mapping[str, st.Page]) -> None:
    with turns.awaited():
        batch = connect()
        if (session := _session(batch)) is None:
            return
        st.session_state["session"] = session
        reserve_bar()
        if batch:
            dispatch(session, batch)
        next_page, session.next_page = session.next_page or FORMER_PAGES.get(page.title), None
        if next_page and next_page != page.title:
            st.switch_page(pages[next_page])
        answered = session.answered
        note_what_is_shown(session, page.title)
        draw(session, page.title)
        clear_bar()
        receipt = {"answered": answered, "link": _link(session, page.title), "run": next(session.counter)}
        receipt |= {"backup": backup(session), "basis": {"page": page.title, "work": session.outcome_key}}
        panel("footer", notice(session), _DELAYS, tag("p.disclaimer", DISCLAIMER), receipt=receipt)


def draw(session: Session, title: str) -> None:
    panel("menu", menu(session, title))
    side = container("side")
    with container("page"):
        try:
            with side:
                panel("sidebar", shows_sidebar(session, title) and sidebar(session))
            import_module(f"dashboard.views.{title.lower()}").draw()
            panel("onward", next_step(session, title))
        except InputError as error:
            panel("obstacle", obstacle(session, str(error)))
        except Exception:
            logging.getLogger(__name__).exception("The page %s failed", title)
            panel("obstacle", tag("p.callout.bad", _FAULT, role="alert", data_fault=True))


def _session(batch: Batch | None) -> Session | None:
    """None until the page has said which tab it is."""
    state = st.session_state
    if (name := connection()) is None:
        # A client that is no browser has no tab.
        query = urlencode({key: st.query_params.get_all(key) for key in st.query_params}, doseq=True)
        return state.get("session") or first_visit(query)
    if batch:
        state["tab"] = batch["client"]
    session = tabs.find(state.get("tab", ""), name)
    if session is None and (batch := introduced(batch)):
        session = arrive(batch)
        tabs.keep(batch["client"], name, session)
    return session


def _link(session: Session, title: str) -> str:
    lesson = urlencode({"lesson": session.view["lesson"]}) if title == "Learn" and "lesson" in session.view else ""
    return "&".join(filter(None, [lesson, write_link(session.work) if session.work else ""]))
