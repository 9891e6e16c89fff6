"""All visitors share one core, so long work runs by turns, gives way to quick answers, and shows its progress."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from bmcm_core.progress import Progress
from dashboard.browser.bridge import can_draw_widgets

# Work that has taken longer is a search or the like. It shares the core, or no slider would get ready meanwhile.
_QUICK_SECONDS = 0.3
# The web server still has to send an answer once it is worked out.
_SECONDS_TO_SEND = 0.004
# Work with many short steps gets as much of the core as work with few long ones.
_SECONDS_A_TURN = 0.05


class Turns:
    def __init__(self) -> None:
        self._first_until: dict[object, float] = {}
        self._sending_until = 0.0
        # The threads of long work that wait for a turn; and the one that has it, with the time when that began.
        self._queue: deque[int] = deque()
        self._holder, self._since = 0, -math.inf

    @contextmanager
    def awaited(self) -> Iterator[None]:
        self._first_until[work := object()] = time.monotonic() + _QUICK_SECONDS
        try:
            yield
        finally:
            self._sending_until = time.monotonic() + _SECONDS_TO_SEND
            del self._first_until[work]

    def next_step(self, _: float = 0) -> None:
        """Long work calls this between its steps. It runs by turns, so that a quick answer has only one rival."""
        own = threading.get_ident()
        if self._holder == own and time.monotonic() < self._since + _SECONDS_A_TURN:
            self._give_way()
            return
        self._queue.append(own)
        self.end_turn()
        # A search does not say when it has ended, and a step may be slow. So a turn also ends by itself.
        while self._queue[0] != own or time.monotonic() < self._since + _QUICK_SECONDS:
            time.sleep(_SECONDS_TO_SEND)
        self._give_way()
        self._holder, self._since = own, time.monotonic()
        self._queue.popleft()

    def end_turn(self) -> None:
        if self._holder == threading.get_ident():
            self._since = -math.inf

    def _give_way(self) -> None:
        """Waits for the quick answers, but only for a while, so that other work ends even in a full class."""
        latest = time.monotonic() + _QUICK_SECONDS
        while time.monotonic() < min(latest, max([self._sending_until, *self._first_until.values()])):
            time.sleep(_SECONDS_TO_SEND)


turns = Turns()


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
        turns.next_step()
        if time.monotonic() >= due and "bar" in st.session_state:
            st.session_state["bar"].progress(min(share, 1.0), label)
            st.session_state["bar_shown"] = True
            due = time.monotonic() + _SECONDS_BETWEEN_UPDATES

    return show


def clear_bar() -> None:
    if st.session_state.pop("bar_shown", False):
        st.session_state["bar"].empty()
