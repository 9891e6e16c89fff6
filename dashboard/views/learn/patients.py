"""Lessons 1 to 3: patients as dots."""

import math

from markupsafe import Markup

from bmcm_core.evidence.rivals import taken_apart
from bmcm_core.formatting import counted, percent
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.method.table import Table
from bmcm_core.question.conditions import Threshold, columns_of, leaves
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if.categories import categories, first_variables
from dashboard.cards.steps import rough_trend
from dashboard.parts.dots import cells_of, dots, people_per_dot
from dashboard.parts.glossary import term
from dashboard.parts.layout import note, table
from dashboard.parts.markup import tag
from dashboard.parts.widgets import field, slider
from dashboard.state import cache
from dashboard.state.current import Current
from dashboard.views.learn.frame import chosen_variable, dot_legend, lesson

_FRACTIONS = {"sensitivity": ("tp", "fn"), "specificity": ("tn", "fp"), "ppv": ("tp", "fp"), "npv": ("tn", "fn")}
# Each further test doubles the categories, and more than 64 are too small to see.
_MOST_TESTS = 6


def one_test(now: Current) -> Markup:
    place, controls = chosen_variable(now)
    tests = taken_apart(now.session.scenario)
    counts = cache.counts(now.session.dataset, tests)
    cells, name = counts.table(counts.passes(place)), now.names(tests.variables[place])
    per_dot = people_per_dot(cells.total)
    # The larger class sets the height, whatever the cutoff. Longer rows keep it within a projector's screen.
    across = max(30, math.ceil(2.1 * math.sqrt(max(cells.cases, cells.controls) / per_dot)))

    def line(answer: str, *names: str) -> Markup:
        groups = (
            tag(f"td.cell.{cell}", tag("b", f"{number:,}"), dots([(cell, number)], across, per_dot))
            for cell, number in cells_of(cells, *names)
        )
        return tag("tr", tag("th", answer, scope="row"), groups)

    return lesson(
        "One test gives one table",
        [
            f"{name} flags {cells.flagged:,} of {cells.total:,} patients. ",
            ["Move the ", term("cutoff"), ": fewer are missed only at the price of more false alarms."]
            if any(isinstance(leaf, Threshold) for leaf in leaves(tests.variables[place]))
            else "Each of them is found or a false alarm, and each of the others is missed or cleared.",
        ],
        [controls, dot_legend(per_dot, with_rings=True)],
        [
            table(
                ["", "Outcome", "No outcome"], [line("Yes", "tp", "fp"), line("No", "fn", "tn")], "two-by-two.dotted"
            ),
            tag("div.fractions", (_fraction(measure, cells, across * 3 // 4, per_dot) for measure in _FRACTIONS)),
        ],
    )


def _fraction(measure: str, cells: Table, across: int, per_dot: int) -> Markup:
    groups = cells_of(cells, *_FRACTIONS[measure])
    above, below = groups[0][1], groups[0][1] + groups[1][1]
    return tag(
        "div.fraction",
        tag(
            "p",
            term(MEASURE_NAMES[measure]),
            " ",
            tag("b", percent(above / below if below else None)),
            tag("small", f"{above:,} of {below:,}"),
        ),
        tag("div.above", dots(groups[:1], across, per_dot)),
        dots(groups, across, per_dot),
    )


def _with_more_tests(now: Current) -> Scenario:
    """The scenario's variables, then other complete columns cut near their medians."""
    session = now.session
    scenario = taken_apart(session.scenario)
    spare = [
        profile.starting_conditions[0]
        for column, profile in cache.visible_profiles(session).items()
        if profile.kind in ("number", "yes/no") and not profile.missing and column not in scenario.columns
    ]
    unreadable = {cells.column for cells in session.dataset.reading.unreadable} if session.dataset.reading else set()
    usable = [leaf for leaf in spare if not unreadable & set(columns_of(leaf))]
    return scenario.with_variables([*scenario.variables, *usable][:_MOST_TESTS])


def many_tests(now: Current) -> Markup:
    session, _, names = now
    scenario, own = _with_more_tests(now), len(taken_apart(session.scenario).variables)
    most = len(scenario.variables)
    tests = int(session.number("tests", 1, most, min(own, most)))
    counts = first_variables(cache.counts(session.dataset, scenario), tests)
    found, per_dot = categories(counts, 1 << tests), people_per_dot(counts.patients)
    across = math.ceil((1.5 if tests <= 2 else 1.05) * math.sqrt(max(found["patients"].max() / per_dot, 9)))
    tiles = (
        tag(
            "div.category",
            tests <= 4 and tag("small", " ".join("yes" if pattern >> place & 1 else "no" for place in range(tests))),
            dots([("tp", cases), ("fp", patients - cases)], across, per_dot),
            tests <= 4 and tag("small", f"{cases:,} of {patients:,}"),
        )
        for pattern, cases, patients in zip(found["pattern"], found["cases"], found["patients"], strict=True)
    )
    empty, smallest = len(found) - len(counts.patterns), int(found["patients"].min())
    thinnest = (
        f"{empty:,} of them {'is' if empty == 1 else 'are'} empty"
        if empty
        else f"The smallest holds {counted(smallest, 'patient')}"
    )
    return lesson(
        "Each further test doubles the categories",
        [
            f"With {counted(tests, 'test')} there are {len(found):,} ",
            term("categories", "Category"),
            f". {thinnest}. A rule folds them back into one table.",
        ],
        [
            field("Tests", slider("Number of tests", tests, (1, most, 1), "set_view", "tests"), tag("b", str(tests))),
            tag("ol.tests", (tag("li", names(variable)) for variable in scenario.variables[:tests])),
            tests > own and note("Beyond your own variables, other columns stand in."),
            dot_legend(per_dot),
        ],
        tag("div.category-grid", tiles, style=f"--across:{min(1 << (tests + 2) // 2, 8)}"),
    )


def _with_outcome(cases: int, patients: int) -> str:
    return f"Outcome in {cases:,} of {patients:,} ({percent(cases / patients)})" if patients else "No one"


def null_rows(now: Current) -> Markup:
    findings = now.findings
    null, whole = findings.null_rows.table, findings.leading.table
    per_dot = people_per_dot(whole.total)
    groups = {
        "Every variable yes": (null.tp, null.fp),
        "Mixed": (whole.cases - null.cases, whole.controls - null.controls),
        "Every variable no": (null.fn, null.tn),
    }
    piles = (
        tag(
            f"div.category.{'aside' * (name == 'Mixed')}",
            tag("p", tag("b", name), tag("small", _with_outcome(cases, cases + controls))),
            dots([("tp", cases), ("fp", controls)], 20, per_dot),
        )
        for name, (cases, controls) in groups.items()
    )
    return lesson(
        "Some patients need no operator",
        [
            f"For {null.total:,} of {whole.total:,} patients all the variables agree, so AND and OR give the same "
            "answer. These ",
            [term("null rows", "Null row"), " show whether the variables point the right way at all."],
        ],
        [chosen_variable(now)[1], dot_legend(per_dot)],
        [tag("div.category-grid", piles, style="--across:3"), tag("p.lead", rough_trend(findings))],
    )
