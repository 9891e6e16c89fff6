"""The paper's example. Counts come from the paper and brute force; intervals from R 4.2.2, epiR 2.0.57."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from sklearn import datasets

from bmcm_core import analyze, load_example
from bmcm_core.formatting import percent
from bmcm_core.method.counts import Table
from bmcm_core.method.measures import measures
from bmcm_core.method.steps import fisher_exact
from tests.plain import PAPER

AGE, BMI, MAP = PAPER["variables"]


def test_examples_equal_their_source(diabetes):
    assert (diabetes.to_numpy() == datasets.load_diabetes(scaled=False, as_frame=True).frame.to_numpy()).all()
    source, cancer = datasets.load_breast_cancer(), load_example("breast_cancer")
    assert (cancer.drop(columns="malignant").to_numpy() == source.data).all()
    assert ((cancer.malignant == 1) == (source.target_names[source.target] == "malignant")).all()


@pytest.mark.parametrize(("comparison", "passing"), [(">", [277, 252, 250, 111]), (">=", [281, 254, 261, 112])])
def test_patients_who_pass(diabetes, comparison, passing):
    outcome, *variables = (text.replace(">", comparison) for text in [PAPER["outcome"], *PAPER["variables"]])
    result = analyze(diabetes, outcome, variables)
    assert [*(table.flagged for table in result.singles), result.leading.table.cases] == passing


def test_step_one(diabetes):
    assert analyze(diabetes, **PAPER).to_dict()["null_rows"] == {
        "table": [[65, 65], [2, 64]],
        "chi2": pytest.approx(40.863, abs=5e-4),
        "fisher_p": pytest.approx(8.8907e-13, rel=1e-4, abs=0),
        "rough_trend": True,
    }


def test_the_first_25_patients(diabetes):
    result = analyze(diabetes.head(25), **PAPER)
    assert result.null_rows.table.total == 11
    assert [(slot.and_count, slot.or_count) for slot in result.slots] == [(17, 7), (19, 5)]


@pytest.mark.parametrize("iterations", [None, 100])
@pytest.mark.parametrize(
    ("order", "place", "counts", "chi2", "expected", "gain", "z"),
    [
        ([AGE, BMI, MAP], 0, (308, 121), 81.51, (288.81, 150.93), 0.14775, 4.0066),
        ([AGE, BMI, MAP], 1, (279, 150), 38.79, (273.38, 166.36), 0.06613, 2.1070),
        ([AGE, MAP, BMI], 0, (305, 121), 79.47, (278.35, 150.93), 0.17016, 4.5652),
        ([AGE, MAP, BMI], 1, (279, 147), 40.90, (273.38, 155.91), 0.04371, 1.2273),
        ([BMI, AGE, MAP], 0, (308, 147), 56.97, (288.81, 155.91), 0.08452, 2.4011),
        ([BMI, AGE, MAP], 1, (305, 150), 52.80, (278.35, 166.36), 0.12935, 4.1210),
        ([f"({AGE} or {MAP})", BMI], 0, (144, 18), 98.00, (121.32, 40.68), 0.27288, 5.1574),
    ],
)
def test_step_two(diabetes, iterations, order, place, counts, chi2, expected, gain, z):
    slot = analyze(diabetes, "y > 210", order, iterations=iterations).slots[place]
    assert (slot.and_count, slot.or_count, slot.trend) == (*counts, "and")
    assert (slot.chi2, slot.expected_and, slot.expected_or) == pytest.approx((chi2, *expected), abs=5e-3)
    assert slot.p == pytest.approx(math.erfc(math.sqrt(slot.chi2 / 2)), rel=1e-9, abs=0)
    assert slot.adjusted.gain == pytest.approx(gain, abs=5e-6)
    assert slot.adjusted.z == pytest.approx(z, abs=5e-5)
    assert slot.adjusted.p == pytest.approx(math.erfc(z / math.sqrt(2)), rel=1e-3)


def test_other_cutoffs(diabetes):
    undecided = analyze(diabetes, "y > 140", PAPER["variables"])
    slot = undecided.slots[1]
    assert (slot.and_count, slot.or_count, slot.trend, undecided.rule) == (247, 242, None, None)

    slot = analyze(diabetes, "y > 100", PAPER["variables"]).slots[0]
    assert (slot.and_count, slot.or_count, slot.adjusted.trend) == (242, 287, "and")
    assert slot.adjusted.z == pytest.approx(3.48, abs=5e-3)

    rule = analyze(diabetes, "y > 210", [AGE, "bmi > 30", MAP]).rule
    assert (rule.operators, rule.table) == (("and", "and"), Table(tp=31, fp=14, fn=80, tn=317))


def test_step_three(diabetes):
    result = analyze(diabetes, **PAPER).to_dict()
    assert result["rule"]["text"] == "age > 45 AND bmi > 25 AND map > 90"
    assert result["rule"]["table"] == {"tp": 65, "fp": 65, "fn": 46, "tn": 266}
    assert result["rule"]["chi2"] == pytest.approx(58.79, abs=5e-3)
    assert result["rule"]["metrics"]["youden"]["value"] == pytest.approx(0.3892110, abs=5e-8)


@pytest.mark.parametrize(
    ("name", "value", "wilson", "exact"),
    [
        ("sensitivity", 0.5855856, (0.4925801, 0.6728654), (0.4881887, 0.6782992)),
        ("specificity", 0.8036254, (0.7574499, 0.8428342), (0.7566750, 0.8450469)),
        ("ppv", 0.5000000, (0.4152923, 0.5847077), (0.4110838, 0.5889162)),
        ("npv", 0.8525641, (0.8089414, 0.8876106), (0.8082814, 0.8899931)),
        ("accuracy", 0.7488688, (0.7064132, 0.7870357), (0.7057237, 0.7886467)),
        ("lr_positive", 2.9819820, (2.2802550, 3.8996589), None),
        ("lr_negative", 0.5156811, (0.4107679, 0.6473900), None),
        ("odds_ratio", 5.7826087, (3.6325514, 9.2052554), None),
    ],
)
def test_measures(diabetes, name, value, wilson, exact):
    for interval, bounds in (("wilson", wilson), ("exact", exact or wilson)):
        measure = analyze(diabetes, **PAPER, interval=interval).rule.metrics[name]
        assert (measure.value, measure.low, measure.high) == pytest.approx((value, *bounds), abs=6e-8)


def test_youden_interval_joins_the_wilson_intervals(diabetes):
    youden = analyze(diabetes, **PAPER).rule.metrics["youden"]
    assert youden.low == pytest.approx(0.3892110 - math.hypot(0.5855856 - 0.4925801, 0.8036254 - 0.7574499))
    assert youden.high == pytest.approx(0.3892110 + math.hypot(0.6728654 - 0.5855856, 0.8428342 - 0.8036254))


def test_a_zero_cell():
    found = measures(Table(tp=12, fp=0, fn=5, tn=30), "wilson")
    assert (found["odds_ratio"].value, found["odds_ratio"].low, found["odds_ratio"].high) == (math.inf, None, None)
    for name, expected in (("specificity", (1, 0.8864866, 1)), ("lr_negative", (0.2941176, 0.1408300, 0.6142525))):
        assert (found[name].value, found[name].low, found[name].high) == pytest.approx(expected, abs=6e-8)


@pytest.mark.parametrize(
    ("people", "hits", "others", "limit"),
    [(40, 35, 60, 0.1508222), (30, 12, 17, 0.1627607), (10, 20, 20, 0.2775328), (111, 2, 331, 5.6604187)],
)
def test_a_likelihood_ratio_with_a_zero_cell_has_the_score_interval(people, hits, others, limit):
    """The limits are where score_test_proportions_2indep of statsmodels 0.15.0, uncorrected, gives p = 0.05."""
    rules_out = measures(Table(tp=people, fn=0, tn=hits, fp=others - hits), "wilson")["lr_negative"]
    rules_in = measures(Table(tn=people, fp=0, tp=hits, fn=others - hits), "wilson")["lr_positive"]
    assert (rules_out.value, rules_out.low, rules_out.high) == pytest.approx((0, 0, limit), abs=6e-8)
    assert (rules_in.value, 1 / rules_in.low, rules_in.high) == pytest.approx((math.inf, limit, math.inf), abs=6e-8)


def test_the_score_interval_among_billions():
    """With everyone else cleared, the limit is Wilson's for the sensitivity."""
    found = measures(Table(tp=10**9, fn=0, tn=2 * 10**9, fp=0), "wilson")
    assert found["lr_negative"].high == pytest.approx(1 - found["sensitivity"].low, rel=1e-6)


def test_rates_near_none_or_all_are_told_apart():
    found = measures(Table(tp=3, fn=997, tn=19_990, fp=10), "wilson")
    assert [(found[name].value_text, found[name].interval_text) for name in ("sensitivity", "specificity")] == [
        ("0.30%", "0.10% to 0.88%"),
        ("99.950%", "99.908% to 99.973%"),
    ]
    shares = (0, 1e-9, 0.00999, 0.01, 0.5, 0.99, 0.9949, 1 - 1e-9, 1)
    assert " ".join(map(percent, shares)) == "0% 0.0000001% 1% 1% 50% 99% 99.49% 99.9999999% 100%"


def test_single_variables(diabetes):
    ratios = [analyze(diabetes, "y > 210", [text]).rule.metrics["lr_positive"].value for text in PAPER["variables"]]
    assert ratios == pytest.approx([1.211, 1.995, 1.648], abs=5e-4)
    assert math.prod(ratios) == pytest.approx(3.98, abs=5e-3)


def test_fishers_p_equals_scipys():
    rng = np.random.default_rng(0)
    small = itertools.product(range(5), repeat=4)
    for cells in [*small, *(rng.integers(0, size, 4).tolist() for size in (30, 300, 2400, 9000) for _ in range(20))]:
        table = Table.of(cells)
        expected = stats.fisher_exact(table.cells).pvalue
        assert fisher_exact(table) == pytest.approx(expected, rel=1e-8, abs=1e-300), cells
