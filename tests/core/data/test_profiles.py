import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmcm_core.data.profiles import bin_column, histogram, profile_column
from bmcm_core.question.parsing import parse_condition


@pytest.mark.parametrize(
    ("column", "step", "start"),
    [
        *(("age", 1, 50), ("bmi", 0.1, 25), ("ltg", 0.01, 4.5), ("y", 1, 150)),
        (np.linspace(0.001, 0.009, 999), 0.0001, 0.005),
        ([1, 2, 3, 3, 3, 3, 3], 1, 2),
    ],
)
def test_steps_suit_the_precision_and_cutoffs_start_round(diabetes, column, step, start):
    profile = profile_column(diabetes[column] if isinstance(column, str) else pd.Series(column, name="x"))
    assert (profile.scale.step, profile.starting_conditions[0].cutoff) == (step, start)
    assert (profile.scale.step, profile.round_median) == (step, start)


@pytest.mark.parametrize(
    ("cells", "starts"),
    [([0, 1, None], ["a"]), (["Yes", "no"], ["a"]), ([1, 2], ["a == 1", "a == 2"]), (["F", "M"], ["a == F", "a == M"])],
)
def test_only_yes_and_no_have_a_direction_of_their_own(cells, starts):
    assert [str(leaf) for leaf in profile_column(pd.Series(cells, name="a")).starting_conditions] == starts


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=30, unique=True))
def test_any_numbers_get_a_scale_a_start_and_a_full_histogram(values):
    frame = pd.DataFrame({"a": values, "y": 1})
    profile = profile_column(frame.a)
    assert min(values) <= profile.round_median < max(values)
    bins = bin_column(frame, "a", profile.scale)
    assert sum(histogram(frame, bins, parse_condition("y"), None).with_outcome) == len(values)


def test_the_histogram_splits_by_outcome_and_weighs_counts():
    frame = pd.DataFrame({"a": [1, 1, 2, 3, np.nan, 3], "y": [0, 1, 1, 0, 1, np.nan], "n": [1, 2, 3, 4, 5, 6]})
    found = histogram(frame, bin_column(frame, "a", profile_column(frame.a).scale), parse_condition("y"), "n")
    assert (found.with_outcome, found.without_outcome) == ([2, 3, 0], [1, 0, 4])


def test_a_profile_shows_limits_as_written_and_each_answer_once():
    marker = profile_column(pd.Series(["0.5", "<0.2", "41.36", "3"], name="pct"))
    answer = profile_column(pd.Series(["No", "Yes", "no", "unknown", None], name="confused"))
    assert marker.extent_text == "<0.2 to 41.36"
    assert (answer.levels, answer.missing) == (("No", "Yes", "unknown"), 2)


DAYS = pd.date_range("2021-01-01", "2022-12-31", unit="s")


@pytest.mark.parametrize(
    ("cells", "starts"),
    [
        (["I", "II", "IIIA", "IIIB", "III", "IV", "I", "I"], ["a >= III"]),
        (["<40", "40-59", "60-79", "80+"], ["a >= 60"]),
        (pd.cut([10, 50, 70, 90], [0, 40, 60, 80, 100]), ["a > 60"]),
        (DAYS.append(pd.DatetimeIndex(["9999-12-31"], dtype=DAYS.dtype)), ["a >= 2022-01-01"]),
        (["cough, fever", "fever"], ["a has cough", "a has fever"]),
    ],
)
def test_ordered_levels_and_dates_start_at_a_stop_that_halves_the_patients(cells, starts):
    assert [str(leaf) for leaf in profile_column(pd.Series(cells, name="a")).starting_conditions] == starts
