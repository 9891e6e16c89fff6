"""Demonstrations: the method on patients who show one of its habits."""

from dataclasses import replace
from typing import NamedTuple

from bmcm_core.data.simulated import RARE_SCENARIO, SCENARIO, Simulation
from bmcm_core.formatting import percent
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.scenario import Decide, Scenario
from bmcm_core.saved.links import write_link
from bmcm_core.saved.work import Work, bundled
from dashboard.cards.rule import chips, rule_in_words
from dashboard.cards.steps import operator_frequencies, two_by_two
from dashboard.course.classroom import Classroom
from dashboard.course.lesson import Dials, Lesson, reading
from dashboard.parts.markup import Child, tag

_DECIDERS: dict[Decide, str] = {"published": "Published test", "adjusted": "Adjusted test"}
_SIZES, _NOISES = (100, 200, 500, 1000, 2000, 5000), (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
_PAPER = ["age > 45", "bmi > 25", "map > 90"]


class Demo(NamedTuple):
    """``notice`` is true of the demonstration as it opens."""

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
            # A tab that is opened so has work of its own.
            not dials.is_coarse and tag("a", "Explore it in a new tab", href=f"./?{link}", target="_blank"),
        ],
        [
            chips(findings, room.names, is_editable=False),
            operator_frequencies(findings, room.names),
            reading(rule_in_words(findings, room.names), kind="unseen"),
        ],
        source=room.source(scenario, findings.used),
    )
