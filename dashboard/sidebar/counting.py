"""How step 2 is counted, and the settings that few need."""

from markupsafe import Markup

from bmcm_core.formatting import percent
from bmcm_core.limits import MAX_SEED
from bmcm_core.method.findings import Findings
from bmcm_core.question.scenario import INTERVAL_NAMES, Scenario
from bmcm_core.what_if.convergence import iteration_stops
from dashboard.parts.glossary import term
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import field, number_box, select, stepped_slider, switch
from dashboard.state.session import DEFAULT_ITERATIONS, Session


def _iterations_control(session: Session) -> Markup:
    iterations = session.scenario.iterations
    shown = iterations or int(session.view.get("iterations", DEFAULT_ITERATIONS))
    stops = iteration_stops(len(session.scenario.variables) - 1)
    off = iterations is None
    box = number_box("Exact number of iterations", shown, "set_number", "iterations", step=1, min=1, disabled=off)
    return tag(
        "div.control",
        tag("div.line", tag("span.name", "Monte Carlo ", term("iterations")), box),
        stepped_slider("Monte Carlo iterations", shown, stops, "set_number", "iterations", disabled=off),
    )


def _seed_box(scenario: Scenario) -> Markup:
    return number_box("Seed", scenario.seed, "set_number", "seed", step=1, min=0, max=MAX_SEED)


def counting(session: Session, findings: Findings | None) -> Child:
    scenario, seed = session.scenario, _seed_box(session.scenario)
    if len(scenario.variables) < 2:
        return None
    is_sampled = findings is not None and findings.scenario.iterations is not None
    reached = findings is not None and is_sampled and [term("Coverage"), " ", tag("b", percent(findings.coverage))]
    return tag(
        "div.tile",
        _iterations_control(session),
        tag("div.line", tag("span.grow", reached or (findings is not None and "Counted exactly")), term("Seed"), seed),
        switch("Count exactly instead", scenario.iterations is None, "set_exact"),
    )


def alpha_control(scenario: Scenario) -> Markup:
    box = number_box("Significance level α", scenario.alpha, "set_number", "alpha", min=0, max=1)
    return field(term("Significance level α", "Significance level"), box)


def more_settings(scenario: Scenario) -> Markup:
    methods = select("Interval method", INTERVAL_NAMES.items(), scenario.interval, "set_choice", "interval")
    return tag(
        "details.more",
        tag("summary", "More settings"),
        alpha_control(scenario),
        field(term("95% interval"), methods),
        # With no slot there is nothing to draw, but the seed still governs the shuffles.
        len(scenario.variables) < 2 and field(term("Seed"), _seed_box(scenario)),
    )
