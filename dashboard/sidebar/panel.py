"""The sidebar: the outcome and the variables, how step 2 is counted, and which patients are analysed."""

from dataclasses import replace

from markupsafe import Markup

from bmcm_core.errors import InputError, listed
from bmcm_core.formatting import counted, percent
from bmcm_core.limits import MAX_SEED
from bmcm_core.method.steps import Findings
from bmcm_core.question.conditions import Condition, Group, Threshold, columns_of, leaves, negate
from bmcm_core.question.scenario import INTERVAL_NAMES, Scenario
from bmcm_core.question.selection import SECOND_FILE, Selection
from bmcm_core.what_if.comparison import Step
from bmcm_core.what_if.illustrations import iteration_stops
from dashboard.cards.deferred import fold_body, kept_if
from dashboard.parts.glossary import term
from dashboard.parts.layout import note
from dashboard.parts.markup import (
    Child,
    between,
    button,
    field,
    join,
    menu,
    number_box,
    option_list,
    select,
    stepped_slider,
    switch,
    tag,
)
from dashboard.parts.pictures import magnification
from dashboard.parts.wording import shortened
from dashboard.sidebar.conditions import condition_controls, starting_options, variable_controls
from dashboard.state import cache
from dashboard.state.cache import current
from dashboard.state.session import DEFAULT_ITERATIONS, Session

_POLICIES = (("not_met", "is not met"), ("leave_out", "is left out"))
# In percent, from screening to a specialist's clinic.
_PREVALENCE_STOPS = (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90)
# The customary 70:30 split. A larger share tests the rule better, and leaves fewer patients to make it on.
_USUAL_SHARE = 0.3
# Below this, the usual share holds too few patients to confirm even a good rule; see the benchmark “held_out”.
_FEWEST_TO_SPLIT = 1000
# The dock's tab that shows all the controls. The others are numbered by their condition.
_EVERYTHING = -1


def sidebar(session: Session) -> Markup:
    """On a small screen it is a dock, which shows one condition at a time, chosen by its tabs, or everything."""
    scenario = None if session.awaited else session.workspace.scenario
    conditions = dict(enumerate([scenario.outcome, *scenario.variables])) if scenario else {}
    with_slider = (place for place, each in conditions.items() if place and _has_cutoff(each))
    docked = session.choice("dock", [*conditions, _EVERYTHING], next(with_slider, min(len(conditions) - 1, 1)))

    def tab(place: int, label: str) -> Markup:
        return button(label, "set_view", "dock", place, aria_pressed=str(place == docked).lower())

    subject = session.names.subject
    tabs = (tab(place, shortened(subject(each), 16) if place else "Outcome") for place, each in conditions.items())
    return tag(
        "aside.sidebar" if docked == _EVERYTHING else "aside.sidebar.one",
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
    scenario, options = session.workspace.scenario, starting_options(session.dataset, cache.visible_selection(session))

    def columns_menu(prompt: str, action: str, name: str = "") -> Markup:
        return kept_if(session.is_dragging, action, lambda: menu(prompt, options, action, name=name))

    chooser = columns_menu("Change…" if scenario else "Choose…", "set_outcome", "Choose the outcome")
    where = scenario is not None and _where_tile(session)
    only = where and [tag("div.caption", "Only patients who…"), where]
    top = join(_heading(session, findings), only, tag("div.caption", term("Outcome"), chooser))
    if scenario is None:
        return top
    having = _passing(findings.leading.table.cases, findings.used) if findings else _having_the_outcome(session)
    steps = cache.steps(session.dataset, scenario.with_rule(findings.leading)) if findings else []
    times = magnification(findings.leading.table.cases, findings.used) if findings else 1
    tiles = []
    for place in range(len(scenario.variables)):
        counts = findings is not None and _variable_counts(session, place, findings, steps)
        tiles.append(_variable_tile(session, place, counts, times, is_docked=place + 1 == docked))
    key = session.outcome_key
    outcome = kept_if(session.is_drag_of_another(key), key, lambda: condition_controls(session, key, scenario.outcome))
    return join(
        top,
        tag(
            "div.tile.outcome.docked" if docked == 0 else "div.tile.outcome",
            outcome,
            having,
            prevalence_control(scenario, findings),
            _offer_to_set_aside(session),
        ),
        tag("div.caption", "Tests, in order", _legend(times)),
        tag("ol.variables.many" if len(scenario.leaves) > 4 else "ol.variables", tiles),
        tag("div.add", columns_menu("Add a variable…", "add_column")),
        kept_if(session.only_moved is not None, "iterations", lambda: _iterations_tile(session)),
        _more_settings(session, findings),
    )


def _legend(times: int) -> Markup:
    enlarged = times > 1 and [" ", term(f"×{times}", "Enlarged")]
    return tag(
        "span.legend", tag("i.swatch.with"), tag("span", "outcome", enlarged), tag("i.swatch.without"), "no outcome"
    )


def _heading(session: Session, findings: Findings | None) -> Markup:
    size = counted(findings.used, "patient") if findings else counted(len(cache.visible_patients(session)), "row")
    if findings and (patients := findings.sampling.patients):
        size = f"{findings.used:,} rows of {counted(patients.total, 'patient')}"
    left_out = findings is not None and findings.missing > 0 and f", {findings.missing:,} left out"
    title = tag("h2.grow", session.dataset.title, title=session.dataset.title)
    top = tag("div.data-name", title, _history_buttons(session))
    return tag("div", top, tag("p.muted", size, left_out), _number_set_aside(session))


def _history_buttons(session: Session) -> Child:
    return [
        button("Undo", "undo", kind="quiet", aria_disabled=not session.history and "true"),
        button("Redo", "redo", kind="quiet", aria_disabled=not session.future and "true"),
        button("Reset", "reset", kind="quiet"),
    ]


def _number_set_aside(session: Session) -> Child:
    scenario, second = session.workspace.scenario, session.second
    if scenario is None or scenario.held_out is None:
        return None
    question = replace(scenario.only().with_variables(()), record=session.record)
    try:
        people = cache.set_aside(session.dataset, question, second)
        seen = cache.claim(session.dataset, question, second).seen
    except InputError:
        return None
    text = "A second file is awaited" if people is None else f"{people:,} more are set aside"
    return tag("p.muted", text, seen and [", ", term("already seen")])


def _passing(patients: int, total: int) -> Markup:
    return tag("p.passing", "true for ", tag("b", f"{patients:,}"), f" of {total:,}")


def _having_the_outcome(session: Session) -> Child:
    """How many have the outcome, counted without a rule."""
    try:
        cases, controls = cache.outcomes(session.dataset, session.scenario.with_variables(()))
    except InputError:
        return None
    return _passing(cases, cases + controls)


def _variable_counts(session: Session, place: int, findings: Findings, steps: list[Step]) -> Markup:
    """For whom a variable holds, and who needs each test that it is the first to name."""
    variables, names = findings.scenario.variables, session.names
    own = set(columns_of(variables[place])) - set(columns_of(*variables[:place]))
    said: list[Child] = []
    for step in (step for step in steps if step.columns[0] in own):
        tests = isinstance(variables[place], Group) and f"{listed(map(names.column, step.columns))} "
        said.append([tests, "needed in ", tag("b", f"{step.needed.total:,}", data_needed=" ".join(step.columns))])
    said.append(["true for ", tag("b", f"{findings.singles[place].flagged:,}")])
    return tag("p.passing", between(" · ", (tag("span.whole", each) for each in said)))


def _variable_tile(session: Session, place: int, counts: Child, times: int, is_docked: bool) -> Markup:
    key, variable = session.keys[place], session.scenario.variables[place]

    def controls() -> Child:
        name = session.names.subject(variable)
        position = f"Move {name}, now {place + 1} of {len(session.keys)}. Drag, or use the arrow keys."
        handle = tag(
            "button.handle", type="button", aria_label=position, title="Drag to reorder, or use the arrow keys"
        )
        remove = button("×", "remove_variable", key, kind="icon", aria_label=f"Remove {name}", title="Remove")
        return variable_controls(session, key, variable, handle, remove, times)

    # A drag of the outcome recolours the histogram.
    shown = kept_if(session.is_drag_of_another(key, session.outcome_key), key, controls)
    return tag("li.tile.docked" if is_docked else "li.tile", shown, counts, data_key=key)


def _iterations_tile(session: Session) -> Child:
    if len(session.scenario.variables) < 2:
        return None
    iterations = session.scenario.iterations
    shown = iterations or int(session.view.get("iterations", DEFAULT_ITERATIONS))
    stops = iteration_stops(len(session.scenario.variables) - 1)
    off = iterations is None
    box = number_box("Exact number of iterations", shown, "set_number", "iterations", step=1, min=1, disabled=off)
    line = tag("div.line", tag("span.name", "Monte Carlo ", term("iterations")), box)
    slider = stepped_slider("Monte Carlo iterations", shown, stops, "set_number", "iterations", disabled=off)
    return tag("div.tile", tag("div.control", line, slider))


def _more_settings(session: Session, findings: Findings | None) -> Markup:
    title = "More settings"
    body = fold_body(session, title, lambda: _settings(session.scenario, findings))
    return tag("details.more", tag("summary", title), body, data_key=title)


def _settings(scenario: Scenario, findings: Findings | None) -> Markup:
    methods = select("Interval method", INTERVAL_NAMES.items(), scenario.interval, "set_choice", "interval")
    alpha = number_box("Significance level α", scenario.alpha, "set_number", "alpha", min=0, max=1)
    counting: list[Child] = []
    if findings and findings.slots:
        counting.append(switch("Count exactly instead", scenario.iterations is None, "set_exact"))
        if findings.scenario.iterations is None:
            counting.append(note("Counted exactly"))
        else:
            counting.append(field(term("Coverage"), " ", tag("b", percent(findings.coverage))))
    return join(
        counting,
        field(term("Seed"), number_box("Seed", scenario.seed, "set_number", "seed", step=1, min=0, max=MAX_SEED)),
        field(term("Significance level α", "Significance level"), alpha),
        field(term("95% interval"), methods),
        field("A missing value", select("A missing value", _POLICIES, scenario.if_missing, "set_choice", "if_missing")),
    )


def prevalence_control(scenario: Scenario, findings: Findings | None, slides: bool = True) -> Markup:
    """The box hints at the study's own prevalence until one is given. The report is too slow for a slider."""
    given = scenario.prevalence and round(100 * scenario.prevalence, 8)
    own = 100 * findings.sampling.prevalence_of(findings.leading.table) if findings else None
    name = "Back to the study’s own prevalence"
    return tag(
        "div.line.prevalence",
        term("Prevalence"),
        slides and stepped_slider("Prevalence", given or round(own or 50), _PREVALENCE_STOPS, "set_prevalence", ""),
        number_box("Prevalence in percent", given, "set_prevalence", min=0, max=100, placeholder=own and f"{own:.3g}"),
        "%",
        button("×", "set_prevalence", kind="icon", aria_label=name, title=name, disabled=not given),
    )


def _where_tile(session: Session) -> Child:
    if (where := session.scenario.where) is None:
        return None
    lift = button("×", "restrict", kind="icon", aria_label="Use all patients again", title="Use all patients again")
    return tag("div.tile", condition_controls(session, "where", where, after=lift))


def where_control(session: Session) -> Markup:
    prompt = "And who…" if session.scenario.where else "Only patients who…"
    return tag(
        "div.side",
        tag("b", "Only patients who…" if session.scenario.where else "Everyone is eligible"),
        _where_tile(session) or note("Restrict the analysis to one site, one sex or an age group."),
        tag("div.toolbar", menu(prompt, starting_options(session.dataset, Selection(), with_codes=True), "restrict")),
    )


def _all_but_one_level(session: Session) -> list[Condition]:
    """A condition for each level that sets all the other levels aside, such as every site but one."""
    profiles = cache.profiles(session.dataset, Selection(session.scenario.where)).values()
    several = (each for each in profiles if each.kind == "category" and len(each.levels) > 2)
    return [negate(leaf) for profile in several for leaf in profile.level_conditions]


def _aside_advice(session: Session) -> str:
    if session.record.seen:
        return "Patients who have been seen beside a rule cannot test one that was tuned here. A second file can."
    if len(session.dataset.frame) < _FEWEST_TO_SPLIT and session.scenario.count is None:
        return "A random split would waste a study this small. A rule that BMCM finds is cross-validated on everyone."
    return "To test a rule that you tune by hand, set patients aside first. A found rule is cross-validated."


def _aside_menu(session: Session, prompt: str) -> Markup:
    ways = option_list([(_USUAL_SHARE, "A random share"), (SECOND_FILE, "A second file")])
    conditions = starting_options(session.dataset, Selection(session.scenario.where), with_codes=True)
    others = option_list((leaf, session.names(leaf)) for leaf in _all_but_one_level(session))
    return tag("div.toolbar", menu(prompt, ways + others + conditions, "set_aside"))


def _offer_to_set_aside(session: Session) -> Child:
    """Shown between the choice of the outcome and the first rule, while no patient has been seen."""
    if session.scenario.variables or session.scenario.held_out is not None or session.record.seen:
        return None
    return [
        note("Will you test a rule that you tune by hand? Then hide some patients now, before you see any result."),
        _aside_menu(session, "Set patients aside first…"),
    ]


def aside_control(session: Session) -> Markup:
    held_out = session.scenario.held_out
    if held_out is None:
        return tag(
            "div.side",
            tag("b", "No one is ", term("set aside")),
            note(_aside_advice(session)),
            _aside_menu(session, "Set patients aside…"),
        )
    back = button("×", "set_aside", kind="icon", aria_label="Set no one aside", title="Set no one aside")
    if isinstance(held_out, Condition):
        control = condition_controls(session, "held_out", held_out, after=back)
    elif isinstance(held_out, float):
        box = number_box("Share set aside, in percent", round(100 * held_out, 6), "set_share", min=0, max=100)
        control = tag("div.line", tag("span.grow", field("A random", box, "% of each outcome")), back)
    else:
        name = session.second.title if session.second else "A second file: upload it on the Validate page"
        control = tag("div.line", tag("span.name", name), back)
    further = held_out != SECOND_FILE and button("Test it on a second file", "set_aside", value=SECOND_FILE)
    return tag(
        "div.side",
        tag("b", term("Set aside"), " to test the rule"),
        tag("div.tile", control),
        bool(session.record.tests) and further and tag("div.toolbar", further),
    )
