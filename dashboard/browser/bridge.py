"""Between Python and the page: actions come in through one component, and HTML goes out through panels."""

import secrets
from typing import Any

import streamlit as st

from dashboard.browser.assets import APP_STYLES, plotly_script, script, styles
from dashboard.parts.markup import Child, join

_runtime = st.components.v2.component("bmcm_runtime", js=script("runtime.js"), isolate_styles=False)
_part = st.components.v2.component("bmcm_part", js=script("part.js"), isolate_styles=False)


def connect() -> dict[str, Any] | None:
    """The latest batch of actions. A batch proves that the page has the runtime, which is then no longer sent."""
    with st.container(key="wiring"):
        batch: dict[str, Any] | None = _part(key="sender", data={"part": "sender"}, on_batch_change=lambda: None).batch
        if batch is None:
            _runtime(key="runtime", data={"css": styles(APP_STYLES), "plotly": plotly_script()})
    return batch


def introduced(batch: dict[str, Any] | None) -> dict[str, Any] | None:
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
    _part(key=key, data={"part": "panel", "html": str(join(children)), "receipt": receipt})
