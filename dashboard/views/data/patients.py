"""Who is analysed, and who is set aside."""

import re

from bmcm_core.errors import quoted
from bmcm_core.question.words import folded
from dashboard.parts.layout import marked, on_request
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, field, select
from dashboard.sidebar.patients import aside_control, where_control
from dashboard.state import cache
from dashboard.state.session import Session

_COUNT_NAME = re.compile("n|counts?|freq(?:uency)?|patients")


def patients_card(session: Session) -> Child:
    if (scenario := session.desk.scenario) is None:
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
