"""The method's three steps: null rows, the test of the counts, and the rule with its order."""

import math
from dataclasses import replace

from markupsafe import Markup

from bmcm_core.evidence.shuffles import shuffle, shuffled_once
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.cohort import count_patterns
from bmcm_core.method.findings import Findings
from bmcm_core.method.null_rows import null_rows
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.conditions import Operator, other
from bmcm_core.question.rules import Rule, operator_row, operators_of
from bmcm_core.reporting.tables import trend_text
from bmcm_core.what_if.categories import categories, first_variables
from bmcm_core.what_if.comparison import compare
from bmcm_core.what_if.orders import Orders, all_orders
from dashboard.cards.rule import inline_rule, operator_word
from dashboard.cards.steps import operator_frequencies, rough_trend, two_by_two
from dashboard.course.classroom import Classroom
from dashboard.course.lesson import (
    Dial,
    Dials,
    Facts,
    Lesson,
    change_in_patients,
    dot_legend,
    fraction,
    plain_fact_box,
    reading,
)
from dashboard.parts.dots import dots, people_per_dot
from dashboard.parts.glossary import term
from dashboard.parts.layout import note
from dashboard.parts.markup import Child, tag

# With more tests, a category has no room for its words.
_TESTS_WITH_WORDS = 4
_SHUFFLES, _COARSE_SHUFFLES = range(100), range(6)


def many_tests(room: Classroom, dials: Dials) -> Lesson:
    start = len(room.scenario.variables)
    dial = dials("tests", range(1, len(room.tests) + 1), start)
    tests, scenario = dial.value, room.scenario.with_variables(room.tests[: max(dial.value, start)])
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

    step, empty = null_rows(counts, scenario.alpha), len(found) - len(counts.patterns)
    null = step.table
    thinnest = (
        f"{empty:,} of them empty" if empty else f"the smallest with {counted(found['patients'].min(), 'patient')}"
    )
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


def _formula(findings: Findings) -> Markup:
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
        [_formula(findings), operator_frequencies(findings, room.names)],
        "Chance alone puts AND ahead when the outcome is rare, and OR when it is common, so read the adjusted test.",
        room.source(scenario, cells.total),
    )


def operator_switches(dial: Dial[int], chips: list[Child]) -> Markup:
    """The ``chips`` with a button between each two, which flips that slot of the dial's operator row."""
    parts: list[Child] = [chips[0]]
    for slot, operator in enumerate(operators_of(dial.value, len(chips))):
        hint = f"Slot {slot + 1} is {operator.upper()}: flip to {other(operator).upper()}"
        flip = dial.button(operator.upper(), dial.value ^ 1 << slot, f"op.{operator}", aria_label=hint)
        parts += [flip, chips[slot + 1]]
    return tag("div.chips.small", parts)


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

    def facts(name: str) -> Facts:
        cells = tables[name]
        change = "The baseline" if cells is first else f"{change_in_patients(cells, first).capitalize()}."
        return Facts(name, [f"{cells.tp:,}", f"{cells.fn:,}", f"{cells.fp:,}", change], inline_rule(rules[name], names))

    is_alike = len({*tables.values()}) == 1
    return Lesson(
        "One rule, and why its order matters",
        [
            "The trends give the rule " if findings.rule else "A slot has no trend, so the provisional rule is ",
            inline_rule(findings.leading, names),
            ". Will the same tests in another order find the same patients? And once you flip an operator?",
        ],
        [
            operator_switches(dial, [tag("span.chip", names(each)) for each in variables]),
            two_by_two(first),
            reading(
                "These orders give the same table." if is_alike else "These orders give different tables.",
                kind="change",
            ),
            note(_in_every_order(orders)),
        ],
        plain_fact_box(f"Of {first.total:,} patients", [*map(facts, rules)], "Against Order 1"),
        "AND binds tighter than OR, so wherever the two mix, the order decides which tests must say yes together.",
        room.source(scenario, counts.patients),
    )
