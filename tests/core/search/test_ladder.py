"""The best rule of each length, and the choice of the default among them."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

from bmcm_core import InputError, analyze, read_table, suggest_rule, validate_rule
from bmcm_core.question.conditions import leaves
from bmcm_core.question.scenario import Scenario
from bmcm_core.search import ladder
from bmcm_core.search.cross_validation import cross_validate, folds_for
from bmcm_core.search.ladder import Request, plan
from bmcm_core.search.suggestions import find_rules, repeat_search
from tests import plain
from tests.benchmarks.promises import NOISE, study
from tests.plain import PAPER
from tests.ward import ward

COLUMNS = ["conditions", "rule", "chosen", "sensitivity", "specificity", "youden", "low", "high"]


def test_the_papers_data_gives_a_short_rule_and_a_rung_of_each_length(diabetes):
    found = suggest_rule(diabetes, "y > 210")
    rungs, (chosen,) = found.ladder, found.ladder.query("chosen").to_dict("records")
    assert list(rungs.columns) == COLUMNS
    assert rungs.conditions[~rungs.rule.str.contains("at least")].tolist() == [1, 2, 3, 4]
    assert rungs.rule.str.contains("at least").any()
    assert (chosen["rule"], chosen["youden"]) == (found.rule.text, found.cross_validated["youden"])
    assert chosen["conditions"] == len({leaf.column for leaf in leaves(found.rule.condition)}) <= 3
    assert (rungs.youden - rungs.sensitivity - rungs.specificity).tolist() == pytest.approx([-1] * len(rungs))
    written = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (written["ladder"], written["left_out"]) == (rungs.to_dict("records"), {"y": "is the outcome"})
    assert all(rule in str(found).replace("[", "").replace("]", "") for rule in rungs.rule)


def test_a_cross_validated_interval_is_wilsons_for_half_the_patients(diabetes):
    """Nadeau and Bengio's correction for 10 folds divides the counts by 1 + 10/9."""
    found = suggest_rule(diabetes, "y > 210", ["bmi > 25"])
    rate, cases, z = found.cross_validated["sensitivity"], 111 / (1 + 10 / 9), 1.959964
    ends = np.roots([1 + z**2 / cases, -2 * rate - z**2 / cases, rate**2])
    assert found.intervals["sensitivity"] == pytest.approx(sorted(ends), abs=2e-3)


@pytest.mark.parametrize("most", [1, 2, 6])
@pytest.mark.slow
def test_no_rung_is_longer_than_asked(diabetes, most):
    assert suggest_rule(diabetes, "y > 210", max_conditions=most).ladder.conditions.max() == most


@pytest.mark.slow
def test_the_order_of_columns_and_rows_changes_nothing():
    frame = ward(300).assign(twin=lambda frame: frame.albumin)
    shuffled = frame.sample(frac=1, random_state=1)[frame.columns[::-1]]
    pd.testing.assert_frame_equal(*(suggest_rule(each, "septic").ladder for each in (frame, shuffled)))


@pytest.mark.slow
def test_the_order_of_rows_changes_nothing_where_the_search_draws_a_sample():
    frame = study(9000, 21_000, 0)
    found = (suggest_rule(each, "case").ladder for each in (frame, frame.sample(frac=1, random_state=1)))
    pd.testing.assert_frame_equal(*found)


def test_a_small_studys_figures_are_the_mean_of_its_repeats():
    frame = study(30, 70, 0)[["x0", "x2", "case"]]
    ready = plan(frame, Scenario.parse("case", []), Request(longest=2))
    patients = ready.search.everyone
    unseen = cross_validate(ready, patients, folds_for(patients, np.random.default_rng(0)), lambda _: None)
    repeats = pd.DataFrame(vars(patients.table(flagged)) for flagged in unseen.short)
    assert (len(repeats), len(repeats.drop_duplicates()) > 1) == (10, True)
    assert vars(patients.table(unseen.pooled(unseen.short))) == pytest.approx(repeats.mean().to_dict(), abs=0.5)


def test_without_distillation_the_short_rungs_are_the_best_that_brute_force_finds(monkeypatch):
    monkeypatch.setattr(ladder, "_MOST_DISTILLED", 0)
    rng = np.random.default_rng(0)
    bits = rng.random((400, 4)) < 0.5
    outcome = rng.random(400) < 0.1 + 0.2 * bits @ [1.5, 1.2, 0.8, 0.3]
    frame = pd.DataFrame(bits, columns=list("abcd")).assign(y=outcome)
    patients = list(zip(bits.tolist(), outcome, strict=True))
    for offer in find_rules(frame, Scenario.parse("y", []), Request()).ladder[:2]:
        best = max(
            plain.youden([([own[place] for place in order], y) for own, y in patients], row)
            for order in itertools.permutations(range(4), offer.rung.conditions)
            for row in plain.operator_rows(offer.rung.conditions)
        )
        assert analyze(frame, **offer.scenario.to_dict()).rule.table.youden == pytest.approx(float(best))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_column_comes_twice_only_as_a_range(seed):
    for offer in find_rules(study(60, 140, seed, (2, 0.3)), Scenario.parse("case", []), Request()).ladder:
        by_column = itertools.groupby(sorted(leaves(offer.rule.condition), key=str), lambda leaf: leaf.column)
        for _, own in by_column:
            assert [leaf.passes_above for leaf in own] in ([True], [False], [False, True])


@pytest.mark.slow
def test_every_rung_keeps_its_operators_when_they_are_live():
    frame = ward(400, 3)
    for offer in find_rules(frame, Scenario.parse("septic", []), Request()).ladder:
        assert not any(offer.live.operators)
        assert analyze(frame, **offer.live.to_dict()).rule.text == offer.rule.text


def test_a_fold_never_sees_its_own_outcomes():
    frame, folds = study(40, 60, 0), np.arange(100) % 4
    ready = plan(frame, Scenario.parse("case", []), Request())
    before = ready.ladder(folds != 0)
    ready.search.everyone.is_case[folds == 0] ^= True
    after = ready.ladder(folds != 0)
    assert (before.rules, before.preferred) == (after.rules, after.preferred)
    assert (before.log_odds == after.log_odds).all()


@pytest.mark.slow
def test_on_noise_the_defaults_cross_validated_youden_centres_on_zero():
    results = [suggest_rule(study(40, 40, seed, NOISE[:6]), "case", seed=seed) for seed in range(16)]
    assert np.mean([result.apparent["youden"] for result in results]) > 0.2
    assert abs(np.mean([result.cross_validated["youden"] for result in results])) < 0.08


@pytest.mark.slow
def test_the_record_repeats_the_search(diabetes):
    for asked in ({"columns": ["bmi", "ltg", "hdl"], "max_conditions": 2}, {"variables": PAPER["variables"]}):
        found = suggest_rule(diabetes, "y > 210", seed=3, **asked)
        again = repeat_search(diabetes, Scenario.parse(**json.loads(json.dumps(found.scenario.to_dict()))))
        assert again.cohort.table(again.flagged).youden == pytest.approx(found.cross_validated["youden"])


@pytest.mark.slow
def test_variables_from_an_earlier_search_get_no_cross_validated_claim(diabetes):
    first = suggest_rule(diabetes, "y > 210").scenario.to_dict()
    second = suggest_rule(diabetes, "y > 210", first["variables"], tuned=first["tuned"])
    assert (second.scenario.cross_validated, second.scenario.search.folds) == (None, 0)
    assert "cannot repeat that choice" in second.notes[0]
    assert "cross-validated" not in " ".join(analyze(diabetes, **second.scenario.to_dict()).warnings)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"max_conditions": 0}, "from 1 to 8"),
        ({"columns": "bmi"}, "must be a list"),
        ({"columns": ["bmx"]}, "bmx"),
        ({"columns": []}, "no column to build a rule from"),
        ({"columns": ["bmi"], "variables": ["age > 45"]}, "not both"),
    ],
)
def test_bad_requests_are_refused(diabetes, keywords, message):
    with pytest.raises(InputError, match=message):
        suggest_rule(diabetes, "y > 210", **keywords)


@pytest.mark.slow
def test_a_rung_that_tops_the_suggestion_is_said_to_be_too_good():
    frame = ward(150, 2)
    offers = find_rules(frame, Scenario.parse("septic", []), Request())
    worst, *_, best = sorted(offers.ladder, key=lambda offer: offer.rates.values["youden"])
    assert best is not offers.default
    caveats = (
        validate_rule(frame, **each.scenario.to_dict()).evidence.caveat for each in (worst, offers.default, best)
    )
    assert ["somewhat too good" in caveat for caveat in caveats] == [False, False, True]


@pytest.mark.slow
def test_a_skewed_marker_costs_the_regression_nothing():
    frame = study(100, 100, 0, (1.5, 0.3))
    plain_one, skewed = (
        suggest_rule(each, "case").to_dict()["regression"]["youden"]
        for each in (frame, frame.assign(x0=np.exp(3 * frame.x0)))
    )
    assert skewed == pytest.approx(plain_one, abs=0.03)


@pytest.mark.slow
def test_labels_change_no_rule_and_no_figure(tmp_path):
    frame = ward(150)
    frame.assign(sex=1 * (frame.septic == 1) ^ (frame.index % 3 == 0)).to_csv(
        path := tmp_path / "ward.csv", index=False
    )
    labels = {"sex": {"labels": {"0": "male", "1": "female"}}}
    bare, labelled = (suggest_rule(read_table(path, codebook=each), "septic").ladder for each in ({}, labels))
    pd.testing.assert_frame_equal(bare.drop(columns="rule"), labelled.drop(columns="rule"))
