"""``decide="best"`` takes the operator row with the highest Youden's J, wherever the method runs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmcm_core import analyze, assess_rule, bootstrap, compare_orders, shuffle_outcome, sweep_cutoff
from bmcm_core.reporting.cautions import why_against_the_bars
from tests import plain
from tests.plain import PAPER


def planted(seed, variables, patients=2000, flipped=0.1):
    rng = np.random.default_rng(seed)
    row = tuple(rng.choice(["and", "or"], variables - 1).tolist())
    bits = (rng.random((patients, variables)) < 0.5).tolist()
    return [(own, plain.expression(own, row) != (rng.random() < flipped)) for own in bits], row


def test_the_papers_flips(diabetes):
    result = analyze(diabetes, **PAPER, decide="best")
    flips = [list(slot["flip"].values()) for slot in result.to_dict()["slots"]]
    assert result.rule.operators == ("and", "and")
    assert np.array(flips) == pytest.approx(np.array([[0.18, 0.079, 0.281], [0.0984, -0.001, 0.198]]), abs=5e-4)
    assert [slot.is_uncertain for slot in result.slots] == [False, True]
    stricter = analyze(diabetes, "y > 210", ["age > 45", "bmi > 30", "map > 90"], decide="best").rule
    assert (stricter.operators, round(stricter.table.youden, 4)) == (("and", "or"), 0.3032)


@given(plain.cohorts(), st.data())
def test_it_equals_brute_force_around_locked_slots(patients, data):
    slots = len(patients[0][0]) - 1
    by_hand = data.draw(st.lists(st.sampled_from([None, None, "and", "or"]), min_size=slots, max_size=slots))
    result = analyze(**plain.question(patients), operators=by_hand, decide="best")
    row = plain.best_row(patients, by_hand)
    assert result.rule.operators == result.operators == row
    for place, slot in enumerate(result.slots):
        turned = (*row[:place], "or" if row[place] == "and" else "and", *row[place + 1 :])
        lost = plain.youden(patients, row) - plain.youden(patients, turned)
        assert (slot.flip.value or 0) == pytest.approx(float(lost))


def test_it_recovers_planted_rules_of_six_variables():
    """A rule that holds for almost everyone or no one is drowned by the flipped outcomes."""
    runs = [planted(seed, 6) for seed in range(24)]
    runs = [(own, row) for own, row in runs if 0.1 < np.mean([plain.expression(bits, row) for bits, _ in own]) < 0.9]
    assert len(runs) > 15
    assert [analyze(**plain.question(own), decide="best").rule.operators for own, _ in runs] == [row for _, row in runs]


def test_past_nine_slots_it_uses_coordinate_ascent_and_says_so():
    patients, _ = planted(1, 12, 400)
    result = analyze(**plain.question(patients), decide="best")
    start = analyze(**plain.question(patients), decide="adjusted").leading
    assert min(slot.flip.value for slot in result.slots) >= 0
    assert result.rule.table.youden > start.table.youden
    assert any("too many operator rows" in warning for warning in result.warnings)


@pytest.mark.parametrize("variables", [4, 11])
@pytest.mark.parametrize("vary", ["x1", "outcome"])
def test_a_sweep_equals_the_analysis_at_each_cutoff(variables, vary):
    rng = np.random.default_rng(variables)
    frame = pd.DataFrame(rng.integers(0, 8, (150, variables + 1)), columns=["y", *(f"x{n}" for n in range(variables))])
    frame["n"] = rng.integers(1, 4, len(frame))

    def question(cutoff):
        texts = [f"{name} > {cutoff if name == vary else 4}" for name in frame.columns[1:-1]]
        return {"outcome": f"y > {cutoff if vary == 'outcome' else 3}", "variables": texts, "count": "n"}

    for row in sweep_cutoff(frame, **question(4), vary=vary, decide="best").itertuples():
        rule = analyze(frame, **question(row.cutoff), decide="best").rule
        assert (row.operators, row.tp, row.fp) == (", ".join(rule.operators).upper(), rule.table.tp, rule.table.fp)
        assert not row.provisional


def test_orders_equal_brute_force():
    patients, _ = planted(3, 4, 200, 0.3)
    for row in compare_orders(**plain.question(patients), decide="best").itertuples():
        moved = [([bits[int(name[1:])] for name in row.order.split(", ")], outcome) for bits, outcome in patients]
        assert row.youden == pytest.approx(float(plain.youden(moved, plain.best_row(moved))))


def test_resamples_shuffles_and_the_luck_line_choose_again():
    patients, row = planted(2, 4, 500)
    question = plain.question(patients) | {"decide": "best"}
    resampled = bootstrap(**question, resamples=50)
    assert (next(iter(resampled.chosen)).operators, resampled.no_rule) == (row, 0)
    assert shuffle_outcome(**question, shuffles=30).with_rule == 30
    free, locked = (assess_rule(**question, fixed="rule", operators=hand).to_dict()["luck"] for hand in (None, row))
    assert free["youden"] > locked["youden"]


@given(plain.cohorts(4), st.sampled_from(["published", "adjusted", "best"]), st.sampled_from([None, "and", "or"]))
def test_a_slot_gives_a_reason_exactly_when_its_bars_lean_the_other_way(patients, decide, hand):
    slots = len(patients[0][0]) - 1
    result = analyze(**plain.question(patients), decide=decide, operators=[hand, None, None][:slots])
    for place, (with_and, with_or) in enumerate(plain.slot_counts(patients)):
        is_against = with_or > with_and if result.leading.operators[place] == "and" else with_and > with_or
        reason = why_against_the_bars(result, place)
        assert bool(reason) == is_against
        assert "draws" not in reason


def test_a_rare_outcome_is_named_as_the_reason(diabetes):
    result = analyze(diabetes, "y > 210", ["bmi > 30", "ltg > 5"], decide="best")
    assert result.rule.operators == ("or",)
    assert "most patients do not have the outcome" in str(result)
