import pytest

from bmcm_core.method.population import population
from bmcm_core.method.table import Table


def test_another_prevalence_follows_bayes():
    table = Table(tp=90, fn=10, fp=20, tn=80)
    assert population(table, 0.1) == (0.1, Table(tp=90, fn=10, fp=180, tn=720), *map(pytest.approx, (1 / 3, 72 / 73)))
    assert population(table).ppv == pytest.approx(90 / 110)
    assert population(Table(tp=0, fn=0, fp=0, tn=5), 0.5) == (0, Table(tp=0, fn=0, fp=0, tn=1000), None, 1)
