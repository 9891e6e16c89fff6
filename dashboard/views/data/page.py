import streamlit as st

from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.deferred import deferred
from dashboard.parts.layout import on_request
from dashboard.parts.markup import Child, tag
from dashboard.state.trial import current_session
from dashboard.views.data.columns import columns_card
from dashboard.views.data.design import design_card
from dashboard.views.data.events import event_card, is_follow_up
from dashboard.views.data.finding import finding_card
from dashboard.views.data.formulas import formula_card
from dashboard.views.data.groups import groups_card
from dashboard.views.data.patients import patients_card
from dashboard.views.data.preview import preview_card
from dashboard.views.data.reading import examples, pending, reading_card
from dashboard.views.data.uploads import codebook_download, data_uploader, privacy, scenario_uploader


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

    if session.awaited and not session.desk.upload:
        return

    def path() -> Child:
        return [
            reading_card(session),
            design_card(session),
            patients_card(session),
            is_follow_up(session) and event_card(session),
            finding_card(session),
            columns_card(session),
        ]

    panel("columns", deferred(session, "columns", path))
    panel(
        "preview",
        on_request(
            "Formulas and groups",
            deferred(
                session, "formula", lambda: [formula_card(session), not is_follow_up(session) and event_card(session)]
            ),
            groups_card(session),
            gist="Compute a column, join variables, or type one.",
        ),
        deferred(session, "preview", lambda: preview_card(session)),
    )
    if can_draw_widgets():
        codebook_download(session)
