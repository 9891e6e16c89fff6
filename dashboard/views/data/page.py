import streamlit as st

from dashboard.browser.bridge import panel
from dashboard.parts.layout import note
from dashboard.parts.markup import tag
from dashboard.state.current import current_session
from dashboard.views.data.columns import columns_card
from dashboard.views.data.groups import groups_card
from dashboard.views.data.patients import patients_card
from dashboard.views.data.preview import preview_card
from dashboard.views.data.reading import examples, pending, reading_card
from dashboard.views.data.uploads import data_uploader, scenario_uploader

session = current_session()

panel("pending", tag("h1.unseen", "Data"), pending(session))
data_column, scenario_column = st.columns([3, 2])
with data_column:
    data_uploader(session)
with scenario_column:
    scenario_uploader(session)
privacy = note(
    "A file stays in the memory of the computer that runs BMCM. It is not saved, and no other visitor sees it."
)
panel("examples", tag("div.top", examples(session), privacy))

if not session.awaited or session.desk.upload:
    panel("columns", reading_card(session), patients_card(session), columns_card(session))
    panel("preview", groups_card(session), preview_card(session))
