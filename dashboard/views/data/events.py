"""Making the outcome an event within a time."""

import re

from bmcm_core.data.condition_remarks import follow_up_text
from bmcm_core.question.conditions import Group, Within, columns_of, recipe_of
from dashboard.parts.layout import card, marked, note
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, field, menu, number_box, select
from dashboard.parts.wording import TIME_UNITS, Names
from dashboard.state import cache
from dashboard.state.session import Session

_TIME_NAME = re.compile(r"time|days?\b|weeks|months|years|follow|surv|stay|durat", re.IGNORECASE)


def names_a_time(session: Session) -> bool:
    """Whether the data looks like a follow-up study, which is asked about its times before a rule is searched."""
    return any(_is_time(session, column) for column in session.dataset.frame.columns)


def _is_time(session: Session, column: str) -> bool:
    return bool(_TIME_NAME.search(f"{column} {session.dataset.label(column).name}".replace("_", " ")))


def event_card(session: Session) -> Child:
    """Offered for an outcome that is yes or no by itself, where some column could hold the time to it."""
    if (scenario := session.desk.scenario) is None or isinstance(outcome := scenario.outcome, Group):
        return None
    names, within = Names(session.dataset), recipe_of(outcome.column)
    event = within.event if isinstance(within, Within) else outcome
    times = [
        (column, names.with_unit(column))
        for column, profile in cache.visible_profiles(session).items()
        if profile.kind == "number" and profile.extent and profile.extent[1] > 0
        if column not in (*columns_of(event), scenario.count)
    ]
    times.sort(key=lambda time: not _is_time(session, time[0]))
    if not isinstance(within, Within):
        if not (times and cache.profile(session.dataset, cache.visible_selection(session), event.column).levels):
            return None
        advice = (
            f"Then count “{names(event)}” only within a set time. Choose the column that holds the time to the event, "
            "or to the end of follow-up. For two dates, first add their difference as a new column."
        )
        chooser = menu("Time column…", times, "time_outcome")
        return card("Were patients followed for different times?", note(advice), aside=chooser)
    options = dict(times) | {within.time: names.with_unit(within.time)}
    horizon = number_box("Within what time", within.horizon, "set_horizon", f"{session.outcome_key}/0")
    unknown = follow_up_text(cache.patients(session.dataset, cache.visible_selection(session)), within, scenario.count)
    return card(
        "An event within a time",
        tag(
            "div.toolbar",
            tag("b", names(event)),
            field("within", horizon, _unit(names, within)),
            field("by the time in", select("Time column", options.items(), within.time, "time_outcome")),
        ),
        note("Yes if it happened by then, and no if the patient was followed that long without it."),
        marked("mixed", unknown) if unknown else marked("good", "The outcome is known for every patient."),
        aside=button("Count it at any time", "time_outcome"),
    )


def _unit(names: Names, within: Within) -> Child:
    """Asked only if it is not known. It goes into the codebook, and converts nothing."""
    units, question = [(unit, unit) for unit in TIME_UNITS], f"The unit of {names.column(within.time)}"
    ask = not recipe_of(within.time) and menu("Its unit…", units, "set_entry", f"unit/{within.time}", question)
    return names.time_unit(within) or ask
