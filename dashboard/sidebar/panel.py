"""The sidebar: the whole scenario."""

from dataclasses import replace

from markupsafe import Markup

from bmcm_core.errors import InputError, listed
from bmcm_core.formatting import counted
from bmcm_core.method.findings import Findings
from bmcm_core.question.conditions import Condition, Group, Threshold, columns_of, leaves
from bmcm_core.what_if.sequence import Step
from dashboard.cards.deferred import unless_dragging, unless_untouched
from dashboard.parts.glossary import term
from dashboard.parts.markup import Child, between, join, tag
from dashboard.parts.silhouettes import magnification
from dashboard.parts.widgets import button, listed_menu
from dashboard.parts.wording import shortened
from dashboard.sidebar.conditions import condition_controls, starting_options
from dashboard.sidebar.counting import counting, more_settings
from dashboard.sidebar.cutoff_groups import variable_controls
from dashboard.sidebar.history import history_buttons
from dashboard.sidebar.patients import last_chance, where_tile
from dashboard.sidebar.prevalence import prevalence_control
from dashboard.state import cache
from dashboard.state.current import current
from dashboard.state.session import Session

_EVERYTHING = -1


def sidebar(session: Session) -> Markup:
    """As a dock it shows one condition at a time, which its tabs choose, or everything."""
    scenario = None if session.awaited else session.desk.scenario
    conditions = dict(enumerate([scenario.outcome, *scenario.variables])) if scenario else {}
    with_slider = (place for place, each in conditions.items() if place and _has_cutoff(each))
    docked = session.choice("dock", [*conditions, _EVERYTHING], next(with_slider, min(len(conditions) - 1, 1)))

    def tab(place: int, label: str) -> Markup:
        return button(label, "set_view", "dock", place, aria_pressed=str(place == docked).lower())

    subject = session.names.subject
    tabs = (tab(place, shortened(subject(each), 16) if place else "Outcome") for place, each in conditions.items())
    return tag(
        f"aside.sidebar.{'one' * (docked != _EVERYTHING)}",
        bool(conditions) and tag("div.dock-tabs", tag("div", tabs), tab(_EVERYTHING, "All")),
        _controls(session, docked),
        aria_label="Controls",
    )


def _has_cutoff(condition: Condition) -> bool:
    return any(isinstance(leaf, Threshold) for leaf in leaves(condition))


def _controls(session: Session, docked: int) -> Markup:
    if session.awaited:
        return tag("div.data-name", tag("h2", "Waiting for a file"))
    try:
        findings: Findings | None = current().findings
    except InputError:
        findings = None
    scenario, options = session.desk.scenario, starting_options(session.dataset, cache.visible_selection(session))

    def columns_menu(prompt: str, action: str, name: str = "") -> Markup:
        return unless_dragging(session, action, lambda: listed_menu(prompt, options, action, name=name))

    chooser = columns_menu("Change…" if scenario else "Choose…", "set_outcome", "Choose the outcome")
    only = scenario is not None and scenario.where is not None and [_caption("Only patients who…"), where_tile(session)]
    top = join(_heading(session, findings), only, _caption(term("Outcome"), chooser))
    if scenario is None:
        return top
    having = _passing(findings.leading.table.cases, findings.used) if findings else _having(session)
    steps = cache.steps(session.dataset, scenario.with_rule(findings.leading)) if findings else []
    times = magnification(findings.leading.table.cases, findings.used) if findings else 1
    cards = (
        _variable(
            session,
            place,
            findings is not None and _needing(session, place, findings, steps),
            times,
            place + 1 == docked,
        )
        for place in range(len(scenario.variables))
    )
    key = session.outcome_key
    outcome = unless_untouched(session, key, lambda: condition_controls(session, key, scenario.outcome))
    return join(
        top,
        tag(
            f"div.tile.outcome.{'docked' * (docked == 0)}",
            outcome,
            having,
            prevalence_control(scenario, findings),
            last_chance(session),
        ),
        _caption("Tests, in order", _legend(times)),
        tag(f"ol.variables.{'many' * (len(scenario.leaves) > 4)}", cards),
        tag("div.add", columns_menu("Add a variable…", "add_column")),
        unless_untouched(session, "iterations", lambda: counting(session)),
        more_settings(session, findings),
    )


def _caption(*children: Child) -> Markup:
    return tag("div.caption", children)


def _legend(times: int) -> Markup:
    enlarged = times > 1 and [" ", term(f"×{times}", "Enlarged")]
    return tag(
        "span.legend", tag("i.swatch.with"), tag("span", "outcome", enlarged), tag("i.swatch.without"), "no outcome"
    )


def _heading(session: Session, findings: Findings | None) -> Markup:
    rows = len(cache.visible_patients(session))
    size = counted(findings.used, "patient") if findings else counted(rows, "row")
    if findings and (patients := findings.sampling.patients):
        size = f"{findings.used:,} rows of {counted(patients.total, 'patient')}"
    left_out = findings is not None and findings.missing > 0 and f", {findings.missing:,} left out"
    return tag(
        "div",
        tag(
            "div.data-name",
            tag("h2.grow", session.dataset.title, title=session.dataset.title),
            history_buttons(session),
        ),
        tag("p.muted", size, left_out),
        _set_aside(session),
    )


def _set_aside(session: Session) -> Child:
    scenario, second = session.desk.scenario, session.second
    if scenario is None or scenario.held_out is None:
        return None
    question = replace(scenario.only().with_variables(()), record=session.record)
    try:
        people, seen = (
            cache.set_aside(session.dataset, question, second),
            cache.claim(session.dataset, question, second).seen,
        )
    except InputError:
        return None
    text = "A second file is awaited" if people is None else f"{people:,} more are set aside"
    return tag("p.muted", text, seen and [", ", term("already seen")])


def _passing(patients: int, total: int) -> Markup:
    return tag("p.passing", "true for ", tag("b", f"{patients:,}"), f" of {total:,}")


def _having(session: Session) -> Child:
    """Before there is a variable."""
    try:
        cases, controls = cache.outcomes(session.dataset, session.scenario.with_variables(()))
    except InputError:
        return None
    return _passing(cases, cases + controls)


def _needing(session: Session, place: int, findings: Findings, steps: list[Step]) -> Markup:
    """For whom a variable holds, and who needs each test that it is the first to name."""
    variables, names = findings.scenario.variables, session.names
    own = set(columns_of(variables[place])) - set(columns_of(*variables[:place]))
    said: list[Child] = []
    for step in (step for step in steps if step.columns[0] in own):
        tests = isinstance(variables[place], Group) and f"{listed(map(names.column, step.columns))} "
        said.append([tests, "needed in ", tag("b", f"{step.needed.total:,}", data_needed=" ".join(step.columns))])
    said.append(["true for ", tag("b", f"{findings.singles[place].flagged:,}")])
    return tag("p.passing", between(" · ", (tag("span.whole", each) for each in said)))


def _variable(session: Session, place: int, counts: Child, times: int, is_docked: bool) -> Markup:
    key, variable = session.keys[place], session.scenario.variables[place]

    def controls() -> Child:
        name = session.names.subject(variable)
        position = f"Move {name}, now {place + 1} of {len(session.keys)}. Drag, or use the arrow keys."
        handle = tag(
            "button.handle", type="button", aria_label=position, title="Drag to reorder, or use the arrow keys"
        )
        remove = button("×", "remove_variable", key, kind="icon", aria_label=f"Remove {name}", title="Remove")
        return variable_controls(session, key, variable, handle, remove, times)

    return tag(
        "li.tile.docked" if is_docked else "li.tile", unless_untouched(session, key, controls), counts, data_key=key
    )
