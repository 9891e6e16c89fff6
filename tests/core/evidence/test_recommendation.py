import pytest

from tests.recommending import recommended


@pytest.mark.parametrize("gains", [(-0.001, 0.25), (0.25, -0.001)])
def test_an_option_that_is_barely_worse_on_one_count_is_seldom_recommended(gains):
    assert recommended(gains, 100) < 0.035


def test_one_that_is_far_better_on_both_nearly_always_is():
    assert recommended((0.2, 0.2), 100) > 0.95
