"""How step 2 is counted, and the settings that few need."""

from markupsafe import Markup

from bmcm_core.formatting import percent
from bmcm_core.limits import MAX_SEED
from bmcm_core.method.findings import Findings
from bmcm_core.question.scenario import INTERVAL_NAMES, Scenario
from bmcm_core.what_if.convergence import iteration_stops
from dashboard.cards.deferred import deferred
from dashboard.parts.glossary import term
from dashboard.parts.layout import note
from dashboard.parts.markup import Child, join, tag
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


_POLICIES = (("not_met", "is not met"), ("leave_out", "is left out"))


def counting(session: Session) -> Child:
    return len(session.scenario.variables) > 1 and tag("div.tile", _iterations_control(session))


def _alpha_control(scenario: Scenario) -> Markup:
    box = number_box("Significance level α", scenario.alpha, "set_number", "alpha", min=0, max=1)
    return field(term("Significance level α", "Significance level"), box)


def more_settings(session: Session, findings: Findings | None) -> Markup:
    title = "More settings"
    body = deferred(session, title, lambda: _settings(session.scenario, findings), title not in session.open_folds)
    return tag("details.more", tag("summary", title), body, data_key=title)


def _settings(scenario: Scenario, findings: Findings | None) -> Markup:
    methods = select("Interval method", INTERVAL_NAMES.items(), scenario.interval, "set_choice", "interval")
    counting: list[Child] = []
    if findings and findings.slots:
        is_sampled = findings.scenario.iterations is not None
        counting = [
            switch("Count exactly instead", scenario.iterations is None, "set_exact"),
            field(term("Coverage"), " ", tag("b", percent(findings.coverage)))
            if is_sampled
            else note("Counted exactly"),
        ]
    return join(
        counting,
        field(term("Seed"), number_box("Seed", scenario.seed, "set_number", "seed", step=1, min=0, max=MAX_SEED)),
        _alpha_control(scenario),
        field(term("95% interval"), methods),
        field("A missing value", select("A missing value", _POLICIES, scenario.if_missing, "set_choice", "if_missing")),
    )
