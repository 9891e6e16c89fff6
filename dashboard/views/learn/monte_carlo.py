"""Lesson 5: the draws, one iteration at a time. It changes only what is shown, never the work."""

import math
from dataclasses import replace
from itertools import pairwise

from markupsafe import Markup

from bmcm_core.formatting import counted
from bmcm_core.method.slots import Slot
from bmcm_core.question.conditions import OPERATORS
from bmcm_core.question.rules import Rule, operators_of
from bmcm_core.what_if.convergence import Iteration
from dashboard.cards.rule import inline_rule, operator_word
from dashboard.parts.dots import dots, people_per_dot
from dashboard.parts.glossary import term
from dashboard.parts.layout import note, row, scrolling, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, field, stepped_slider
from dashboard.parts.wording import shortened
from dashboard.state import cache
from dashboard.state.current import Current
from dashboard.views.learn.frame import dot_legend, lesson

_FATES = ("Faithful: counted", "Not faithful", "A repeat: skipped")


def monte_carlo(now: Current) -> Markup:
    session, findings, names = now
    dataset, scenario = session.dataset, session.scenario
    exact = cache.analysis(dataset, replace(scenario, iterations=None)).slots
    stops = cache.stops_until_exact(dataset, scenario)
    number = int(session.number("draws", 0, stops[-1], 0))
    drawn = cache.iteration(dataset, scenario, number) if number else None
    whole, null = findings.leading.table, findings.null_rows.table
    cases, controls = whole.cases - null.cases, whole.controls - null.controls
    per_dot = people_per_dot(cases + controls)
    across = max(15, math.ceil(1.1 * math.sqrt((cases + controls) / per_dot)))
    waiting = tag(
        "div.category",
        tag("p", tag("b", f"{counted(cases + controls, 'patient')}, no draws yet"), tag("small", "Null rows sit out.")),
        dots([("tp", cases), ("fp", controls)], 3 * across // 2, per_dot),
    )
    subjects = [shortened(names.subject(variable)) for variable in scenario.variables]
    bars = (_bars(place, pair, exact, drawn) for place, pair in enumerate(pairwise(subjects)))
    return lesson(
        "Draw the operator rows at random",
        [
            f"In one draw, each patient gets one of the {1 << len(exact):,} ",
            term("operator rows", "Operator row"),
            " at random. If the pair is faithful, its operators are counted. A repeat is skipped, so the bars rise to "
            "the exact counts and stop.",
        ],
        None,
        [
            tag("div.toolbar.drawing", _controls(number, stops), _progress(number, stops[-1], exact, drawn)),
            tag(
                "div.halves.draws",
                tag("div.stack", _this_draw(now, drawn, across, per_dot) if drawn else waiting, dot_legend(per_dot)),
                scrolling("Slots", bars, kind="slot-list"),
            ),
        ],
    )


def _controls(number: int, stops: list[int]) -> Child:
    """The browser clicks Play again and again, for as long as it has ``data-repeats``."""
    if len(stops) == 1:
        return None
    onward = next((stop for stop in stops if stop > number), None)
    label = [tag("span.when-still", "Play" if onward else "Play again"), tag("span.when-playing", "Pause")]
    slider = stepped_slider("Draws so far", number, stops, "set_view", "draws")
    return [
        tag(
            "div.toolbar",
            button("Draw once", "set_view", "draws", number + 1, "primary", data_each_click=True, disabled=not onward),
            button(label, "set_view", "draws", onward or 1, "play", data_repeats=bool(onward)),
            button("Clear", "set_view", "draws", 0, "quiet", disabled=not number),
        ),
        field("Draws", slider, tag("b.draws-so-far", f"{number:,}")),
    ]


def _progress(number: int, last: int, exact: tuple[Slot, ...], drawn: Iteration | None) -> Markup:
    pairs = exact[0].and_count + exact[0].or_count
    found = int(drawn.faithful[:, 0].sum()) if drawn else 0
    if not pairs:
        text: Child = "No operator row explains any of these patients, so there is nothing to count."
    elif found == pairs:
        text = [tag("b", "Settled. "), f"After {counted(number, 'draw')}, the bars equal the exact counts."]
    elif number == last:
        text = "To settle, these patients need more draws than this page can show. Exact counting needs none."
    else:
        text = [f"{found:,} of the {pairs:,} ", term("faithful pairs", "Faithful pair"), " are found."]
    return tag("p.grow", text, role="status")


def _this_draw(now: Current, drawn: Iteration, across: int, per_dot: int) -> Child:
    variables = now.session.scenario.variables
    rule = Rule(variables, operators_of(drawn.row, len(variables)))

    def line(title: str, fates: list[list[int]]) -> Markup:
        piles = (
            [tag("b", f"{cases + controls:,}"), dots([("tp", cases), ("fp", controls)], across, per_dot)]
            for cases, controls in fates
        )
        return row(title, *piles)

    this, others = drawn.patients.tolist()
    return [
        note("One of the rows in this draw:"),
        tag("p.drawn-row", inline_rule(rule, now.names), data_row=drawn.row),
        table(["Who drew", *_FATES], [line("This row", this), line("Other rows", others)], "fates-of-a-draw"),
    ]


def _bars(place: int, between: tuple[str, str], exact: tuple[Slot, ...], drawn: Iteration | None) -> Markup:
    slot, longest = exact[place], max(1, *(max(each.and_count, each.or_count) for each in exact))
    counts, gains = (drawn.faithful[:, place].tolist(), drawn.gained[:, place].tolist()) if drawn else ([0, 0], [0, 0])
    bars = (
        tag(
            f"div.growing.{operator}",
            operator_word(operator),
            tag("div", tag("i", style=f"width:{count / (goal or 1):.1%}"), style=f"width:{goal / longest:.1%}"),
            tag("span", tag("b", f"{count:,}"), f" of {goal:,} ", gain > 0 and tag("small", f"+{gain:,}")),
        )
        for operator, count, gain, goal in zip(OPERATORS, counts, gains, (slot.and_count, slot.or_count), strict=True)
    )
    return tag(
        "div.growth",
        tag("p", tag("b", f"Slot {place + 1}"), tag("span.muted", " between {} and {}".format(*between))),
        bars,
        data_counts=f"{counts[0]} {counts[1]}",
    )
