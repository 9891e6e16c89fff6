import streamlit as st

from bmcm_core.errors import InputError
from dashboard.browser.bridge import panel
from dashboard.parts.layout import marked, note
from dashboard.parts.markup import tag
from dashboard.parts.wording import left_out
from dashboard.state.current import current, current_session
from dashboard.views.data.columns import columns_card, groups_card, preview_card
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
    try:
        remark = left_out(*current()[1:])
    except InputError as error:
        remark = str(error) if session.desk.scenario and session.desk.scenario.variables else ""
    panel("columns", reading_card(session), columns_card(session, remark and marked("mixed", remark)))
    panel("preview", groups_card(session), preview_card(session))
