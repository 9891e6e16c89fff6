import pytest

from bmcm_core import analyze
from bmcm_core.evidence.comparison import measure_changes, movement
from tests.plain import PAPER


def test_patients_who_change_sides(diabetes):
    first = analyze(diabetes, **PAPER)
    second = analyze(diabetes, "y > 210", ["bmi > 30", "map > 90"], operators=["and"])
    case, was = diabetes.y > 210, diabetes.eval("age > 45 and bmi > 25 and map > 90")
    now = diabetes.eval("bmi > 30 and map > 90")
    moved = [(side & move).sum() for side in (case, ~case) for move in (now & ~was, was & ~now)]
    assert list(movement(diabetes, first, second)) == [442, *moved]
    assert measure_changes(first, second)["sensitivity"] == pytest.approx((moved[0] - moved[1]) / 111)
