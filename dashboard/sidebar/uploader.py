"""Streamlit's uploader, made to keep a file in memory only, and no longer than it is needed."""

from collections.abc import Callable

import streamlit as st
from starlette.formparsers import MultiPartParser

from bmcm_core.limits import MAX_FILE_BYTES
from dashboard.actions.dispatch import attempting
from dashboard.browser.internals import release_upload
from dashboard.state.session import Session

# Past this size, which is 1 MB by default, the web server would spool an upload to a temporary file.
MultiPartParser.spool_max_size = 2 * MAX_FILE_BYTES


def uploader(session: Session, name: str, label: str, take: Callable[[str, bytes], None], most_mb: int) -> None:
    """The widget gets a new key once its file is taken, so that it never names data that is no longer open."""
    key = f"{name}_upload_{session.uploads}"

    def on_change() -> None:
        if (file := st.session_state[key]) is not None:
            session.uploads += 1
            with session.lock, attempting(session):
                take(file.name, file.getvalue())
            release_upload(file.file_id)

    st.file_uploader(label, key=key, on_change=on_change, max_upload_size=most_mb)
