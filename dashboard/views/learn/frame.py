"""What the lessons share."""

from markupsafe import Markup

from dashboard.parts.dots import dot
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import field, select
from dashboard.sidebar.conditions import condition_controls
from dashboard.state.current import Current


def lesson(title: str, idea: Child, controls: Child, picture: Child) -> Markup:
    return tag(
        "section.card.lesson",
        tag("h1", title),
        tag("p.lead", idea),
        tag("div.lesson-body", tag("div.stack.lesson-controls", controls), tag("div.stack", picture)),
    )


def chosen_variable(now: Current) -> tuple[int, Child]:
    """A variable's place, and the controls to choose it and to move it."""
    session, _, names = now
    variables = session.scenario.variables
    options = dict(enumerate(map(names.subject, variables)))
    place = session.choice("variable", options)
    chooser = field("Variable", select("Variable to look at", options.items(), place, "set_view", "variable"))
    return place, [chooser, tag("div.tile", condition_controls(session, session.keys[place], variables[place]))]


def chosen_slot(now: Current) -> tuple[int, Child]:
    options = {place: f"Slot {place + 1}" for place in range(len(now.findings.slots))}
    place = now.session.choice("slot", options)
    return place, len(options) > 1 and field(
        "Look at", select("Slot to look at", options.items(), place, "set_view", "slot")
    )


def dot_legend(per_dot: int, with_rings: bool = False) -> Markup:
    return tag(
        "p.legend",
        tag("span", "One dot, one patient" if per_dot == 1 else f"One dot, about {per_dot:,} patients"),
        tag("span", dot("tp"), "outcome"),
        tag("span", dot("fp"), "no outcome"),
        with_rings and tag("span", dot("tn"), "a ring: not flagged"),
    )
