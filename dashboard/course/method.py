"""The lessons on the method: null rows, the paper's matrices, the draws, the test of the counts, and the order."""

import math
from collections.abc import Callable, Collection, Hashable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import pandas as pd
from markupsafe import Markup

from bmcm_core.evidence.resampling import shuffle, shuffled_once
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.cohort import count_patterns
from bmcm_core.method.matrices import Matrices, build_matrices, first_patients, result_of
from bmcm_core.method.steps import Findings, Slot, null_rows, run_scenario
from bmcm_core.question.conditions import OPERATORS, Operator, other
from bmcm_core.question.rules import Rule, operator_row, operators_of
from bmcm_core.reporting.grids import trend_text
from bmcm_core.what_if.comparison import compare
from bmcm_core.what_if.illustrations import Iteration, categories, first_variables, iteration
from bmcm_core.what_if.orders import Orders, all_orders
from dashboard.cards.fact_box import COUNTS
from dashboard.cards.rule import inline_rule, operator_word
from dashboard.cards.steps import operator_frequencies, rough_trend, two_by_two
from dashboard.course.lesson import (
    Classroom,
    Dial,
    Dials,
    Lesson,
    change_in_patients,
    dot_legend,
    fraction,
    plain_fact_box,
    reading,
)
from dashboard.parts.glossary import term
from dashboard.parts.layout import marked, note, row, scrolling, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.pictures import dots, people_per_dot
from dashboard.parts.wording import shortened

# With more tests, a category has no room for its words.
_TESTS_WITH_WORDS = 4
# The paper's matrices have 25 patients. Its tenth patient is the first with the outcome.
_MOST_PATIENTS, _FIRST_PATIENTS = 25, 10
# With more, a projector has no room for the last matrix, which only repeats the ticked rows.
_SLOTS_WITH_ROOM = 2
# Headings with more letters side by side would push a matrix off the row, so they are turned.
_LETTERS_WITH_ROOM = 24
_FATES = ("Faithful: counted", "Not faithful", "A repeat: skipped")
_SHUFFLES, _COARSE_SHUFFLES = range(100), range(6)


def many_tests(room: Classroom, dials: Dials) -> Lesson:
    start = len(room.scenario.variables)
    dial = dials("tests", range(1, len(room.tests) + 1), start)
    tests = dial.value
    scenario = room.scenario.with_variables(room.tests[: max(tests, start)])
    counts = first_variables(count_patterns(room.patients, scenario), tests)
    found, per_dot = categories(counts, 1 << tests), people_per_dot(counts.patients)
    across = math.ceil((1.6 if tests <= 2 else 1.2) * math.sqrt(max(found["patients"].max() / per_dot, 9)))

    def tile(pattern: int, cases: int, patients: int) -> Markup:
        answers = " ".join("yes" if pattern >> place & 1 else "no" for place in range(tests))
        return tag(
            "div.category.null" if pattern in (0, counts.all_ones) else "div.category",
            tests <= _TESTS_WITH_WORDS and tag("small", answers),
            dots([("tp", cases), ("fp", patients - cases)], across, per_dot),
            tests <= _TESTS_WITH_WORDS and tag("small", f"{cases:,} of {patients:,}"),
        )

    step = null_rows(counts, scenario.alpha)
    null = step.table
    thinnest = f"the smallest with {counted(found['patients'].min(), 'patient')}"
    if empty := len(found) - len(counts.patterns):
        thinnest = f"{empty:,} of them empty"
    return Lesson(
        "Many tests, many categories",
        [
            f"{start} tests sort the patients into {1 << start} ",
            term("categories", "Category"),
            ". What will each further test do to their number, and to the patients in each?",
        ],
        [
            dial.labelled_slider("Number of tests", str(tests)),
            tag("ol.tests", (tag("li", room.names(each)) for each in room.tests[:tests])),
            reading(tag("b", f"{len(found):,} categories"), f", {thinnest}.", kind="change"),
            dot_legend(per_dot),
        ],
        [
            tag(
                "div.category-grid",
                map(tile, found["pattern"], found["cases"], found["patients"]),
                style=f"--across:{1 << (tests + 2) // 2}",
            ),
            tag(
                "p",
                "In the two framed categories all tests agree, so AND and OR give the same answer: these are the ",
                term("null rows", "Null row"),
                f". The outcome is in {null.tp:,} of the {null.flagged:,} with every test yes, and in {null.fn:,} of "
                f"the {null.cleared:,} with every test no. ",
                rough_trend(step),
                ".",
            ),
        ],
        "Each test doubles the categories and thins them out, so we need a rule that folds them into one table.",
        room.source(scenario, counts.patients),
    )


def _operator_switches(dial: Dial[int], chips: list[Child]) -> Markup:
    """The ``chips`` with a button between each two, which flips that slot of the dial's operator row."""
    parts: list[Child] = [chips[0]]
    for slot, operator in enumerate(operators_of(dial.value, len(chips))):
        hint = f"Slot {slot + 1} is {operator.upper()}: flip to {other(operator).upper()}"
        flip = dial.button(operator.upper(), dial.value ^ 1 << slot, f"op.{operator}", aria_label=hint)
        parts += [flip, chips[slot + 1]]
    return tag("div.chips.small", parts)


def faithful_rows(room: Classroom, dials: Dials) -> Lesson:
    variables = room.scenario.variables
    a = first_patients(room.patients, room.scenario, _MOST_PATIENTS)
    shown = dials("patients", range(1, len(a) + 1), min(_FIRST_PATIENTS, len(a)), coarse=(1, len(a) // 4 + 1, len(a)))
    a = a.head(shown.value)
    is_null = a.iloc[:, :-1].nunique(axis=1) == 1
    patient = dials("patient", range(1, len(a) + 1), int(is_null.argmin()) + 1)
    switches = dials("operators", range(1 << len(variables) - 1), operator_row(room.findings.leading.operators))
    operators = operators_of(switches.value, len(variables))
    *bits, outcome = a.to_numpy()[patient.value - 1].tolist()
    result = result_of(bits, operators)

    judgement = marked("good", "Faithful: this pair counts.") if result == outcome else marked("bad", "Not faithful.")
    if is_null[patient.value]:
        judgement = marked("mixed", "A null row: no operator changes the result.")
    subjects = [room.names.subject(each) for each in variables]
    chips: list[Child] = [
        tag("span.chip", tag("small", subject), f" {bit}") for subject, bit in zip(subjects, bits, strict=True)
    ]
    answer = ["gives ", tag("b", f"{result:d}", data_result=True), ", and the outcome is ", tag("b", str(outcome)), "."]
    example = tag(
        "div.tile.example",
        tag("div.toolbar", tag("b", f"Patient {patient.value}"), _operator_switches(switches, chips)),
        tag("div.toolbar", tag("p", answer), judgement, role="status"),
    )
    titles = dict(zip(a.columns, [*subjects, "Outcome"], strict=True))
    found, size = build_matrices(a), shown.labelled_slider("Patients shown", str(shown.value))
    return Lesson(
        "Try every operator on every patient",
        [
            "Try one choice of operators on one patient. If the answer is right, the two are a ",
            term("faithful pair"),
            ". Will the answer for this patient change if you flip an operator?",
        ],
        None,
        [
            tag("div.lesson-body", tag("div", size, note("1 is yes, and 0 is no. Click a patient’s number.")), example),
            _matrices(found, titles, patient, operators),
        ],
        "In each slot between two tests, the method counts how often AND gave a right answer, and how often OR.",
        room.source(),
    )


def _matrices(found: Matrices, titles: dict[str, str], dial: Dial[int], operators: tuple[str, ...]) -> Markup:
    def pick(patient: int) -> Markup:
        return dial.button(str(patient), patient, "pick", aria_label=f"Patient {patient}")

    patient, null_patients = dial.value, found.a.index.difference(found.a_minus.index)
    number = 1 + [tuple(line) for line in found.b.to_numpy().tolist()].index(operators)
    tallies = []
    for place, slot in enumerate(found.b.columns, 1):
        ands, ors = ((found.faithful[slot] == operator).sum() for operator in OPERATORS)
        tallies.append(f" Slot {place}: AND {ands}, OR {ors}.")
    return tag(
        "div",
        tag(
            "div.matrices",
            _matrix("A", "patients", found.a, titles, patient, null_patients, "null", pick),
            _matrix("A⁻", "no null rows", found.a_minus, titles, patient),
            _matrix("B", "operator rows", found.b, titles, number),
            _matrix("A⁻⊗B", "every pair", found.product, titles, (patient, number), found.faithful.index, "✓"),
            len(operators) <= _SLOTS_WITH_ROOM
            and _matrix("Faithful", "the ✓ rows", found.faithful, titles, (patient, number)),
        ),
        tag("p", tag("b", f"{len(found.faithful)} of {len(found.product)} pairs are faithful."), tallies),
    )


def _matrix(
    name: str,
    meaning: str,
    matrix: pd.DataFrame,
    titles: dict[str, str],
    chosen: Hashable,
    marks: Collection[Any] = (),
    mark: str = "",
    head: Callable[[int], Child] = str,
) -> Markup:
    """The ``chosen`` row is highlighted, and those in ``marks`` end in the ``mark``. ``head`` writes a row's number."""

    def line(key: Any, cells: list[Any]) -> Markup:
        current = "current" if key == chosen else ""
        muted = "null" if mark == "null" and key in marks else ""
        return tag(
            f"tr.{current}.{muted}",
            tag("th", head(key[0] if isinstance(key, tuple) else key), scope="row"),
            (tag("td", operator_word(cell) if cell in OPERATORS else str(cell)) for cell in cells),
            bool(mark) and tag("td.flag", key in marks and mark),
        )

    def heading(column: str) -> Markup:
        title = titles.get(column)
        return tag("th", tag("span", shortened(title, 14)), scope="col", title=title) if title else tag("td")

    heads = tag("thead", tag("tr", tag("td"), map(heading, matrix.columns), bool(mark) and tag("td")))
    body = tag("tbody", map(line, matrix.index, matrix.to_numpy().tolist()))
    if name == "B":
        shown = tag("table.matrix", body)
    else:
        shown = tag("table.matrix.marks" if mark else "table.matrix.plain", heads, body)
    letters = sum(max(map(len, title.split()), default=0) for title in titles.values())
    return tag(
        "div.turned" if letters > _LETTERS_WITH_ROOM else "div",
        tag("p", tag("b", name), " ", tag("small", meaning)),
        scrolling(f"Matrix {name}", shown),
    )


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
    bars = (_growing_bars(place, pair, exact, drawn) for place, pair in enumerate(pairwise(subjects)))
    return Lesson(
        "Draw the operator rows at random",
        [
            f"In one draw, each patient gets one of the {1 << len(exact):,} ",
            term("operator rows", "Operator row"),
            " at random, and a faithful pair is counted once. How many draws will it take to find them all?",
        ],
        None,
        [
            tag("div.toolbar.drawing", _draw_controls(dial, stops), _draw_progress(number, stops[-1], exact, drawn)),
            tag(
                "div.halves.draws",
                tag("div.stack", _this_draw(room, drawn, across, per_dot) if drawn else waiting, dot_legend(per_dot)),
                tag("div", bars),
            ),
        ],
        "A repeat is skipped, so the random draws rise to the exact counts and stop there.",
        room.source(),
    )


def _draw_controls(dial: Dial[int], stops: list[int]) -> Child:
    """Play jumps to the next of the ``stops``. The browser keeps clicking it for as long as it has ``data-repeats``."""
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


def _draw_progress(number: int, last: int, exact: tuple[Slot, ...], drawn: Iteration | None) -> Markup:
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


def _growing_bars(place: int, between: tuple[str, str], exact: tuple[Slot, ...], drawn: Iteration | None) -> Markup:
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


def _chi_square_formula(findings: Findings) -> Markup:
    slot = findings.slots[0]
    words = operator_word("and"), operator_word("or")
    counts = tag("b.word.and", f"{slot.and_count:,}"), tag("b.word.or", f"{slot.or_count:,}")
    sums = [[fraction(["(", a, " − ", b, ")²"], [a, " + ", b]), " = "] for a, b in (words, counts)]
    return tag("p.formula", term("χ²"), " = ", sums, tag("b", decimal(slot.chi2, 1)), tag("small", "in the first slot"))


def _trends(trends: list[Operator | None]) -> Markup:
    return tag("b", ", ".join(map(trend_text, trends)))


def chi_square(room: Classroom, dials: Dials) -> Lesson:
    outcome, slider = room.cutoff(dials, room.scenario.outcome)
    scenario, number = replace(room.scenario, outcome=outcome), dials("shuffle", _SHUFFLES, coarse=_COARSE_SHUFFLES)
    counts = shuffled_once(room.patients, scenario, scenario.seed + number.value) if number.value else None
    findings = run_scenario(room.patients, scenario, counts)
    cells, how_often = findings.leading.table, ""
    if number.value:
        chance = shuffle(room.patients, scenario)
        how_often = f"The published test finds a rule in {chance.with_rule:,} of {chance.shuffles:,} shuffles."
    onward = number.value % number.stops[-1] + 1
    return Lesson(
        "Test the counts against chance",
        [
            "The ",
            term("published test"),
            " calls it a ",
            term("trend"),
            " when AND is right more often than OR, or less often. Shuffle who has the outcome, so that the "
            "measurements predict nothing. Will AND and OR then be right equally often?",
        ],
        [
            tag(
                "div.one-of",
                number.button("Shuffle again" if number.value else "Shuffle", onward, "primary", data_each_click=True),
                number.value > 0 and number.button("Real outcome", 0),
            ),
            slider,
            reading(
                f"{percent(cells.cases / cells.total)} have the {'shuffled ' if number.value else ''}outcome. ",
                len(findings.slots) > 1 and "Each slot gets its own answer. ",
                ["The published test says ", _trends([slot.published_trend for slot in findings.slots]), ". "],
                ["The chance-adjusted test says ", _trends([slot.adjusted.trend for slot in findings.slots]), "."],
                kind="change",
            ),
            tag("p", how_often),
        ],
        [_chi_square_formula(findings), operator_frequencies(findings, room.names)],
        "Chance alone puts AND ahead when the outcome is rare, and OR when it is common, so read the adjusted test.",
        room.source(scenario, cells.total),
    )


def _in_every_order(orders: Orders) -> str:
    found, undecided = len(set(orders.rules) - {None}), orders.rules.count(None)
    if not found:
        return "Left to choose the operators, the method finds no rule in any order."
    if found == 1 and not undecided:
        return "Left to choose the operators, the method finds one and the same rule in every order."
    without = f" In {counted(undecided, 'order')} it finds none." if undecided else ""
    rules = f"{counted(found, 'rule')} in {len(orders.rules)} orders"
    return f"Left to choose the operators, the method finds {rules}.{without}"


def order(room: Classroom, dials: Dials) -> Lesson:
    variables = room.scenario.variables if len(room.scenario.variables) > 2 else room.tests[:3]
    scenario, names = room.scenario.with_variables(variables), room.names
    counts = count_patterns(room.patients, scenario)
    findings, orders = run_scenario(room.patients, scenario, counts), all_orders(counts, scenario)
    dial = dials("operators", range(1 << len(findings.slots)), operator_row(findings.leading.operators))
    operators = operators_of(dial.value, len(variables))
    rules = {
        f"Order {place + 1}": Rule(variables[place:] + variables[:place], operators)
        for place in range(min(len(variables), 3))
    }
    tables = {name: each.table for name, each in compare(room.patients, scenario, rules).options.items()}
    first = tables["Order 1"]
    rows = {}
    for name, cells in tables.items():
        change = "The baseline" if cells is first else f"{change_in_patients(cells, first).capitalize()}."
        rows[name] = [f"{cells.tp:,}", f"{cells.fn:,}", f"{cells.fp:,}", change]
    written = {name: inline_rule(rule, names) for name, rule in rules.items()}
    is_alike = len({*tables.values()}) == 1
    return Lesson(
        "One rule, and why its order matters",
        [
            "The trends give the rule " if findings.rule else "A slot has no trend, so the provisional rule is ",
            inline_rule(findings.leading, names),
            ". Will the same tests in another order find the same patients? And once you flip an operator?",
        ],
        [
            _operator_switches(dial, [tag("span.chip", names(each)) for each in variables]),
            two_by_two(first),
            reading(
                "These orders give the same table." if is_alike else "These orders give different tables.",
                kind="change",
            ),
            note(_in_every_order(orders)),
        ],
        plain_fact_box([f"Of {first.total:,} patients", *COUNTS, "Against Order 1"], rows, written),
        "AND binds tighter than OR, so wherever the two mix, the order decides which tests must say yes together.",
        room.source(scenario, counts.patients),
    )
