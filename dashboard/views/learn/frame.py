"""What the lessons share."""

from markupsafe import Markup

from bmcm_core.evidence.rivals import taken_apart
from bmcm_core.formatting import counted
from bmcm_core.question.conditions import Group, leaves
from dashboard.parts.dots import dot
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import field, select
from dashboard.sidebar.conditions import condition_controls, leaf_controls
from dashboard.state.current import Current


def lesson(title: str, idea: Child, controls: Child, picture: Child) -> Markup:
    return tag(
        "section.card.lesson",
        tag("h1", title),
        tag("p.lead", idea),
        tag("div.lesson-body", controls and tag("div.stack.lesson-controls", controls), tag("div.stack", picture)),
    )


def whose_patients(now: Current) -> Markup:
    """What the sidebar says on the other pages."""
    session, findings, names = now
    scenario = session.scenario
    return tag(
        "p.note.lesson-source",
        f"{session.dataset.title}, {counted(findings.used, 'patient')}. Outcome: {names(scenario.outcome)}.",
        scenario.where is not None and f" Only patients whose {names.clause(scenario.where)}.",
        scenario.held_out is not None and " Other patients are set aside to test the rule.",
    )


def chosen_variable(now: Current) -> tuple[int, Child]:
    """A test's place in the scenario ``taken_apart``, and the controls to choose it and to move it."""
    session, _, names = now
    variables, tests = session.scenario.variables, taken_apart(session.scenario)
    options = dict(enumerate(map(names.subject, tests.variables)))
    place = session.choice("variable", options)
    chooser = field("Variable", select("Variable to look at", options.items(), place, "set_view", "variable"))
    if tests.variables == variables:
        controls = condition_controls(session, session.keys[place], variables[place])
    elif isinstance(member := tests.variables[place], Group):
        controls = condition_controls(session, session.keys[0], variables[0])
    else:
        controls = leaf_controls(session, f"{session.keys[0]}/{len([*leaves(*tests.variables[:place])])}", member)
    return place, [chooser, tag("div.tile", controls)]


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


def over(above: Child, below: Child) -> Markup:
    return tag("span.over", tag("span", above), tag("span", below))
