"""Which session the code at hand works on."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import streamlit as st

from dashboard.state.session import Session

_trial: ContextVar[Session | None] = ContextVar("trial", default=None)


def current_session() -> Session:
    """The visitor's own, or the copy of it on which a slider's stop is being tried."""
    session: Session = _trial.get() or st.session_state["session"]
    return session


@contextmanager
def trying(copy: Session) -> Iterator[None]:
    token = _trial.set(copy)
    try:
        yield
    finally:
        _trial.reset(token)
