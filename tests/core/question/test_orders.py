import pandas as pd
import pytest

from bmcm_core import InputError
from bmcm_core.question.levels import natural_order
from tests.core.question.passers import marks, resolved, who_passes

BANDS = ["<40", "40-59", "60-79", ">80", "unknown"]
STAGES = ["Stage I", "Stage IIB", "Stage III", "Stage IIIA", "Stage IIIC1", "Stage IV", "Stage X"]
BIRADS = ["2", "3", "4a", "4b", "4c", "5"]
SHIFTS = pd.Categorical(["night", "early", "late", None], ["early", "late", "night"], ordered=True)


@pytest.mark.parametrize(
    ("cells", "text", "expected"),
    [
        (BANDS, "x >= 60", "0011?"),
        (BANDS, "x > 59", "0011?"),
        (BANDS, "x >= 50", "0?11?"),
        (BANDS, "x > 60", "00?1?"),
        (BANDS, "x < 30", "?000?"),
        (BANDS, "x >= 60-79", "0011?"),
        (BANDS, "x > 60-79", "0001?"),
        (BANDS, 'x <= "<40"', "1000?"),
        (["40-50", "50-60", "60+"], "x >= 50", "011"),
        (["40-50", "50-60", "60+"], "x > 50", "0?1"),
        (["≤40", "40-50", "50-60"], "x > 50", "001"),
        (["under 18", "18 to 64 years", "65 and over"], "x >= 65", "001"),
        (["[60-70)", "[70-80)"], "x >= 70", "01"),
        (pd.cut([10, 40, 50, 70], [0, 40, 60, 90]), "x > 40", "0011"),
        (["0", "1", "2-4", "5-10", ">10"], "x >= 2", "00111"),
        (STAGES, "x >= III", "001111?"),
        (STAGES, "x >= 3", "001111?"),
        (STAGES, "x > stage iii", "000001?"),
        (STAGES, "x <= III", "111110?"),
        (STAGES, "x >= IIIB", "00?011?"),
        (STAGES, "x > IIIA", "00?011?"),
        (["Tis", "T1a", "pT1b", "T2", "T4", "TX"], "x >= T1", "01111?"),
        (["Tis", "T1a", "pT1b", "T2", "T4", "TX"], "x > T1", "00011?"),
        (BIRADS, "x >= 4", "001111"),
        (BIRADS, "x > 4", "000001"),
        (BIRADS, "x >= 4b", "000111"),
        (BIRADS, "x > 3.5", "001111"),
        (["severe", "None", "mild", "moderate", "mild to moderate"], "x > mild", "10011"),
        (["low risk", "high risk"], "x >= intermediate", "01"),
        (SHIFTS, "x >= late", "101?"),
        (SHIFTS, "x < NIGHT", "011?"),
        (pd.Categorical(["low", "high"], ["high", "low"], ordered=True), "x > high", "10"),
        (["-", "±", "1+", "3+"], "x >= ++", "0001"),
    ],
)
def test_who_passes(cells, text, expected):
    assert who_passes(text, cells) == expected
    assert who_passes(f"not {text}", cells) == expected.translate(str.maketrans("01", "10"))


@pytest.mark.parametrize(
    ("cells", "text", "message"),
    [
        (SHIFTS, "x > noon", "no level “noon”. From the lowest, its levels are “early”, “late” and “night”"),
        (SHIFTS, "x > 1", "no level “1”"),
        (["red", "blue"], "x > red", "give the levels an order"),
        (["1", "2", "unknown"], "x > 1", "not numbers"),
        ([6, 7, 8], "x > 7 d", "expected a number"),
        (BANDS, "x * 2 > 1", "no arithmetic"),
    ],
)
def test_a_cutoff_that_has_no_place_is_refused(cells, text, message):
    with pytest.raises(InputError, match=message):
        who_passes(text, cells)


@pytest.mark.parametrize("levels", [BANDS, STAGES, BIRADS, ["never", "sometimes", "always"], ["N0", "N1mi", "N1a"]])
def test_the_order_is_read_from_the_words(levels):
    assert natural_order(sorted(levels, reverse=True)) == levels


@pytest.mark.parametrize(
    "levels",
    [["A", "B", "O"], ["T1", "N0"], ["type 1", "type 2"], ["0-6 months", "1-2 years"], ["1", "2"], ["mild", "red"]],
)
def test_no_order_is_made_up(levels):
    assert natural_order(levels) is None


@pytest.mark.parametrize(
    ("cells", "text", "new", "expected"),
    [
        (SHIFTS, "x >= late", ["night", "early"], "10"),
        (STAGES, "x >= III", ["IVA"], "1"),
        (BIRADS, "x >= 4", [3, 5], "01"),
    ],
)
def test_a_rule_keeps_its_meaning_for_new_patients_with_fewer_levels(cells, text, new, expected):
    assert marks(resolved(text, pd.DataFrame({"x": cells})), pd.DataFrame({"x": new})) == expected
