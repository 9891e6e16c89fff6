"""Choosing the outcome, the variables and the groups from the data's columns."""

import pandas as pd
from markupsafe import Markup

from bmcm_core.data.profile import Profile
from bmcm_core.errors import listed
from bmcm_core.question.columns import level_text
from bmcm_core.question.conditions import OPERATORS, Group, Levels, columns_of
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, note, row, scrolling, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, field, menu, select
from dashboard.parts.wording import Names
from dashboard.state import cache
from dashboard.state.session import Session

_PREVIEW_ROWS = 8
_PREVIEW_COLUMNS = 60


def columns_card(session: Session, remark: Child) -> Markup:
    scenario, profiles = session.desk.scenario, cache.profiles(session.dataset)
    rows = (_column(session, profile) for profile in profiles.values())
    countable = [(name, name) for name, profile in profiles.items() if profile.extent and profile.extent[0] >= 0]
    count = scenario is not None and select(
        "Count column", [("", "one patient"), *countable], scenario.count or "", "set_count"
    )
    if scenario is None:
        lead: Child = ["First choose the ", term("outcome"), ": the column to predict."]
    elif not scenario.variables:
        lead = "Now add the variables that might predict it."
    else:
        lead = "Cutoffs start near each column’s median. Move them in the sidebar."
    is_ready = bool(scenario and scenario.variables)
    return card(
        "Columns",
        tag(
            "div.toolbar",
            tag("p.lead.grow", lead),
            is_ready and button("See the rule", "go_to", value="Explore", kind="primary"),
        ),
        remark,
        scrolling(
            "Columns",
            table(["Column", "Kind", "Values", "Missing", "Use as"], rows, "column-list"),
            kind="tall" * (len(profiles) > 15),
        ),
        aside=count and field("Each row stands for", count),
    )


def _values(profile: Profile) -> str:
    if profile.levels:
        return listed(profile.levels, 5)
    return "{:,.6g} to {:,.6g}".format(*profile.extent) if profile.extent else ""


def _column(session: Session, profile: Profile) -> Markup:
    label = session.dataset.label(profile.column)
    name = [Names(session.dataset).with_unit(profile.column), label.meaning and tag("small", label.meaning)]
    return row(
        name,
        "levels" if profile.kind == "category" else profile.kind,
        _values(profile),
        f"{profile.missing:,}",
        tag("div.uses", _uses(session, profile)),
    )


def _uses(session: Session, profile: Profile) -> Child:
    scenario, column, starts = session.desk.scenario, profile.column, profile.starting_conditions
    name = session.dataset.label(column).name
    if scenario and column in columns_of(scenario.outcome):
        return tag("span.badge.outcome", "The outcome")
    if scenario and column == scenario.count:
        return tag("span.badge.plain", "The count")
    if scenario and column in columns_of(*scenario.variables):
        keys = [
            key
            for key, variable in zip(session.keys, scenario.variables, strict=True)
            if column in columns_of(variable)
        ]
        return [
            tag("span.badge.plain", "A variable"),
            button("×", "remove_variable", keys[-1], kind="icon", aria_label=f"Drop {name}"),
        ]
    if not starts:
        return tag("span.muted", "too many distinct values" if profile.kind == "text" else "no values")

    def use(word: str, action: str) -> Markup:
        spoken, is_off = f"{word}: {name}", action == "add_variable" and scenario is None
        if profile.kind != "category":
            return button(word, action, value=starts[0], aria_label=spoken, disabled=is_off)
        levels = [(start, f"{start.levels[0]} is positive") for start in starts if isinstance(start, Levels)]
        return menu(word, levels, action, name=spoken, disabled=is_off)

    return [use("Outcome", "set_outcome"), use("Variable", "add_variable")]


def groups_card(session: Session) -> Child:
    scenario, names = session.desk.scenario, Names(session.dataset)
    variables = dict(zip(session.keys, scenario.variables if scenario else (), strict=True))
    if len(variables) < 2 and not any(isinstance(variable, Group) for variable in variables.values()):
        return None
    lines = []
    for key, variable in variables.items():
        partners = [
            (f"{operator} {other}", f"{operator.upper()} {names(variables[other])}")
            for operator in reversed(OPERATORS)
            for other in variables
            if other != key
        ]
        join = bool(partners) and menu(
            "Group with…", partners, "group_with", key, name=f"Group {names.subject(variable)} with"
        )
        dissolve = isinstance(variable, Group) and button("Dissolve", "dissolve_group", key)
        lines.append(tag("li.toolbar", tag("span.grow", names(variable)), dissolve, join))
    return card(
        "Groups", note("A group counts as one variable: these are the paper’s parentheses."), tag("ul.groups", lines)
    )


def preview_card(session: Session) -> Markup:
    frame = session.dataset.frame
    head = frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    rows = (
        tag("tr", (tag("td", "–" if pd.isna(cell) else level_text(cell)[:40]) for cell in line))
        for line in head.to_numpy(object)
    )
    heads = [Names(session.dataset).column(column) for column in head.columns]
    cut = frame.shape[1] > _PREVIEW_COLUMNS and f"The first {_PREVIEW_COLUMNS} columns"
    return card("The first rows, as read", scrolling("Preview", table(heads, rows, "preview")), aside=cut)
