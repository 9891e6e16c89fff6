"""Ways to find other cutoffs. The operators on screen hold throughout, so a click gives the very figures shown."""

import json
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import pandas as pd
from markupsafe import Markup

from bmcm_core.evidence.max_statistic import search_space
from bmcm_core.formatting import counted, decimal, percent, plain, prevalence_text
from bmcm_core.method.counts import Table
from bmcm_core.question.conditions import Bands, Threshold
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.cautions import why_not_ranked
from bmcm_core.what_if.comparison import Trade
from bmcm_core.what_if.sweep import Sweep
from dashboard.cards.deferred import kept_if
from dashboard.parts.charts import (
    CARD,
    PRIMARY,
    TEXT,
    WITH_OUTCOME,
    WITHOUT_OUTCOME,
    ChartAxis,
    Figure,
    Line,
    LineChart,
    axis,
    figure,
    line_chart,
    literal,
    round_ticks,
)
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, chart, columns, note, on_request, row, table
from dashboard.parts.markup import Child, button, field, number_box, select, tag
from dashboard.parts.wording import Names, figures, rate_text, shortened
from dashboard.state import cache
from dashboard.state.cache import Current

# About one for every three pixels of the chart. More would only make each frame larger.
_CHART_POINTS = 200
# As many rows as fit beside the chart.
_ROUND_CUTOFFS = 7
_TARGETS = {"sensitivity": "Find", "specificity": "Clear"}
_USUAL_TARGET = 95
_LINES = {
    "sensitivity": ("Sensitivity", WITH_OUTCOME, 2, ()),
    "specificity": ("Specificity", WITHOUT_OUTCOME, 2, (2, 1)),
    "youden": ("Youden’s J", PRIMARY, 3.5, ()),
}
# The least range of J that the heat map's colours cover, so that differences of a hundredth do not look large.
_LEAST_SPAN = 0.15
_LUCK = "var(--st-yellow-color)"


def _with_held_operators(now: Current) -> Scenario:
    return now.session.scenario.with_rule(now.findings.leading)


def _click_target(now: Current) -> str:
    return " ".join([now.session.outcome_key, *now.findings.leading.operators])


def _cutoff_names(now: Current) -> dict[int, str]:
    """The cutoffs that can be varied, by their place: measurements, then codes, then the outcome. No band's edge."""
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


def _result_texts(table: pd.DataFrame) -> list[str]:
    columns = zip(*(table[name].tolist() for name in ("tp", "fn", "fp", "youden")), strict=True)
    return [
        f"finds {tp:,} of {tp + fn:,}, with {counted(fp, 'false alarm')}; Youden’s J {decimal(youden)}"
        for tp, fn, fp, youden in columns
    ]


def sweep_card(now: Current) -> Child:
    session, findings, _ = now
    if not (choices := _cutoff_names(now)):
        return None
    place, scenario = session.choice("sweep", choices), _with_held_operators(now)
    swept, is_outcome = cache.swept(session.dataset, scenario, place), place in scenario.leaf_places(0)
    # The luck line's shuffles hold for one outcome. Unlike the curve, they keep the sites and drop the censored.
    luck = None
    if not (is_outcome or findings.sampling.within_sites or findings.sampling.censored):
        # Moving a cutoff gives up the claim that it was fixed, so that is the line which the curve must clear.
        luck = cache.luck(session.dataset, search_space(replace(session.scenario, tuned=True))).youden
    curve = [
        _sweep_chart(now, swept, place, luck),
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
        has_table and _target_line(now, swept, place, choices[place]),
        columns(curve, has_table and _round_cutoffs(now, swept, place), kind="sweep"),
        aside=len(choices) > 1 and field("Vary", select("Cutoff to vary", choices.items(), place, "set_view", "sweep")),
    )


def _cutoff_button(now: Current, label: Child, place: int, cutoff: float, kind: str = "", **more: Any) -> Markup:
    return button(label, "apply_cutoffs", _click_target(now), json.dumps({place: cutoff}), kind, **more)


def _target_line(now: Current, swept: Sweep, place: int, varied: str) -> Markup:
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
            finds = f"{cells.tp:,} of {cells.cases:,} ({finds})"
            clears = f"{cells.tn:,} of {cells.controls:,} ({clears})"
        answer = [
            "With ",
            tag("b", names(replace(swept.leaf, cutoff=cutoff))),
            f", the rule finds {finds}, and clears {clears}. ",
            cutoff != swept.leaf.cutoff and _cutoff_button(now, "Use this cutoff", place, cutoff, "remedy"),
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


def _round_cutoffs(now: Current, swept: Sweep, place: int) -> Child:
    _, findings, names = now
    table_on_screen, sampling = findings.leading.table, replace(findings.sampling, unverified=None)
    own, prevalence = sampling.estimated(table_on_screen), sampling.prevalence_of(table_on_screen)

    def line(cutoff: float, cells: Table) -> Markup:
        name, exchange = names(replace(swept.leaf, cutoff=cutoff)), Trade.of(cells, own, prevalence).exchange
        people = figures(cells, prevalence)
        if cutoff == swept.leaf.cutoff:
            return row(name, *people, "on screen", kind="current")
        return row(
            _cutoff_button(now, name, place, cutoff, "pick"), *people, rate_text(exchange) if exchange else "no trade"
        )

    heads = ["Per 1,000", "Found", "Missed", "False alarms", term("Exchange rate")]
    rows = (line(*each) for each in swept.at_round_cutoffs(_ROUND_CUTOFFS).items())
    unit = "row" if findings.sampling.patients else "patient"
    whose = f"From {counted(table_on_screen.total, unit)}, at {prevalence_text(prevalence)} with the outcome."
    what = findings.scenario.has_several_tests and " Each row is the whole rule, with that one cutoff changed."
    return [table(heads, rows, "round-cutoffs"), note(whose, what, " The rates are against the rule on screen.")]


def _sweep_chart(now: Current, swept: Sweep, place: int, luck: float | None) -> Markup:
    """Where the column's slider has uneven stops, the axis counts those. A click on the chart applies its cutoff."""
    session, _, names = now
    leaf, table = swept.leaf, swept.thinned(_CHART_POINTS)
    scale = cache.profile(session.dataset, session.scenario.selection, leaf.column).scale
    cutoffs = table["cutoff"].tolist()
    xs = scale.places(cutoffs).tolist() if scale and scale.stops else cutoffs
    margin = (xs[-1] - xs[0]) / 100 or 1
    ticks = {tick: tick for tick in round_ticks(xs[0] - margin, xs[-1] + margin)}
    if scale and scale.stops:
        ticks = {at: cutoff for at, cutoff in scale.ticks(7).items() if xs[0] <= at <= xs[-1]}
    labels = {at: shortened(leaf.text_of(cutoff), 12) for at, cutoff in ticks.items()}
    across = ChartAxis(f"Cutoff of {names.with_unit(leaf.column)}", xs[0] - margin, xs[-1] + margin, labels)
    lowest = min(float(table["youden"].fillna(0).min()), 0) - 0.02
    upward = ChartAxis("", lowest, 1.1, {tick: decimal(tick, 1) for tick in round_ticks(lowest, 1)})
    lines = [
        Line(name, *_as_steps(xs, table[rate].tolist(), leaf), color, width, dashes)
        for rate, (name, color, width, dashes) in _LINES.items()
    ]
    if luck is not None:
        lines.append(Line(f"Luck line, {decimal(luck)}", [xs[0], xs[-1]], [luck, luck], _LUCK, 2, (1, 2)))
    title = f"The rule for {names(session.scenario.outcome)}, at every cutoff in place of {names(leaf)}"
    drawn = LineChart(title, lines, across, upward)

    def click_strips() -> Child:
        edges = [across.low, *((left + right) / 2 for left, right in pairwise(xs)), across.high]
        strips = zip(cutoffs, _result_texts(table), pairwise(map(across.share, edges)), strict=True)
        buttons = []
        for cutoff, result, (start, end) in strips:
            tip, width = f"{leaf.text_of(cutoff)}: {result}", f"flex:{end - start:.4f}"
            buttons.append(_cutoff_button(now, None, place, cutoff, tabindex=-1, data_tip=tip, style=width))
        return [tag("div.picks", buttons, aria_hidden="true"), chart(drawn.as_figure("sweep"), only_to_save=True)]

    here = cutoffs.index(leaf.cutoff)
    share, youden = across.share(xs[here]), decimal(table["youden"].iloc[here])
    label = tag("span", tag("b", f"now {leaf.cutoff_text}"), f", J {youden}")
    marker = tag("div.now" if share < 0.5 else "div.now.leftward", label, style=f"left:{share:.1%}")
    return line_chart(drawn, marker, kept_if(session.is_dragging, "picks", click_strips))


def _as_steps(xs: list[float], ys: list[float], leaf: Threshold) -> tuple[list[float], list[float]]:
    """A cutoff between two values splits the patients as the lower one does, or for ≥ and < as the higher one."""
    xs, ys = ([value for value in values for _ in range(2)] for values in (xs, ys))
    return (xs[1:], ys[:-1]) if leaf.equal_is_below else (xs[:-1], ys[1:])


def heat_card(now: Current) -> Child:
    session, findings, names = now
    if len(choices := _cutoff_names(now)) < 2 or why_not_ranked(findings.sampling):
        return None
    x, scenario = session.choice("across", choices), _with_held_operators(now)
    others, cutoffs = {place: name for place, name in choices.items() if place != x}, scenario.thresholds
    y = session.choice("up", sorted(others, key=lambda place: cutoffs[place].column == cutoffs[x].column))
    figure = _heat_chart(cache.grid(session.dataset, scenario, x, y), (x, cutoffs[x]), (y, cutoffs[y]), names)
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


def _cutoff_label(leaf: Threshold, cutoff: float) -> str:
    return literal(leaf.text_of(cutoff))


def _heat_chart(grid: pd.DataFrame, x: tuple[int, Threshold], y: tuple[int, Threshold], names: Names) -> Figure:
    """The cutoffs are spread over the patients, not over the values, so the axes count cells."""
    xs, ys = grid["x"].unique().tolist(), grid["y"].unique().tolist()
    pairs = list(zip(grid["x"].tolist(), grid["y"].tolist(), strict=True))
    titles = [literal(names.column(leaf.column)) for _, leaf in (x, y)]

    def in_rows(values: list[Any]) -> list[list[Any]]:
        return [values[start : start + len(xs)] for start in range(0, len(values), len(xs))]

    def ticks(leaf: Threshold, cutoffs: list[float]) -> dict[str, Any]:
        labels = {
            "tickvals": list(range(len(cutoffs))),
            "ticktext": [_cutoff_label(leaf, cutoff) for cutoff in cutoffs],
        }
        span = [-0.6, len(cutoffs) - 0.4]
        return axis(f"Cutoff of {names.with_unit(leaf.column)}", showgrid=False, automargin=True, range=span, **labels)

    headings = (
        f"<b>{titles[0]} {_cutoff_label(x[1], a)}, {titles[1]} {_cutoff_label(y[1], b)}</b><br>" for a, b in pairs
    )
    cells = {
        "type": "heatmap",
        "z": in_rows(grid["youden"].round(4).tolist()),
        "customdata": in_rows([json.dumps({x[0]: a, y[0]: b}) for a, b in pairs]),
        "text": in_rows([heading + text for heading, text in zip(headings, _result_texts(grid), strict=True)]),
        "hoverinfo": "text",
        "zmin": min(grid["youden"].min(), grid["youden"].max() - _LEAST_SPAN),
        "zmax": grid["youden"].max(),
        "colorscale": [[0, CARD], [1, PRIMARY]],
        "colorbar": {"title": {"text": "Youden’s J", "side": "right"}, "thickness": 10, "outlinewidth": 0, "len": 0.9},
        "xgap": 1,
        "ygap": 1,
    }
    column, row = xs.index(x[1].cutoff), ys.index(y[1].cutoff)
    outline = {"type": "rect", "x0": column - 0.5, "x1": column + 0.5, "y0": row - 0.5, "y1": row + 0.5}
    return figure(
        "heat-map",
        "Youden’s J over two cutoffs. Outline: the current pair.",
        [cells],
        xaxis=ticks(x[1], xs),
        yaxis=ticks(y[1], ys),
        shapes=[{**outline, "line": {"color": TEXT, "width": 2.5}}],
        showlegend=False,
    )
