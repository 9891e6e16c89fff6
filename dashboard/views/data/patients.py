"""Who is analysed, and who is set aside."""

from dashboard.parts.layout import card
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import field, select
from dashboard.sidebar.patients import aside_control, where_control
from dashboard.state import cache
from dashboard.state.session import Session


def patients_card(session: Session) -> Child:
    if (scenario := session.desk.scenario) is None:
        return None
    profiles = cache.visible_profiles(session)
    countable = [(name, name) for name, profile in profiles.items() if profile.extent and profile.extent[0] >= 0]
    options = [("", "one patient"), *countable]
    return card(
        "Patients",
        tag("div.halves", where_control(session), aside_control(session)),
        aside=field("Each row stands for", select("Count column", options, scenario.count or "", "set_count")),
    )
