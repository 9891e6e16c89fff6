"""The cards of the sweep over one cutoff, and of the heat map over two."""

from dataclasses import replace
from functools import partial

from markupsafe import Markup

from bmcm_core.evidence.max_statistic.permutation import search_space
from bmcm_core.question.scenario import Scenario
from dashboard.cards.rule import inline_rule
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, chart, note
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.widgets import field, select, switch
from dashboard.state import cache
from dashboard.state.current import Current
from dashboard.views.cutoffs.charts import heat_chart, sweep_chart


def _must_hold(now: Current) -> bool:
    """Whether counting exactly at the current cutoffs would give no rule, or another than the one on screen."""
    exact = cache.analysis(now.session.dataset, replace(now.session.scenario, iterations=None))
    return exact.rule is None or now.findings.rule is None or exact.operators != now.findings.operators


def _is_held(now: Current) -> bool:
    return bool(now.findings.slots) and (now.session.view.get("hold") == "true" or _must_hold(now))


def _swept(now: Current) -> tuple[Scenario, str]:
    """The scenario behind both charts, and the target of a click on them."""
    scenario, shown = now.session.scenario, now.findings.leading.operators
    return replace(scenario, operators=shown) if _is_held(now) else scenario, " ".join(
        [now.session.outcome_key, *shown]
    )


def _cutoff_names(now: Current) -> dict[int, str]:
    """Measurements come first, then columns of a few codes, and the outcome last."""
    scenario = now.session.scenario
    in_outcome = len(scenario.leaf_places(0))
    profile = partial(cache.profile, now.session.dataset, scenario.selection)
    thresholds = sorted(
        scenario.thresholds.items(), key=lambda item: (item[0] < in_outcome, bool(profile(item[1].column).levels))
    )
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
    points, (low, high) = cache.swept(session.dataset, scenario, place, findings.leading.operators)
    span = tag(
        "b", f"from {leaf.text_of(low)} to {leaf.text_of(high)}" if low < high else f"only at {leaf.cutoff_text}"
    )
    lead: Child = (
        f"With the other cutoffs fixed, the method keeps its current rule for cutoffs of {names.column(leaf.column)} "
    )
    lead = join(lead, span, ".")
    if all(scenario.operators):
        lead = ["The rule on screen stays, and only the cutoff moves: ", inline_rule(findings.leading, names), "."]
    scale = cache.profile(session.dataset, scenario.selection, leaf.column).scale
    # Moving a cutoff gives up the claim that it was fixed, so that is the line which the curve must clear.
    moved = replace(session.scenario, tuned=True)
    # The curve pools the sites, and a line from shuffles within sites would not be its yardstick.
    luck = None if findings.sampling.within_sites else cache.luck(session.dataset, search_space(moved)).youden
    figure = sweep_chart(points, place, leaf, names, scale if scale and scale.stops else None, _is_held(now), luck)
    return card(
        "Every cutoff of one variable",
        tag("p.lead", lead),
        chart(figure, "apply_cutoffs", target),
        note(
            "Click to apply a cutoff. ",
            not all(scenario.operators) and "Where the method gives no rule, the curves keep the operators on screen. ",
            ["Tuning takes ", term("Youden’s J"), " up to the ", term("luck line"), " even in pure noise."]
            if findings.sampling.within_sites is None
            else "The curves pool the sites. The verdicts judge the rule within sites.",
        ),
        aside=[
            field("Vary", select("Cutoff to vary", options.items(), place, "set_view", "sweep")),
            not (all(session.scenario.operators) or _must_hold(now))
            and switch("Hold the operators fixed", _is_held(now), "set_view", "hold"),
        ],
    )


def heat_card(now: Current) -> Child:
    session, findings, names = now
    if len(options := _cutoff_names(now)) < 2:
        return None
    x = session.choice("across", options)
    others = {place: name for place, name in options.items() if place != x}
    cutoffs = session.scenario.thresholds
    y = session.choice("up", sorted(others, key=lambda place: cutoffs[place].column == cutoffs[x].column))
    scenario, target = _swept(now)
    figure = heat_chart(
        cache.grid(session.dataset, scenario, x, y, findings.leading.operators),
        (x, scenario.thresholds[x]),
        (y, scenario.thresholds[y]),
        names,
        _is_held(now),
    )
    return card(
        "Two cutoffs",
        chart(figure, "apply_cutoffs", target),
        note("Click to apply a pair. The outline is the current one."),
        aside=[
            select("Cutoff across", options.items(), x, "set_view", "across"),
            select("Cutoff upward", others.items(), y, "set_view", "up"),
        ],
    )
