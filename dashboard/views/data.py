"""Data: what is in the table, who is analysed, and how the study was designed."""

import re

import streamlit as st

from bmcm_core.data.profiles import Hint
from bmcm_core.data.reader.raw import KEEP
from bmcm_core.errors import quoted
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.vocabulary import folded
from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.deferred import deferred
from dashboard.parts.layout import marked, note, on_request
from dashboard.parts.markup import Child, button, field, select, tag
from dashboard.sidebar.panel import aside_control, prevalence_control, where_control
from dashboard.state import cache
from dashboard.state.session import Session, current_session
from dashboard.views.data_columns import columns_card, event_card, formula_card, groups_card, is_follow_up
from dashboard.views.data_file import (
    codebook_download,
    data_uploader,
    examples,
    pending,
    preview_card,
    privacy,
    reading_card,
    scenario_uploader,
)
from dashboard.views.data_search import finding_card

_COUNT_NAME = re.compile("n|counts?|freq(?:uency)?|patients")


def design_card(session: Session) -> Child:
    if (scenario := session.workspace.scenario) is None:
        return None
    hints, names = cache.design_hints(session.dataset, scenario.with_variables(())), session.names
    columns = [column for column in session.dataset.frame.columns if column not in columns_of(scenario.outcome)]

    def chooser(role: str, no: str) -> Child:
        options = [("", no), *((column, f"Yes, named by {names.column(column)}") for column in columns)]
        return select(f"The {role} column", options, getattr(scenario, role) or "", "set_design_column", role)

    keep, ends = session.workspace.read_options.keep, [(end, f"Keep the {words}") for end, words in KEEP.items()]
    keeping = select("Several rows for one patient", [("", "Use every row"), *ends], keep or "", "keep_one_value")
    can_reduce = session.workspace.upload is not None and bool(scenario.patient or keep)
    has_repeats = bool(scenario.patient and not keep)
    patients = tag(
        "div.side",
        tag("b", "Can one patient have several rows?"),
        tag("div.toolbar", chooser("patient", "No, one row each"), can_reduce and keeping),
        has_repeats and note("Folds, shuffles and intervals treat a patient’s rows as one."),
        _proposal("patient", hints.get("patient")),
    )
    sites = tag(
        "div.side",
        tag("b", "Are the patients from several sites?"),
        tag("div.toolbar", chooser("site", "No, one site")),
        scenario.site and note("The rule is judged within sites, so that detecting the hospital earns nothing."),
        _proposal("site", hints.get("site")),
    )
    rows = "Several rows a patient" if has_repeats else "One row a patient"
    gist = f"{rows}, {'several sites' if scenario.site else 'one site'}."
    sampled_apart: Child = None
    if hint := hints.get("prevalence"):
        advice = " Predictive values and figures per 1,000 then mean nothing until you give the prevalence."
        sampled_apart = marked("mixed", hint.reason, advice, prevalence_control(scenario, None))
    body = [tag("div.halves.design", patients, sites), sampled_apart]
    return on_request("Study design", body, gist=gist, is_open=bool(hints))


def _proposal(setting: str, hint: Hint | None) -> Child:
    if hint is None:
        return None
    label = f"Yes, {quoted(hint.column, 24)} is the {setting}"
    return marked("mixed", hint.reason, " ", button(label, "set_design_column", setting, hint.column, "remedy"))


def patients_card(session: Session) -> Child:
    if (scenario := session.workspace.scenario) is None:
        return None
    profiles = cache.visible_profiles(session)
    countable = [(name, name) for name, profile in profiles.items() if profile.extent and profile.extent[0] >= 0]
    options = [("", "one patient"), *countable]
    likely = next((name for name, _ in countable if _COUNT_NAME.fullmatch(folded(name))), None)
    hint = None
    if likely and scenario.count is None:
        use = button("Use it as the count", "set_count", value=likely, kind="remedy")
        hint = marked("mixed", f"Each row is counted once. Does {quoted(likely)} hold its number of patients? ", use)
    choices = {
        "Only some are eligible.": scenario.where,
        "Some are set aside.": scenario.held_out,
        "A row stands for several.": scenario.count,
    }
    made = " ".join(text for text, setting in choices.items() if setting is not None)
    return on_request(
        "Patients",
        hint,
        tag("div.halves", where_control(session), aside_control(session)),
        field("Each row stands for", select("Count column", options, scenario.count or "", "set_count")),
        gist=made or "Everyone is eligible, and no one is set aside.",
        is_open=hint is not None,
    )


def draw() -> None:
    session = current_session()

    panel("pending", tag("h1.unseen", "Data"), pending(session))
    if can_draw_widgets():
        data_column, scenario_column = st.columns([3, 2])
        with data_column:
            data_uploader(session)
        with scenario_column:
            scenario_uploader(session)
    panel("examples", tag("div.top", examples(session), privacy(session)))

    if session.awaited and not session.workspace.upload:
        return

    def main_cards() -> Child:
        return [
            reading_card(session),
            design_card(session),
            patients_card(session),
            is_follow_up(session) and event_card(session),
            finding_card(session),
            columns_card(session),
        ]

    def new_columns() -> Child:
        return [formula_card(session), not is_follow_up(session) and event_card(session)]

    panel("columns", deferred(session, "columns", main_cards))
    tools = [deferred(session, "formula", new_columns), groups_card(session)]
    panel(
        "preview",
        on_request("Formulas and groups", tools, gist="Compute a column, join variables, or type one."),
        deferred(session, "preview", lambda: preview_card(session)),
    )
    if can_draw_widgets():
        codebook_download(session)
