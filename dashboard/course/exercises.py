"""The exercises: a table to fill in or a slider to place, and what is said of a wrong answer."""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from markupsafe import Markup

from bmcm_core.formatting import decimal, p_value, percent
from bmcm_core.method.counts import Table
from bmcm_core.what_if.exercises import ALPHA, PREVALENCES, SCREENED, Exercises, Marker, Pair
from dashboard.cards.steps import CELL_WORDS
from dashboard.course.lesson import Dial, Dials, reading
from dashboard.parts.layout import marked, row, table
from dashboard.parts.markup import Child, tag

_WHO = {
    "tp": "This cell counts patients with the outcome whom the rule flags.",
    "fp": "This cell counts patients without the outcome whom the rule flags.",
    "fn": "This cell counts patients with the outcome whom the rule does not flag.",
    "tn": "This cell counts patients without the outcome whom the rule does not flag.",
}


class Exercise(NamedTuple):
    """``given`` is a table of patients, if the ``task`` has one. ``work`` is where the student answers."""

    title: str
    task: str
    given: Child
    work: Child
    answer: str


def _to_fill_in(
    key: str, right: Table, how: tuple[str, str], mistakes: Mapping[str, Table] | None = None
) -> tuple[Child, str]:
    """The ``work`` and the ``answer`` of an exercise with a 2×2 table to fill in.

    ``how`` has a hint for the patients with the outcome, and one for those without. ``mistakes`` has the tables that
    usual errors give, by the feedback on them.
    """

    def cell(name: str) -> Markup:
        why = {getattr(right, other): "That is the count of another cell." for other in _WHO}
        why |= {getattr(table, name): text for text, table in (mistakes or {}).items()}
        hint = how[0] if name in ("tp", "fn") else how[1]
        said = {"right": getattr(right, name), "why": why, "who": _WHO[name], "how": hint}
        word, feedback = CELL_WORDS[name].capitalize(), json.dumps(said, ensure_ascii=False)
        box = tag("input", type="number", min=0, inputmode="numeric", name=f"{key} {name}", data_feedback=feedback)
        return tag(f"td.cell.{name}", tag("label", box, tag("small", word)))

    rows = [
        tag("tr", tag("th", f"Rule {answer}", scope="row"), map(cell, cells))
        for answer, cells in (("yes", ("tp", "fp")), ("no", ("fn", "tn")))
    ]
    work = [
        table(["", "Outcome", "No outcome"], rows, "two-by-two"),
        tag("div", tag("button.primary.check", "Check", type="button")),
        tag("div.feedback", role="status"),
    ]
    counts = "; ".join(f"{CELL_WORDS[name]} {getattr(right, name):,}" for name in _WHO).capitalize()
    return work, f"{counts}. {' '.join(dict.fromkeys(how))}"


def _to_place(
    dial: Dial[int], slider: Markup, shown: Child, right: int, why: str, wrong: tuple[str, str]
) -> tuple[Child, str]:
    """The ``work`` and the ``answer`` of an exercise with a slider. ``wrong`` is said if it is too low, or too high."""
    too_low, too_high = wrong
    said = marked("good", tag("b", "Right. "), why)
    if dial.value != right:
        said = marked("bad", tag("b", "Not yet. "), too_high if dial.value > right else too_low)
    # Each move changes the key, which closes the feedback.
    check = tag("details.check", tag("summary", "Check"), said, data_key=dial.value)
    return [slider, shown and reading(shown), check, tag("p.blank", "Answer:")], f"{right}. {why}"


def _patient_table(heads: list[str], lines: Iterable[Iterable[object]]) -> Markup:
    def text(cell: object) -> str:
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        return str(cell)

    rows = (row(str(number), *map(text, line)) for number, line in enumerate(lines, 1))
    return table(["Patient", *heads], rows, "given")


def _marker_table(marker: Marker) -> Markup:
    return _patient_table(["Marker", "Outcome"], zip(marker.values.tolist(), marker.has_outcome.tolist(), strict=True))


def _count(numbers: Exercises, dials: Dials) -> Exercise:
    marker, cutoff = numbers.marker, numbers.marker.cutoff
    how = f"The rule says yes to the {marker.above(cutoff).flagged} patients whose marker is {cutoff + 1} or more."
    mistakes = {f"A marker of exactly {cutoff} is not above {cutoff}.": marker.above(cutoff - 1)}
    return Exercise(
        "Count a table",
        f"The rule says yes when the marker is above {cutoff}. Fill in its 2×2 table for these patients.",
        _marker_table(marker),
        *_to_fill_in(dials.page, marker.above(cutoff), (how, how), mistakes),
    )


def _cutoff(numbers: Exercises, dials: Dials) -> Exercise:
    marker, dial = numbers.marker, dials("cutoff", numbers.marker.cutoffs)
    cells, right, wanted = marker.above(dial.value), marker.highest_cutoff, marker.wanted
    why = f"A cutoff of {right} finds {wanted}. One higher would miss the patient whose marker is {right + 1}."
    wrong = (
        f"It finds {cells.tp}, but a higher cutoff still finds {wanted}, and cannot add a false alarm.",
        f"It finds only {cells.tp}. A lower cutoff flags more patients.",
    )
    slider = dial.labelled_slider("Marker cutoff", f"above {dial.value}")
    shown = f"The rule flags {cells.flagged} of the {cells.total} patients."
    return Exercise(
        "Set a cutoff",
        f"The rule says yes when the marker is above the cutoff. Which is the highest whole cutoff that finds at least "
        f"{wanted} of the {cells.cases} with the outcome?",
        _marker_table(marker),
        *_to_place(dial, slider, shown, right, why, wrong),
    )


def _pair_text(pair: Pair) -> str:
    return (
        f"Of 1,000 patients, {pair.cases} have the outcome. Test A has a sensitivity of "
        f"{percent(pair.first.sensitivity)} and a specificity of {percent(pair.first.specificity)}. Test B has "
        f"{percent(pair.second.sensitivity)} and {percent(pair.second.specificity)}. The tests err independently."
    )


def _of_one_test(pair: Pair) -> dict[str, Table]:
    tests = {"A": pair.first, "B": pair.second}
    return {
        f"That is the count for {name} alone.": test.table(pair.cases, pair.controls) for name, test in tests.items()
    }


def _both_say(patients: str, answer: str, first: float, second: float) -> str:
    return f"Of the {patients}, A says {answer} to {percent(first)}, and B says {answer} to {percent(second)} of those."


def _series(numbers: Exercises, dials: Dials) -> Exercise:
    a, b, cases, controls = numbers.pair
    series, parallel = numbers.pair.series_and_parallel
    how = (
        _both_say(f"{cases} with the outcome", "yes", a.sensitivity, b.sensitivity),
        _both_say(f"{controls} without the outcome", "yes", 1 - a.specificity, 1 - b.specificity),
    )
    mistakes = _of_one_test(numbers.pair) | {"That is the count for OR, but AND needs a yes from both tests.": parallel}
    task = f"{_pair_text(numbers.pair)} Fill in the table of A AND B."
    return Exercise("Two tests in series", task, None, *_to_fill_in(dials.page, series, how, mistakes))


def _parallel(numbers: Exercises, dials: Dials) -> Exercise:
    a, b, cases, controls = numbers.pair
    series, parallel = numbers.pair.series_and_parallel
    how = (
        _both_say(f"{cases} with the outcome", "no", 1 - a.sensitivity, 1 - b.sensitivity),
        _both_say(f"{controls} without the outcome", "no", a.specificity, b.specificity),
    )
    mistakes = _of_one_test(numbers.pair)
    mistakes["That is the count for AND, but OR says no only when both tests do."] = series
    task = f"{_pair_text(numbers.pair)} Fill in the table of A OR B."
    return Exercise("Two tests in parallel", task, None, *_to_fill_in(dials.page, parallel, how, mistakes))


def _screening(numbers: Exercises, dials: Dials) -> Exercise:
    test, prevalence = numbers.screening
    cells = numbers.screening.at(prevalence)
    how = (
        f"{prevalence}% of {SCREENED:,} is {cells.cases}, and the rule finds {percent(test.sensitivity)} of them.",
        f"{cells.controls:,} lack the outcome, and the rule clears {percent(test.specificity)} of them.",
    )
    mistakes = {f"That is a share of all {SCREENED:,}.": test.table(SCREENED, SCREENED)}
    task = (
        f"A rule with a sensitivity of {percent(test.sensitivity)} and a specificity of {percent(test.specificity)} "
        f"screens {SCREENED:,} people, of whom {prevalence}% have the outcome. Fill in its table."
    )
    return Exercise("Screening", task, None, *_to_fill_in(dials.page, cells, how, mistakes))


def _mostly_wrong(numbers: Exercises, dials: Dials) -> Exercise:
    screening, dial = numbers.screening, dials("prevalence", PREVALENCES, PREVALENCES[-1])
    cells, right = screening.at(dial.value), screening.last_mostly_wrong

    def counts(prevalence: int) -> str:
        found = screening.at(prevalence)
        return f"At {prevalence}%, it has {found.tp:,} found and {found.fp:,} false alarms in {SCREENED:,} people."

    why = f"{counts(right)} At {right + 1}%, the false alarms no longer outnumber the cases found."
    wrong = (
        f"{counts(dial.value)} A yes is mostly wrong here, but also at a higher prevalence.",
        f"{counts(dial.value)} So at least half of the flagged have the outcome. Make the outcome rarer.",
    )
    slider = dial.labelled_slider("Prevalence", f"{dial.value}%")
    return Exercise(
        "When is a yes mostly wrong?",
        f"A rule has a sensitivity of {percent(screening.test.sensitivity)} and a specificity of "
        f"{percent(screening.test.specificity)}. Which is the highest prevalence, in whole percent, at which its false "
        "alarms outnumber the cases that it finds?",
        None,
        *_to_place(dial, slider, f"{cells.cases:,} of {SCREENED:,} people have the outcome.", right, why, wrong),
    )


def _brackets(numbers: Exercises, dials: Dials) -> Exercise:
    three = numbers.three_tests
    how = "AND binds tighter, so the rule says yes when A and B both do, and also whenever C does."
    mistakes = {"That is the count for A AND (B OR C).": three.or_first}
    return Exercise(
        "Mix AND with OR",
        "Fill in the table of the rule A AND B OR C for these patients.",
        _patient_table(
            ["A", "B", "C", "Outcome"], zip(*three.answers.tolist(), three.has_outcome.tolist(), strict=True)
        ),
        *_to_fill_in(dials.page, three.and_first, (how, how), mistakes),
    )


def _trend(numbers: Exercises, dials: Dials) -> Exercise:
    slot, pairs = numbers.counted, numbers.counted.pairs
    dial, right = dials("and", range(pairs // 2, pairs // 2 + 21)), slot.fewest_for_a_trend

    def tested(count: int) -> str:
        chi2, p = slot.test(count)
        return f"With {count} for AND, χ² = ({count} − {pairs - count})² / {pairs} = {decimal(chi2)}, and {p_value(p)}."

    wrong = (f"{tested(dial.value)} That is no trend.", f"{tested(dial.value)} That is a trend, but fewer would do.")
    why = f"{tested(right)} With one fewer there is no trend."
    slider = dial.labelled_slider("Pairs with AND", str(dial.value))
    shown = f"That leaves {pairs - dial.value} with OR."
    return Exercise(
        "Test the counts",
        f"A slot has {pairs} faithful pairs. The published test finds a trend when (AND − OR)² / (AND + OR) is above "
        f"3.84, which is p < {ALPHA}. What is the smallest count of AND that gives a trend to AND?",
        None,
        *_to_place(dial, slider, shown, right, why, wrong),
    )


def _trap(numbers: Exercises, dials: Dials) -> Exercise:
    cells = numbers.noise.expected
    dial = dials("right", range(0, cells.total + 1, 10), cells.total // 2)
    why = f"AND says no to all of them, and is right for the {cells.controls} without the outcome, whatever the tests."
    hint = "When one test says yes and the other no, AND says no. For whom is no the right answer?"
    if dial.value == cells.total // 2:
        hint = f"The published test expects half and half, but chance does not give it. {hint}"
    elif dial.value == cells.cases:
        hint = f"That is how often OR is right. {hint}"
    slider = dial.labelled_slider("AND is right for", f"{dial.value} patients")
    return Exercise(
        "A trend without a cause",
        f"Two tests say nothing about the outcome. They disagree in {cells.total} patients, of whom {cells.cases} "
        "have the outcome. For how many of these patients does A AND B give the right answer?",
        None,
        *_to_place(dial, slider, None, cells.controls, why, (hint, hint)),
    )


def _new_patients(numbers: Exercises, dials: Dials) -> Exercise:
    cells, share = numbers.noise.expected, percent(numbers.noise.flagged)
    how = f"The tests say nothing, so the rule flags {share} with the outcome and {share} without, and its J is 0."
    task = (
        f"A rule was tuned on tests that say nothing about the outcome, and reached a Youden’s J of 0.5. It flags "
        f"{share} of new patients. Fill in the table that you expect in {cells.total} of them, of whom {cells.cases} "
        "have the outcome."
    )
    return Exercise("A tuned rule in new patients", task, None, *_to_fill_in(dials.page, cells, (how, how)))


EXERCISES: list[Callable[[Exercises, Dials], Exercise]] = [
    _count,
    _cutoff,
    _series,
    _parallel,
    _screening,
    _mostly_wrong,
    _brackets,
    _trend,
    _trap,
    _new_patients,
]
