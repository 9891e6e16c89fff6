"""Small versions of the simulations in ``tests/benchmarks/promises.py``."""

import re

import numpy as np
import pytest

from bmcm_core import suggest_rule
from bmcm_core.question.conditions import leaves
from bmcm_core.question.settings import Aim
from tests.benchmarks.promises import GIVEN, NOISE, coverage, found, reached, study


@pytest.mark.parametrize(("variables", "runs"), [(GIVEN, 30), ([], 12)])
@pytest.mark.slow
def test_new_patients_reach_the_minimum_on_average_and_not_by_flagging_everyone(variables, runs):
    rates = reached(variables, Aim("specificity", 0.95), 200, 400, runs)
    assert rates.sensitivity.mean() > 0.95 - rates.sensitivity.sem()
    # The strongest column alone has a specificity of 0.33 at that sensitivity.
    assert rates.specificity.mean() > 0.27


def test_too_few_cases_are_told_how_many_would_do():
    def notes(cases):
        return " ".join(suggest_rule(study(cases, 100, 0), "case", GIVEN[:1], by="specificity", minimum=0.95).notes)

    needed = int(re.search(r"needs at least (\d+), and there are 15", notes(15))[1])
    # Even the lowest of n values is undercut by one new value in n + 1.
    assert needed >= 19
    assert ("too few" in notes(needed - 1), "too few" in notes(needed)) == (True, False)


@pytest.mark.slow
def test_the_intervals_hold_the_rates_of_new_patients():
    """An interval that covers 95% passes in 99% of runs, and one that covers 85% in 9%."""
    held = coverage(GIVEN[:2], 100, 110)
    assert min(held.sensitivity, held.specificity, held.youden) >= 0.9
    # No wider than a plain interval of 0.357, with Nadeau and Bengio's factor.
    assert held.width < 0.357 * (1 + 10 / 9) ** 0.5


def test_cross_validated_intervals_allow_for_about_twice_the_variance():
    rung = suggest_rule(study(400, 400, 0), "case", GIVEN[:1]).ladder.iloc[0]
    usual = 2 * 1.96 * np.sqrt(sum(rate * (1 - rate) / 400 for rate in (rung.sensitivity, rung.specificity)))
    assert (rung.high - rung.low) / usual == pytest.approx(2**0.5, abs=0.03)


@pytest.mark.slow
def test_on_noise_the_rule_stays_small_and_says_so():
    """This passes in 95% of runs if a rule is longer one time in seven, and in 1% if half are."""
    rules = [found(study(100, 100, seed, NOISE), [], Aim()) for seed in range(24)]
    assert np.mean([len([*leaves(rule.condition)]) <= 2 for rule in rules]) >= 0.75
    assert "did not clearly beat guessing" in str(suggest_rule(study(50, 50, 0, NOISE[:5]), "case"))
