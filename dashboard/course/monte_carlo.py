"""The draws, one iteration at a time."""

import math
from itertools import pairwise

from markupsafe import Markup

from bmcm_core.formatting import counted
from bmcm_core.method.slots import Slot
from bmcm_core.question.conditions import OPERATORS
from bmcm_core.question.rules import Rule, operators_of
from bmcm_core.what_if.convergence import Iteration, iteration
from dashboard.cards.rule import inline_rule, operator_word
from dashboard.course.classroom import Classroom
from dashboard.course.lesson import Dial, Dials, Lesson, dot_legend, reading
from dashboard.parts.dots import dots, people_per_dot
from dashboard.parts.glossary import term
from dashboard.parts.layout import note, row, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.wording import shortened

_FATES = ("Faithful: counted", "Not faithful", "A repeat: skipped")


def monte_carlo(room: Classroom, dials: Dials) -> Lesson:
    findings, scenario, names, stops = room.findings, room.scenario, room.names, room.stops_until_exact
    exact, dial = findings.slots, dials("draws", range(stops[-1] + 1))
    number = dial.value
    drawn = iteration(room.counts, number, scenario.seed) if number else None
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
    return Lesson(
        "Draw the operator rows at random",
        [
            f"In one draw, each patient gets one of the {1 << len(exact):,} ",
            term("operator rows", "Operator row"),
            " at random, and a faithful pair is counted once. How many draws will it take to find them all?",
        ],
        None,
        [
            tag("div.toolbar.drawing", _controls(dial, stops), _progress(number, stops[-1], exact, drawn)),
            tag(
                "div.halves.draws",
                tag("div.stack", _this_draw(room, drawn, across, per_dot) if drawn else waiting, dot_legend(per_dot)),
                tag("div", bars),
            ),
        ],
        "A repeat is skipped, so the random draws rise to the exact counts and stop there.",
        room.source(),
    )


def _controls(dial: Dial[int], stops: list[int]) -> Child:
    """Play goes through the round ``stops``. The browser clicks it again for as long as it has ``data-repeats``."""
    if len(stops) == 1:
        return None
    onward = next((stop for stop in stops if stop > dial.value), None)
    label = [tag("span.when-still", "Play" if onward else "Play again"), tag("span.when-playing", "Pause")]
    once, is_done = min(dial.value + 1, stops[-1]), not onward and "true"
    return [
        tag(
            "div.one-of",
            dial.button("Draw once", once, "primary", data_each_click=True, aria_disabled=is_done),
            dial.button(label, onward or 1, "play", data_repeats=bool(onward)),
        ),
        dial.labelled_slider("Draws so far", f"{dial.value:,}"),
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
    return reading(text, kind="grow")


def _this_draw(room: Classroom, drawn: Iteration, across: int, per_dot: int) -> Child:
    variables = room.scenario.variables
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
        tag("p.drawn-row", inline_rule(rule, room.names), data_row=drawn.row),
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
