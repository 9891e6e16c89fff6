"""The one Download menu, which says who each file is for."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from bmcm_core.data.dataset import Dataset
from bmcm_core.method.findings import Findings
from bmcm_core.saved.files import write_file
from bmcm_core.saved.work import Work
from dashboard.handover.exports import flagged_csv, results_csv, results_json
from dashboard.handover.forms import report_file
from dashboard.handover.study import Extras, Study


def download_menu(dataset: Dataset, findings: Findings, saved: Work, counted: Work, extras: Extras) -> None:
    """A file is made when it is asked for, in a thread that has no session."""

    def report(suffix: str) -> bytes:
        return report_file(Study.of(dataset, counted, extras), suffix)

    is_tested = bool(saved.scenario.testing and saved.scenario.testing.done)
    readers: dict[str, dict[str, tuple[str, Callable[[], bytes | str]]]] = {
        "**For anyone who must decide.** For paper, print this page.": {
            "Report (HTML)": ("report.html", partial(report, ".html")),
        },
        "**For an author.** Methods, Results, tables and a checklist.": {
            "Manuscript (Word)": ("report.docx", partial(report, ".docx")),
            "Figures (SVG)": ("figures.zip", partial(report, ".zip")),
        },
        "**For you,** to open this work again.": {
            "Scenario (JSON)": ("scenario.json", partial(write_file, saved)),
        },
        "**For an analyst.** Only the last holds patients’ rows.": {
            "Results (JSON)": ("results.json", partial(results_json, findings)),
            "Results (CSV)": ("results.csv", partial(results_csv, findings)),
            "Data with flags (CSV)": ("flagged.csv", partial(flagged_csv, dataset.frame, findings, is_tested)),
        },
    }
    with st.container(key="downloads"), st.popover("Download", type="primary", icon=":material/download:"):
        for reader, files in readers.items():
            with st.container(gap="xsmall"):
                st.markdown(reader)
                with st.container(horizontal=True, gap="xsmall"):
                    for label, (name, make) in files.items():
                        st.download_button(label, make, f"bmcm-{name}", on_click="ignore")
