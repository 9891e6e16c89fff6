import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from bmcm_core import analyze
from tests import plain

maybe = st.sampled_from([True, False, None])


@given(st.lists(st.tuples(*[maybe] * 6, st.integers(0, 3)), max_size=40))
def test_a_rule_answers_whoever_its_missing_values_cannot_change(rows):
    rows = [*rows, (True,) * 6 + (1,)]
    frame = pd.DataFrame(rows, columns=list("abcdeyn")).astype(float)
    variables = ["a", "(at least 2 of b, c, d)", "not e"]
    result = analyze(frame, "y", variables, operators=["or", "and"], count="n").to_dict()["everyone"]

    def rule(a, b, c, d, e):
        return a or (b + c + d >= 2 and not e)

    pairs = [(plain.three_valued(rule, row[:5]), row[5]) for row in rows for _ in range(row[6])]
    order = [(said, outcome) for said in (True, False, None) for outcome in (True, False)]
    names = ["tp", "fp", "fn", "tn", "undecided_with", "undecided_without"]
    assert result == dict(zip(names, map(pairs.count, order), strict=True))
