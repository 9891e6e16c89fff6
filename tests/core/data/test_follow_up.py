"""The Kaplan–Meier estimates, against SciPy's and against a cohort whose every outcome is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bmcm_core import analyze, suggest_rule, validate_rule
from bmcm_core.data.follow_up import follow_up
from bmcm_core.question.columns import followed
from bmcm_core.question.conditions import Flag, Within

A_YEAR = "died within 365 of days"


def cohort(patients, seed=0):
    """Half are lost within the year, whatever their risk. ``truth`` is what a complete follow-up would have shown."""
    rng = np.random.default_rng(seed)
    frail = rng.random(patients) < 0.4
    death, lost = rng.exponential(np.where(frail, 300, 2500)).round(), rng.exponential(500, patients).round()
    return pd.DataFrame({"frail": frail, "died": death <= lost, "days": np.minimum(death, lost), "truth": death <= 365})


def a_year_of(frame, weights=None):
    return follow_up(followed(Within(Flag("died"), 365, "days"), frame.__getitem__), weights)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
@pytest.mark.parametrize("seed", range(3))
def test_the_risk_its_interval_and_the_median_follow_up_are_scipys(seed):
    frame = cohort(120, seed)
    found = a_year_of(frame)
    survival = stats.ecdf(stats.CensoredData.right_censored(frame.days, ~frame.died)).sf
    high, low = (1 - end.evaluate(365) for end in survival.confidence_interval(method="log-log"))
    assert (found.risk, *found.interval) == pytest.approx((1 - survival.evaluate(365), low, high))
    reverse = stats.ecdf(stats.CensoredData.right_censored(frame.days, frame.died)).sf
    assert found.median == reverse.quantiles[reverse.probabilities <= 0.5][0]
    assert found.censored == np.sum(~frame.died & (frame.days < 365))
    counts = frame.value_counts(["died", "days"]).reset_index()
    assert a_year_of(counts, counts["count"].to_numpy()) == found


def test_there_is_no_estimate_beyond_the_last_patient():
    frame = pd.DataFrame({"died": [1, 0], "days": [10, 20]})
    assert a_year_of(frame).risk is None


def test_censoring_biases_neither_the_predictive_values_nor_the_verdict():
    frame = cohort(20_000)
    whole = analyze(frame, "truth", ["frail"]).rule.metrics
    result = validate_rule(frame, A_YEAR, ["frail"], fixed="rule")
    for name in ("sensitivity", "specificity", "ppv", "npv"):
        assert result.judged.metrics[name].value == pytest.approx(whole[name].value, abs=0.02)
    cells = result.judged.table
    assert cells.tp / cells.flagged > whole["ppv"].value + 0.05
    assert result.verdict.tone == "good"
    assert "ended too soon" in result.evidence.caveat


def test_a_found_rule_gets_its_predictive_values_at_the_same_risk():
    frame = cohort(300).drop(columns="truth")
    result = validate_rule(frame, A_YEAR, suggest_rule(frame, A_YEAR).rule)
    assert result.evidence.kind == "cross_validated"
    assert result.prevalence == a_year_of(frame).risk
