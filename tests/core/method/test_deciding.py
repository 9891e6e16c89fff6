"""The chance-adjusted test picks the operators, wherever the method runs."""

import itertools

import numpy as np
import pandas as pd
import pytest

from bmcm_core import analyze, bootstrap, compare_orders, shuffle_outcome, sweep_cutoff
from tests import plain
from tests.plain import PAPER


def rare_or():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 20, (400, 3)), columns=list("abc"))
    return frame.assign(y=((frame.a > 14) | (frame.b > 14) & (frame.c > 9)) & (rng.random(400) < 0.3))


def patients(frame, cutoffs):
    return [([row[name] > cutoff for name, cutoff in cutoffs], row["y"]) for row in frame.to_dict("records")]


def test_the_reference_slot_turns_from_or_to_and(diabetes):
    published, adjusted = (
        analyze(diabetes, "y > 100", PAPER["variables"], decide=d) for d in ("published", "adjusted")
    )
    assert (published.leading.operators[0], adjusted.leading.operators[0]) == ("or", "and")
    assert [adjusted.to_dict()["slots"][0][key] for key in ("and", "or", "trend")] == [242, 287, "and"]


def test_a_sweep_equals_brute_force():
    frame = rare_or()
    swept = sweep_cutoff(frame, "y", ["a > 14", "b > 14", "c > 9"], vary="b", decide="adjusted")
    for row in swept.itertuples():
        rule = plain.adjusted_rule(patients(frame, [("a", 14), ("b", row.cutoff), ("c", 9)]))
        assert (None if row.provisional else tuple(row.operators.lower().split(", "))) == rule
    assert 0 < swept.provisional.sum() < len(swept)


def test_orders_equal_brute_force():
    frame, cutoffs = rare_or(), {"a": 14, "b": 14, "c": 9}
    orders = compare_orders(frame, "y", ["a > 14", "b > 14", "c > 9"], decide="adjusted")
    for row, slot in itertools.product(orders.to_dict("records"), (0, 1)):
        ordered = patients(frame, [(text[0], cutoffs[text[0]]) for text in row["order"].split(", ")])
        assert row[f"z_{slot + 1}"] == pytest.approx(plain.adjusted_z(ordered, slot))
        assert row["provisional"] == (plain.adjusted_rule(ordered) is None)


def test_resamples_and_shuffles_follow_the_deciding_test(diabetes):
    question = {"frame": rare_or(), "outcome": "y", "variables": ["a > 14", "b > 14"]}
    chosen = [bootstrap(**question, decide=decide).rules.rule[0] for decide in ("published", "adjusted")]
    assert chosen == ["a > 14 AND b > 14", "a > 14 OR b > 14"]
    one_slot = shuffle_outcome(diabetes, "y > 210", ["age > 45", "bmi > 25"], decide="adjusted")
    assert one_slot.with_rule / one_slot.shuffles == pytest.approx(0.05, abs=0.02)
