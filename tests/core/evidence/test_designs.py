"""A small version of the benchmark “designs”: each design of study, in both directions."""

from functools import partial

import numpy as np
import pytest

from bmcm_core import suggest_rule, validate_rule
from tests import designs as study
from tests.simulating import assert_seldom

# The fewest studies for ``assert_seldom``, in round figures.
NOISE_RUNS = 80
# A strong marker must be green every time. One that is missed in 15% of studies does that in under 10% of runs.
REAL_RUNS = 15
OUTCOMES = ("constant", "varies", "ends")


def runs(times, simulate):
    return [simulate(np.random.default_rng(seed)) for seed in range(times)]


def greens(times, make, made, **design):
    """Whether each study's rule is called better than luck."""
    return runs(times, lambda rng: study.tones(make(rng), made, **design)[0] == "good")


@pytest.mark.slow
def test_a_real_rule_is_usually_found_in_a_small_study():
    """This passes in 93% of runs if a tenth are missed, and in 8% if three in ten are."""
    assert sum(greens(30, partial(study.cohort, shift=1, patients=100), "found")) >= 25


@pytest.mark.slow
def test_a_search_of_noise_seldom_beats_guessing_in_a_small_study():
    """The search stops at two conditions, which takes a third of the time."""
    found = runs(NOISE_RUNS, lambda rng: suggest_rule(study.cohort(rng, 0, 100), "y", max_conditions=2))
    assert_seldom([each.intervals["youden"][0] > 0 for each in found])


def test_a_published_rule_is_an_external_validation():
    real, noise = (
        runs(NOISE_RUNS, lambda rng, shift=shift: validate_rule(study.cohort(rng, shift), **study.PUBLISHED))
        for shift in (1, 0)
    )
    assert {each.evidence.kind for each in real + noise} == {"external"}
    assert all(each.verdict.tone == "good" for each in real)
    assert_seldom([each.verdict.tone == "good" for each in noise])


@pytest.mark.slow
def test_patients_set_aside_after_the_search_are_never_green():
    after, before = (
        runs(3, lambda rng, when=when: study.split_tone(study.cohort(rng, 1.5, 600), when)) for when in (False, True)
    )
    assert (after, before) == (["mixed"] * 3, ["good"] * 3)


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("made", ["published", "dragged"])
@pytest.mark.slow
def test_several_rows_for_each_patient(outcome, made):
    noise, real = (partial(study.visits, shift=shift, outcome=outcome) for shift in (0, 1.5))
    assert_seldom(greens(NOISE_RUNS, noise, made, patient="who"))
    assert all(greens(REAL_RUNS, real, made, patient="who"))


@pytest.mark.slow
def test_a_rule_found_in_several_rows_a_patient_beats_luck_and_is_worth_using_only_if_real():
    """To save time the kinds of outcome are pooled, and the studies are too large for the folds to be repeated."""

    def praise(rng, shift):
        frame = study.visits(rng, shift, 300, rng.choice(OUTCOMES))
        luck, _, _, worth_using = study.tones(frame, "found", patient="who")
        return luck == "good", worth_using == "good"

    assert_seldom([any(each) for each in runs(NOISE_RUNS, partial(praise, shift=0))])
    assert runs(REAL_RUNS, partial(praise, shift=1.5)) == [(True, True)] * REAL_RUNS


def test_rows_that_are_taken_for_patients_turn_noise_green():
    assert sum(greens(8, partial(study.visits, shift=0), "dragged")) >= 5


@pytest.mark.parametrize(("made", "unnamed_runs"), [("published", 10), ("dragged", 2), ("found", 1)])
@pytest.mark.slow
def test_a_rule_that_only_detects_the_hospital(made, unnamed_runs):
    noise, real = (partial(study.hospitals, shift=shift) for shift in (0, 1.5))
    # Unless the sites are named, these studies do mislead.
    assert all(greens(unnamed_runs, noise, made))
    assert_seldom(greens(NOISE_RUNS, noise, made, site="place"))
    assert all(greens(REAL_RUNS, real, made, site="place"))


def test_an_outcome_that_is_verified_mostly_after_a_yes():
    biased, alike = (
        runs(80, lambda rng, shares=shares: validate_rule(study.partly_verified(rng, *shares), **study.PUBLISHED))
        for shares in ((0.95, 0.2), (0.6, 0.6))
    )
    assert {each.verdict.tone for each in biased} == {"mixed"}
    assert np.mean([each.judged.table.sensitivity for each in biased]) > 0.95
    corrected = np.mean([each.judged.metrics["sensitivity"].value for each in biased])
    assert corrected == pytest.approx(study.true_rates(1.35)[0], abs=0.03)
    assert_seldom([each.verdict.tone != "good" for each in alike])
    assert "good" not in study.tones(study.partly_verified(np.random.default_rng(0)), "published")[:3]


def test_a_case_control_study_is_worth_using_at_the_populations_risks():
    found = runs(20, lambda rng: study.worthwhile(study.cohort(rng, 1, 400, 0.5), prevalence=0.02))
    assert np.mean(found, axis=0) == pytest.approx(study.true_range(1, 0.02), rel=0.08)


@pytest.mark.parametrize("made", ["published", "dragged"])
@pytest.mark.slow
def test_a_useless_rule_is_not_worth_using(made):
    def is_worth_using(rng, shift):
        return study.tones(study.cohort(rng, shift), made)[3] == "good"

    assert_seldom(runs(NOISE_RUNS, partial(is_worth_using, shift=0)))
    assert all(runs(REAL_RUNS, partial(is_worth_using, shift=1)))
