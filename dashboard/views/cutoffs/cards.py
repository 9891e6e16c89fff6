"""The cards of the sweep over one cutoff, and of the heat map over two."""

from dataclasses import replace

from markupsafe import Markup

from bmcm_core.formatting import plain
from bmcm_core.question.scenario import Scenario
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, chart, note
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.widgets import field, select, switch
from dashboard.state import cache
from dashboard.state.current import Current
from dashboard.views.cutoffs.charts import heat_chart, sweep_chart


def _is_held(now: Current) -> bool:
    return now.session.view.get("hold") == "true" and bool(now.findings.slots)


def _swept(now: Current) -> tuple[Scenario, str]:
    """The scenario behind both charts, and the target of a click on them."""
    scenario = replace(now.session.scenario, iterations=None)
    held = now.findings.leading.operators if _is_held(now) else ()
    return replace(scenario, operators=held or scenario.operators), " ".join([now.session.outcome_key, *held])


def _cutoff_names(now: Current) -> dict[int, str]:
    """The variables come first, and the outcome last."""
    scenario = now.session.scenario
    in_outcome = len(scenario.leaf_places(0))
    thresholds = sorted(scenario.thresholds.items(), key=lambda item: item[0] < in_outcome)
    columns = [leaf.column for _, leaf in thresholds]
    return {
        place: (now.names(leaf) if columns.count(leaf.column) > 1 else now.names.column(leaf.column))
        + " (outcome)" * (place < in_outcome)
        for place, leaf in thresholds
    }


def sweep_card(now: Current) -> Markup:
    session, findings, names = now
    if not (options := _cutoff_names(now)):
        return card("Every cutoff", note("No condition has a ", term("cutoff"), ". Add a variable that holds numbers."))
    place = session.choice("sweep", options)
    scenario, target = _swept(now)
    leaf = scenario.thresholds[place]
    points, (low, high) = cache.swept(session.dataset, scenario, place)
    here = points[points["cutoff"] == leaf.cutoff].iloc[0]
    span = tag("b", f"from {plain(low)} to {plain(high)}" if low < high else f"only at {plain(low)}")
    if all(scenario.operators):
        lead = join("The operators stay as they are, so only the cutoff moves.")
    else:
        answer = "gives no rule" if here["provisional"] else "keeps its current rule"
        lead = join(
            f"With the other cutoffs fixed, the method {answer} for cutoffs of {names.column(leaf.column)} ", span, "."
        )
    return card(
        "Every cutoff of one variable",
        tag("p.lead", lead),
        chart(sweep_chart(points, place, leaf, names), "apply_cutoffs", target),
        note(
            "Click to apply a cutoff. Where there is no rule, the curves are ",
            [term("provisional"), ". This page uses ", term("exact counting"), ". "],
            ["The peak of ", term("Youden’s J"), " is partly luck: it will be lower in new patients."],
        ),
        aside=[
            field("Vary", select("Cutoff to vary", options.items(), place, "set_view", "sweep")),
            bool(findings.slots) and switch("Hold the operators fixed", _is_held(now), "set_view", "hold"),
        ],
    )


def heat_card(now: Current) -> Child:
    session, _, names = now
    if len(options := _cutoff_names(now)) < 2:
        return None
    x = session.choice("across", options)
    others = {place: name for place, name in options.items() if place != x}
    y = session.choice("up", others)
    scenario, target = _swept(now)
    figure = heat_chart(
        cache.grid(session.dataset, scenario, x, y), (x, scenario.thresholds[x]), (y, scenario.thresholds[y]), names
    )
    return card(
        "Two cutoffs",
        chart(figure, "apply_cutoffs", target),
        note("Click to apply a pair. The outline is the current one, and a cross means no rule."),
        aside=[
            select("Cutoff across", options.items(), x, "set_view", "across"),
            select("Cutoff upward", others.items(), y, "set_view", "up"),
        ],
    )
