"""The columns: first to choose the outcome, then ranked by how well each separates it."""

from typing import Any, cast

from markupsafe import Markup

from bmcm_core.data.profile import Profile
from bmcm_core.errors import InputError, listed
from bmcm_core.formatting import decimal
from bmcm_core.question.conditions import Flag, Leaf, Levels, Threshold, columns_of
from bmcm_core.question.parsing import parse_condition, parse_has
from bmcm_core.question.words import folded
from bmcm_core.screening.eligibility import NOT_CHOSEN, SUSPECT
from dashboard.cards.codebook import editor, editor_row, is_open, opener
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, marked, note, row, scrolling, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.silhouettes import mirrored
from dashboard.parts.widgets import button, checkbox, menu, text_box
from dashboard.state import cache, searching
from dashboard.state.session import Session

# Most studies' columns fit at once, and a wide file's page stays quick.
_ROWS_AT_A_TIME = 40


def columns_card(session: Session) -> Markup:
    profiles = cache.visible_profiles(session)
    if session.desk.scenario is None:
        if not any(profile.starting_conditions for profile in profiles.values()):
            advice = "No column holds numbers or a few levels. Correct the reading above, or open another file."
            return _plain_list(session, profiles, marked("mixed", advice))
        return _plain_list(
            session, profiles, tag("p.lead", "First choose the ", term("outcome"), ": the column to predict.")
        )
    try:
        return _ranked_list(session, profiles)
    except InputError as error:
        return _plain_list(session, profiles, marked("mixed", str(error)))


def _shown(session: Session, columns: list[str]) -> tuple[list[str], Child, Child]:
    """The columns to list, the box that searches them, and what to say below the list."""
    typed = session.view.get("column", "")
    wanted = folded(typed)
    label = session.dataset.label
    found = (
        [column for column in columns if wanted in folded(f"{column} {' '.join(label(column))}")] if wanted else columns
    )
    most = int(session.number("rows", _ROWS_AT_A_TIME, len(columns) + _ROWS_AT_A_TIME, _ROWS_AT_A_TIME))
    box = (len(columns) > 15 or bool(typed)) and text_box("Find a column", typed, "set_view", "column", data_live=True)
    more = len(found) > most and tag(
        "div.toolbar",
        note(f"The first {most:,} of {len(found):,}."),
        button("Show more", "set_view", "rows", most + _ROWS_AT_A_TIME),
    )
    return found[:most], box, more if found else note("No column has that in its name.")


def _name(session: Session, profile: Profile) -> Child:
    names, column = session.names, profile.column
    values = (
        listed((names.level(column, level) for level in profile.answers or profile.levels), 5) or profile.extent_text
    )
    details = " · ".join(filter(None, [values, names.label(column).meaning]))
    return [opener(session, "list", column, names.with_unit(column)), tag("small", details)]


def _plain_list(session: Session, profiles: dict[str, Profile], lead: Child) -> Markup:
    shown, box, more = _shown(session, list(profiles))
    rows = (
        [
            row(_name(session, profile), f"{profile.missing:,}", tag("div.uses", _uses(session, profile))),
            editor_row(session, "list", profile.column, 3),
        ]
        for profile in map(profiles.__getitem__, shown)
    )
    listing = table(["Column", "Missing", "Use as"], rows, "column-list")
    return card("Columns", lead, scrolling("Columns", listing), more, aside=box)


def _ranked_list(session: Session, profiles: dict[str, Profile]) -> Markup:
    ranked = cache.screened(session.dataset, session.scenario.with_variables(())).set_index("column")
    left_out = searching.left_out(session)
    # A suspect column often separates best, and would push the real predictors down.
    shown, box, more = _shown(session, sorted(ranked.index, key=lambda column: left_out.get(column) in SUSPECT))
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
    direction = ""
    if isinstance(start, Threshold):
        words = ("↓ earlier", "↑ later") if start.axis.is_dates else ("↓ lower", "↑ higher")
        direction = words[start.passes_above]
    elif isinstance(start, Flag) and profile.answers:
        direction = ("lacks " if start.negated else "has ") + list(parse_has(start.column))[-1].answer
    elif isinstance(start, Flag):
        direction = session.names.sides(column)[start.negated]
    elif isinstance(start, Levels):
        direction = session.names(start).removeprefix(f"{name} is ")
    return row(
        tag("div.ticked", tick, tag("div.grow", _name(session, profile), leak)),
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
    return tag("tr.unread", tag("th", _name(session, profile), scope="row"), tag("td", why, colspan=4), uses)


def _uses(session: Session, profile: Profile) -> Child:
    scenario, column = session.desk.scenario, profile.column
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
        texts = [f"has {each}" for each in profile.answers] or [
            f"{session.names.level(column, each)} is positive" for each in profile.levels
        ]
        levels = zip(starts if profile.answers else profile.level_conditions, texts, strict=True)
        return menu(word, levels, action, name=f"{word}: {name}")

    def use(word: str, action: str, level_action: str) -> Markup:
        if profile.kind == "category" or profile.answers:
            return by_level(word, level_action)
        return button(word, action, value=starts[0], aria_label=f"{word}: {name}")

    if scenario is None:
        return use("Outcome", "set_outcome", "set_outcome")
    has_codes = profile.kind == "number" and bool(profile.levels)
    return [has_codes and by_level("Level", "add_variable"), use("Variable", "add_column", "add_variable")]
