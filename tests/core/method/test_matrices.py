import pandas as pd
import pytest

from bmcm_core import InputError, paper_matrices
from tests import plain
from tests.plain import PAPER


def test_the_matrices_of_the_papers_definitions():
    frame = pd.DataFrame([[0, 0, 0, 0], [0, 0, 1, 1], [0, 1, 1, 1], [1, 1, 1, 0]], columns=list("abcy"))
    found = paper_matrices(frame, "y", list("abc"))
    assert found.a.to_numpy().tolist() == frame.to_numpy().tolist()
    assert found.a_minus.to_numpy().tolist() == [[0, 0, 1, 1], [0, 1, 1, 1]]
    product = [
        [0, "and", 0, "and", 1, 1],
        [0, "or", 0, "or", 1, 1],
        [0, "and", 1, "and", 1, 1],
        [0, "or", 1, "or", 1, 1],
    ]
    assert found.product.query("slot1 == slot2").to_numpy().tolist() == product
    assert found.faithful.query("slot1 == slot2").to_numpy().tolist() == product[1::2]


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
