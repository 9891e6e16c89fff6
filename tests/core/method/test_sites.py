"""The random-effects mean of the sites' Youden's J."""

import numpy as np
import pytest
from scipy import stats

from bmcm_core import validate_rule
from bmcm_core.method.counts import Table
from bmcm_core.method.sampling import random_effects
from tests import designs as study
from tests.benchmarks.intervals import with_sites


def site(rate, each=10**8):
    return Table.of(round(share * each) for share in (rate, 1 - rate, 1 - rate, rate))


def test_very_large_sites_give_students_interval_and_prediction_interval():
    youdens = np.array([0.3, 0.42, 0.5, 0.54, 0.7])
    found = random_effects([site((1 + youden) / 2) for youden in youdens])
    assert (found.low, found.high) == pytest.approx(stats.ttest_1samp(youdens, 0).confidence_interval(), abs=1e-5)
    spread = youdens.std(ddof=1) * np.sqrt(1 + 1 / 5)
    expected = stats.t.interval(0.95, 3, youdens.mean(), spread)
    assert (found.prediction_low, found.prediction_high) == pytest.approx(np.clip(expected, -1, 1), abs=1e-5)


def test_sites_that_happen_to_agree_are_no_surer_than_their_patients():
    found = random_effects([site(0.75, 100)] * 4)
    assert found.high - found.youden > 1.96 * np.sqrt(2 * 0.75 * 0.25 / 400)


def test_the_verdict_gives_the_mean_and_what_to_expect_at_a_new_site():
    frame, _ = study.unlike_sites(np.random.default_rng(0))
    validation = validate_rule(frame, "y", ["x"], site="place", fixed="rule")
    spread = random_effects([each.table for each in validation.sites.values()])
    assert validation.verdict.tone == "good"
    assert f"({spread.low:.2f} to {spread.high:.2f})" in validation.verdict.reason
    assert f"expect {spread.prediction_low:.2f} to {spread.prediction_high:.2f}" in validation.verdict.reason


@pytest.mark.parametrize(("sites", "is_hedged"), [(3, True), (12, False)])
def test_green_is_only_on_average_while_a_new_site_could_do_no_better_than_guessing(sites, is_hedged):
    frame, _ = study.unlike_sites(np.random.default_rng(0), sites, mean=0.35, spread=0)
    validation = validate_rule(frame, "y", ["x"], site="place", fixed="rule")
    assert (validation.verdict.tone, "on average" in validation.verdict.headline) == ("good", is_hedged)
    assert (validation.judged.across_sites.prediction_low <= 0) == is_hedged


def test_a_rule_that_fails_at_one_of_many_sites_is_not_green():
    frame, _ = study.unlike_sites(np.random.default_rng(0), 12, spread=0)
    frame["x"] = frame.x.mask(frame.place == 3, frame.index % 2)
    verdict = validate_rule(frame, "y", ["x"], site="place", fixed="rule").verdict
    assert (verdict.tone, "not at every site" in verdict.headline, "at “3”" in verdict.reason) == ("mixed", True, True)


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0.05, 0.1])
def test_both_intervals_hold_the_truth(spread):
    assert with_sites(6, spread, 300).min() >= 0.92
