import itertools

import pandas as pd
import pytest

from bmcm_core import InputError, analyze, sweep_cutoff
from bmcm_core.question.conditions import Flag, Group, Threshold
from bmcm_core.question.evaluation import evaluate
from bmcm_core.question.parsing import parse_condition
from tests import plain

EVERY = pd.DataFrame(itertools.product([0, 1], repeat=4), columns=["at", "least", "of", "d"])


@pytest.mark.parametrize("needed", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "form", ["(at least {} of at, least == 1, of > 0, d)", "At Least {} OF (at, least in (1), of > 0,d)"]
)
def test_it_counts_findings_and_its_negation_the_rest(form, needed):
    for prefix, expected in (("", EVERY.sum(axis=1) >= needed), ("not ", EVERY.sum(axis=1) < needed)):
        condition = parse_condition(prefix + form.format(needed))
        assert evaluate(condition, EVERY).passed.tolist() == expected.tolist()
        assert parse_condition(str(condition)) == condition


def test_it_nests_in_other_groups():
    condition = parse_condition("d or (at least 2 of at and least, of, (at least 1 of d, at))")
    expected = [d or (a and b) + c + (d or a) >= 2 for a, b, c, d in EVERY.to_numpy().tolist()]
    assert evaluate(condition, EVERY).passed.tolist() == expected
    assert parse_condition(str(condition)) == condition


def test_without_a_list_the_words_name_a_column():
    assert parse_condition("at least 2 of five > 1") == Threshold("at least 2 of five", ">", 1)
    assert parse_condition("(at least 2 of x or y)") == Group("or", (Flag("at least 2 of x"), Flag("y")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(at least 3 of a, b)", "asks for 3 of 2"),
        ("(at least 0 of a, b)", "asks for 0 of 2"),
        ("(at least 1.5 of a, b)", "asks for 1.5 of 2"),
        ("(at least 1 of a > 1,5, b)", "decimal point"),
        ("at least 1 of a, " * 400 + "b, c", "nest 8 deep"),
    ],
)
def test_a_wrong_count_is_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_condition(text)


def test_a_cutoff_inside_is_swept(diabetes):
    variables = ["(at least 2 of age > 45, bmi > 25, map > 90)"]
    swept = sweep_cutoff(diabetes, "y > 210", variables, vary="bmi").set_index("cutoff")
    for cutoff in (25, 30):
        findings = (diabetes.age > 45).astype(int) + (diabetes.bmi > cutoff) + (diabetes["map"] > 90)
        assert swept.loc[cutoff, plain.CELLS].to_dict() == plain.table(findings >= 2, diabetes.y > 210)
    assert analyze(diabetes, "y > 210", variables).rule.table.tp == swept.tp[25]
