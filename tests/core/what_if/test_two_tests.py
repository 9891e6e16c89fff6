import numpy as np
import pytest

from bmcm_core.what_if.exercises import Accuracy, two_tests

A, B = Accuracy(0.9, 0.8), Accuracy(0.8, 0.9)


def rates(table):
    return table.sensitivity, table.specificity


@pytest.mark.parametrize(
    ("correlation", "series"), [(0, (0.72, 0.98)), (0.6, (0.7598, 0.9402)), (1, (0.8, 0.9))], ids=str
)
def test_the_reference_values(correlation, series):
    found = two_tests(A, B, correlation)
    assert (rates(found.first), rates(found.second)) == (A, B)
    assert rates(found.series) == pytest.approx(series, abs=5e-5)
    assert rates(found.parallel) == pytest.approx(series[::-1], abs=5e-5)


@pytest.mark.parametrize("correlation", [0.3, 0.95])
def test_simulated_patients_agree(correlation):
    a, b = Accuracy(0.5, 0.99), Accuracy(0.73, 0.6)
    latent = np.random.default_rng(1).multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], 400_000)
    ranks = latent.argsort(axis=0).argsort(axis=0) / len(latent)
    cases, controls = ranks < (a.sensitivity, b.sensitivity), ranks >= (a.specificity, b.specificity)
    found = two_tests(a, b, correlation)
    for table, join in ((found.series, np.all), (found.parallel, np.any)):
        assert rates(table) == pytest.approx((join(cases, axis=1).mean(), 1 - join(controls, axis=1).mean()), abs=0.003)
