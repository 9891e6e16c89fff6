import pandas as pd
import pytest

from bmcm_core import InputError
from bmcm_core.question.vocabulary import answers_in
from tests.core.question.passers import marks, resolved, who_passes

CELLS = ["cough, Fever", "fever", "hay fever; sore throat", "pain (arm, leg)|cough", "unknown", None]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x has fever", "1100??"),
        ("not x HAS fever", "0011??"),
        ("x has sore throat", "0010??"),
        ('x has "pain (arm, leg)"', "0001??"),
        ("(x has cough and x has fever)", "1000??"),
        ("x == fever", "01000?"),
    ],
)
def test_who_passes(text, expected):
    assert who_passes(text, CELLS) == expected


def test_codes_and_columns_with_has_in_their_name():
    frame = pd.DataFrame({"has": ["1,2", "12", "2"], "patient has": ["a;b", "b", "a"]})
    assert who_passes("has has 1", frame) == "100"
    assert who_passes("patient has has a", frame) == "101"


def test_a_mistyped_answer_is_refused_but_new_patients_may_lack_it():
    frame = pd.DataFrame({"x": CELLS})
    with pytest.raises(InputError, match=r"no answer “fevre”\. Its answers are “Fever”, “cough”"):
        resolved("x has fevre", frame)
    with pytest.raises(InputError, match="no column “y”"):
        resolved("y has fever", frame)
    assert marks(resolved("x has fever", frame), pd.DataFrame({"x": ["rash"]})) == "0"


def test_only_answers_that_are_combined_count_as_several():
    assert answers_in(["cough, fever", "fever", "rash", "N/A"]) == ("cough", "fever", "rash")
    assert answers_in(["Carcinoma, NOS", "Adenoma, NOS", "Carcinoma"]) == ()
