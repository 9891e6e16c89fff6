from bmcm_core.method.patterns import count_patterns
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if.convergence import convergence
from tests.plain import PAPER


def test_convergence_ends_on_the_exact_counts(diabetes):
    counts = count_patterns(diabetes, Scenario.parse(**PAPER))
    first_slot = convergence(counts, 0, 10**6).query("slot == 0")
    assert first_slot["and"].is_monotonic_increasing
    assert first_slot.coverage.iloc[[0, -1]].tolist() == [0.25, 1]
    assert first_slot.iloc[-1][["and", "or"]].tolist() == [308, 121]
    assert convergence(counts, 0, 100).empty
