import operator

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmcm_core import InputError, analyze, sweep_cutoff
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if import sweep as sweeping
from bmcm_core.what_if.sweep import heat_map
from tests import plain
from tests.plain import PAPER

COMPARE = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
CELLS = ["tp", "fp", "fn", "tn"]
tied_rows = st.lists(st.lists(st.integers(0, 4), min_size=4, max_size=4), min_size=1, max_size=60)
comparisons = st.lists(st.sampled_from(list(COMPARE)), min_size=4, max_size=4)


def by_brute_force(rows, signs, cutoffs, operators=None):
    """The last column is the outcome."""
    bits = [[COMPARE[sign](*pair) for sign, *pair in zip(signs, row, cutoffs, strict=True)] for row in rows]
    patients = [(row[:-1], row[-1]) for row in bits]
    leading = operators or ["and" if a >= o else "or" for a, o in plain.slot_counts(patients)]
    table = plain.table([plain.expression(row, leading) for row, _ in patients], [row[-1] for row in bits])
    provisional = not operators and plain.published_rule(patients) is None
    return {**table, "operators": ", ".join(leading).upper(), "provisional": provisional}


def tied_question(rows, signs):
    conditions = [f"{name} {sign} 2" for name, sign in zip("abcy", signs, strict=True)]
    return pd.DataFrame(rows, columns=list("abcy")), conditions[-1], conditions[:-1]


@given(tied_rows, comparisons, st.integers(0, 3), st.sampled_from([None, ["or", "and"], ["and", "and"]]))
def test_sweep_equals_brute_force(rows, signs, column, operators):
    vary = "outcome" if column == 3 else column
    swept = sweep_cutoff(*tied_question(rows, signs), vary=vary, operators=operators)
    assert swept.cutoff.tolist() == sorted({row[column] for row in rows})
    for found in swept.to_dict("records"):
        cutoffs = [found["cutoff"] if place == column else 2 for place in range(4)]
        assert by_brute_force(rows, signs, cutoffs, operators).items() <= found.items()


@given(tied_rows, comparisons, st.permutations(range(4)))
def test_heat_map_equals_brute_force(rows, signs, places):
    frame, outcome, variables = tied_question(rows, signs)
    x, y = places[:2]
    for found in heat_map(frame, Scenario.parse(outcome, variables), x, y).to_dict("records"):
        cutoffs = [{x: found["x"], y: found["y"]}.get(place, 2) for place in (1, 2, 3, 0)]
        assert by_brute_force(rows, signs, cutoffs).items() <= found.items()


def test_the_reference_cutoffs_lie_on_the_sweeps(diabetes):
    bmi = sweep_cutoff(diabetes, **PAPER, vary=1).set_index("cutoff")
    assert bmi.loc[30, CELLS].tolist() == [31, 14, 80, 317]
    assert bmi.loc[25, CELLS].tolist() == [65, 65, 46, 266]
    assert sweep_cutoff(diabetes, **PAPER, vary="outcome").set_index("cutoff").provisional[140]


def test_blocks_missing_values_groups_and_counts(diabetes, monkeypatch):
    monkeypatch.setattr(sweeping, "_BLOCK", 32)
    diabetes.loc[::7, "map"] = np.nan
    diabetes["n"] = np.arange(442) % 4

    def variables(cutoff):
        return [f"(age >= {cutoff} or map > 90)", "bmi > 25", "sex == 2"]

    swept = sweep_cutoff(diabetes, "y > 150", variables(45), vary="AGE", count="n")
    assert len(swept) > 50
    for found in swept.to_dict("records"):
        result = analyze(diabetes, "y > 150", variables(found["cutoff"]), count="n")
        assert vars(result.leading.table).items() <= found.items()
        assert found["provisional"] == (result.rule is None)


def test_a_thinned_sweep_keeps_the_current_cutoff(diabetes):
    swept = sweeping.sweep(diabetes, Scenario.parse("y > 210.5", PAPER["variables"]), 0)
    assert len(swept.thinned(40)) <= 41
    assert 210.5 in swept.thinned(40).cutoff.tolist()


@pytest.mark.parametrize("sign", [">", ">=", "<", "<="])
def test_round_cutoffs_and_targets_against_every_cutoff(diabetes, sign):
    def table(cutoff):
        return plain.table(diabetes.eval(f"bmi {sign} {cutoff} or ltg > 5.5"), diabetes.y > 210)

    swept = sweeping.sweep(diabetes, Scenario.parse("y > 210", [f"bmi {sign} 27.25", "ltg > 5.5"], ["or"]), 1)
    rounded = swept.at_round_cutoffs(7)
    assert (len(rounded), 27.25 in rounded) == (8, True)
    assert [vars(cells) for cells in rounded.values()] == [*map(table, rounded)]
    tables = {cutoff: table(cutoff) for cutoff in sorted({*diabetes.bmi}, reverse=sign.startswith("<"))}
    assert swept.reaching("sensitivity", 0.95)[0] == [at for at, cells in tables.items() if cells["tp"] >= 106][-1]
    assert swept.reaching("specificity", 0.9)[0] == next(at for at, cells in tables.items() if cells["tn"] >= 298)
    assert swept.reaching("specificity", 1) is None


def test_narrow_floats_and_infinities_give_plain_cutoffs():
    frame = pd.DataFrame({"a": np.array([25.1, 25.2, np.inf], np.float32), "y": [0, 1, 1]})
    swept = sweep_cutoff(frame, "y", ["a > 25.1"])
    assert swept[["cutoff", "tp"]].to_numpy().tolist() == [[25.1, 2], [25.2, 1]]


@pytest.mark.parametrize(
    ("vary", "message"),
    [(0, "has 2 cutoffs"), (1, "no cutoff"), (2, "from 0 to 1"), (-1, "from 0 to 1"), ("ldl", "no cutoff")],
)
def test_an_unclear_choice_is_refused(diabetes, vary, message):
    with pytest.raises(InputError, match=message):
        sweep_cutoff(diabetes, "y > 210", ["(age > 45 or map > 90)", "sex == 1"], vary=vary)
