"""A progress bar for work that turns out to be slow."""

import time

import streamlit as st

from bmcm_core.progress import Progress
from dashboard.browser.bridge import can_draw_widgets
from dashboard.state.turns import turns

# A bar for shorter work would only flicker.
_QUIET_SECONDS = 0.3
# Often enough to look smooth and to stop promptly. Each update is a message to the browser.
_SECONDS_BETWEEN_UPDATES = 0.1


def reserve_bar() -> None:
    """The bar has a place of its own, so that its coming and going moves no panel."""
    st.session_state["bar"] = st.container(key="progress").empty()


def progress_bar(label: str) -> Progress:
    """At each step the work gives way to other visitors, and Streamlit stops it if this one has moved on."""
    due = quiet_until = time.monotonic() + _QUIET_SECONDS

    def show(share: float) -> None:
        nonlocal due
        if time.monotonic() < quiet_until or not can_draw_widgets():
            return
        turns.give_way()
        if time.monotonic() >= due and "bar" in st.session_state:
            st.session_state["bar"].progress(min(share, 1.0), label)
            st.session_state["bar_shown"] = True
            due = time.monotonic() + _SECONDS_BETWEEN_UPDATES

    return show


def clear_bar() -> None:
    if st.session_state.pop("bar_shown", False):
        st.session_state["bar"].empty()
