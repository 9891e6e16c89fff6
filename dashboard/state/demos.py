"""The one-click demonstrations."""

from dataclasses import replace
from typing import NamedTuple

from bmcm_core.data.simulated import RARE_SCENARIO, Simulation
from bmcm_core.question.scenario import Scenario


class Demo(NamedTuple):
    """Without a scenario, it opens on that of its data."""

    title: str
    notice: str
    source: str | Simulation
    scenario: Scenario | None = None


DEMOS = {
    "paper": Demo(
        "The paper’s example",
        "AND wins both slots, by more than chance gives. Yet BMI alone separates the patients at least as well.",
        "diabetes",
    ),
    "order": Demo(
        "The order changes the answer",
        "Drag BMI to the bottom, and the rule changes. Drag it to the top, and there is no rule.",
        "diabetes",
        Scenario.parse("y > 140", ["age > 45", "bmi > 30", "ltg > 4.5"], iterations=100),
    ),
    "no_trend": Demo(
        "A slot without a trend",
        "With a lower outcome cutoff, AND and OR draw level in the second slot, and the method gives no rule.",
        "diabetes",
        Scenario.parse("y > 140", ["age > 45", "bmi > 25", "map > 90"], iterations=100),
    ),
    "noise": Demo(
        "Pure noise",
        "The tests say nothing about the disease, and the published test still finds AND. The adjusted test does not.",
        Simulation("noise"),
    ),
    "planted": Demo(
        "A planted rule",
        "The truth is A AND B OR C AND D. The adjusted test finds the OR, and the published test misses it. "
        "Add noise or remove patients.",
        Simulation("planted"),
    ),
    "rare": Demo(
        "A rare outcome",
        "Each test finds half of the ill. The published test joins them with AND, and finds almost no one. "
        "Click “Adjusted test” below the bars.",
        Simulation("rare", 2000),
        replace(RARE_SCENARIO, fixed="cutoffs"),
    ),
}
