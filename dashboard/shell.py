"""One run of any page: take the user's actions, draw the sidebar and the page, and send the receipt."""

import logging
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from urllib.parse import urlencode

import streamlit as st
from streamlit.navigation.page import Page
from streamlit.runtime.scriptrunner import get_script_run_ctx

from bmcm_core.errors import InputError
from bmcm_core.saved.links import write_link
from dashboard.actions.dispatch import dispatch
from dashboard.actions.returning import arrive, backup, first_visit
from dashboard.browser.bridge import Batch, connect, inside, introduced, panel
from dashboard.cards.messages import notice, obstacle
from dashboard.parts.markup import tag
from dashboard.parts.wording import DISCLAIMER
from dashboard.sidebar.menu import menu, shows_sidebar
from dashboard.sidebar.panel import sidebar
from dashboard.state.progress import clear_bar, reserve_bar
from dashboard.state.session import Session
from dashboard.state.tabs import tabs

_FAULT = "BMCM could not draw this page, through a fault of its own. Your settings are kept: try Undo or Reset."
_DELAYS = [
    tag(
        "p.connection.lost",
        tag("b", "No connection to BMCM. "),
        "The results do not follow your changes until it is back.",
        role="alert",
    ),
    tag("p.connection.late", "The results do not show your latest change yet.", role="alert"),
]


def run(page: Page, pages: Mapping[str, Page]) -> None:
    batch = connect(partial(_answer_drag, page))
    if (session := _session(batch)) is None:
        return
    st.session_state["session"] = session
    reserve_bar()
    if batch:
        dispatch(session, batch)
    next_page, session.next_page = session.next_page, None
    if next_page and next_page != page.title:
        st.switch_page(pages[next_page])
    _draw(session, page)


def _answer_drag(page: Page, batch: Batch) -> None:
    if (session := _kept_session()) is not st.session_state.get("session") or session is None:
        st.rerun()
    dispatch(session, batch)
    _draw(session, page)


def _draw(session: Session, page: Page) -> None:
    answered = session.answered
    panel("menu", menu(session, page.title))
    side = inside(partial(st.container, key="side"))
    with inside(partial(st.container, key="page")):
        try:
            with side:
                panel("sidebar", shows_sidebar(session, page.title) and sidebar(session))
            import_module(f"dashboard.views.{page.title.lower()}.page").draw()
        except InputError as error:
            panel("obstacle", obstacle(session, str(error)))
        except Exception:
            logging.getLogger(__name__).exception("The page %s failed", page.title)
            panel("obstacle", tag("p.callout.bad", _FAULT, role="alert", data_fault=True))
    clear_bar()
    receipt = {"answered": answered, "link": _link(session, page), "run": next(session.counter)}
    receipt["backup"] = backup(session)
    panel("footer", notice(session), _DELAYS, tag("p.disclaimer", DISCLAIMER), receipt=receipt)


def _kept_session() -> Session | None:
    context, state = get_script_run_ctx(), st.session_state
    if context is None or st.context.url is None:
        return state.get("session")
    return tabs.find(state.get("tab", ""), context.session_id)


def _session(batch: Batch | None) -> Session | None:
    """None until the page has said which tab it is."""
    if batch:
        st.session_state["tab"] = batch["client"]
    if session := _kept_session():
        return session
    if (context := get_script_run_ctx()) is None or st.context.url is None:
        # Only a browser sends its address, and a client that is none has no tab.
        return first_visit(urlencode({name: st.query_params.get_all(name) for name in st.query_params}, doseq=True))
    if batch := introduced(batch):
        session = arrive(batch)
        tabs.keep(batch["client"], context.session_id, session)
    return session


def _link(session: Session, page: Page) -> str:
    lesson = urlencode({"lesson": session.view["lesson"]}) if page.title == "Learn" and "lesson" in session.view else ""
    return "&".join(filter(None, [lesson, write_link(session.work) if session.work else ""]))
