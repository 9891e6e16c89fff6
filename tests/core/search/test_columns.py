import itertools

import numpy as np
import pandas as pd
import pytest

from bmcm_core import InputError, suggest_rule
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.settings import Aim
from bmcm_core.search.ladder import Request
from bmcm_core.search.suggestions import find_rules
from tests.benchmarks.promises import found, study


def uniform(patients, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(100 * rng.random((patients, 6)), columns=list("abcdef")), rng


@pytest.mark.parametrize(
    "truth",
    [
        "(a > 40) & (c <= 70) | (d > 80)",
        "(a <= 20) | (a > 80)",
        "(a > 30) & ((b <= 20) | (e > 70))",
        "1 * (a > 70) + 1 * (b <= 50) + 1 * (c > 60) + 1 * (d > 50) >= 2",
    ],
)
@pytest.mark.slow
def test_a_planted_rule_comes_back_and_nothing_else(truth):
    frame, rng = uniform(2000)
    planted = frame.eval(truth)
    rule = found(frame.assign(case=planted ^ (rng.random(2000) < 0.05)), [], Aim())
    assert (rule.predict(frame) == planted).all()
    assert set(columns_of(rule.condition)) == set(truth) & set(frame)


@pytest.mark.parametrize(
    ("values", "risky", "expected"),
    [
        (["north", "south", "east", "west", "centre"], ["east", "north"], "kind in (east, north)"),
        ([1, 2, 3, 4], [2], "kind == 2"),
        ([3, 6, 7], [6, 7], "kind > 3"),
    ],
)
def test_levels_and_codes_are_named_as_the_data_has_them(values, risky, expected):
    frame, rng = uniform(600)
    frame["kind"] = rng.choice(values, 600)
    assert found(frame.assign(case=frame.kind.isin(risky) ^ (rng.random(600) < 0.1)), [], Aim()).text == expected


def test_a_rare_outcome_is_found_in_the_tail_of_a_skewed_marker():
    rng, case = np.random.default_rng(0), np.arange(5000) < 60
    frame = pd.DataFrame(np.exp(2 * rng.normal(size=(5000, 4)) + np.outer(case, [5, 0, 0, 0]))).add_prefix("x")
    flagged = found(frame.assign(case=case), [], Aim()).predict(frame)
    best = frame.x0 > np.exp(2.5)
    assert flagged[case].mean() - flagged[~case].mean() > best[case].mean() - best[~case].mean() - 0.03


@pytest.mark.slow
def test_no_one_is_dropped_and_a_missing_value_is_not_met():
    frame, rng = uniform(400)
    frame["y"] = (frame.a > 50) ^ (rng.random(400) < 0.1)
    frame.loc[:299, "b"] = np.nan
    complete = suggest_rule(frame, "y")
    assert (complete.rule.text, complete.rule.table.total, len(complete.notes)) == ("a > 50", 400, 1)
    assert "uses “a”. Were these known when the decision is made?" in complete.notes[0]
    frame.loc[:39, "a"] = np.nan
    result = suggest_rule(frame, "y", columns=["a"])
    assert result.apparent["accuracy"] == pytest.approx((frame.y == (frame.a > 50)).mean())
    assert "not measured counts as not met" in str(result)


@pytest.mark.slow
def test_a_copy_of_the_outcome_is_left_out_unless_it_is_chosen():
    frame = study(40, 40, 0, (1.5, 0)).assign(copy=lambda frame: frame.case, id=range(80))
    result = suggest_rule(frame, "case")
    assert set(columns_of(result.rule.condition)) <= {"x0", "x1"}
    assert result.left_out == {
        "case": "is the outcome",
        "copy": "looks like the outcome under another name",
        "id": "looks like an identifier",
    }
    assert result.scenario.search.columns == 2
    assert suggest_rule(frame, "case", columns=["copy", "x1"]).rule.text == "copy"
    with pytest.raises(InputError, match="“copy” looks like the outcome under another name"):
        suggest_rule(frame[["case", "copy"]], "case")


def test_a_table_of_counts_gives_the_rule_of_its_patients():
    counts = pd.DataFrame(itertools.product([0, 1], repeat=4), columns=["fever", "cough", "rash", "y"])
    counts["n"] = np.where((counts.fever & counts.cough) == counts.y, 40, 5)
    patients = counts.loc[counts.index.repeat(counts.n)].drop(columns="n").sample(frac=1, random_state=0)
    counted, single = suggest_rule(counts, "y", count="n"), suggest_rule(patients, "y")
    assert set(counted.rule.text.split(" AND ")) == {"fever", "cough"}
    assert (counted.rule.text, counted.cross_validated) == (single.rule.text, single.cross_validated)
    assert counted.cross_validated["accuracy"] == pytest.approx(40 / 45)


def test_progress_rises_through_the_reading_and_the_folds():
    shares = []
    find_rules(study(20, 20, 0, (2, 0)), Scenario.parse("case", []), Request(), shares.append)
    assert shares == sorted(shares)
    assert (shares[0], len(shares) > 10, 0.8 < shares[-1] <= 1) == (0, True, True)


@pytest.mark.parametrize("aim", [{"by": "accuracy"}, {"by": "specificity", "minimum": 0.9}])
def test_one_answer_for_everyone_is_never_the_rule(aim):
    frame = pd.DataFrame({"fever": [1, 0, 1, 0], "y": [1, 1, 0, 0], "n": [6, 4, 30, 60]})
    result = suggest_rule(frame, "y", count="n", **aim)
    assert result.rule.text == "fever"
    assert ("does not reach the minimum" in str(result)) == ("minimum" in aim)


@pytest.mark.slow
def test_the_shortlist_of_a_wide_table_keeps_the_columns_that_the_search_would(monkeypatch):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(600, 150))).add_prefix("x").mask(rng.random((600, 150)) < 0.05)
    frame["z"] = rng.choice(["a", "b", "c", "d", "e"], 600)
    frame["case"] = (frame.z.isin(["b", "d"]) & (frame.x149 < 0) | (frame.x7 > 1)) ^ (rng.random(600) < 0.05)
    shortlisted = found(frame, [], Aim())
    monkeypatch.setattr("bmcm_core.search.ladder._SHORTLISTED", 1000)
    assert shortlisted.text == found(frame, [], Aim()).text
    assert set(columns_of(shortlisted.condition)) == {"z", "x149", "x7"}


@pytest.mark.slow
def test_a_score_is_not_cut_into_a_set_of_its_values():
    frame, rng = uniform(300)
    frame["pain"] = np.append(rng.choice(5, 299, p=[0.6, 0.1, 0.1, 0.1, 0.1]), 6)
    frame["case"] = frame.pain.between(1, 4) ^ (rng.random(300) < 0.1) & (frame.pain < 6)
    assert not suggest_rule(frame, "case").ladder.rule.str.contains(r"pain (?:not )?in|pain [=!]=").any()


@pytest.mark.slow
def test_a_scaled_yes_or_no_takes_a_cutoff():
    frame, rng = uniform(200)
    frame["smoker"] = rng.choice([-0.815, 1.227], 200)
    assert found(frame.assign(case=(frame.smoker > 0) ^ (rng.random(200) < 0.1)), [], Aim()).text == "smoker > 0"
