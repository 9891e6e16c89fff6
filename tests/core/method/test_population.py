import pytest

from bmcm_core.method.counts import Table, per_thousand


def test_another_prevalence_keeps_both_rates():
    assert per_thousand(Table(tp=90, fn=10, fp=20, tn=80), 0.1) == pytest.approx((90, 10, 180, 720))
