"""The cards of the Cutoffs page."""

from dataclasses import replace

from markupsafe import Markup

from bmcm_core.errors import InputError
from bmcm_core.formatting import plain
from bmcm_core.question.scenario import Scenario
from dashboard import cache
from dashboard.actions.applying import choice
from dashboard.charts.cutoffs import heat_chart, sweep_chart
from dashboard.controls.aim import aim_control
from dashboard.controls.widgets import button, field, select, switch
from dashboard.current import Current
from dashboard.glossary import term
from dashboard.markup import Child, join, tag
from dashboard.sections.parts import card, chart, marked, note, row, table
from dashboard.sections.rule import inline_rule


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


def suggestion_card(now: Current) -> Markup:
    try:
        result = _suggestion(now)
    except InputError as error:
        result = marked("mixed", str(error))
    return card(
        "Suggest a rule",
        tag(
            "p", "Tunes the cutoffs and the rule together. Each variable keeps its direction, and some may be dropped."
        ),
        tag("div.toolbar", aim_control(now.session.aim)),
        result or tag("div.toolbar", button("Suggest a rule", "suggest", kind="primary")),
    )


def _suggestion(now: Current) -> Child:
    """It stays on show while its own scenario or its result is the current one."""
    session, _, names = now
    asked = session.suggestion_for
    is_applied = asked != session.scenario
    if asked is None or (is_applied and not (session.history and session.history[-1].scenario == asked)):
        return None
    found = cache.suggested(session.dataset, asked, session.aim)
    if is_applied and found.scenario != session.scenario:
        return None
    apply = button("Apply this rule", "apply_rule", session.outcome_key, choice(found.scenario), "primary")
    rows = (row(term(name), apparent, tag("b", held_out)) for name, apparent, held_out in found.comparison)
    return tag(
        "div.suggestion",
        tag("p.lead", inline_rule(found.rule, names)),
        table(["", term("Apparent"), term("Cross-validated")], rows),
        note(
            f"Expect the right-hand column in new patients: the whole search was repeated in each of {found.folds} "
            "folds. ",
            " ".join(found.notes),
        ),
        tag(
            "div.toolbar", button("Undo", "undo") if is_applied else apply, is_applied and tag("span.muted", "Applied")
        ),
    )
