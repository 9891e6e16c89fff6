"""Ways to find other cutoffs. The operators on screen hold throughout, so a click gives the very figures shown."""

from dataclasses import replace
from functools import partial

from markupsafe import Markup

from bmcm_core.evidence.max_statistic.permutation import search_space
from bmcm_core.formatting import counted, percent, plain, prevalence_text
from bmcm_core.method.table import Table
from bmcm_core.question.cutoff_groups import Bands
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.design import why_not_ranked
from bmcm_core.what_if.comparison import Trade
from bmcm_core.what_if.sweep import Sweep
from dashboard.actions.applying import cutoffs_choice
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, chart, columns, note, on_request, row, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.trades import figures, rate_text
from dashboard.parts.widgets import button, field, number_box, select
from dashboard.state import cache
from dashboard.state.current import Current
from dashboard.views.compare.cutoff_charts import heat_chart, sweep_chart

# About one for every pixel or two of the chart. More would only make each answer larger.
_CHART_POINTS = 400
# As many rows as fit beside the chart.
_ROUND_CUTOFFS = 7
_TARGETS = {"sensitivity": "Find", "specificity": "Clear"}
_USUAL_TARGET = 95


def _held(now: Current) -> Scenario:
    return now.session.scenario.with_rule(now.findings.leading)


def _click_target(now: Current) -> str:
    return " ".join([now.session.outcome_key, *now.findings.leading.operators])


def _cutoff_names(now: Current) -> dict[int, str]:
    """Measurements come first, then columns of a few codes, and the outcome last. A band's edge cannot move alone."""
    scenario = now.session.scenario
    in_outcome, names = len(scenario.leaf_places(0)), {}
    profile = partial(cache.profile, now.session.dataset, scenario.selection)
    used = [leaf.column for leaf in scenario.thresholds.values()]
    for place, leaf in scenario.thresholds.items():
        name = now.names(leaf) if used.count(leaf.column) > 1 else now.names.column(leaf.column)
        names[place] = f"{name} (outcome)" if place < in_outcome else name
    for index, variable in enumerate(scenario.variables, 1):
        if bands := Bands.of(variable):
            places = iter(scenario.leaf_places(index))
            for band in bands.bands:
                for _ in band.who:
                    names.pop(next(places), None)
                names[next(places)] = f"{now.names.column(band.test.column)} where {now.names.band(band)}"
    order = sorted(names, key=lambda at: (at < in_outcome, bool(profile(scenario.thresholds[at].column).levels)))
    return {place: names[place] for place in order}


def sweep_card(now: Current) -> Child:
    session, findings, names = now
    if not (choices := _cutoff_names(now)):
        return None
    place, scenario = session.choice("sweep", choices), _held(now)
    swept, is_outcome = cache.swept(session.dataset, scenario, place), place in scenario.leaf_places(0)
    scale = cache.profile(session.dataset, scenario.selection, swept.leaf.column).scale
    # The line comes from shuffles of this one outcome. Those keep the sites and drop the censored, unlike the curve.
    luck = None
    if not (is_outcome or findings.sampling.within_sites or findings.sampling.censored):
        # Moving a cutoff gives up the claim that it was fixed, so that is the line which the curve must clear.
        luck = cache.luck(session.dataset, search_space(replace(session.scenario, tuned=True))).youden
    figure = sweep_chart(
        swept.thinned(_CHART_POINTS), place, swept.leaf, names, scale if scale and scale.stops else None, luck
    )
    curve = [
        chart(figure, "apply_cutoffs", _click_target(now)),
        note(
            "Click a cutoff to use it. The operators and the other cutoffs stay as they are. ",
            luck is not None
            and ["Tuning takes ", term("Youden’s J"), " up to the ", term("luck line"), " even in noise."],
            findings.sampling.within_sites is not None and "The curves pool the sites. ",
            findings.sampling.censored is not None and "The curves are Kaplan–Meier estimates.",
            findings.sampling.unverified is not None and "They count only the verified, which biases them.",
        ),
    ]
    cells = findings.leading.table
    has_table = not is_outcome and bool(cells.cases and cells.controls) and findings.sampling.is_estimable(cells)
    return card(
        "Try another cutoff",
        has_table and _target(now, swept, place, choices[place]),
        columns(curve, has_table and _round_cutoffs(now, swept, place, choices[place]), kind="sweep"),
        aside=len(choices) > 1 and field("Vary", select("Cutoff to vary", choices.items(), place, "set_view", "sweep")),
    )


def _use(now: Current, label: Child, place: int, cutoff: float, kind: str) -> Markup:
    return button(label, "apply_cutoffs", _click_target(now), cutoffs_choice({place: cutoff}), kind)


def _target(now: Current, swept: Sweep, place: int, varied: str) -> Markup:
    session, findings, names = now
    rate = "specificity" if session.view.get("target rate") == "specificity" else "sensitivity"
    goal = session.number("target", 0, 100, _USUAL_TARGET)
    answer: Child
    if (found := swept.reaching(rate, goal / 100)) is None:
        most = f"{100 * swept.table[rate].max():.1f}".removesuffix(".0")
        answer = (
            f"With the rest of the rule as it is, no cutoff for {varied} gets to {plain(goal)}%. The most is {most}%."
        )
    else:
        cutoff, cells = found
        finds, clears = percent(cells.sensitivity), percent(cells.specificity)
        if findings.sampling.censored is None:
            finds, clears = (
                f"{cells.tp:,} of {cells.cases:,} ({finds})",
                f"{cells.tn:,} of {cells.controls:,} ({clears})",
            )
        answer = [
            tag("b", names(replace(swept.leaf, cutoff=cutoff))),
            f" finds {finds}, and clears {clears}. ",
            cutoff != swept.leaf.cutoff and _use(now, "Use this cutoff", place, cutoff, "remedy"),
        ]
    return tag(
        "div.toolbar.target",
        tag(
            "div.field",
            select("Target", _TARGETS.items(), rate, "set_view", "target rate"),
            number_box("Target in percent", goal, "set_view", "target", min=0, max=100),
            "% of those with the outcome:" if rate == "sensitivity" else "% of those without the outcome:",
        ),
        tag("p.grow", answer, data_answer=True),
    )


def _round_cutoffs(now: Current, swept: Sweep, place: int, varied: str) -> Child:
    _, findings, names = now
    table_on_screen, sampling = findings.leading.table, replace(findings.sampling, unverified=None)
    own, prevalence = sampling.estimated(table_on_screen), sampling.prevalence_of(table_on_screen)

    def line(cutoff: float, cells: Table) -> Markup:
        name, exchange = names(replace(swept.leaf, cutoff=cutoff)), Trade.of(cells, own, prevalence).exchange
        people = figures(cells, prevalence)
        if cutoff == swept.leaf.cutoff:
            return row(name, *people, "on screen", kind="current")
        return row(_use(now, name, place, cutoff, "pick"), *people, rate_text(exchange) if exchange else "no trade")

    heads = ["Per 1,000", "Found", "Missed", "False alarms", term("Exchange rate")]
    rows = (line(*each) for each in swept.at_round_cutoffs(_ROUND_CUTOFFS).items())
    unit = "row" if findings.sampling.patients else "patient"
    whose = f"From {counted(table_on_screen.total, unit)}, at {prevalence_text(prevalence)} with the outcome."
    what = findings.scenario.has_several_tests and f" Each row is the whole rule, with that cutoff for {varied}."
    return [table(heads, rows, "round-cutoffs"), note(whose, what, " The rates are against the rule on screen.")]


def heat_card(now: Current) -> Child:
    session, findings, names = now
    if len(choices := _cutoff_names(now)) < 2 or why_not_ranked(findings.sampling):
        return None
    x, scenario = session.choice("across", choices), _held(now)
    others, cutoffs = {place: name for place, name in choices.items() if place != x}, scenario.thresholds
    y = session.choice("up", sorted(others, key=lambda place: cutoffs[place].column == cutoffs[x].column))
    figure = heat_chart(cache.grid(session.dataset, scenario, x, y), (x, cutoffs[x]), (y, cutoffs[y]), names)
    return on_request(
        "Try two cutoffs",
        tag(
            "div.toolbar",
            field("Across", select("Cutoff across", choices.items(), x, "set_view", "across")),
            field("Upward", select("Cutoff upward", others.items(), y, "set_view", "up")),
        ),
        chart(figure, "apply_cutoffs", _click_target(now)),
        note("Click a pair to use it. The outline is the one on screen."),
        gist="A heat map of every pair, in these patients.",
    )
