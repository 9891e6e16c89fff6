"""What can mislead: tuning on noise, and demonstrations of the method on simulated and real patients."""

from collections import Counter
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

from markupsafe import Markup

from bmcm_core.data.simulated import PLANTED_RULE, RARE_SCENARIO, SCENARIO, Simulation
from bmcm_core.evidence.max_statistic import max_statistic_null, search_space
from bmcm_core.evidence.validation import Validation, validate
from bmcm_core.evidence.verdicts import Performance
from bmcm_core.formatting import decimal, percent
from bmcm_core.method.cohort import count_patterns
from bmcm_core.method.counts import Table
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.rules import holds, operator_row
from bmcm_core.question.scenario import Decide, Scenario
from bmcm_core.saved.formats import write_link
from bmcm_core.saved.work import Work, bundled
from bmcm_core.what_if.illustrations import coordinate_ascent
from dashboard.cards.rule import chips, inline_rule, operator_word, rule_in_words
from dashboard.cards.steps import operator_frequencies, two_by_two
from dashboard.course.lesson import Classroom, Dials, Lesson, fraction, reading
from dashboard.parts.glossary import term
from dashboard.parts.layout import note, verdict
from dashboard.parts.markup import Child, tag
from dashboard.parts.pictures import cells_of, dots
from dashboard.parts.wording import Names

TUNING = "tuning"
# Few patients to tune on, so that luck has room, and so many others that their verdict is clear.
_PATIENTS, _HELD_OUT = 1000, 0.92
_START = replace(SCENARIO.with_rule(PLANTED_RULE), iterations=None, fixed="variables", held_out=_HELD_OUT)
_SAMPLES = range(1, 11)
# The J that a class reaches after a minute with the file's coarse sliders.
_CLEARLY_RAISED = 0.15
# The axis of J leaves room for a rule that does worse than guessing.
_LOWEST_J = -0.2
# The bar of a higher J is long enough to hold its own label.
_ROOM_FOR_A_LABEL = 0.36
# In units of J, for the histogram of the shuffles.
_PILE_WIDTH = 0.025


class _Sample:
    """Simulated patients, most of whom are set aside."""

    def __init__(self, kind: str, seed: int) -> None:
        self.kind, self.dataset = kind, Simulation(kind, _PATIENTS, seed=seed).dataset()
        self.room = Classroom(self.dataset, _START)

    @cached_property
    def tuned(self) -> Scenario:
        """The best cutoffs, and on noise the best operators too. Keeping the planted operators saves a second."""
        start = _START.with_variables(_START.variables) if self.kind == "noise" else _START
        return coordinate_ascent(self.room.patients, start)


# There are few samples, and all visitors share them.
_sample = cache(_Sample)


def _class_rule(dials: Dials) -> tuple[int, Scenario, Child]:
    """The number of the sample, the rule as the class has tuned it, and its controls."""
    number = dials("sample", _SAMPLES, coarse=_SAMPLES[:1])
    helped = dials(f"helped {number.value}", (0, 1))
    sample = _sample("noise", number.value)
    start, coarse = (sample.tuned, 4) if helped.value else (_START, 7)
    key = f"{number.value} {helped.value} "
    tests, sliders = zip(*(sample.room.cutoff(dials, each, coarse, key) for each in start.variables), strict=True)
    joiners = (operator and operator_word(operator) for operator in (*start.operators, None))
    buttons = [
        helped.button("Back to my cutoffs" if helped.value else "Tune it for me", 1 - helped.value),
        len(number.stops) > 1 and number.button("New patients", number.value % len(_SAMPLES) + 1),
    ]
    controls = [tag("div.class-rule", zip(sliders, joiners, strict=True)), tag("div.one-of", buttons)]
    return number.value, replace(start, variables=tests), controls


def tuning(dials: Dials) -> Lesson:
    number, rule, controls = _class_rule(dials)
    sample = _sample("noise", number)
    counts = count_patterns(sample.room.patients, rule)
    cells = counts.table(holds(counts.patterns, operator_row([*filter(None, rule.operators)]), counts.variables))
    found, alarms = fraction(str(cells.tp), str(cells.cases)), fraction(str(cells.fp), str(cells.controls))
    return Lesson(
        "Tuning a rule on noise",
        [
            "These four tests say nothing about the disease, so a rule should have a ",
            term("Youden’s J"),
            " of 0. How high can you get it by moving the cutoffs?",
        ],
        controls,
        [
            tag(
                "div.halves",
                _class_as_dots(cells, "tp", "fn", f"Finds {cells.tp} of {cells.cases} with the disease"),
                _class_as_dots(cells, "fp", "tn", f"Flags {cells.fp} of {cells.controls} without"),
            ),
            reading("J = ", found, " − ", alarms, " = ", tag("b", decimal(cells.youden)), kind="formula"),
            tag("div.gauge.tall", _luck_line(sample), _youden_bar(cells.youden), _axis()),
        ],
        "Tuning raises J even in noise, so a tuned rule must beat the luck line, and not merely 0.",
        f"{cells.total} made-up patients.",
        is_borne_out=(cells.youden or 0) >= _CLEARLY_RAISED,
    )


def _class_as_dots(cells: Table, flagged: str, cleared: str, words: str) -> Markup:
    return tag("div.category", tag("p", words), dots(cells_of(cells, flagged, cleared), 20))


def _on_axis(youden: float | None) -> str:
    return f"{100 * (max(youden or 0, _LOWEST_J) - _LOWEST_J) / (1 - _LOWEST_J):.1f}%"


def _axis() -> Markup:
    ticks = {0: "0 guessing", 0.5: "0.5", 1: "1 perfect"}
    marks = (tag("span", text, style=f"left:{_on_axis(value)}") for value, text in ticks.items())
    return tag("div.j-axis", marks, aria_hidden="true")


def _youden_bar(youden: float | None) -> Markup:
    label = tag("p", "J ", tag("b", "?" if youden is None else decimal(youden), data_youden=True))
    kind = "div.j-bar.long" if (youden or 0) > _ROOM_FOR_A_LABEL else "div.j-bar"
    return tag(kind, tag("i"), label, style=f"--zero:{_on_axis(0)};--at:{_on_axis(youden)}")


@cache
def _luck_line(sample: _Sample) -> Markup:
    luck = max_statistic_null(sample.room.patients, search_space(_START))
    piles = Counter(round(best / _PILE_WIDTH) for best in luck.best.tolist())
    bars = (
        tag("i", style=f"left:{_on_axis(pile * _PILE_WIDTH)};height:{shuffles / max(piles.values()):.0%}")
        for pile, shuffles in sorted(piles.items())
    )
    line = tag(
        "span.luck-line", term("Luck line"), " ", tag("b", decimal(luck.youden)), style=f"left:{_on_axis(luck.youden)}"
    )
    return tag(
        "details.luck",
        tag("summary", "Show the luck line"),
        note(
            f"The best J of any cutoffs, directions and operators, in each of {luck.shuffles} shuffles of the disease."
        ),
        tag("div.piles", bars, line),
    )


def testing(dials: Dials) -> Lesson:
    number, own, _ = _class_rule(Dials(TUNING, dials.settings))
    noise, real = _sample("noise", number), _sample("planted", number)
    is_own = own != _START
    on_noise = validate(noise.dataset.frame, own if is_own else noise.tuned)
    on_effect = validate(real.dataset.frame, real.tuned)
    tested = dials(f"tested {number}", (0, 1))
    is_tested, others = tested.value == 1, on_noise.judged.patients
    trials = {"Your rule on noise" if is_own else "A rule tuned on noise": on_noise}
    trials["A rule tuned on a real effect"] = on_effect
    test_both = tested.button(f"Test both on {others} others", 1, "primary", aria_disabled=is_tested and "true")
    return Lesson(
        "Test it on others",
        [
            f"Two rules were each tuned on {on_noise.derivation.patients} patients. Another {others} were ",
            term("set aside"),
            " before anyone looked. What J will each rule have in them?",
        ],
        None,
        [
            tag("div.halves", (_trial(title, found, noise.room.names, is_tested) for title, found in trials.items())),
            tag("div", test_both),
        ],
        "What was luck stays behind and what is real comes along, so judge a tuned rule in patients it has never seen.",
        "Made-up patients.",
    )


def _trial(title: str, found: Validation, names: Names, is_tested: bool) -> Markup:
    def result(who: str, side: Performance | None) -> Markup:
        if side is None:
            return tag("div", tag("p", tag("b", who)), _youden_bar(None))
        cells = side.table
        counts = f" finds {cells.tp} of {cells.cases}, flags {cells.fp} of {cells.controls} without"
        return tag("div", tag("p", tag("b", who), tag("small", counts)), _youden_bar(cells.youden))

    others = result("Others", found.held_out if is_tested else None)
    return tag(
        "div.tile.trial",
        tag("h2", title),
        tag("p", inline_rule(found.rule, names)),
        tag("div.gauge", result("First patients", found.derivation), others, _axis()),
        tag("div.trial-verdict", verdict(found.verdict) if is_tested else note("What do you expect?"), role="status"),
    )


_DECIDERS: dict[Decide, str] = {"published": "Published test", "adjusted": "Adjusted test"}
_SIZES, _NOISES = (100, 200, 500, 1000, 2000, 5000), (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
_PAPER = ["age > 45", "bmi > 25", "map > 90"]


class Demo(NamedTuple):
    """``notice`` tells what the demonstration shows before any control is moved."""

    title: str
    notice: str
    source: str | Simulation
    scenario: Scenario


DEMOS = {
    "paper": Demo(
        "The paper’s example",
        "AND wins both slots, by more than chance gives. Lower the outcome’s cutoff to 140, and a slot has no trend.",
        "diabetes",
        Scenario.parse("y > 210", _PAPER),
    ),
    "order": Demo(
        "Another order, another rule",
        "BMI is in the middle. Put another test there, and the rule changes, or there is none.",
        "diabetes",
        Scenario.parse("y > 140", ["age > 45", "bmi > 30", "ltg > 4.5"]),
    ),
    "noise": Demo(
        "Pure noise",
        "The tests say nothing about the disease, and the published test still finds AND. The adjusted test does not.",
        Simulation("noise"),
        SCENARIO,
    ),
    "planted": Demo(
        "A planted rule",
        "The truth is A AND B OR C AND D. The adjusted test finds the OR, and the published test misses it.",
        Simulation("planted"),
        SCENARIO,
    ),
    "rare": Demo(
        "A rare outcome",
        "Each test finds half of the ill. The published test joins them with AND, and finds almost no one.",
        Simulation("rare", 2000),
        RARE_SCENARIO,
    ),
}


def _simulation(start: Simulation, dials: Dials) -> tuple[Simulation, Child]:
    size = dials("patients", _SIZES, start.patients)
    sliders = [size.labelled_slider("Simulated patients", f"{size.value:,}")]
    if start.kind != "planted":
        return replace(start, patients=size.value), sliders
    noise = dials("noise", _NOISES, start.noise)
    sliders.append(noise.labelled_slider("Outcomes flipped", percent(noise.value)))
    return replace(start, patients=size.value, noise=noise.value), sliders


def demonstration(demo: Demo, dials: Dials) -> Lesson:
    source, controls = _simulation(demo.source, dials) if isinstance(demo.source, Simulation) else (demo.source, None)
    room = Classroom(bundled(source)[0], demo.scenario)
    scenario = room.scenario
    if controls is None:
        outcome, slider = room.cutoff(dials, scenario.outcome, coarse=40)
        middle, tests = dials("middle", range(3), 1), list(scenario.variables)
        names = [room.names.subject(each) for each in tests]
        tests.insert(1, tests.pop(middle.value))
        scenario = replace(scenario.with_variables(tests), outcome=outcome)
        controls = [slider, tag("div", tag("small", "In the middle"), middle.choices("In the middle", names))]
    decider = dials("decide", range(len(_DECIDERS)))
    scenario = replace(scenario, decide=[*_DECIDERS][decider.value])
    findings, link = run_scenario(room.patients, scenario), write_link(Work(source, scenario))
    return Lesson(
        demo.title,
        [tag("b", "At the start: "), demo.notice],
        [
            controls,
            tag("div", tag("small", "Operators by"), decider.choices("Operators by", _DECIDERS.values())),
            two_by_two(findings.leading.table),
            # The new tab gets a session of its own, so the visitor's work stays as it is.
            not dials.is_coarse and tag("a", "Explore it in a new tab", href=f"./?{link}", target="_blank"),
        ],
        [
            chips(findings, room.names, is_editable=False),
            operator_frequencies(findings, room.names),
            reading(rule_in_words(findings, room.names), kind="unseen"),
        ],
        source=room.source(scenario, findings.used),
    )
