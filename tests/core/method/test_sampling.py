"""Measures under a design, against values worked out by hand or by brute force."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bmcm_core import analyze
from tests.plain import PAPER


def counts(*rows):
    return pd.DataFrame(rows, columns=["x", "y", "n"])


def metrics(frame, **design):
    return analyze(frame, "y", ["x"], **design).leading.metrics


def test_predictive_values_at_a_prevalence(diabetes):
    found = analyze(diabetes, **PAPER, prevalence=0.05).rule.metrics
    assert found["ppv"].value == pytest.approx(0.13566, abs=5e-6)
    assert 1 - found["npv"].value == pytest.approx(0.02642, abs=5e-6)
    assert found["accuracy"].value == pytest.approx(0.05 * 65 / 111 + 0.95 * 266 / 331)
    # Mercaldo's variance of the logit.
    half = 1.959964 * np.sqrt(46 / 65 / 111 + 266 / 65 / 331)
    logit = np.log(0.13566 / 0.86434)
    assert [found["ppv"].low, found["ppv"].high] == pytest.approx(1 / (1 + np.exp([half - logit, -half - logit])), 1e-4)
    assert (found["ppv"].value_text, found["ppv"].people_text) == ("14%", "at 5%")
    assert found["sensitivity"] == analyze(diabetes, **PAPER).rule.metrics["sensitivity"]


@pytest.mark.parametrize("cells", [(5, 0, 0, 5), (0, 5, 5, 0), (5, 5, 0, 0), (0, 0, 5, 5)])
def test_a_prevalence_copes_with_empty_cells(cells):
    frame = counts(*zip((1, 1, 0, 0), (1, 0, 1, 0), cells, strict=True))
    own, given = metrics(frame, count="n"), metrics(frame, count="n", prevalence=0.5)
    assert [given[name].value for name in ("ppv", "npv")] == [own[name].value for name in ("ppv", "npv")]


VERIFIED = ((1, 1, 90), (1, 0, 60), (0, 1, 4), (0, 0, 46))


def test_unverified_outcomes_are_noticed_and_corrected():
    result = analyze(counts(*VERIFIED, (0, None, 200)), "y", ["x"], count="n")
    found = result.rule.metrics
    assert [found[name].value for name in ("sensitivity", "specificity")] == pytest.approx([0.818, 0.793], abs=5e-4)
    assert (found["ppv"].value, found["accuracy"].value) == pytest.approx((0.6, 320 / 400))
    assert found["sensitivity"].people_text == "corrected"
    assert "82% and 79% (Begg–Greenes)" in result.warnings[0]
    assert result.to_dict()["design"]["unverified"] == {"flagged": 0, "cleared": 200}


def test_a_rule_that_was_found_afterwards_is_biased_and_gets_no_correction():
    result = analyze(counts(*VERIFIED, (0, None, 200)), "y", ["x"], count="n", tuned=True)
    assert result.rule.metrics["sensitivity"].value == 90 / 94
    assert "are biased" in result.warnings[0]
    assert "Begg" not in str(result)


def test_outcomes_that_are_missing_alike_need_no_correction():
    frame = counts(*VERIFIED, (1, None, 140), (0, None, 55))
    assert metrics(frame, count="n") == metrics(counts(*VERIFIED), count="n")


@pytest.mark.parametrize(("unverified", "is_corrected"), [(600, False), (1500, True)])
def test_a_correction_of_under_two_points_is_not_made(unverified, is_corrected):
    """Sensitivity is 80%. With 6% more of the cleared it would be 79.1%, and with 15% more, 77.7%."""
    frame = counts((1, 1, 4000), (1, 0, 1000), (0, 1, 1000), (0, 0, 9000), (0, None, unverified))
    assert (metrics(frame, count="n")["sensitivity"].basis == "corrected") == is_corrected


def test_no_correction_is_possible_if_no_cleared_patient_was_verified():
    result = analyze(counts(*VERIFIED[:2], (0, None, 200)), "y", ["x"], count="n")
    assert "cannot be estimated" in result.warnings[0]
    assert (result.rule.metrics["sensitivity"].value, result.rule.metrics["ppv"].value) == (None, 0.6)


def test_corrected_intervals_cover_the_truth():
    rng, covered = np.random.default_rng(0), []
    shares = [0.3 * 0.83, 0.7 * 0.2, 0.3 * 0.17 * 0.25, 0.7 * 0.8 * 0.25, (0.3 * 0.17 + 0.7 * 0.8) * 0.75]
    for cells in rng.multinomial(500, shares, 200):
        found = metrics(counts(*zip((1, 1, 0, 0, 0), (1, 0, 1, 0, None), cells, strict=True)), count="n")
        truth = {"sensitivity": 0.83, "specificity": 0.8, "youden": 0.63}
        covered.append([found[name].low <= value <= found[name].high for name, value in truth.items()])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.04)


def test_copies_of_each_patient_add_no_precision(diabetes):
    visits = pd.concat([diabetes.assign(mrn=diabetes.index)] * 4)
    once, copied = analyze(diabetes, **PAPER), analyze(visits, **PAPER, patient="mrn")
    for name, measure in once.rule.metrics.items():
        assert (copied.rule.metrics[name].low, copied.rule.metrics[name].high) == pytest.approx(
            (measure.low, measure.high), rel=0.01
        )
    assert copied.rule.chi2 == pytest.approx(once.rule.chi2, rel=0.03)
    for slot, single in zip(copied.slots, once.slots, strict=True):
        assert slot.adjusted.z == pytest.approx(single.adjusted.z, rel=0.01)
        assert slot.flip == pytest.approx(single.flip, abs=0.003)
    assert "1,768 rows from 442 patients" in copied.warnings[0]


def test_one_row_each_is_no_clustering(diabetes):
    assert analyze(diabetes.assign(mrn=diabetes.index), **PAPER, patient="mrn").rule == analyze(diabetes, **PAPER).rule


@pytest.mark.parametrize("outcome_varies", [False, True])
@pytest.mark.slow
def test_clustered_intervals_cover_the_truth(outcome_varies):
    rng, covered = np.random.default_rng(1), []
    rate = stats.norm.cdf(0.5)
    for _ in range(300):
        mrn = np.repeat(np.arange(60), rng.integers(1, 9, 60))
        case = rng.random(len(mrn)) < rng.beta(1, 2, 60)[mrn] if outcome_varies else mrn < 25
        # Each patient has a clarity of their own, which makes both rates stray together.
        is_right = 0.8 * rng.normal(size=60)[mrn] + 0.6 * rng.normal(size=len(mrn)) < 0.5
        found = metrics(pd.DataFrame({"x": case == is_right, "y": case, "mrn": mrn}), patient="mrn")
        truth = {"sensitivity": rate, "accuracy": rate, "youden": 2 * rate - 1, "lr_positive": rate / (1 - rate)}
        covered.append([found[name].low <= value <= found[name].high for name, value in truth.items()])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.035)


def test_the_sites_mean_has_mantel_haenszel_weights(diabetes):
    frame = diabetes.assign(site=pd.cut(diabetes.ltg, [0, 4.4, 5, 9], labels=list("ABC")))
    frame = frame.assign(x=(frame.bmi > 27) & (frame["map"] > 90), y=frame.y > 210)
    each = [
        (rows.x[rows.y].mean() - rows.x[~rows.y].mean(), rows.y.sum() * (~rows.y).sum() / len(rows))
        for _, rows in frame.groupby("site", observed=True)
    ]
    tabled = frame.groupby(["site", "x", "y"], observed=True).size().rename("n").reset_index()
    for result in (analyze(frame, "y", ["x"], site="site"), analyze(tabled, "y", ["x"], site="site", count="n")):
        assert result.to_dict()["design"]["within_sites"]["youden"] == pytest.approx(
            np.average(*np.array(each).T[:1], weights=np.array(each).T[1])
        )
        assert "within sites. Believe the second" in result.warnings[0]


def test_sites_that_each_hold_one_class_are_pointed_out(diabetes):
    result = analyze(diabetes.assign(site=diabetes.y > 210), **PAPER, site="site")
    assert "cannot be told from the site" in result.warnings[0]
