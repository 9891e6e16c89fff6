"""The columns, ranked by how well each separates the outcome, and new ones made from a formula, a group or an event."""

import re
from functools import partial
from typing import Any, cast

import pandas as pd
from markupsafe import Markup

from bmcm_core.data.profiles import Profile, profile_column
from bmcm_core.data.remarks import follow_up_text, undefined_remarks
from bmcm_core.errors import InputError, listed
from bmcm_core.formatting import counted, decimal
from bmcm_core.question.columns import find_column, followed, formula_column
from bmcm_core.question.conditions import (
    Flag,
    Group,
    Leaf,
    Threshold,
    Within,
    columns_of,
    first_of,
    recipe_of,
    stored_columns,
)
from bmcm_core.question.formulas import FUNCTIONS
from bmcm_core.question.parsing import parse_condition, parse_has
from bmcm_core.question.values import level_text
from bmcm_core.question.vocabulary import folded
from bmcm_core.screening.leakage import NOT_CHOSEN, SUSPECT
from dashboard.cards.codebook import editor, editor_row, is_open, opener
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, marked, note, row, scrolling, table
from dashboard.parts.markup import (
    Child,
    between,
    button,
    checkbox,
    field,
    menu,
    number_box,
    option_list,
    select,
    tag,
    text_box,
)
from dashboard.parts.pictures import mirrored
from dashboard.parts.wording import TIME_UNITS, Names, in_years, shortened
from dashboard.state import cache, search_setup
from dashboard.state.session import Session

# Most studies' columns fit at once, and a wide file's page stays quick.
_ROWS_AT_A_TIME = 40
# Enough to check a formula by hand.
_PREVIEW_ROWS = 5
_JOINERS = {"or": "OR", "and": "AND", "count": "Count with"}
_TIME_NAME = re.compile(r"time|days?\b|weeks|months|years|follow|surv|stay|durat", re.IGNORECASE)
_Options = dict[str, str]


def columns_card(session: Session) -> Markup:
    profiles = cache.visible_profiles(session)
    if session.workspace.scenario is not None:
        try:
            return _ranked_list(session, profiles)
        except InputError as error:
            lead = marked("mixed", str(error))
    elif any(profile.starting_conditions for profile in profiles.values()):
        lead = tag("p.lead", "First choose the ", term("outcome"), ": the column to predict.")
    else:
        advice = "No column holds numbers or a few levels. Correct the reading above, or open another file."
        lead = marked("mixed", advice)
    return _plain_list(session, profiles, lead)


def _matching_columns(session: Session, columns: list[str]) -> tuple[list[str], Child, Child]:
    """The columns to list, the box that searches them, and what to say below the list."""
    typed = session.view.get("column", "")
    found, label = columns, session.dataset.label
    if wanted := folded(typed):
        found = [column for column in columns if wanted in folded(f"{column} {' '.join(label(column))}")]
    most = int(session.number("rows", _ROWS_AT_A_TIME, len(columns) + _ROWS_AT_A_TIME, _ROWS_AT_A_TIME))
    box = (len(columns) > 15 or bool(typed)) and text_box("Find a column", typed, "set_view", "column", data_live=True)
    more = len(found) > most and tag(
        "div.toolbar",
        note(f"The first {most:,} of {len(found):,}."),
        button("Show more", "set_view", "rows", most + _ROWS_AT_A_TIME),
    )
    return found[:most], box, more if found else note("No column has that in its name.")


def _column_heading(session: Session, profile: Profile) -> Child:
    names, column = session.names, profile.column
    levels = listed((names.level(column, level) for level in profile.answers or profile.levels), 5)
    details = " · ".join(filter(None, [levels or profile.extent_text, names.label(column).meaning]))
    return [opener(session, "list", column, names.with_unit(column)), tag("small", details)]


def _plain_list(session: Session, profiles: dict[str, Profile], lead: Child) -> Markup:
    shown, box, more = _matching_columns(session, list(profiles))
    rows: list[Child] = []
    for column in shown:
        profile = profiles[column]
        rows.append(
            row(_column_heading(session, profile), f"{profile.missing:,}", tag("div.uses", _uses(session, profile)))
        )
        rows.append(editor_row(session, "list", column, 3))
    listing = table(["Column", "Missing", "Use as"], rows, "column-list")
    return card("Columns", lead, scrolling("Columns", listing), more, aside=box)


def _ranked_list(session: Session, profiles: dict[str, Profile]) -> Markup:
    ranked = cache.screened(session.dataset, session.scenario.with_variables(())).set_index("column")
    left_out = search_setup.left_out(session)
    # A suspect column often separates best, and would push the real predictors down.
    shown, box, more = _matching_columns(
        session, sorted(ranked.index, key=lambda column: left_out.get(column) in SUSPECT)
    )
    rows = (
        [_ranked_row(session, profiles[column], record, left_out.get(column)), editor_row(session, "list", column, 6)]
        for column, record in zip(shown, ranked.loc[shown].to_dict("records"), strict=True)
    )
    every = checkbox("Search every column", not set(ranked.index) <= left_out.keys(), "tick_all")
    heads = [tag("div.ticked", every, "Column"), "By outcome", term("AUC"), "Outcome when", "Missing", "Use as"]
    reading = session.dataset.reading
    unread = [cells.column for cells in (reading.unreadable if reading else []) if cells.column not in ranked.index]
    rows_unread = [
        [_unread_row(session, profiles[column]), editor_row(session, "list", column, 6)]
        for column in unread[:_ROWS_AT_A_TIME]
    ]
    listing = scrolling("Columns", table(heads, [rows_unread, rows], "column-list.ranked"))
    outcome = columns_of(session.scenario.outcome)[0]
    title = ["Which columns go with ", opener(session, "outcome", outcome, "the outcome?")]
    return card(title, is_open(session, "outcome", outcome) and editor(session, outcome), listing, more, aside=box)


def _ranked_row(session: Session, profile: Profile, record: dict[Any, Any], why_left_out: str | None) -> Markup:
    column, start = profile.column, cast(Leaf, parse_condition(record["condition"]))
    name = session.dataset.label(column).name
    tick = checkbox(f"Search {name}", why_left_out is None, "tick", column)
    leak = why_left_out not in (None, NOT_CHOSEN) and tag("span.badge", why_left_out)
    if isinstance(start, Threshold) and start.axis.is_dates:
        direction = "↑ later" if start.passes_above else "↓ earlier"
    elif isinstance(start, Threshold):
        direction = "↑ higher" if start.passes_above else "↓ lower"
    elif isinstance(start, Flag) and profile.answers:
        direction = ("lacks " if start.negated else "has ") + list(parse_has(start.column))[-1].answer
    elif isinstance(start, Flag):
        direction = session.names.side(column, start.negated)
    else:
        direction = session.names(start).removeprefix(f"{name} is ")
    return row(
        tag("div.ticked", tick, tag("div.grow", _column_heading(session, profile), leak)),
        mirrored(cache.histogram(session.dataset, session.scenario.with_variables(()), start.column)),
        [tag("b", decimal(record["auc"])), tag("small", f"{decimal(record['low'])} to {decimal(record['high'])}")],
        direction,
        f"{record['missing']:,}",
        tag("div.uses", _uses(session, profile)),
    )


def _unread_row(session: Session, profile: Profile) -> Markup:
    mend = button("Treat them as missing", "set_reading", "unreadable_as_missing", "true", "remedy")
    why = marked("mixed", "Not ranked or searched: some cells are not numbers. ", mend)
    uses = tag("td", tag("div.uses", _uses(session, profile)))
    return tag("tr.unread", tag("th", _column_heading(session, profile), scope="row"), tag("td", why, colspan=4), uses)


def _uses(session: Session, profile: Profile) -> Child:
    scenario, column = session.workspace.scenario, profile.column
    name = session.dataset.label(column).name
    if scenario and column in columns_of(scenario.outcome):
        return tag("span.badge.outcome", "The outcome")
    if scenario and column == scenario.count:
        return tag("span.badge.plain", "The count")
    variables = zip(session.keys, scenario.variables if scenario else (), strict=True)
    if keys := [key for key, variable in variables if column in columns_of(variable)]:
        drop = button("×", "remove_variable", keys[-1], kind="icon", aria_label=f"Drop {name}")
        return [tag("span.badge.plain", "A variable"), drop]
    if not (starts := profile.starting_conditions):
        return tag("span.muted", "too many distinct values" if profile.kind == "text" else "no values")

    def by_level(word: str, action: str) -> Markup:
        if profile.answers:
            conditions, texts = starts, [f"has {each}" for each in profile.answers]
        else:
            conditions = profile.level_conditions
            texts = [f"{session.names.level(column, each)} is positive" for each in profile.levels]
        return menu(word, option_list(zip(conditions, texts, strict=True)), action, name=f"{word}: {name}")

    def use(word: str, action: str, level_action: str) -> Markup:
        if profile.kind == "category" or profile.answers:
            return by_level(word, level_action)
        return button(word, action, value=starts[0], aria_label=f"{word}: {name}")

    if scenario is None:
        return use("Outcome", "set_outcome", "set_outcome")
    has_codes = profile.kind == "number" and bool(profile.levels)
    return [has_codes and by_level("Level", "add_variable"), use("Variable", "add_column", "add_variable")]


def formula_card(session: Session) -> Markup:
    name, text = (session.view.get(key, "") for key in ("formula name", "formula"))
    usable = [
        (column, column)
        for column, profile in cache.visible_profiles(session).items()
        if not profile.order and (profile.scale or profile.kind == "yes/no")
    ]
    try:
        preview, is_sound = text.strip() and _formula_preview(session, name.strip(), text), bool(text.strip())
    except InputError as error:
        preview, is_sound = marked("mixed", str(error)), False
    return card(
        "A new column from a formula",
        tag(
            "div.toolbar.new-column",
            text_box("Name of the new column", name, "set_view", "formula name", placeholder="BMI", data_live=True),
            "=",
            text_box("Formula", text, "set_view", "formula", placeholder="weight / (height / 100)^2", data_live=True),
            menu("Insert a column…", option_list(usable), "extend_formula"),
            is_sound and button("Add the column", "add_formula", kind="primary"),
        ),
        tag("div.worked-out", preview, role="status"),
        note(f"Use + − * / ^, parentheses, and {listed(FUNCTIONS, 20)}. One date minus another gives days."),
    )


def _formula_preview(session: Session, name: str, text: str) -> Child:
    """The formula's first values and its range, among the patients who are not set aside."""
    frame, names = cache.visible_patients(session), session.names
    result = formula_column(frame, text)
    formula, profile = str(result.name), profile_column(result)
    inputs = list(dict.fromkeys(stored_columns(formula)))
    shown = [*(find_column(frame, column).head(_PREVIEW_ROWS) for column in inputs), result.head(_PREVIEW_ROWS)]
    rows = (
        tag("tr", (tag("td", _preview_cell(cell)) for cell in cells), tag("td", tag("b", _preview_cell(last))))
        for *cells, last in zip(*shown, strict=True)
    )
    heads = [*map(names.column, inputs), name or shortened(names.with_unit(formula), 40)]
    span = f"{profile.extent_text} {names.label(formula).unit}".strip()
    return [
        scrolling("Preview of the formula", table(heads, rows, "preview")),
        tag(
            "p",
            f"It runs from {span}. " if span else "It has no value for anyone. ",
            bool(span and profile.missing) and f"It is missing in {counted(profile.missing, 'row')}.",
        ),
        (marked("mixed", remark.text) for remark in undefined_remarks(formula)),
    ]


def _preview_cell(value: object) -> str:
    if pd.isna([value]).all():
        return "–"
    return f"{value:,.6g}" if isinstance(value, float) else level_text(value)


def groups_card(session: Session) -> Child:
    if (scenario := session.workspace.scenario) is None:
        return None
    names, variables = session.names, dict(zip(session.keys, scenario.variables, strict=True))
    lines = []
    for key, variable in variables.items():
        partners = [
            (f"{joiner}/{other}", f"{word} {names(variables[other])}")
            for joiner, word in _JOINERS.items()
            for other in variables
            if other != key
        ]
        spoken = f"Group {names.subject(variable)} with"
        join = bool(partners) and menu("Group with…", option_list(partners), "group_with", key, name=spoken)
        dissolve = isinstance(variable, Group) and button("Dissolve", "dissolve_group", key)
        lines.append(tag("li.toolbar", tag("span.grow", names(variable)), dissolve, join))
    example = "(at least 2 of fever, age > 65, stage in (3, 4))"
    typed = text_box("Type a variable", session.view.get("typed", ""), "add_variable", placeholder=example)
    return card(
        "Groups",
        note("A group counts as one variable. It holds when any, all, or at least some number of its members do."),
        bool(lines) and tag("ul.groups", lines),
        tag("div.typed", field("Type a variable", typed)),
        aside=len(variables) > 2 and button("Count them all: at least m of these", "count_findings"),
    )


def is_follow_up(session: Session) -> bool:
    """Whether the data looks like a follow-up study, which is asked about its times before a rule is searched."""
    scenario = session.workspace.scenario
    has_time = any(_is_time(session, column) for column in session.dataset.frame.columns)
    return has_time or len(_dates(session)) > 1 or bool(scenario and scenario.timed)


def _is_time(session: Session, column: str) -> bool:
    return bool(_TIME_NAME.search(f"{column} {session.dataset.label(column).name}".replace("_", " ")))


def _dates(session: Session) -> list[str]:
    return [column for column, profile in cache.visible_profiles(session).items() if profile.kind == "date"]


def event_card(session: Session) -> Child:
    """Offered for an outcome that is yes or no by itself, where some columns could hold the time to it."""
    if (scenario := session.workspace.scenario) is None or isinstance(outcome := scenario.outcome, Group):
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
        return _timed_card(session, within, events, _follow_up_controls(names, within, times, dates))
    is_yes_or_no = is_dated or cache.visible_profile(session, event.column).levels
    menus = [
        len(dates) > 1 and menu("Start date…", option_list(dates.items()), "time_outcome"),
        bool(times) and not is_dated and menu("Time column…", option_list(times.items()), "time_outcome"),
    ]
    if not (is_yes_or_no and (is_dated or any(menus))):
        return None
    invitation = f"Then count “{names(event)}” only within a set time. Choose its"
    choices = any(menus) and tag("div.toolbar", invitation, between("or its", filter(None, menus)))
    return card("Were patients followed for different times?", events, choices, kind="timed")


def _dated_events(names: Names, event: Leaf, others: _Options) -> Markup:
    def remove(column: str) -> Child:
        name = f"Do not count {names.column(column)}"
        return len(first_of(event.column)) > 1 and button("×", "count_event", "", column, "icon", aria_label=name)

    return tag(
        "div.toolbar",
        "A patient had the event if there is a date in",
        (tag("span.whole", tag("b", names.column(column)), remove(column)) for column in first_of(event.column)),
        bool(others) and menu("Or in…", option_list(others.items()), "count_event", name="Count another event too"),
    )


def _follow_up_controls(names: Names, within: Within, times: _Options, dates: _Options) -> Markup:
    """The columns that give the time. A chosen unit goes into the codebook, and converts no value."""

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
    unit_text = unit or f"in the unit of {names.column(within.time)}"
    unknown = follow_up_text(frame, followed(within, partial(find_column, frame)), session.scenario.count)
    years = unit == "days" and in_years(within.horizon)
    return card(
        "An event within a time",
        events,
        span,
        field("Count the event within", horizon, unit_text, years and note(f"({years})")),
        marked("mixed", unknown) if unknown else marked("good", "The outcome is known for every patient."),
        aside=button("Count it at any time", "time_outcome"),
        kind="timed",
    )
