import itertools
import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from bmcm_core import InputError, analyze, bootstrap, shuffle_outcome
from tests import plain
from tests.plain import PAPER


def test_bootstrap_agrees_with_resampling_the_rows():
    rng = np.random.default_rng(0)
    patients = [(bits, (bits[0] and bits[1]) ^ (rng.random() < 0.3)) for bits, _ in plain.random_patients(3, 40, 3)]
    answers, unseen = Counter(), Counter()
    for drawn in rng.integers(0, 40, (1500, 40)):
        answers[rule := plain.published_rule([patients[place] for place in drawn])] += 1
        if rule:
            left = [patients[place] for place in set(range(40)) - set(drawn)]
            unseen.update(plain.table([plain.expression(bits, rule) for bits, _ in left], [y for _, y in left]))
    result = bootstrap(**plain.question(patients), resamples=20_000)
    assert 0.1 < result.no_rule / 20_000 == pytest.approx(answers[None] / 1500, abs=0.04)
    for rule, times in result.chosen.items():
        assert times / 20_000 == pytest.approx(answers[rule.operators] / 1500, abs=0.04)
    assert result.out_of_bag["sensitivity"] == pytest.approx(unseen["tp"] / (unseen["tp"] + unseen["fn"]), abs=0.025)
    assert result.out_of_bag["specificity"] == pytest.approx(unseen["tn"] / (unseen["tn"] + unseen["fp"]), abs=0.025)


def test_resamples_without_cases_are_counted():
    patients = [(bits, place < 3) for place, (bits, _) in enumerate(plain.random_patients(0, 50, 3))]
    result = bootstrap(**plain.question(patients), resamples=10_000)
    assert result.one_class / 10_000 == pytest.approx((47 / 50) ** 50, abs=0.008)
    assert result.one_class + result.no_rule + result.rules.chosen.sum() == 10_000
    assert "one class was empty" in str(result)


@pytest.mark.parametrize("method", [bootstrap, shuffle_outcome])
def test_seeded_and_strict_in_every_corner(diabetes, method):
    question = {"frame": diabetes, "outcome": "y > 150", "variables": PAPER["variables"]}
    assert method(**question, seed=1).to_dict() == method(**question, seed=1).to_dict()
    assert method(**question, seed=1).to_dict() != method(**question, seed=2).to_dict()
    for corner in ({"outcome": "y > 999"}, {"variables": ["bmi > 25"]}, {"variables": ["bmi > 25", "bmi > 25"]}):
        result = method(**question | corner)
        assert "nan" not in json.dumps(result.to_dict(), allow_nan=False) + str(result)


def test_a_wrong_number_of_resamples_is_refused(diabetes):
    with pytest.raises(InputError, match="Resamples must be a whole number"):
        bootstrap(diabetes, **PAPER, resamples=0)


def test_the_published_test_finds_a_rule_in_every_shuffle_of_the_papers_data(diabetes):
    result = shuffle_outcome(diabetes, **PAPER, shuffles=4000)
    assert result.with_rule >= 3999
    assert result.slots.and_share.tolist() == pytest.approx([308 / 429, 279 / 429])
    assert result.shares.mean(axis=1) == pytest.approx([288.81 / 439.74, 273.38 / 439.74], abs=0.002)


def test_the_permutation_p_is_that_of_all_permutations():
    bits = [bits for bits, _ in plain.random_patients(5, 11, 3)]

    def and_share(cases):
        with_and, with_or = plain.slot_counts([(row, place in cases) for place, row in enumerate(bits)])[0]
        return with_and / (with_and + with_or)

    shares = np.array([and_share(cases) for cases in itertools.combinations(range(11), 4)])
    cases = list(itertools.combinations(range(11), 4))[np.argsort(shares)[30]]
    result = shuffle_outcome(
        **plain.question([(row, place in cases) for place, row in enumerate(bits)]), shuffles=40_000
    )
    assert result.slots.p[0] == pytest.approx(2 * np.mean(shares <= and_share(cases)), abs=0.01)


def test_two_billion_patients_shuffle_as_theory_says():
    frame = pd.DataFrame(itertools.product([0, 1], repeat=3), columns=["a", "b", "y"])
    frame["n"] = 250_000_000 + 10_000 * (frame.y & (frame.a != frame.b))
    question = {"frame": frame, "outcome": "y", "variables": ["a", "b"], "count": "n"}
    adjusted = analyze(**question).slots[0].adjusted
    assert 0.1 < shuffle_outcome(**question, shuffles=20_000).slots.p[0] == pytest.approx(adjusted.p, abs=0.02)
    assert bootstrap(**question).resamples == 1000
