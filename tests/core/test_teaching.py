import pandas as pd
import pytest

from bmcm_core import InputError, analyze, paper_matrices
from bmcm_core.data.simulated import Simulation
from bmcm_core.evidence.comparison import measure_changes, movement
from bmcm_core.method.matrices import build_matrices
from bmcm_core.method.patterns import count_patterns
from bmcm_core.method.population import population
from bmcm_core.method.table import Table
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if.convergence import convergence
from tests import plain
from tests.plain import PAPER


def test_the_matrices_of_the_papers_definitions():
    frame = pd.DataFrame([[0, 0, 0, 0], [0, 0, 1, 1], [0, 1, 1, 1], [1, 1, 1, 0]], columns=list("abcy"))
    a = paper_matrices(frame, "y", list("abc")).a
    found = build_matrices(a, [("and", "and"), ("or", "or")])
    assert found.a.to_numpy().tolist() == frame.to_numpy().tolist()
    assert found.a_minus.to_numpy().tolist() == [[0, 0, 1, 1], [0, 1, 1, 1]]
    product = [
        [0, "and", 0, "and", 1, 1],
        [0, "or", 0, "or", 1, 1],
        [0, "and", 1, "and", 1, 1],
        [0, "or", 1, "or", 1, 1],
    ]
    assert found.product.to_numpy().tolist() == product
    assert found.faithful.to_numpy().tolist() == product[1::2]


def test_the_matrices_of_the_first_25_patients(diabetes):
    found = paper_matrices(diabetes, **PAPER)
    assert [len(part) for part in vars(found).values()] == [25, 14, 4, 56, 24]
    assert found.b.to_numpy().tolist() == [["and", "and"], ["and", "or"], ["or", "and"], ["or", "or"]]
    assert found.faithful.slot1.value_counts().to_dict() == {"and": 17, "or": 7}
    assert found.faithful.slot2.value_counts().to_dict() == {"and": 19, "or": 5}


def test_matrices_in_the_corners(diabetes):
    assert paper_matrices(diabetes, "y > 210", ["bmi > 25"]).product.empty
    assert paper_matrices(diabetes.assign(n=10**6), **PAPER, count="n").a.drop_duplicates().shape == (1, 4)
    with pytest.raises(InputError, match="at most 10,000 can be shown"):
        paper_matrices(**plain.question(plain.random_patients(0, 30, 25)))


def test_convergence_ends_on_the_exact_counts(diabetes):
    counts = count_patterns(diabetes, Scenario.parse(**PAPER))
    first_slot = convergence(counts, 0, 10**6).query("slot == 0")
    assert first_slot["and"].is_monotonic_increasing
    assert first_slot.coverage.iloc[[0, -1]].tolist() == [0.25, 1]
    assert first_slot.iloc[-1][["and", "or"]].tolist() == [308, 121]
    assert convergence(counts, 0, 100).empty


def test_another_prevalence_follows_bayes():
    table = Table(tp=90, fn=10, fp=20, tn=80)
    assert population(table, 0.1) == (0.1, Table(tp=90, fn=10, fp=180, tn=720), *map(pytest.approx, (1 / 3, 72 / 73)))
    assert population(table).ppv == pytest.approx(90 / 110)
    assert population(Table(tp=0, fn=0, fp=0, tn=5), 0.5) == (0, Table(tp=0, fn=0, fp=0, tn=1000), None, 1)


def test_patients_who_change_sides(diabetes):
    first = analyze(diabetes, **PAPER)
    second = analyze(diabetes, "y > 210", ["bmi > 30", "map > 90"], operators=["and"])
    case, was = diabetes.y > 210, diabetes.eval("age > 45 and bmi > 25 and map > 90")
    now = diabetes.eval("bmi > 30 and map > 90")
    moved = [(side & move).sum() for side in (case, ~case) for move in (now & ~was, was & ~now)]
    assert list(movement(diabetes, first, second)) == [442, *moved]
    assert measure_changes(first, second)["sensitivity"] == pytest.approx((moved[0] - moved[1]) / 111)


def test_a_planted_simulation_is_what_its_label_says():
    dataset = Simulation("planted", 20_000, 0.2).dataset()
    truth = dataset.frame.eval("test_a > 50 and test_b > 50 or test_c > 50 and test_d > 50")
    assert (truth != dataset.frame.disease).mean() == pytest.approx(0.2, abs=0.01)
    assert "Simulated" in dataset.title
    assert "20% of outcomes flipped" in dataset.credit
