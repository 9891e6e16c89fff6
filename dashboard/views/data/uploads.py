"""Taking in files."""

from collections.abc import Callable

import streamlit as st
from starlette.formparsers import MultiPartParser
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx

from bmcm_core.limits import MAX_FILE_BYTES
from bmcm_core.saved.files import MOST_BYTES, read_file
from dashboard.actions.dispatch import attempting
from dashboard.actions.opening import open_file, open_work
from dashboard.browser.bridge import panel
from dashboard.parts.layout import note
from dashboard.parts.markup import tag
from dashboard.parts.widgets import button
from dashboard.state.session import Session
from dashboard.state.tabs import KEPT_HOURS, tabs

# Past this size, which is 1 MB by default, the web server would spool an upload to a temporary file.
MultiPartParser.spool_max_size = 2 * MAX_FILE_BYTES


def _release(file_id: str) -> None:
    """Streamlit would keep every upload until the visitor leaves, and has no public way to drop one."""
    context = get_script_run_ctx()
    if context and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


def uploader(session: Session, name: str, label: str, take: Callable[[str, bytes], None], most_mb: int) -> None:
    """A new key empties the widget once its file is taken, so that it never names data that is not on screen."""
    key = f"{name}_upload_{session.uploads}"

    def on_change() -> None:
        if (file := st.session_state[key]) is not None:
            session.uploads += 1
            with session.lock, attempting(session):
                take(file.name, file.getvalue())
            _release(file.file_id)

    st.file_uploader(label, key=key, on_change=on_change, max_upload_size=most_mb)


def data_uploader(session: Session) -> None:
    label = "Your data: CSV, Excel, ODS, SPSS, Stata or Parquet"
    uploader(session, "data", label, lambda name, data: open_file(session, name, data), MAX_FILE_BYTES >> 20)
    if tabs.own_files(session):
        kept = note(f"Your data survives a reload, and stays in memory for up to {KEPT_HOURS} hours after you leave.")
        forget = button(
            "Forget my data", "forget", title="At once, with its settings and pins. Undo cannot bring it back."
        )
        panel("forget", tag("div.top", kept, forget))


def scenario_uploader(session: Session) -> None:
    uploader(
        session, "scenario", "A saved scenario", lambda _, data: open_work(session, read_file(data)), MOST_BYTES >> 20
    )
