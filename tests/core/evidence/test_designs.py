"""A small version of the benchmark “designs”: each design of study, in both directions."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from bmcm_core import validate_rule
from tests import designs as study


def runs(times, simulate):
    return [simulate(np.random.default_rng(seed)) for seed in range(times)]


def allowed(times):
    """The most false greens that a rate of 5% explains: more occur in under 1 of 20 such tests."""
    return stats.binom.ppf(0.95, times, 0.05)


def greens(times, make, made, **design):
    return runs(times, lambda rng: study.tones(make(rng), made, **design)[0]).count("good")


@pytest.mark.slow
def test_a_found_rule_in_a_small_study():
    assert greens(12, partial(study.cohort, shift=1, patients=100), "found") >= 9
    assert greens(12, partial(study.cohort, shift=0, patients=100), "found") <= 1


def test_a_published_rule_is_an_external_validation():
    real, noise = (
        runs(40, lambda rng, shift=shift: validate_rule(study.cohort(rng, shift), **study.PUBLISHED))
        for shift in (1, 0)
    )
    assert {each.evidence.kind for each in real + noise} == {"external"}
    assert [each.verdict.tone for each in real].count("good") >= 38
    assert [each.verdict.tone for each in noise].count("good") <= 2


@pytest.mark.slow
def test_patients_set_aside_after_the_search_are_never_green():
    after, before = (
        runs(3, lambda rng, when=when: study.split_tone(study.cohort(rng, 1.5, 600), when)) for when in (False, True)
    )
    assert (after, before) == (["mixed"] * 3, ["good"] * 3)


@pytest.mark.parametrize("outcome", ["constant", "varies", "ends"])
@pytest.mark.parametrize(("made", "times"), [("published", 40), ("dragged", 8), ("found", 4)])
@pytest.mark.slow
def test_several_rows_for_each_patient(outcome, made, times):
    noise, real = (partial(study.visits, shift=shift, outcome=outcome) for shift in (0, 1.5))
    assert greens(times, noise, made, patient="who") <= allowed(times)
    assert greens(times // 4, real, made, patient="who") == times // 4


def test_rows_that_are_taken_for_patients_turn_noise_green():
    assert greens(8, partial(study.visits, shift=0), "dragged") >= 5


@pytest.mark.parametrize(("made", "times"), [("published", 40), ("dragged", 8), ("found", 4)])
@pytest.mark.slow
def test_a_rule_that_only_detects_the_hospital(made, times):
    noise, real = (partial(study.hospitals, shift=shift) for shift in (0, 1.5))
    assert greens(times // 4, noise, made) == times // 4
    assert greens(times, noise, made, site="place") <= allowed(times)
    assert greens(times // 4, real, made, site="place") == times // 4


def test_an_outcome_that_is_verified_mostly_after_a_yes():
    biased, alike = (
        runs(20, lambda rng, shares=shares: validate_rule(study.partly_verified(rng, *shares), **study.PUBLISHED))
        for shares in ((0.95, 0.2), (0.6, 0.6))
    )
    assert {each.verdict.tone for each in biased} == {"mixed"}
    assert np.mean([each.judged.table.sensitivity for each in biased]) > 0.95
    corrected = np.mean([each.judged.metrics["sensitivity"].value for each in biased])
    assert corrected == pytest.approx(study.true_rates(1.35)[0], abs=0.03)
    assert [each.verdict.tone for each in alike].count("good") >= 19
    assert "good" not in study.tones(study.partly_verified(np.random.default_rng(0)), "published")[:3]


def test_a_case_control_study_is_worth_using_at_the_populations_risks():
    found = runs(20, lambda rng: study.worthwhile(study.cohort(rng, 1, 400, 0.5), prevalence=0.02))
    assert np.mean(found, axis=0) == pytest.approx(study.true_range(1, 0.02), rel=0.08)


@pytest.mark.parametrize(("made", "times"), [("published", 60), ("dragged", 8), ("found", 4)])
@pytest.mark.slow
def test_a_useless_rule_is_not_worth_using(made, times):
    noise, real = (
        runs(number, lambda rng, shift=shift: study.tones(study.cohort(rng, shift), made)[3])
        for shift, number in ((0, times), (1, times // 4))
    )
    assert noise.count("good") <= allowed(times)
    assert "bad" not in real
