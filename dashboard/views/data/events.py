"""Making the outcome an event within a time."""

import re
from functools import partial

from markupsafe import Markup

from bmcm_core.data.condition_remarks import follow_up_text
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Flag, Group, Leaf, Within, columns_of, first_of, recipe_of
from bmcm_core.question.events import followed
from dashboard.parts.layout import card, marked, note
from dashboard.parts.markup import Child, between, tag
from dashboard.parts.widgets import button, field, menu, number_box, select
from dashboard.parts.wording import TIME_UNITS, Names, in_years
from dashboard.state import cache
from dashboard.state.session import Session

_TIME_NAME = re.compile(r"time|days?\b|weeks|months|years|follow|surv|stay|durat", re.IGNORECASE)

_Options = dict[str, str]


def is_follow_up(session: Session) -> bool:
    """Whether the data looks like a follow-up study, which is asked about its times before a rule is searched."""
    scenario = session.desk.scenario
    has_time = any(_is_time(session, column) for column in session.dataset.frame.columns)
    return has_time or len(_dates(session)) > 1 or bool(scenario and scenario.timed)


def _is_time(session: Session, column: str) -> bool:
    return bool(_TIME_NAME.search(f"{column} {session.dataset.label(column).name}".replace("_", " ")))


def _dates(session: Session) -> list[str]:
    return [column for column, profile in cache.visible_profiles(session).items() if profile.kind == "date"]


def event_card(session: Session) -> Child:
    """Offered for an outcome that is yes or no by itself, where some columns could hold the time to it."""
    if (scenario := session.desk.scenario) is None or isinstance(outcome := scenario.outcome, Group):
        return None
    names, recipe = session.names, recipe_of(outcome.column)
    within = recipe if isinstance(recipe, Within) else None
    event, profiles = within.event if within else outcome, cache.visible_profiles(session)
    dates = {column: names.column(column) for column in _dates(session) if column not in columns_of(event)}
    lengths = [
        column
        for column, profile in profiles.items()
        if profile.kind == "number" and profile.extent and profile.extent[1] > 0
        if column not in (*columns_of(event), scenario.count)
    ]
    lengths.sort(key=lambda column: not _is_time(session, column))
    times = {column: names.column(column) for column in lengths}
    is_dated = event == Flag(event.column) and names.holds_dates(event.column)
    events = is_dated and _dated_events(names, event, {each: dates[each] for each in dates if profiles[each].missing})
    if within:
        return _timed_card(session, within, events, _span(names, within, times, dates))
    is_yes_or_no = is_dated or cache.profile(session.dataset, cache.visible_selection(session), event.column).levels
    menus = [
        len(dates) > 1 and menu("Start date…", dates.items(), "time_outcome"),
        bool(times) and not is_dated and menu("Time column…", times.items(), "time_outcome"),
    ]
    if not (is_yes_or_no and (is_dated or any(menus))):
        return None
    return card(
        "Were patients followed for different times?",
        events,
        any(menus)
        and tag(
            "div.toolbar",
            f"Then count “{names(event)}” only within a set time. Choose its",
            between("or its", filter(None, menus)),
        ),
        kind="timed",
    )


def _dated_events(names: Names, event: Leaf, others: _Options) -> Markup:
    def remove(column: str) -> Child:
        name = f"Do not count {names.column(column)}"
        return len(first_of(event.column)) > 1 and button("×", "count_event", "", column, "icon", aria_label=name)

    return tag(
        "div.toolbar",
        "A patient had the event if there is a date in",
        (tag("span.whole", tag("b", names.column(column)), remove(column)) for column in first_of(event.column)),
        bool(others) and menu("Or in…", others.items(), "count_event", name="Count another event too"),
    )


def _span(names: Names, within: Within, times: _Options, dates: _Options) -> Markup:
    """A unit goes into the codebook, and converts nothing."""

    def chooser(name: str, options: _Options, chosen: str, target: str = "") -> Markup:
        return select(name, (options | {chosen: names.column(chosen)}).items(), chosen, "time_outcome", target)

    if within.until:
        start, end = chooser("Start date", dates, within.time), chooser("Last contact", dates, within.until, "until")
        joiner = "to the event, or else to" if names.holds_dates(within.event.column) else "to"
        return tag("div.toolbar", field("Follow-up runs from", start), field(joiner, end))
    unit, question = names.time_unit(within), f"The unit of {names.column(within.time)}"
    units = {each: each or "which unit?" for each in (unit, *TIME_UNITS)}
    return tag(
        "div.toolbar",
        field("The time to the event, or to the last contact, is", chooser("Time column", times, within.time)),
        not recipe_of(within.time)
        and field("which is recorded in", select(question, units.items(), unit, "set_entry", f"unit/{within.time}")),
    )


def _timed_card(session: Session, within: Within, events: Child, span: Markup) -> Markup:
    names, frame = session.names, cache.visible_patients(session)
    horizon = number_box("Within what time", within.horizon, "set_horizon", f"{session.outcome_key}/0")
    unit = names.time_unit(within)
    unknown = follow_up_text(frame, followed(within, partial(find_column, frame)), session.scenario.count)
    years = unit == "days" and in_years(within.horizon)
    return card(
        "An event within a time",
        events,
        span,
        field(
            "Count the event within",
            horizon,
            unit or f"in the unit of {names.column(within.time)}",
            years and note(f"({years})"),
        ),
        marked("mixed", unknown) if unknown else marked("good", "The outcome is known for every patient."),
        aside=button("Count it at any time", "time_outcome"),
        kind="timed",
    )
