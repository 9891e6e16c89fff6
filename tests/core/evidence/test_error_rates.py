"""A small version of the benchmarks of the verdicts."""

import itertools
from functools import partial

import numpy as np
import pytest

from tests import simulating as study
from tests.simulating import assert_seldom

PREVALENCES = (0.05, 0.3, 0.75)


def runs(simulate, sizes, times):
    cells = itertools.product(sizes, PREVALENCES, range(times))
    return [simulate(np.random.default_rng(seed), size, prevalence) for seed, (size, prevalence, _) in enumerate(cells)]


@pytest.mark.parametrize(
    ("user", "sizes", "times"),
    [
        pytest.param(partial(study.dragging, patients=100), (2, 2, 3, 3, 5, 12), 5, id="dragging"),
        pytest.param(partial(study.picking, patients=100, is_messy=True), (1, 2, 3), 9, id="picking"),
        pytest.param(study.choosing_operators, (2, 3, 5), 9, id="choosing operators"),
        # Past 1,000 patients the folds are not repeated, which makes a search several times as quick.
        pytest.param(partial(study.suggesting, are_given=True, patients=1001), (2,), 27, id="suggesting"),
    ],
)
@pytest.mark.slow
def test_noise_is_seldom_green(user, sizes, times):
    assert_seldom(["good" in tones.values() for tones in runs(user, sizes, times)])


@pytest.mark.parametrize("kind", ["most", "few", "chosen", "as good"])
def test_useless_additions_are_seldom_better_than_one_test(kind):
    found = runs(partial(study.useless_additions, kind=kind), (2, 3, 5), 9)
    assert_seldom([tones["single"] == "good" for tones in found])


@pytest.mark.parametrize("shape", ["and", "or", "pairs", "one or the rest", "at least"])
def test_a_planted_rule_is_green_on_both(shape):
    found = runs(partial(study.planted, shape=shape, is_messy=True), (2, 4, 7, 12), 8)
    assert_seldom([tones != {"luck": "good", "single": "good"} for tones in found])


@pytest.mark.parametrize(("patients", "prevalence"), [(60, 0.3), (300, 0.05), (300, 0.75)])
@pytest.mark.parametrize(
    "rule",
    [
        {"was": (0.5, 0.5), "now": (0.5, 0.5), "tries": 5},
        {"was": (0.8, 0.8), "now": (0.65, 0.65)},
        {"was": (0.98, 0.5), "now": (0.85, 0.5), "minimum": 0.95},
    ],
)
def test_a_useless_or_fallen_rule_seldom_holds(patients, prevalence, rule):
    rng = np.random.default_rng(0)
    assert_seldom(["good" in study.held_out_tones(rng, patients, prevalence, **rule) for _ in range(1000)])


@pytest.mark.parametrize(("patients", "prevalence"), [(1000, 0.05), (300, 0.3), (300, 0.75)])
def test_a_true_rule_holds(patients, prevalence):
    rng = np.random.default_rng(0)
    found = [study.held_out_tones(rng, patients, prevalence, (0.8, 0.8), (0.8, 0.8))[0] for _ in range(300)]
    assert (found.count("good") >= 270, found.count("bad")) == (True, 0)
