import json
import re

import numpy as np
import pandas as pd
import pytest

from bmcm_core import InputError, suggest_rule
from bmcm_core.screening import columns
from tests import plain
from tests.plain import PAPER


def uniform(seed, patients):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(100 * rng.random((patients, 4)), columns=list("abcd")), rng


def test_a_planted_rule_comes_back_with_round_cutoffs():
    frame, rng = uniform(0, 2000)
    frame["y"] = ((frame.a > 40) & (frame.c <= 70) | (frame.d >= 80)) ^ (rng.random(2000) < 0.05)
    result = suggest_rule(frame, "y", ["a > 1", "b > 1", "c <= 1", "d >= 1"])
    assert result.rule.text == "a > 40 AND c <= 70 OR d >= 80"
    assert result.cross_validated["accuracy"] == pytest.approx(0.95, abs=0.02)


def test_cutoffs_inside_groups_are_tuned_and_levels_kept():
    frame, _ = uniform(1, 1500)
    frame["sex"] = np.where(frame.d > 40, "F", "M")
    frame["y"] = ((frame.a > 70) | (frame.b < 20)) & (frame.sex == "F")
    result = suggest_rule(frame, "y", ["(a > 1 or b < 1)", "sex == F"])
    assert result.rule.text == "(a > 70 or b < 20) AND sex == F"


def test_the_apparent_table_is_the_rules_own(diabetes):
    diabetes.loc[:20, "age"] = np.nan
    result = suggest_rule(diabetes, **PAPER)
    assert "age" not in result.rule.text
    table = plain.table(result.rule.predict(diabetes), diabetes.y > 210)
    assert vars(result.rule.table) == table
    assert result.apparent["accuracy"] == pytest.approx((table["tp"] + table["tn"]) / len(diabetes))
    assert result.apparent["youden"] > 0.45
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["scenario"]["tuned"]


@pytest.mark.slow
def test_on_noise_the_cross_validated_youden_centres_on_zero():
    results = []
    for seed in range(30):
        frame, rng = uniform(seed, 150)
        results.append(suggest_rule(frame.assign(y=rng.random(150) < 0.4), "y", ["a > 1", "b > 1", "c < 1"], seed=seed))
    assert np.mean([result.apparent["youden"] for result in results]) > 0.08
    assert abs(np.mean([result.cross_validated["youden"] for result in results])) < 0.05


@pytest.mark.parametrize(("by", "floored"), [("specificity", "sensitivity"), ("sensitivity", "specificity")])
@pytest.mark.parametrize("minimum", [0.6, 0.9, 0.95])
def test_a_minimum_is_met_and_the_best_single_cutoff_is_matched(diabetes, by, floored, minimum):
    result = suggest_rule(diabetes, **PAPER, by=by, minimum=minimum)
    case = diabetes.y > 210
    singles = [
        {"sensitivity": (diabetes.bmi > cutoff)[case].mean(), "specificity": (diabetes.bmi <= cutoff)[~case].mean()}
        for cutoff in range(18, 43)
    ]
    assert result.apparent[floored] >= minimum
    # The margin may cost a standard error and one patient.
    people = (case if floored == "sensitivity" else ~case).sum()
    margin = (minimum * (1 - minimum) / people) ** 0.5 + 1 / people
    reaching = [rates for rates in singles if rates[floored] >= minimum + margin]
    assert result.apparent[by] >= max(rates[by] for rates in reaching)


def test_counts_and_row_order_change_nothing(diabetes):
    counted = diabetes.assign(n=np.arange(442) % 3)
    patients = counted.loc[counted.index.repeat(counted.n)].sample(frac=1, random_state=0)
    assert suggest_rule(counted, **PAPER, count="n").rule == suggest_rule(patients, **PAPER).rule


def test_large_data_is_searched_on_a_sample_and_says_so(diabetes, monkeypatch):
    monkeypatch.setattr(columns, "MOST_PER_CLASS", 200)
    result = suggest_rule(diabetes.assign(n=10**6), **PAPER, count="n")
    assert result.rule.table.total == 442 * 10**6
    assert "sample of 400 of the 442,000,000 patients" in str(result)


@pytest.mark.parametrize(("outcome", "message"), [("y > 999", "No patient has"), ("y > 345", "at least 2 patients")])
def test_too_few_cases_are_refused(diabetes, outcome, message):
    with pytest.raises(InputError, match=message):
        suggest_rule(diabetes, outcome, PAPER["variables"])


def test_a_constant_column_is_left_out(diabetes):
    assert "k" not in suggest_rule(diabetes.assign(k=1.0), "y > 210", ["k > 0", "bmi > 25"]).rule.text


def test_a_variable_that_points_the_wrong_way_is_named(diabetes):
    result = suggest_rule(diabetes, "y > 210", ["bmi > 25", "(hdl > 50 or map > 90)"])
    assert result.reversed == [2]
    (note,) = result.notes
    assert re.search("“hdl > 50”.*wrong way.*“hdl <= 50”", note)


def test_a_rule_worse_than_guessing_says_so():
    frame = pd.DataFrame({"y": [1] * 40 + [0] * 40, "fever": [0] * 30 + [1] * 40 + [0] * 10})
    result = suggest_rule(frame, "y", ["fever"])
    assert result.apparent["youden"] == pytest.approx(10 / 40 - 30 / 40)
    assert [phrase for phrase in ("wrong way", "no better than guessing") if phrase not in str(result)] == []


def test_the_cutoffs_in_a_count_are_tuned():
    frame, _ = uniform(2, 1500)
    frame["y"] = 1 * (frame.a > 70) + (frame.b > 50) + (frame.c <= 30) >= 2
    result = suggest_rule(frame, "y", ["(at least 2 of a > 1, b > 1, c <= 1)"])
    assert result.rule.text == "(at least 2 of a > 70, b > 50, c <= 30)"
