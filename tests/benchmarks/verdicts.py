"""How often the first two verdicts are green, on noise and on true rules. BMCM_RUNS sets the runs in each cell."""

import itertools
import os
from functools import partial

import numpy as np
import pandas as pd

from tests import simulating as study

RUNS = int(os.environ.get("BMCM_RUNS", "20"))
VARIABLES, PREVALENCES = (2, 3, 5, 8, 12), (0.05, 0.3, 0.75)
SHAPES = ("and", "or", "pairs", "one or the rest", "at least")


def any_green(tones):
    return "good" in tones.values()


def beats_one_test(tones):
    return tones["single"] == "good"


def both_green(tones):
    return set(tones.values()) == {"good"}


def any_red(tones):
    return "bad" in tones.values()


def show(title, simulate, event, variables=VARIABLES, runs=RUNS):
    """In all, then by the number of variables, then by prevalence."""
    cells = itertools.product(variables, PREVALENCES, range(runs))
    found = pd.Series(
        {
            (size, prevalence, run): event(
                simulate(np.random.default_rng([size, round(100 * prevalence), run]), size, prevalence)
            )
            for size, prevalence, run in cells
        }
    )
    by_size = " ".join(f"{size}: {share:.0%}" for size, share in found.groupby(level=0).mean().items())
    by_prevalence = " ".join(f"{level:.0%}: {share:.0%}" for level, share in found.groupby(level=1).mean().items())
    print(f"  {title:<46}{found.mean():>7.1%} of {len(found):,} | {by_size} | {by_prevalence}", flush=True)


def on_noise():
    print("Any green on noise, 300 patients; aim at most 5%")
    show("Dragging", study.dragging, any_green)
    show("Dragging; skewed, with gaps", partial(study.dragging, is_messy=True), any_green)
    show("The best of 20 columns, dragging", study.picking, any_green)
    show("The same; skewed, with gaps", partial(study.picking, is_messy=True), any_green)
    show("Fixed cutoffs, the best operators", study.choosing_operators, any_green)


def on_large_noise():
    print("Any green on noise that the shuffles only sample; aim at most 5%")
    show("Dragging, 10,000 patients", partial(study.dragging, patients=10_000), any_green, (2, 5), RUNS // 2)
    show("The best of 500 columns, dragging", partial(study.picking, columns=500), any_green, (1, 3), RUNS // 2)


def on_suggestions():
    print("Any green for a suggestion on noise, 300 patients; aim at most 5%")
    show("Over twice as many columns", study.suggesting, any_green, runs=(RUNS + 1) // 3)
    show("Over the variables", partial(study.suggesting, are_given=True), any_green, runs=(RUNS + 1) // 3)
    print("Sensitivity in new patients of a suggestion for 95%, from 200 cases; aim at least 95%")
    show("The mean", study.rule_out, float, (2, 4), RUNS // 4)


def on_useless_additions():
    print("“Better than one test” with useless additions, 600 patients; aim at most 5%")
    for title, kind in (
        ("AND noise that most pass", "most"),
        ("OR noise that few pass", "few"),
        ("Noise, the best operators", "chosen"),
        ("Exactly as good as one test", "as good"),
    ):
        show(title, partial(study.useless_additions, kind=kind), beats_one_test, runs=2 * RUNS)


def on_planted_rules():
    print("Green on both for a planted rule, 1,000 patients; aim at least 90%")
    for shape in SHAPES:
        planted = partial(study.planted, shape=shape)
        show(f"{shape}, the rule fixed", planted, both_green)
        show(f"{shape}, skewed, with gaps", partial(planted, is_messy=True), both_green)
        show(f"{shape}, only the cutoffs fixed", partial(planted, fixed="cutoffs"), both_green, runs=RUNS // 2)
    print("Any red for A AND B OR C AND D, entered by hand; aim 0%")
    show("Nothing fixed", partial(study.planted, shape="pairs", fixed="nothing"), any_red, (4,))


def main():
    on_noise()
    on_large_noise()
    on_suggestions()
    on_useless_additions()
    on_planted_rules()
