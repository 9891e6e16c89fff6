import itertools

import pytest
from hypothesis import given

from bmcm_core import compare_orders
from tests import plain
from tests.plain import CELLS, PAPER, runs_of, table_of


def test_the_papers_three_orders(diabetes):
    orders = compare_orders(diabetes, **PAPER)
    counts = [[308, 121, 279, 150], [305, 121, 279, 147], [308, 147, 305, 150]]
    assert orders[["and_1", "or_1", "and_2", "or_2"]].to_numpy().tolist() == counts
    assert orders.chi2_2.tolist() == pytest.approx([38.79, 40.90, 52.80], abs=0.005)
    assert set(orders.rule) == {"age > 45 AND bmi > 25 AND map > 90"}


@given(plain.cohorts(4))
def test_orders_equal_brute_force(patients):
    patients = patients * 3
    orders = compare_orders(**plain.question(patients))
    assert len(orders) == {1: 1, 2: 1, 3: 3, 4: 12}[len(patients[0][0])]
    for row in orders.to_dict("records"):
        order = [int(name[1:]) for name in row["order"].split(", ")]
        moved = [([bits[place] for place in order], outcome) for bits, outcome in patients]
        assert [[row[f"and_{slot}"], row[f"or_{slot}"]] for slot in range(1, len(order))] == plain.slot_counts(moved)
        rule = plain.published_rule(moved)
        assert row["provisional"] == (rule is None)
        if rule is not None:
            table = plain.table([plain.expression(bits, rule) for bits, _ in moved], [y for _, y in moved])
            assert table_of(runs_of(row["rule"]), patients) == table == {cell: row[cell] for cell in CELLS}
    assert len(list(itertools.groupby(orders.rule.fillna("")))) == orders.rule.nunique(dropna=False)


def test_past_seven_variables_orders_are_a_seeded_sample():
    seven, eight = (plain.question(plain.random_patients(0, 50, size)) for size in (7, 8))
    assert (len(compare_orders(**seven)), compare_orders(**seven).attrs["note"]) == (2520, "")
    sample = compare_orders(**eight, seed=1)
    assert "500 of the 20,160" in sample.attrs["note"]
    assert sample.order[0] == ", ".join(eight["variables"])
    assert sample.equals(compare_orders(**eight, seed=1))
    assert not sample.equals(compare_orders(**eight, seed=2))
