"""One run of any page: take the user's actions, draw the sidebar and the page, and send the receipt."""

import logging
from collections.abc import Mapping
from urllib.parse import urlencode

import streamlit as st
from streamlit.navigation.page import Page

from bmcm_core.errors import InputError
from bmcm_core.saved.links import write_link
from dashboard.actions.dispatch import attempting, dispatch
from dashboard.actions.opening import open_link
from dashboard.browser.bridge import connect, panel
from dashboard.cards.messages import notice, obstacle
from dashboard.parts.markup import tag
from dashboard.parts.wording import DISCLAIMER
from dashboard.sidebar.panel import sidebar
from dashboard.state import launch
from dashboard.state.progress import clear_bar, reserve_bar
from dashboard.state.session import Session

_FAULT = "BMCM could not draw this page, through a fault of its own. Your settings are kept: try Undo or Reset."


def run(page: Page, pages: Mapping[str, Page]) -> None:
    if "session" not in st.session_state:
        st.session_state["session"] = _new_session()
    session: Session = st.session_state["session"]
    batch = connect()
    reserve_bar()
    if batch:
        dispatch(session, batch)
    answered = session.answered
    next_page, session.next_page = session.next_page, None
    if next_page and next_page != page.title:
        st.switch_page(pages[next_page])

    with st.container(key="page"):
        try:
            with st.sidebar:
                panel("sidebar", sidebar(session))
            page.run()
        except InputError as error:
            panel("obstacle", obstacle(session, str(error)))
        except Exception:
            logging.getLogger(__name__).exception("The page %s failed", page.title)
            panel("obstacle", tag("p.callout.bad", _FAULT, role="alert", data_fault=True))
    clear_bar()
    receipt = {"answered": answered, "link": _link(session, page), "run": next(session.counter)}
    panel("footer", notice(session), tag("p.disclaimer", DISCLAIMER), receipt=receipt)


def _link(session: Session, page: Page) -> str:
    work = session.awaited or session.desk.work
    lesson = urlencode({"lesson": session.view["lesson"]}) if page.title == "Learn" and "lesson" in session.view else ""
    return "&".join(filter(None, [lesson, write_link(work) if work else ""]))


def _new_session() -> Session:
    session = Session(launch.desk) if launch.desk else Session()
    query = urlencode({name: st.query_params.get_all(name) for name in st.query_params}, doseq=True)
    with attempting(session):
        open_link(session, query)
    session.history.clear()
    if "lesson" in st.query_params:
        session.view["lesson"], session.next_page = st.query_params["lesson"], "Learn"
    if session.awaited or session.desk.scenario is None:
        session.next_page = "Data"
    return session
