import contextlib
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmcm_core import InputError
from bmcm_core.question.columns import formula_column
from bmcm_core.question.conditions import columns_of
from tests.core.question.passers import resolved, who_passes

FRAME = pd.DataFrame(
    {
        "pulse": [120, 70, 100, 90],
        "sbp": [95, 130, 100, 0],
        "weight": [86.7, 60, np.nan, 100],
        "height": np.array([170, 170, 180, 160.1], np.float32),
        "blood sugar": [90, 180, 126, 200],
        "IL-6": [1, 20, 300, 0],
        "Ca": [200, 200, 200, 200],
        "CRP (mg/L)": ["<5", "10", "20", "40"],
        "smoker": ["yes", "no", "no", "unknown"],
        "sex": ["F", "M", "F", "M"],
        "admitted": pd.to_datetime(["2021-06-30 23:30", "2021-07-01 08:00", None, "2020-12-31 00:00"]),
        "discharged": pd.to_datetime(["2021-07-08 03:30", "2021-07-08 08:00", "2021-01-01 00:00", "2021-01-09 00:00"]),
        "born": ["1950-07-01", "1990-01-01", "1961-03-04", None],
        "seen": ["03/04/2021", "05/06/2021", "01/02/2021", "01/02/2021"],
    }
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("pulse / sbp > 1", "100?"),
        ("PULSE/sbp>=1", "101?"),
        ("weight / (height / 100)^2 >= 30", "10?1"),
        ("weight ÷ (height/100) ** 2 > 30", "00?1"),
        ("(pulse + sbp) / 2 > 100", "1000"),
        ("((pulse - sbp)) > 0", "1001"),
        ("not (pulse + sbp) / 2 > 100", "0111"),
        ("((pulse + sbp) / 2 > 100 or pulse < 80)", "1100"),
        ("(at least 2 of max(pulse, sbp) > 100, (pulse) * 2 > 190, sex == F)", "1010"),
        ("pulse - sbp - 10 > 0", "1001"),
        ("pulse-sbp == 0", "0010"),
        ("-pulse^2 < -9000", "1010"),
        ("pulse * 2^3^0 == 240", "1000"),
        ("blood sugar / 18 >= 7", "0111"),
        ("log(IL-6) > 2.99", "011?"),
        ("log10(`IL-6`) >= 2", "001?"),
        ("sqrt(pulse - 90) + abs(-1) * exp(0) > 1", "1?10"),
        ("floor(pulse / 100) == 1", "1010"),
        ("`CRP (mg/L)` * 2 > 20", "?011"),
        ("smoker + pulse > 120", "100?"),
        ("admitted >= 2021-07-01", "01?0"),
        ("admitted <= 2021-06-30", "10?1"),
        ("admitted == 2021-07-01", "01?0"),
        ('admitted == "2020-12-31 00:00:00"', "00?1"),
        ("discharged - admitted > 7", "10?1"),
        ("(discharged - admitted) * 24 >= 172", "10?1"),
        ("(discharged - admitted) * 24 > 172", "00?1"),
        ("admitted + 1 >= 2021-07-01", "11?0"),
        ("max(admitted, discharged) - 2021-01-01 > 8", "11?0"),
        ("(discharged - born) / 365.25 >= 60", "100?"),
        ("born < 1961-03-04", "100?"),
        ("year(admitted) == 2020", "00?1"),
    ],
)
def test_who_passes(text, expected):
    assert who_passes(text, FRAME) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pulse / > 1", "expected a column or a number, but it ends"),
        ("pulse / sbpp > 1", "no column “sbpp”. Nearest: “sbp”"),
        ("pulse / (sbp > 1", "closing parenthesis"),
        ("pulse (sbp) > 1", "no function “pulse”"),
        ("(pulse)(sbp) > 1", r"expected one of \+"),
        ("open(pulse) > 1", "no function “open”. The functions are abs"),
        ("max(pulse) > 1", "two or more values"),
        ("pulse / 0 > 1", "divides by zero"),
        ("pulse / (sbp - sbp) > 1", "no value for anyone: it divides by zero"),
        ("pulse * 9^9^9 > 1", "Cannot read the formula"),
        ("pulse + sex > 1", "“sex” holds “F” and “M”, not numbers"),
        ("CA-125 > 35", "no column “CA-125”"),
        ("pulse-5 + sbp > 1", "spaces around the minus"),
        ("pulse > sbp", "subtract one from the other"),
        ("pulse" + " + 1" * 130 + " > 1", "may have 500 characters"),
        ("1 + " + "(" * 9 + "pulse" + ")" * 9 + " > 1", "nests more than 8 deep"),
        ("pulse * " + "-" * 400 + "1 > 1", "nests more than 8 deep"),
        ("admitted + discharged > 1", "two dates cannot be added"),
        ("admitted / 7 > 1", "a date cannot be multiplied or divided"),
        ("admitted > 2021", "holds dates, so its cutoff is a day"),
        ("pulse > 2021-07-01", "holds numbers"),
        ("admitted > 01/07/2021", "day or the month first"),
        ("admitted - 01/07/2021 > 0", "day or the month first"),
        ("admitted > 2021-02-30", "calendar has no day"),
        ("seen > 2021-03-01", "whether the day or the month comes first"),
        ("discharged - seen > 1", "whether the day or the month comes first"),
    ],
)
def test_a_bad_formula_or_date_names_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        resolved(text, FRAME)


@pytest.mark.parametrize("name", ["a/b", "a - b", "a / b", "ln(a)", "has", "a has b", "a within 1 of b"])
def test_a_column_of_that_very_name_comes_first(name):
    frame = pd.DataFrame({"a": [1, 9], "b": [9, 1], name: [7, 0]})
    assert who_passes(f"`{name}` > 5", frame) == who_passes(f"{name} > 5", frame) == "10"
    assert who_passes(f"`{name}` + 1 > 7.5", frame) == "10"
    assert columns_of(resolved(f"{name} > 5", frame)) == [name]


def test_a_formula_is_spelled_one_way_and_knows_its_columns():
    condition = resolved("LOG(Blood Sugar)/( pulse*-1.50 )**2>1", FRAME)
    assert str(condition) == "ln(`blood sugar`) / (pulse * -1.5)^2 > 1"
    assert columns_of(condition) == ["blood sugar", "pulse"]


def test_durations_and_zoned_times_count_in_days():
    start = pd.to_datetime(["2021-07-01 00:30", "2021-06-30 23:30"]).tz_localize("Asia/Tokyo")
    frame = pd.DataFrame({"start": start, "stay": pd.to_timedelta(["36h", None])})
    assert who_passes("start >= 2021-07-01", frame) == "10"
    assert who_passes("stay * 24 == 36", frame) == who_passes("stay > 1", frame) == "1?"


tenths = st.integers(1, 30_000).map(lambda number: Fraction(number, 10))


@given(tenths, tenths, st.sampled_from("+-*"))
def test_decimals_meet_a_cutoff_as_they_do_on_paper(a, b, sign):
    exact = {"+": a + b, "-": a - b, "*": a * b}[sign]
    assert formula_column(pd.DataFrame({"a": [float(a)], "b": [float(b)]}), f"a {sign} b")[0] == float(exact)


PIECES = ["pulse", "admitted", "sex", "0", "1e300", "2021-07-01", "ln(", "min(", "year(", *"+-*/^(),`", "has", "within"]


@pytest.mark.filterwarnings("error")
@given(st.lists(st.sampled_from(PIECES), max_size=8).map(" ".join), st.sampled_from(["", "> 1", "< 2021-07-01"]))
def test_any_formula_gives_answers_or_an_input_error(formula, comparison):
    with contextlib.suppress(InputError):
        assert len(who_passes(f"{formula} {comparison}", FRAME)) == len(FRAME)
