import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmcm_core import InputError, analyze
from bmcm_core.question.conditions import Flag, Group, Levels, Threshold
from bmcm_core.question.parsing import parse_condition

FRAME = pd.DataFrame(
    {
        "age": [30, 45, 60, 75],
        "sex": ["F", "M", "F", None],
        "stage": [1.0, 3.0, 4.0, np.nan],
        "smoker": [" Yes", "no", "Y", "NO"],
        "BMI (kg/m²)": np.array([20, 25.1, 30, 35], np.float32),
        "gene": ["AA", "Aa", "aa", "AA"],
        "ill": pd.array([True, False, None, True]),
        "blood sugar": pd.array([-1, 0, 1, None]),
        2020: [0, 1, 1, 0],
    }
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("age > 45", "0011"),
        ("age>=45", "0111"),
        ("AGE ≥ 4.5e1", "0111"),
        ("age < 45", "1000"),
        ("age ≤ 45", "1100"),
        ("not age > 45", "1100"),
        ("sex == F", "101?"),
        ("sex = 'f'", "101?"),
        ("stage != 1", "011?"),
        ("stage in (3, 4.0)", "011?"),
        ("stage not in (3, 7)", "101?"),
        ("smoker", "1010"),
        ("not smoker", "0101"),
        ("smoker == yes", "1010"),
        ("ill", "10?1"),
        ("ill == 0", "01?0"),
        ("`BMI (kg/m²)` > 25.1", "0011"),
        ("gene == AA", "1001"),
        ("blood sugar > −1", "011?"),
        ("2020", "0110"),
        ("(age > 70 or smoker)", "1011"),
        ("age > 70 OR smoker and age > 45", "0011"),
        ("not (age > 70 or smoker)", "0100"),
        ("(age > 70 or sex == M)", "010?"),
    ],
)
def test_who_passes(text, expected):
    flags = analyze(FRAME, "age > 50", [text]).rule.predict(FRAME)
    assert "".join("?" if flag is pd.NA else str(int(flag)) for flag in flags) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected a column name"),
        ("age >", "expected a number"),
        ("age > nan", "expected a number"),
        ("age > 1e999", "expected a number"),
        ("age > 25,5", "decimal point"),
        ("(age > 1", "closing parenthesis"),
        ("__import__('os').system('true')", "Cannot read"),
        ("agee > 1", "Nearest: “age”"),
        ("bmi > 1", "Nearest: “BMI"),
        ("sex > 1", "not numbers"),
        ("sex == female", "no level “female”"),
        ("stage", "Say which level is positive"),
        ("(" * 9 + "smoker" + ")" * 9, "nest 8 deep"),
        (45, "must be text"),
    ],
)
def test_bad_conditions_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        analyze(FRAME, "age > 50", [text])


def test_a_name_that_fits_two_columns_is_refused():
    frame = pd.DataFrame({"Age": [1, 2], "AGE": [2, 1], "y": [0, 1]})
    assert analyze(frame, "y", ["AGE > 1"]).rule.table.fp == 1
    with pytest.raises(InputError, match="more than one column"):
        analyze(frame, "y", ["age > 1"])


def test_prediction_for_patients_who_lack_the_level():
    rule = analyze(FRAME, "age > 50", ["sex == F"]).rule
    assert rule.predict(FRAME.iloc[[1]]).to_dict() == {1: False}


texts = st.text(max_size=8)
leaves = st.one_of(
    st.builds(Threshold, texts, st.sampled_from([">", ">=", "<", "<="]), st.floats(-1e300, 1e300)),
    st.builds(Levels, texts, st.lists(texts, min_size=1, max_size=3, unique=True).map(tuple), st.booleans()),
    st.builds(Flag, texts, st.booleans()),
)


def groups(members):
    return st.builds(Group, st.sampled_from(["and", "or"]), st.lists(members, min_size=2, max_size=3).map(tuple))


@given(st.recursive(leaves, groups, max_leaves=6))
def test_text_parses_back(condition):
    assert parse_condition(str(condition)) == condition


PIECES = ["age", "sex", "stage", "ill", "F", "1", "1e99", ">", "==", "(", ")", ",", "not", "in", "or", "`", '"']


@given(st.text() | st.lists(st.sampled_from(PIECES)).map(" ".join))
def test_any_text_gives_a_result_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert analyze(FRAME, "age > 50", [text]).used > 0
