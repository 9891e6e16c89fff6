"""Between Python and the page: actions come in through a component, and HTML goes out through panels."""

import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

import streamlit as st

from dashboard.browser.assets import APP_STYLES, plotly_script, script, styles
from dashboard.browser.internals import MISFIT
from dashboard.parts.markup import Child, join, tag

Batch = dict[str, Any]
_runtime = st.components.v2.component("bmcm_runtime", js=script("runtime.js"), isolate_styles=False)
_part = st.components.v2.component("bmcm_part", js=script("part.js"), isolate_styles=False)
_collected: ContextVar[dict[str, str] | None] = ContextVar("collected", default=None)
# It needs none of our scripts, so that it can tell of their failure.
_STALLED = f"<style>{styles(('stalled',))}</style>" + str(
    tag("p.bmcm-stalled", f"This page has not started. If reloading it does not help, {MISFIT}", role="alert")
)


def connect() -> Batch | None:
    """The latest batch of actions. A batch proves that the page has the runtime, which is then no longer sent."""
    st.html(_STALLED)
    with st.container(key="wiring"):
        batch: Batch | None = _part(key="sender", data={"part": "sender"}, on_batch_change=lambda: None).batch
        if batch is None:
            _runtime(key="runtime", data={"css": styles(APP_STYLES), "plotly": plotly_script()})
    return batch


@contextmanager
def collecting() -> Iterator[dict[str, str]]:
    """Gathers the panels' HTML by their keys, with no run of Streamlit."""
    panels: dict[str, str] = {}
    token = _collected.set(panels)
    try:
        yield panels
    finally:
        _collected.reset(token)


def can_draw_widgets() -> bool:
    """Streamlit's own widgets stay as they are in a drag, and are drawn again when the hand rests."""
    return _collected.get() is None


def container(key: str) -> AbstractContextManager[Any]:
    return st.container(key=key) if can_draw_widgets() else nullcontext()


def introduced(batch: Batch | None) -> Batch | None:
    """The batch if the page introduces itself in it; otherwise the page is asked to.

    After a lost connection Streamlit may repeat an old batch, so an introduction must quote the question.
    """
    question = st.session_state.setdefault("asked", secrets.token_hex(8))
    if batch and (batch.get("hello") or {}).get("question") == question:
        del st.session_state["asked"]
        return batch
    # The page hears only of data that has changed.
    _part(key="question", data={"part": "question", "question": question, "turn": secrets.token_hex(8)})
    return None


def panel(key: str, *children: Child, receipt: dict[str, Any] | None = None) -> None:
    """The last panel of a run has the ``receipt``: it says which actions are answered, so the page may send more."""
    html = str(join(children))
    if (panels := _collected.get()) is None:
        _part(key=key, data={"part": "panel", "key": key, "html": html, "receipt": receipt})
    else:
        panels[key] = html
