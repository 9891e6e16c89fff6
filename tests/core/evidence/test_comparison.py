import numpy as np
import pandas as pd
import pytest
from bmcm_core.evidence.comparison import compare

from bmcm_core import analyze
from tests.plain import PAPER


def test_patients_who_change_sides(diabetes):
    first = analyze(diabetes, **PAPER)
    second = analyze(diabetes, "y > 210", ["bmi > 30", "map > 90"], operators=["and"])
    case, was = diabetes.y > 210, diabetes.eval("age > 45 and bmi > 25 and map > 90")
    now = diabetes.eval("bmi > 30 and map > 90")
    moved = [(side & move).sum() for side in (case, ~case) for move in (now & ~was, was & ~now)]
    compared = compare([diabetes] * 2, [first, second])[1]
    assert list(compared.movement) == [442, *moved]
    gain = pytest.approx((moved[0] - moved[1]) / 111)
    assert (compared.changes["sensitivity"], compared.paired.sensitivity.value) == (gain, gain)


def test_a_difference_cannot_come_from_who_was_left_out(diabetes):
    diabetes["ordered"] = np.where(diabetes.bmi > 24, 1, np.nan)
    frames = [diabetes[diabetes.age > 40], diabetes[diabetes.sex == 1]]
    first = analyze(frames[0], "y > 210", ["bmi > 27"])
    second = analyze(frames[1], "y > 210", ["bmi > 27", "ordered"], operators=["and"])
    compared = compare(frames, [first, second])[1]
    assert abs(first.leading.table.specificity - second.leading.table.specificity) > 0.05
    assert compared.paired.patients == len(diabetes.query("age > 40 and sex == 1 and bmi > 24"))
    assert set(compared.changes.values()) == {0}


def test_other_outcomes_are_not_paired(diabetes):
    findings = [analyze(diabetes, outcome, ["bmi > 27"]) for outcome in ("y > 210", "y > 100", "y >= 211")]
    _, other, same = compare([diabetes] * 3, findings)
    assert (other.paired, same.paired.youden.value) == (None, 0)
    assert other.changes["youden"] == pytest.approx(findings[1].leading.table.youden - findings[0].leading.table.youden)


def test_a_split_table_of_counts_shares_the_smaller_count():
    whole = pd.DataFrame({"y": [1, 1, 0, 0], "a": [1, 0, 1, 0], "n": [30, 10, 20, 2 * 10**9]})
    frames = [whole, whole.assign(n=[21, 7, 14, 10**9])]
    compared = compare(frames, [analyze(frame, "y", ["a"], count="n") for frame in frames])[1]
    assert compared.movement == (10**9 + 42, 0, 0, 0, 0)


def test_scenarios_with_no_patient_in_common(diabetes):
    frames = [diabetes[diabetes.sex == sex] for sex in (1, 2)]
    compared = compare(frames, [analyze(frame, **PAPER) for frame in frames])[1]
    assert (compared.paired.patients, compared.paired.youden.value, set(compared.changes.values())) == (0, None, {None})
