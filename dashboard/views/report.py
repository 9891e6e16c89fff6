"""Report: what to send, what the sender may change in it, and its downloads."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st
from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import listed, quoted
from bmcm_core.evidence.claims import summarised
from bmcm_core.question.conditions import columns_of
from bmcm_core.saved.formats import write_file
from bmcm_core.saved.work import Work
from dashboard.browser.assets import REPORT_STYLES, file_styles
from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.codebook import editor, is_open, opener
from dashboard.cards.messages import cautions_card
from dashboard.cards.validation import claim_control
from dashboard.handover.brief import Brief, brief_of
from dashboard.handover.exports import flagged_csv
from dashboard.handover.first_screen import first_screen
from dashboard.handover.forms import report_file
from dashboard.handover.report import folds
from dashboard.handover.study import Extras, Study
from dashboard.handover.what_if import what_if_section
from dashboard.parts.layout import card, note
from dashboard.parts.markup import Child, button, tag, text_box
from dashboard.sidebar.panel import prevalence_control
from dashboard.state import cache, held_out_test, options
from dashboard.state.cache import Current, current
from dashboard.state.session import Session
from dashboard.state.turns import turns

# Side by side, slow files would be ready no sooner, and each would take a share of the core from the sliders.
_ONE_SLOW_FILE = threading.Lock()


def _slow_file(study: Study, suffix: str) -> bytes:
    with _ONE_SLOW_FILE:
        return report_file(study, suffix, turns.next_step)


def download_menu(study: Study, saved: Work) -> None:
    """Each file is made from the study that the page shows, when it is asked for."""
    report, is_tested = partial(report_file, study), study.flow.tested is not None
    flagged = partial(flagged_csv, study.dataset.frame, study.findings, is_tested)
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
            "Data with flags (CSV)": ("flagged.csv", flagged),
        },
    }
    with st.container(key="downloads"), st.popover("Download", type="primary", icon=":material/download:"):
        for reader, files in readers.items():
            with st.container(gap="xsmall"):
                st.markdown(reader)
                with st.container(horizontal=True, gap="xsmall"):
                    for label, (name, make) in files.items():
                        st.download_button(label, make, f"bmcm-{name}", on_click="ignore")


def _columns_to_name(session: Session) -> list[str]:
    scenarios = [session.scenario, *(each.scenario for each in session.workspace.options)]
    used = columns_of(*(variable for each in scenarios for variable in each.variables), session.scenario.outcome)
    return used if session.workspace.upload else []


def _unnamed(session: Session) -> list[str]:
    return [column for column in _columns_to_name(session) if not session.dataset.entry(column).name]


def edit_button(session: Session) -> Child:
    label = "Edit title and names" if _unnamed(session) else "Edit title"
    return not session.view.get("editing") and button(label, "set_view", "editing", "open", "quiet")


def editing_card(now: Current, brief: Brief) -> Child:
    session, findings, _ = now
    if not session.view.get("editing"):
        return None
    dataset, columns, own = session.dataset, _columns_to_name(session), session.workspace.headline
    title = text_box("Title", own.title, "set_headline", "title", placeholder=brief.title, data_focus=True)
    line = text_box("A line beneath it", own.line, "set_headline", "line", placeholder=brief.line)
    unnamed = listed((quoted(column, 20) for column in _unnamed(session)), 3)
    return card(
        "Before you send it",
        tag("div.headline", tag("label", "Title", title), tag("label", "A line beneath it", line)),
        tag(
            "div.toolbar", prevalence_control(session.scenario, findings, slides=False), claim_control(session.recorded)
        ),
        unnamed and note(f"Will your readers know {unnamed}? Give a column its name and unit:"),
        tag("div.toolbar", (opener(session, "report", column, dataset.label(column).name) for column in columns)),
        (editor(session, column) for column in columns if is_open(session, "report", column)),
        aside=button("×", "set_view", "editing", kind="icon", aria_label="Close the editing"),
        kind="editing",
    )


@cache.cached(2)
def _report(dataset: Dataset, work: Work, extras: Extras, wants_subgroups: bool) -> tuple[Study, Markup, Markup]:
    """The study and its slow sections. Subgroups are left out unless they were asked for or one falls short."""
    study = Study.of(dataset, work, extras, cache.assessed)
    if not (wants_subgroups or (study.validation and study.validation.shortfalls)):
        validation = study.validation and replace(study.validation, groups={})
        study = replace(study, extras=study.extras._replace(by=None), validation=validation)
    return study, what_if_section(study, waits_for_script=False), folds(study)


def draw() -> None:
    """The page is the file itself, so what is seen is what is sent."""
    session = (now := current()).session
    dataset, second = session.dataset, held_out_test.second_frame(session)
    assert session.work is not None
    scenario = summarised(dataset.frame, session.recorded, now.findings.leading, second)
    saved = replace(session.work, scenario=scenario, options=options.kept(session))
    # The report repeats what the screen has counted, which is exact where Monte Carlo was too slow.
    iterations = now.findings.scenario.iterations
    counted = replace(
        saved, scenario=replace(scenario, iterations=iterations), options=held_out_test.counted_options(session)
    )
    extras = Extras(session.second, held_out_test.subgroup_column(session))
    wants_subgroups = "by" in session.view or held_out_test.claim(session).is_tested
    study, what_if, beneath = _report(dataset, counted, extras, wants_subgroups)
    if can_draw_widgets():
        download_menu(study, saved)
    brief = brief_of(study)
    panel("brief", editing_card(now, brief), first_screen(brief, control=edit_button(session)))
    panel("what-if", what_if)
    panel(
        "folds",
        beneath,
        tag("div.editing", cautions_card(session, now.findings)),
        tag("template", data_print_styles=file_styles(REPORT_STYLES)),
    )
