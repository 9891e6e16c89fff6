"""Joining variables into groups, and typing a condition."""

from bmcm_core.question.conditions import Group
from dashboard.parts.layout import card, note
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, field, menu, text_box
from dashboard.state.session import Session

_JOINERS = {"or": "OR", "and": "AND", "count": "Count with"}


def groups_card(session: Session) -> Child:
    if (scenario := session.desk.scenario) is None:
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
        join = bool(partners) and menu("Group with…", partners, "group_with", key, name=spoken)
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
