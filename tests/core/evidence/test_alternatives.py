import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from bmcm_core import validate_rule
from bmcm_core.evidence.alternatives import cost_of_simplicity, worthwhile_text
from bmcm_core.evidence.validation import needed, validate
from bmcm_core.method.counts import Table
from bmcm_core.question.options import Option
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.regression import fit_logistic
from tests import plain
from tests.plain import PAPER


def scikit_learn(design, is_case):
    return make_pipeline(StandardScaler(), LogisticRegression(solver="newton-cholesky", tol=1e-10)).fit(design, is_case)


def test_the_regression_is_scikit_learns_cut_at_the_rules_sensitivity(diabetes):
    first, other, columns = diabetes[diabetes.sex == 1], diabetes[diabetes.sex == 2], ["age", "bmi", "map"]
    model = scikit_learn(first[columns], first.y > 210)
    caught = len(first.query("age > 45 and bmi > 25 and map > 90 and y > 210"))
    cutoff = np.sort(model.predict_proba(first.query("y > 210")[columns])[:, 1])[-caught]
    risk, case = model.predict_proba(other[columns])[:, 1], (other.y > 210).to_numpy()
    found = validate_rule(diabetes, **PAPER, held_out="sex == 2").to_dict()
    regression = found["regression"]
    assert list(regression["slopes"].values()) == pytest.approx(model[1].coef_[0] / model[0].scale_, rel=1e-5)
    assert (regression["cutoff"], regression["table"]) == (pytest.approx(cutoff), plain.table(risk >= cutoff, case))
    lead = other.eval("age > 45 and bmi > 25 and map > 90").to_numpy(int) - (risk >= cutoff)
    assert regression["difference"]["youden"]["value"] == pytest.approx(lead[case].mean() - lead[~case].mean())
    for row in found["net_benefit"]:
        threshold = row["threshold"]
        worth = np.where(case, 1, -threshold / (1 - threshold))
        assert row["regression"] == pytest.approx(np.mean(worth * (risk >= threshold)))


def test_levels_and_findings_enter_the_regression_one_by_one():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"pain": rng.choice(["dull", "none", "sharp"], 200), "cough": rng.choice(["yes", "no"], 200)})
    frame["y"] = rng.random(200) < 0.2 + 0.3 * (frame.pain == "dull") + 0.3 * (frame.cough == "yes")
    design = pd.get_dummies(frame.pain).assign(cough=frame.cough == "yes")
    second = frame[frame.pain != "sharp"]
    model = validate_rule(frame, "y", ["pain == dull", "cough"], held_out=second).model
    expected = scikit_learn(design, frame.y).predict_proba(design.loc[second.index])[:, 1]
    assert model.risk(second) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kind", ["separated", "repeated", "constant", "skewed", "far from 0"])
def test_the_regression_on_awkward_columns(kind):
    rng = np.random.default_rng(0)
    x, other = rng.normal(size=(2, 120))
    case = x + rng.normal(size=120) * (kind != "separated") > 1
    second = {"repeated": x, "constant": 0 * x + 0.1, "skewed": np.exp(8 * other), "far from 0": 1e9 + other}
    design = np.array([x, second.get(kind, other)])
    fit = fit_logistic(design, case, np.ones(120))
    expected = scikit_learn(design.T, case).decision_function(design.T)
    assert fit.slopes @ design + fit.intercept == pytest.approx(expected, abs=1e-4)


def test_the_examples_net_benefit(diabetes):
    """The values were computed with plain NumPy."""
    found = validate_rule(diabetes, **PAPER).alternatives
    curves = found.net_benefit.set_index("threshold")
    at_two = curves.loc[[0.1, 0.3], ["rule", "everyone", "no_one"]].to_numpy().ravel()
    assert at_two == pytest.approx([0.13072, 0.16792, 0, 0.08403, -0.06981, 0], abs=5e-6)
    low, high = found.worthwhile
    is_best = curves.rule > curves.everyone.clip(lower=0) + 1e-12
    assert is_best.tolist() == [low < threshold < high for threshold in curves.index]
    assert "between 15% and 50%" in worthwhile_text(found)
    assert found.regression.table.tp == 65


def test_a_rare_outcome_gets_finer_thresholds_and_a_useless_rule_no_range():
    table = pd.DataFrame({"y": [1, 1, 0, 0], "a": [1, 0, 1, 0], "n": [40, 10, 1000, 9000]})
    found, useless = (validate_rule(table, "y", [text], count="n").alternatives for text in ("a", "not a"))
    assert found.net_benefit.threshold.between(*found.worthwhile).sum() == 37
    assert (found.single, useless.worthwhile) == (None, None)
    assert worthwhile_text(useless).startswith("At no threshold")


def test_the_single_test_and_pins_are_compared_on_the_patients_whom_all_can_answer(diabetes):
    diabetes.loc[::4, "ltg"] = np.nan
    pins = [Option(outcome, Scenario.parse(outcome, ["ltg > 4.8"])) for outcome in ("y > 210", "y > 100")]
    found = validate(diabetes, Scenario.parse(**PAPER, held_out="sex == 2"), pins).alternatives
    first, shared = diabetes[diabetes.sex == 1], diabetes[diabetes.sex == 2].dropna()
    best = max(PAPER["variables"], key=lambda text: first.eval(text).groupby(first.y > 210).mean().diff().iloc[1])
    assert [(each.rule.text, vars(each.table)) for each in (found.single, *found.pins)] == [
        (text, plain.table(shared.eval(text), shared.y > 210)) for text in (best, "ltg > 4.8")
    ]
    assert found.table.total == found.regression.table.total == len(shared)


@pytest.mark.parametrize(
    ("truth", "start"),
    [
        ("a + 5 * b > 0", "has a cost."),
        ("a + b > 1.5", "has no clear cost overall, but a lower specificity."),
        ("a > 0 and b > 0", "costs nothing here"),
    ],
)
def test_what_the_simple_rule_costs(truth, start):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(1000, 2)), columns=["a", "b"])
    operator = "or" if "5 * b" in truth else "and"
    found = validate_rule(
        frame.assign(y=frame.eval(truth)), "y", ["a > 0", "b > 0"], operators=[operator], held_out=0.5
    )
    extra = found.alternatives.table.fp - found.alternatives.regression.table.fp
    assert cost_of_simplicity(found.alternatives).startswith(f"The simple rule {start}")
    assert f"{abs(extra)} {'more' if extra > 0 else 'fewer'} false alarms in 500 patients" in repr(found)


@pytest.mark.parametrize(("tp", "width"), [(50, 0.1), (90, 0.1), (100, 0.05), (0, 0.5), (80, 0.2)])
def test_the_cases_that_a_study_needs(tp, width):
    def spread(cases):
        """Wilson's limits are the roots of the score test's quadratic."""
        rate, share = tp / 100, stats.norm.ppf(0.975) ** 2 / cases
        return np.ptp(np.roots([1 + share, -2 * rate - share, rate**2]))

    cases, patients = needed(Table(tp=tp, fn=100 - tp, fp=100, tn=200), width)
    assert spread(cases) <= width < spread(cases - 1)
    assert patients == 4 * cases


@pytest.mark.parametrize(("own", "pinned", "side"), [(24, 28, "above"), (28, 24, "below")])
def test_the_range_says_where_a_pin_does_better(diabetes, own, pinned, side):
    rule, pin = (Scenario.parse("y > 210", [f"bmi > {cutoff}"]) for cutoff in (own, pinned))
    between = diabetes.query("24 < bmi <= 28")
    text = worthwhile_text(validate(diabetes, rule, [Option("Same", rule), Option("Other", pin)]).alternatives)
    assert text.endswith(f"Other does better {side} {(between.y > 210).mean():.0%}.")


def test_the_best_single_test_is_picked_by_the_rules_aim(diabetes):
    variables, aim = ["bmi > 28", "age > 30"], {"by": "specificity", "minimum": 0.9}
    scenarios = (Scenario.parse("y > 210", variables, search=search) for search in (None, aim))
    assert [validate(diabetes, each).alternatives.single.rule.text for each in scenarios] == variables
