"""Between Python and the page: actions come in through components, and HTML goes out through panels.

A whole run has a component for each panel. A step of a drag reruns only a fragment, whose one component carries all
the panels: that spares Streamlit most of its work, on the server and in the browser.
"""

import secrets
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from dashboard.browser.assets import APP_STYLES, plotly_script, script, styles
from dashboard.parts.markup import Child, join

Batch = dict[str, Any]
_runtime = st.components.v2.component("bmcm_runtime", js=script("runtime.js"), isolate_styles=False)
_part = st.components.v2.component("bmcm_part", js=script("part.js"), isolate_styles=False)


@dataclass
class _Run:
    """``batch`` is the number of the batch that it answers, by which the page tells newer HTML from older."""

    batch: int
    is_whole: bool
    panels: list[dict[str, Any]] = field(default_factory=list)
    lacks_widgets: bool = False


def _this_run() -> _Run:
    run: _Run = st.session_state["run"]
    return run


def _dragged() -> Batch | None:
    batch: Batch | None = st.session_state.get("dragger", {}).get("batch")
    return batch


def connect(answer_drag: Callable[[Batch], None]) -> Batch | None:
    """The latest batch of actions. A batch proves that the page has the runtime, which is then no longer sent."""
    whole, is_later = _Run(0, is_whole=True), False

    @st.fragment
    def follow_drags() -> None:
        step = _Run(0, is_whole=False)
        if is_later and (dragged := _dragged()):
            step.batch, st.session_state["run"] = dragged["number"], step
            answer_drag(dragged)
            if [each["key"] for each in step.panels] != [each["key"] for each in whole.panels]:
                st.rerun()
        _part(key="dragger", data={"part": "dragger", "panels": step.panels}, on_batch_change=lambda: None)

    with st.container(key="wiring"):
        sent = _part(key="sender", data={"part": "sender"}, on_batch_change=lambda: None).batch
        follow_drags()
        batch = max(filter(None, [sent, _dragged()]), key=lambda each: each["number"], default=None)
        if batch is None:
            _runtime(key="runtime", data={"css": styles(APP_STYLES), "plotly": plotly_script()})
    # A change of page can empty the components, so the number is carried over.
    whole.batch = batch["number"] if batch else st.session_state.get("run", whole).batch
    is_later, st.session_state["run"] = True, whole
    return batch


def can_draw_widgets() -> bool:
    """Streamlit's own widgets stay as they are in a drag, and are drawn again when the hand rests."""
    run = _this_run()
    run.lacks_widgets = not run.is_whole
    return run.is_whole


def insist_on_whole_run() -> None:
    """For a step of a drag that turns out to be slow: only a whole run can show progress."""
    if not _this_run().is_whole:
        st.rerun()


def inside(container: Callable[[], AbstractContextManager[Any]]) -> AbstractContextManager[Any]:
    """In a drag the panels have their places already."""
    return container() if _this_run().is_whole else nullcontext()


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
    run = _this_run()
    data = {"part": "panel", "key": key, "batch": run.batch, "html": str(join(children))}
    data["receipt"] = receipt and receipt | {"lacksWidgets": run.lacks_widgets}
    run.panels.append({"key": key} if run.is_whole else data)
    if run.is_whole:
        _part(key=key, data=data)
