"""The one Download menu, which says who each file is for."""

import threading
from collections.abc import Callable
from functools import partial

import streamlit as st

from bmcm_core.saved.files import write_file
from bmcm_core.saved.work import Work
from dashboard.handover.exports import flagged_csv
from dashboard.handover.forms import report_file
from dashboard.handover.study import Study
from dashboard.state.turns import turns

# Side by side, slow files would be ready no sooner, and each would take a share of the core from the sliders.
_ONE_SLOW_FILE = threading.Lock()


def _slow_file(study: Study, suffix: str) -> bytes:
    with _ONE_SLOW_FILE:
        return report_file(study, suffix, turns.give_way)


def download_menu(study: Study, saved: Work) -> None:
    """Each file is made from the study that the page shows, when it is asked for."""
    report, is_tested = partial(report_file, study), study.flow.tested is not None
    readers: dict[str, dict[str, tuple[str, Callable[[], bytes | str]]]] = {
        "**For anyone who must decide.** For paper, print this page.": {
            "Report (HTML)": ("report.html", partial(report, ".html")),
        },
        "**For an author.** Methods, Results, tables and a checklist.": {
            "Manuscript (Word)": ("report.docx", partial(_slow_file, study, ".docx")),
            "Figures (SVG)": ("figures.zip", partial(_slow_file, study, ".zip")),
        },
        "**For you,** to open this work again.": {
            "Scenario (JSON)": ("scenario.json", partial(write_file, saved)),
        },
        "**For an analyst.** Only the last holds patients’ rows.": {
            "Results (JSON)": ("results.json", partial(report, ".json")),
            "Results (CSV)": ("results.csv", partial(report, ".csv")),
            "Data with flags (CSV)": (
                "flagged.csv",
                partial(flagged_csv, study.dataset.frame, study.findings, is_tested),
            ),
        },
    }
    with st.container(key="downloads"), st.popover("Download", type="primary", icon=":material/download:"):
        for reader, files in readers.items():
            with st.container(gap="xsmall"):
                st.markdown(reader)
                with st.container(horizontal=True, gap="xsmall"):
                    for label, (name, make) in files.items():
                        st.download_button(label, make, f"bmcm-{name}", on_click="ignore")
