import numpy as np
import pandas as pd
import pytest

from bmcm_core import analyze
from bmcm_core.method.cohort import count_patterns
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if import sweep
from bmcm_core.what_if.sweep import MovingCutoff, can_move

CUTOFFS = (-1e300, -1, 0, 0.1, 1.5, 2, 2.3, 3, 4, 1e300)
RULES = {
    "plain": ("y > 2", ["a > 2", "b <= 2.3", "c >= 1"]),
    "groups": ("(y > 2 or c < 1)", ["(at least 2 of a >= 1, b < 3, (c > 1 and a < 4))", "b > 0.1"]),
    "sparse": ("y > 2", [f"{name} > {cutoff}" for name in "abc" for cutoff in (0, 0.5, 1, 2, 3, 3.5)]),
}


@pytest.fixture
def study(monkeypatch):
    """Ties, gaps and infinities, in whole numbers and in floats of both widths, over several blocks."""
    monkeypatch.setattr(sweep, "_LEAST_BLOCK", 7)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({name: rng.uniform(0, 4, 140).round(1) for name in "bcy"})
    frame = frame.mask(rng.random(frame.shape) < 0.1).astype({"b": np.float32})
    frame.loc[:1, "c"] = np.inf, -np.inf
    return frame.assign(a=rng.integers(0, 5, 140), n=rng.integers(0, 4, 140))


@pytest.mark.parametrize("count", [None, "n"])
@pytest.mark.parametrize("rule", RULES)
def test_the_counts_at_every_cutoff_are_those_of_a_new_count(study, rule, count):
    scenario = Scenario.parse(*RULES[rule], count=count)
    for place in scenario.thresholds:
        moving = MovingCutoff(study, scenario, place)
        for cutoff in CUTOFFS:
            found, counted = moving.counts_at(cutoff), count_patterns(study, scenario.with_cutoffs({place: cutoff}))
            np.testing.assert_equal(vars(found), vars(counted))


def test_the_findings_from_those_counts_are_those_of_analyze(study):
    scenario = Scenario.parse(*RULES["groups"], count="n", iterations=3)
    for place in scenario.thresholds:
        moved = scenario.with_cutoffs({place: 2.3})
        found, expected = (
            run_scenario(study, moved, MovingCutoff(study, scenario, place).counts_at(2.3)),
            analyze(study, **moved.to_dict()),
        )
        assert (found.slots, found.leading, found.everyone) == (expected.slots, expected.leading, expected.everyone)


def test_a_cutoff_that_changes_who_is_counted_cannot_move(study):
    study["limit"] = ["<2", "3"] * 70
    scenario = Scenario.parse("y > 2", ["a > 2", "limit > 2", "n == 1"], held_out=0.3)
    assert [can_move(study, scenario, place) for place in range(4)] == [False, True, False, False]
    assert can_move(study, Scenario.parse("y > 2", ["a > 2"]), 0)
