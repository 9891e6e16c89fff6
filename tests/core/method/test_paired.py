import numpy as np
import pytest

from bmcm_core.method.paired import Difference, Paired, Right, paired


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ("bmi > 25", (-0.0645, -0.1636, 0.0346)),
        ("bmi > 25 and map > 90", (-0.0836, -0.1581, -0.0092)),
        ("age > 45 and map > 90", (0.1181, 0.0627, 0.1735)),
        ("age > 45 and bmi > 25", (0.0246, -0.0331, 0.0823)),
    ],
)
def test_the_difference_in_youden_on_the_example(diabetes, other, expected):
    """The values were computed with plain NumPy."""
    texts = ("age > 45 and bmi > 25 and map > 90", other, "y > 210")
    first, second, case = (diabetes.eval(text).to_numpy() for text in texts)
    found = paired(first, second, case, None)
    assert found.youden == pytest.approx(expected, abs=5e-5)
    assert found.sensitivity.value == pytest.approx(first[case].mean() - second[case].mean())
    assert found.specificity.value == pytest.approx(second[~case].mean() - first[~case].mean())
    assert found.to_dict()["youden"] == dict(zip(("value", "low", "high"), found.youden, strict=True))
    assert found.patients == 442


@pytest.mark.parametrize(
    ("cells", "interval"),
    [
        ((36, 12, 2, 0), (0.0569, 0.3404)),
        ((20, 12, 2, 16), (0.0562, 0.3292)),
        ((35, 14, 0, 1), (0.1461, 0.4175)),
        ((2, 97, 1, 0), (0.8721, 0.9854)),
        ((0, 29, 1, 0), (0.6666, 0.9882)),
        ((0, 30, 0, 0), (0.8395, 1)),
        ((54, 0, 0, 0), (-0.0664, 0.0664)),
        ((30, 0, 0, 24), (-0.0358, 0.0358)),
    ],
)
def test_the_rates_have_newcombes_interval(cells, interval):
    """Method 10 in Table III of Newcombe (1998), Statistics in Medicine 17: both right, first, second, neither."""
    first, second = np.array([[1, 1, 0, 0], [1, 0, 1, 0]], bool)
    everyone, weights = np.ones(4, bool), np.array(cells)
    assert paired(first, second, everyone, weights).sensitivity[1:] == pytest.approx(interval, abs=6e-5)
    assert paired(~first, ~second, ~everyone, weights).specificity[1:] == pytest.approx(interval, abs=6e-5)


def test_counts_stand_for_rows_up_to_billions():
    rng = np.random.default_rng(0)
    masks, weights = rng.random((3, 40)) < 0.5, rng.integers(0, 9, 40)
    assert paired(*masks, weights) == paired(*masks.repeat(weights, axis=1), None)
    value, low, high = paired(*masks, weights * 10**7).sensitivity
    assert value == pytest.approx(paired(*masks, weights).sensitivity.value)
    assert value - 1e-4 < low < value < high < value + 1e-4


def test_too_few_patients():
    nobody, one, many = Right(0, 0, 0, 0), Right(0, 1, 0, 0), Right(0, 50, 0, 0)
    assert Paired(nobody, many).sensitivity == Paired(nobody, many).youden == Difference(None)
    assert (Paired(one, many).youden, Paired(one, many).lead()) == (Difference(2), 0)


def test_a_few_cases_who_happen_to_agree_prove_no_lead():
    cleared = Right(neither=90, only_first=8, only_second=0, both=282)
    few, many = Paired(Right(4, 0, 0, 16), cleared), Paired(Right(400, 0, 0, 1600), cleared)
    assert few.youden.low > 0
    assert (few.lead(), many.lead(), Paired(many.cases, Right(90, 0, 8, 282)).lead()) == (0, 1, -1)
