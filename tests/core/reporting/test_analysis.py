import json
import re

import numpy as np
import pytest
from hypothesis import given

from bmcm_core import InputError, analyze, load_example
from bmcm_core.reporting.cautions import cautions
from tests.plain import PAPER, cohorts, question

AGE, BMI, MAP = PAPER["variables"]


@pytest.mark.parametrize(
    ("outcome", "variables", "kind", "words"),
    [
        ("y > 210", [AGE, BMI, MAP], "single_better", "bmi > 25 alone"),
        ("y > 140", [AGE, BMI, MAP], "no_trend", "slot 2"),
        ("y > 210", [AGE, MAP, BMI], "chance", "slot 2"),
        ("y > 90", [AGE, BMI, MAP], "contradicted", "slot"),
        ("y < 100", [AGE, BMI, MAP], "wrong_way", "rarer"),
        ("y > 210", ["sex == 1"], "no_rough_trend", "Fisher"),
        ("y > 320", [AGE, BMI], "few_patients", "patients with the outcome"),
        ("y > 999", [AGE, BMI], "empty_class", "No patient"),
        ("y > 0", [AGE, BMI], "empty_class", "Every patient"),
        ("y > 210", ["age > 0", BMI], "constant", "age > 0"),
        ("y > 210", [BMI, BMI], "only_null_rows", "all yes or all no"),
        ("y > 210", [BMI, "bmi <= 25"], "untested", "slot 1"),
        ("y > 210", ["y > 200", BMI], "circular", "y > 200"),
    ],
)
def test_warnings(diabetes, outcome, variables, kind, words):
    assert words in {each.kind: each.text for each in cautions(analyze(diabetes, outcome, variables))}[kind]


def test_a_sound_rule_has_no_warning(diabetes):
    assert analyze(diabetes, "y > 210", [BMI, MAP]).warnings == []


def test_a_slot_without_a_trend_can_be_set_by_hand(diabetes):
    undecided = analyze(diabetes, "y > 140", [AGE, BMI, MAP]).to_dict()
    assert (undecided["rule"], undecided["provisional"]["operators"]) == (None, ["and", "and"])
    decided = analyze(diabetes, "y > 140", [AGE, BMI, MAP], operators=[None, "OR"])
    assert decided.rule.text == "age > 45 AND bmi > 25 OR map > 90"
    assert "held" in str(decided)


def test_only_columns_in_use_leave_patients_out(diabetes):
    gaps = diabetes.astype(float)
    gaps.loc[:4, "age"] = gaps.loc[3:9, "y"] = gaps.loc[20:90, "hdl"] = np.nan
    result = analyze(gaps, **PAPER).to_dict()
    assert result["rows"] == {
        "used": 432,
        "missing": 10,
        "missing_by_column": {"y": 7, "age": 5},
        "lacking_by_column": {"age": 3},
    }
    assert result["slots"] == analyze(diabetes[10:], **PAPER).to_dict()["slots"]


@given(cohorts(4))
def test_no_cohort_gives_nan(patients):
    result = analyze(**question(patients))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert not re.search(r"\b(nan|None|inf)\b", str(result))
    for measure in result.leading.metrics.values():
        assert measure.reason or measure.low <= measure.value <= measure.high


def test_infinity_in_json():
    patients = [([True], True), ([False], True), ([False], False)]
    assert analyze(**question(patients)).to_dict()["rule"]["metrics"]["lr_positive"]["value"] == "inf"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"iterations": 0}, "Iterations .* 1 to 100,000, not “0”"),
        ({"iterations": 100_001}, "Iterations"),
        ({"iterations": 1.5}, "Iterations"),
        ({"iterations": True}, "Iterations"),
        ({"seed": -1}, "seed"),
        ({"alpha": 1}, "alpha"),
        ({"alpha": float("nan")}, "alpha"),
        ({"alpha": "0.05"}, "alpha"),
        ({"interval": "wald"}, "wald"),
        ({"operators": ["and"]}, "2 for 3 variables, not 1"),
        ({"operators": ["and", "xor"]}, "xor"),
        ({"variables": []}, "at least one"),
        ({"variables": 45}, "must be a list"),
        ({"variables": analyze(load_example("diabetes"), **PAPER)}, "as in result.rule"),
        ({"outcome": load_example("diabetes").y > 210}, "Add these values to the frame as a column"),
        ({"variables": [AGE] * 31}, "At most 30"),
        ({"count": "bmi"}, "whole numbers .* row 1 has 32.1"),
        ({"frame": [1]}, "DataFrame"),
        ({"frame": load_example("diabetes")[:0]}, "no patients"),
        ({"frame": load_example("diabetes").assign(age=np.nan)}, "No patient is left.*age"),
    ],
)
def test_bad_input(diabetes, change, message):
    with pytest.raises(InputError, match=message):
        analyze(**{"frame": diabetes, **PAPER, **change})


def test_unknown_example():
    with pytest.raises(InputError, match="diabetes and breast_cancer"):
        load_example("../diabetes")


def test_a_variable_that_points_the_wrong_way_is_named(diabetes):
    assert "Consider hdl <= 50." in analyze(diabetes, "y > 210", ["bmi > 25", "hdl > 50"]).warnings[0]


def test_no_trend_under_few_draws_points_to_exact_counting(diabetes):
    question = PAPER | {"outcome": "y > 140"}
    assert "cover only 25% of the pairs" in analyze(diabetes, **question, iterations=1).warnings[0]
    assert "cover only" not in analyze(diabetes, **question).warnings[0]


def test_a_tuned_rule_keeps_its_cross_validation_and_its_aim(diabetes):
    assert "was −0.03 when the search" in analyze(diabetes, **PAPER, tuned=True, cross_validated=-0.03).warnings[0]
    search = {
        "by": "specificity",
        "minimum": 0.9,
        "folds": 10,
        "sensitivity": 0.85,
        "specificity": 0.4,
        "low": 0.1,
        "high": 0.4,
    }
    tuned, aim, *_ = analyze(diabetes, **PAPER, tuned=True, cross_validated=0.25, search=search).warnings
    assert "0.25 (95% interval 0.10 to 0.40)" in tuned
    assert all(words in aim for words in ("sensitivity of 90%", "59% here", "85% when cross-validated"))
