"""What comes before the method: one test, two tests, and prevalence."""

import math

from markupsafe import Markup

from bmcm_core.formatting import fine_percent, percent, plain, prevalence_text
from bmcm_core.method.cohort import count_patterns
from bmcm_core.method.counts import PEOPLE, Table, per_thousand
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.question.conditions import Threshold
from bmcm_core.what_if.comparison import Trade
from bmcm_core.what_if.exercises import Accuracy, TwoTests, two_tests
from dashboard.cards.fact_box import COUNTS
from dashboard.cards.rule import operator_word
from dashboard.cards.steps import CELL_WORDS
from dashboard.course.lesson import Classroom, Dials, Lesson, change_in_patients, dot_legend, plain_fact_box, reading
from dashboard.parts.glossary import term
from dashboard.parts.layout import note, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.pictures import cells_of, dots, people_per_dot
from dashboard.parts.wording import figures, trade_text

_FRACTIONS = {"sensitivity": ("tp", "fn"), "specificity": ("tn", "fp"), "ppv": ("tp", "fp"), "npv": ("tn", "fn")}
_STARTS = {"Test A": Accuracy(0.9, 0.8), "Test B": Accuracy(0.8, 0.9)}
_RATES, _COARSE_RATES = [each / 100 for each in range(50, 100)], (0.6, 0.8, 0.9, 0.99)
_CORRELATIONS, _COARSE_CORRELATIONS = [each / 20 for each in range(21)], (0.3, 0.6, 0.9, 1.0)
# The prevalence in the lessons' clinic.
_CLINIC = 0.3
_PREVALENCES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, _CLINIC, 0.4, 0.5)
# Four pictures of the same patients share a row, and more dots would be too small.
_PER_DOT = 5


def one_test(room: Classroom, dials: Dials) -> Lesson:
    variables, singles = room.scenario.variables, room.findings.singles
    places = range(len(variables))
    best = max(places, key=lambda place: (isinstance(variables[place], Threshold), singles[place].youden or 0))
    chosen = dials("test", places, best)
    start, before = variables[chosen.value], singles[chosen.value]
    test, slider = room.cutoff(dials, start)
    moved = room.scenario.with_variables(test if each == start else each for each in variables)
    counts = count_patterns(room.patients, moved)
    cells = counts.table(counts.passes(chosen.value))
    per_dot = people_per_dot(cells.total)
    # The larger class sets the height, whatever the cutoff. Longer rows keep it within a projector's screen.
    across = max(30, math.ceil(2.1 * math.sqrt(max(cells.cases, cells.controls) / per_dot)))

    def line(answer: str, *names: str) -> Markup:
        groups = (
            tag(
                f"td.cell.{cell}",
                [tag("b", f"{number:,}", data_cell=cell), " ", CELL_WORDS[cell]],
                dots([(cell, number)], across, per_dot),
            )
            for cell, number in cells_of(cells, *names)
        )
        return tag("tr", tag("th", answer, scope="row"), groups)

    said = f"It finds {cells.tp:,} of the {cells.cases:,} with the outcome, and flags {cells.fp:,} without."
    if test != start and cells.total == before.total:
        said = f"Against {room.names(start)}: {change_in_patients(cells, before)}."
    return Lesson(
        "One test gives one table",
        ["Move the ", term("cutoff"), " so that fewer patients are missed. What will happen to the false alarms?"]
        if slider
        else "This test is a plain yes or no. Will the other tests miss fewer patients, and at what price?",
        [
            chosen.choices("The test", map(room.names.subject, variables)),
            slider or tag("b", room.names(test)),
            reading(said, kind="change", data_change=True),
            dot_legend(per_dot, with_rings=True),
        ],
        [
            table(
                ["", "Outcome", "No outcome"], [line("Yes", "tp", "fp"), line("No", "fn", "tn")], "two-by-two.dotted"
            ),
            tag(
                "div.fractions", (_measure_as_dots(measure, cells, across * 3 // 4, per_dot) for measure in _FRACTIONS)
            ),
        ],
        "A test makes two kinds of mistake, missed cases and false alarms, and a cutoff only trades one for the other.",
        room.source(patients=cells.total),
    )


def _measure_as_dots(measure: str, cells: Table, across: int, per_dot: int) -> Markup:
    groups = cells_of(cells, *_FRACTIONS[measure])
    above, below = groups[0][1], sum(patients for _, patients in groups)
    share = tag("b", percent(above / below if below else None))
    return tag(
        "div.fraction",
        tag("p", term(MEASURE_NAMES[measure]), " ", share, " ", tag("small", f"{above:,} of {below:,}")),
        tag("div.above", dots(groups[:1], across, per_dot)),
        dots(groups, across, per_dot),
    )


def _accuracy(dials: Dials, name: str) -> tuple[Accuracy, Child]:
    rates = {
        rate: dials(f"{name} {rate}", _RATES, start, _COARSE_RATES) for rate, start in _STARTS[name]._asdict().items()
    }
    sliders = [
        dial.labelled_slider(f"{name} {rate}", percent(dial.value), [f"{name} ", term(rate)])
        for rate, dial in rates.items()
    ]
    return Accuracy(*(dial.value for dial in rates.values())), sliders


def _same_dots(found: TwoTests) -> list[Markup]:
    """A picture for each table. In each class, the patients who pass only A come first, then both, then only B."""
    cases = round(PEOPLE * _CLINIC / _PER_DOT)
    pictures: list[list[tuple[str, int]]] = [[], [], [], []]
    for flagged, cleared, size in (("tp", "fn", cases), ("fp", "tn", PEOPLE // _PER_DOT - cases)):
        everyone = getattr(found.first, flagged) + getattr(found.first, cleared)
        a, both, either = (getattr(each, flagged) for each in (found.first, found.series, found.parallel))
        only_a, to_a, to_b = (round(size * patients / everyone) for patients in (a - both, a, either))
        flagged_spans = [(0, to_a), (only_a, to_b), (only_a, to_a), (0, to_b)]
        for picture, (start, stop) in zip(pictures, flagged_spans, strict=True):
            picture += [(cleared, start), (flagged, stop - start), (cleared, size - stop)]
    return [dots(picture, 15) for picture in pictures]


def _rates(cells: Table) -> str:
    return f"{fine_percent(cells.sensitivity)}; {fine_percent(cells.specificity)}"


def series_and_parallel(dials: Dials) -> Lesson:
    (first, first_sliders), (second, second_sliders) = (_accuracy(dials, name) for name in _STARTS)
    alike = dials("correlation", _CORRELATIONS, coarse=_COARSE_CORRELATIONS)
    found = two_tests(first, second, alike.value)
    titles: list[Child] = [
        *_STARTS,
        ["A ", operator_word("and"), " B", tag("small", " in series")],
        ["A ", operator_word("or"), " B", tag("small", " in parallel")],
    ]
    trades = ["the baseline", *(trade_text(Trade.of(each, found.first, _CLINIC), _CLINIC) for each in found[1:])]
    rows = {
        name: [*figures(each, _CLINIC), _rates(each), trade.capitalize()]
        for name, each, trade in zip([*_STARTS, "A AND B", "A OR B"], found, trades, strict=True)
    }
    _, and_missed, and_alarms = figures(found.series, _CLINIC)
    _, or_missed, or_alarms = figures(found.parallel, _CLINIC)
    said = f"AND misses {and_missed}, with {and_alarms} false alarms. OR misses {or_missed}, with {or_alarms}."
    pictures = (
        tag("div.category", tag("p", title), picture) for title, picture in zip(titles, _same_dots(found), strict=True)
    )
    return Lesson(
        "Two tests: AND or OR",
        "AND flags a patient when both tests say yes, and OR when either does. Make the two tests more alike: will AND "
        "miss more patients or fewer? And OR?",
        [
            first_sliders,
            second_sliders,
            alike.labelled_slider("How alike the tests are", plain(alike.value), term("How alike", "Correlation")),
            reading(said, kind="change"),
            dot_legend(_PER_DOT, with_rings=True),
        ],
        [
            tag("div.category-grid.same-dots", pictures),
            plain_fact_box(["Per 1,000", *COUNTS, "Sensitivity; specificity", "Against Test A"], rows),
        ],
        "AND clears more and misses more, OR does the reverse, and a test that repeats the first adds little.",
        f"The same made-up patients in each picture, {percent(_CLINIC)} with the outcome.",
    )


def prevalence(dials: Dials) -> Lesson:
    rule = two_tests(_STARTS["Test A"], _STARTS["Test B"], 0).series
    dial = dials("prevalence", _PREVALENCES, _CLINIC)
    places = {"In a clinic": _CLINIC, "Elsewhere": dial.value}
    people = {name: per_thousand(rule, share) for name, share in places.items()}
    right = {name: each.found / (each.found + each.false_alarms) for name, each in people.items()}
    cleared = {name: each.cleared / (each.cleared + each.missed) for name, each in people.items()}
    rows = {name: [*figures(rule, places[name]), percent(right[name]), percent(cleared[name])] for name in places}

    def picture(name: str) -> Markup:
        found, missed, alarms, _ = map(round, people[name])
        groups = [("tp", found), ("fp", alarms), ("fn", missed), ("tn", PEOPLE - found - alarms - missed)]
        title = tag("p", tag("b", name), f": {prevalence_text(places[name])} have the outcome")
        return tag("div.category", title, dots(groups, 50))

    wrong = " Most of those flagged are false alarms." if right["Elsewhere"] < 0.5 else ""
    return Lesson(
        "The same rule in a clinic and in screening",
        f"A AND B finds {percent(rule.sensitivity)} of the cases and clears {percent(rule.specificity)} of the others. "
        f"In a clinic, its yes is right for {percent(right['In a clinic'])}. How often will it be right in screening, "
        "where 1 in 100 has the outcome?",
        [
            dial.labelled_slider("Prevalence elsewhere", prevalence_text(dial.value)),
            reading(
                f"At {prevalence_text(dial.value)}, a yes is right for ",
                tag("b", percent(right["Elsewhere"])),
                f".{wrong}",
                kind="change",
            ),
            dot_legend(1, with_rings=True),
            note("Sensitivity and specificity are taken to be the same in both places."),
        ],
        [
            tag("div.halves", map(picture, places)),
            plain_fact_box(["Per 1,000", *COUNTS, "A yes is right (PPV)", "A no is right (NPV)"], rows),
        ],
        "Where the outcome is rare enough, a yes is mostly wrong: the false alarms among the many outnumber the cases.",
        "1,000 made-up patients in each place.",
        is_borne_out=bool(wrong),
    )
