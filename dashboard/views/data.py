import streamlit as st

from bmcm_core.errors import InputError
from dashboard.components.bridge import panel
from dashboard.controls.uploads import data_uploader, scenario_uploader
from dashboard.current import current, current_session
from dashboard.markup import tag
from dashboard.sections.columns import columns_card, groups_card, preview_card
from dashboard.sections.parts import marked, note
from dashboard.sections.reading import examples, pending, reading_card
from dashboard.wording import left_out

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
