import pytest

from bmcm_core.data.simulated import Simulation


def test_a_planted_simulation_is_what_its_label_says():
    dataset = Simulation("planted", 20_000, 0.2).dataset()
    truth = dataset.frame.eval("test_a > 50 and test_b > 50 or test_c > 50 and test_d > 50")
    assert (truth != dataset.frame.disease).mean() == pytest.approx(0.2, abs=0.01)
    assert "Simulated" in dataset.title
    assert "20% of outcomes flipped" in dataset.credit
