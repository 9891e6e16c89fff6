"""Taking in files."""

import streamlit as st

from bmcm_core.limits import MAX_FILE_BYTES
from bmcm_core.saved.files import MOST_BYTES, is_codebook, read_file, write_codebook
from dashboard.actions.codebook import open_codebook
from dashboard.actions.opening import open_file, open_work
from dashboard.parts.layout import note
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.sidebar.uploading import uploader
from dashboard.state.session import Session
from dashboard.state.tabs import KEPT_HOURS, tabs


def data_uploader(session: Session) -> None:
    label = "Your data: CSV, Excel, ODS, SPSS, Stata, SAS or Parquet"
    uploader(session, "data", label, lambda name, data: open_file(session, name, data), MAX_FILE_BYTES >> 20)


def privacy(session: Session) -> Child:
    if not tabs.own_files(session):
        return note(
            "A file stays in the memory of the computer that runs BMCM. It is not saved, and no other visitor sees it."
        )
    kept = note(f"Your data survives a reload, and stays in memory for up to {KEPT_HOURS} hours after you leave.")
    forget = button(
        "Forget my data", "forget", title="At once, with its settings and options. Undo cannot bring it back."
    )
    return tag("div.toolbar", kept, forget)


def scenario_uploader(session: Session) -> None:
    def take(_: str, data: bytes) -> None:
        if is_codebook(data):
            open_codebook(session, data)
        else:
            open_work(session, read_file(data))

    uploader(session, "scenario", "A saved scenario or codebook", take, MOST_BYTES >> 20)


def codebook_download(session: Session) -> None:
    dataset = session.dataset
    st.download_button(
        "Codebook (JSON)",
        lambda: write_codebook(dataset),
        "bmcm-codebook.json",
        on_click="ignore",
        icon=":material/download:",
    )
