"""One policy for missing values: every table of an analysis counts the same patients."""

import io

import numpy as np
import pandas as pd
import pytest

from bmcm_core import InputError, analyze, assess_rule, compare_rules, load_example, suggest_rule, validate_rule
from dashboard.handover.exports import flagged_csv
from tests import designs as study
from tests.benchmarks.intervals import with_a_marker_often_missing

TESTS = ["x0 > 0", "(x1 <= 1 or x2 > 0.5)"]
RULE = {"outcome": "y", "variables": TESTS, "operators": ["and"]}


@pytest.fixture
def gaps():
    rng = np.random.default_rng(0)
    frame = study.cohort(rng, 1)[["x0", "x1", "x2", "y"]]
    return frame.mask(rng.random(frame.shape) < [0.1, 0.3, 0.2, 0.05])


def cells(frame, flagged):
    return [int(((flagged == said) & (frame.y == case)).sum()) for said in (True, False) for case in (1, 0)]


def counted(table):
    return [table.tp, table.fp, table.fn, table.tn]


@pytest.mark.parametrize("policy", ["not_met", "leave_out"])
def test_the_table_the_rivals_and_the_options_count_the_same_patients(gaps, policy):
    """A comparison with NaN is false in pandas, whatever its direction."""
    rows = gaps if policy == "not_met" else gaps.dropna()
    expected = cells(rows, rows.eval(" and ".join(TESTS)))
    assert counted(analyze(gaps, **RULE, if_missing=policy).rule.table) == expected
    assessment = assess_rule(gaps, **RULE, if_missing=policy)
    assert [counted(rival.table) for rival in assessment.without] == [cells(rows, rows.eval(t)) for t in TESTS[::-1]]
    options = compare_rules(gaps, "y", {"both": " and ".join(TESTS), "one": TESTS[0]}, if_missing=policy)
    assert options[["tp", "fp", "fn", "tn"]].to_numpy().tolist() == [expected, cells(rows, rows.x0 > 0)]
    assert validate_rule(gaps, **RULE, if_missing=policy).alternatives.regression.table.total == sum(expected)


def test_the_bars_count_a_missing_value_as_a_failed_test(gaps):
    filled = gaps.fillna({"x0": -9, "x1": 9, "x2": -9})
    assert analyze(gaps, **RULE, if_missing="not_met").to_dict()["slots"] == analyze(filled, **RULE).to_dict()["slots"]


def test_the_exported_flags_give_the_table(gaps):
    findings = analyze(gaps, **RULE, if_missing="not_met")
    exported = pd.read_csv(io.BytesIO(flagged_csv(gaps, findings)))
    assert cells(exported, exported.rule_flag) == counted(findings.rule.table)


def test_the_library_leaves_out_unless_it_is_told_otherwise(gaps):
    assert analyze(gaps, **RULE).rule.table.total == len(gaps.dropna())
    with pytest.raises(InputError, match="not_met"):
        analyze(gaps, **RULE, if_missing="impute")


def test_the_other_policy_and_the_worst_case_are_shown_beside_the_table(gaps):
    complete, known = gaps.dropna(), gaps.dropna(subset="y")
    least, most = (known.fillna({"x0": end, "x1": -end, "x2": end}).eval(" and ".join(TESTS)) for end in (-9, 9))
    tp, _, fn, _ = cells(complete, complete.eval(" and ".join(TESTS)))
    _, fp, _, tn = cells(known, most)
    text = " ".join(str(analyze(gaps, **RULE, if_missing="not_met")).split())
    assert "not measured counts as not met" in text
    assert f"({tp} of {tp + fn})" in text
    assert f"could change {(least != most).sum()} answers" in text
    assert f"({tn} of {tn + fp})" in text


def warns_of_gaps(seed, lacking_with, lacking_without):
    rng = np.random.default_rng(seed)
    frame = study.cohort(rng, 1)
    frame["x0"] = frame.x0.mask(rng.random(300) < np.where(frame.y, lacking_with, lacking_without))
    return any("Merely having" in text for text in analyze(frame, "y", ["x0 > 0"]).warnings)


def test_having_a_value_is_said_to_predict_the_outcome_when_it_does():
    assert all(warns_of_gaps(seed, 0.15, 0.45) for seed in range(20))
    assert not warns_of_gaps(0, 0.35, 0.35)


@pytest.mark.slow
def test_gaps_at_random_are_seldom_said_to_predict_the_outcome():
    """At the nominal 1% this passes 97% of the time, and at 3% only 7%."""
    assert sum(warns_of_gaps(seed, 0.35, 0.35) for seed in range(500)) <= 9


def test_a_found_rule_has_one_apparent_figure_in_all_patients():
    cancer = load_example("breast_cancer")
    columns = cancer[["mean_radius", "mean_texture", "mean_smoothness", "mean_concavity"]]
    frame = columns.mask(np.random.default_rng(0).random(columns.shape) < 0.2).assign(y=cancer.malignant)
    found = suggest_rule(frame, "y")
    validation = validate_rule(frame, **found.scenario.to_dict())
    assert found.rule.table.total == validation.cross_validated.table.total == len(frame)
    assert [found.rule.table.youden, validation.derivation.youden.value] == pytest.approx(
        [found.apparent["youden"]] * 2
    )


@pytest.mark.slow
def test_a_strong_marker_that_is_often_missing_is_in_the_rule():
    found = with_a_marker_often_missing(5)
    assert (found["in the rule"].all(), found.J.mean() >= 0.56) == (True, True)


@pytest.mark.parametrize("policy", ["not_met", "leave_out"])
def test_a_site_that_lacks_the_marker_is_named_and_has_no_youden_below_guessing(policy):
    frame, _ = study.unlike_sites(np.random.default_rng(0), 4)
    frame = frame.assign(x=frame.x.mask(frame.place == 2), place=pd.Series(list("ABCD"))[frame.place].to_numpy())
    validation = validate_rule(frame, "y", ["x"], site="place", fixed="rule", if_missing=policy)
    assert validation.sites["C"].youden.value == (0 if policy == "not_met" else None)
    assert any("“C”" in text and "“x”" in text for text in validation.warnings)
