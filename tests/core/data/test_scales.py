import numpy as np
import pytest

from bmcm_core.data.scales import scale_of

RNG = np.random.default_rng(0)
MARKER = np.exp(RNG.normal(0, 1.6, 2000)).round(2)
SKEWED = {
    "a long tail": MARKER,
    "a heap of zeros": np.where(RNG.random(2000) < 0.2, 0, MARKER),
    "a tail to the left": 100 - MARKER,
    "both signs": MARKER * RNG.choice([-1, 1], 2000),
    "tiny units": MARKER / 1e6,
}


@pytest.mark.parametrize("values", SKEWED.values(), ids=SKEWED)
def test_a_skewed_column_is_spread_over_round_stops(values):
    scale, (first, third) = scale_of(np.sort(values)), np.quantile(values, [0.25, 0.75])
    assert (third - first) / np.ptp(values) < 0.03
    assert np.ptp(scale.places([first, third])) / scale.steps > 0.15
    assert scale.stops[0] <= values.min() < values.max() <= scale.stops[-1]
    assert list(scale.stops) == sorted(set(scale.stops))
    assert all(float(f"{stop:.4g}") == stop for stop in scale.stops)
    assert len(scale.ticks(3)) == 5


def test_an_even_column_keeps_even_steps(diabetes):
    scale = scale_of(np.sort(diabetes.bmi))
    assert (scale.low, scale.high, scale.step, scale.stops) == (18, 42.2, 0.1, ())
