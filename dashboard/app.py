"""Streamlit imports this file once for the server, and runs it as ``__main__`` for every page."""

from pathlib import Path

import streamlit as st
from starlette.middleware import Middleware

from dashboard.browser.internals import MISFIT, fitting_streamlit_only
from dashboard.server import FRAMES, known_hosts_only, lifespan


def _explain(_: Exception) -> bool:
    """A page's own faults are caught by the shell, so what is left lies between BMCM and Streamlit."""
    st.error(f"This page could not start. {MISFIT}")
    return True


if __name__ == "__main__":
    # The shell registers components, which needs a server that has started.
    from dashboard.shell import run
    from dashboard.sidebar.menu import FORMER_PAGES, HOME, PAGES

    st.set_page_config(page_title="BMCM", layout="wide")
    pages = {
        title: st.Page(f"views/{title.lower()}.py", title=title, url_path=title.lower(), default=title == HOME)
        for title in PAGES
    }
    former = [st.Page(lambda: None, title=title, url_path=title.lower()) for title in FORMER_PAGES]
    run(st.navigation([*pages.values(), *former], position="hidden"), pages)
else:
    middleware = [Middleware(fitting_streamlit_only), Middleware(known_hosts_only)]
    app = st.App(
        Path(__file__).resolve(), lifespan=lifespan, routes=[FRAMES], middleware=middleware, on_script_error=_explain
    )
