import pytest

from bmcm_core import analyze
from bmcm_core.method.cohort import count_patterns
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if.illustrations import categories, first_variables, single_likelihood_ratios
from tests.plain import PAPER


def test_single_variables_and_categories(diabetes):
    ratios, product = single_likelihood_ratios(analyze(diabetes, **PAPER))
    assert [ratio.value for ratio in ratios] == pytest.approx([1.211, 1.995, 1.648], abs=5e-4)
    assert product == pytest.approx(3.98, abs=0.005)
    counts = count_patterns(diabetes, Scenario.parse(**PAPER))
    table = categories(counts, 8)
    assert table.iloc[[0, -1]][["pattern", "patients", "cases"]].to_numpy().tolist() == [[7, 130, 65], [0, 66, 2]]
    assert categories(first_variables(counts, 1), 8).patients.tolist() == [277, 165]
    assert sorted(categories(counts, 2).pattern) == [0, 7]
