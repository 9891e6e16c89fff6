import numpy as np
import pandas as pd
import pytest

from bmcm_core import InputError, validate_rule
from bmcm_core.evidence.held_out_checks import mismatches
from bmcm_core.evidence.validation import validate
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import SECOND_FILE

QUESTION = {"outcome": "status == ill", "variables": ["weight > 80", "marker > 1", "sex == female", "smoker"]}


def hospital(seed, patients=200):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"weight": rng.normal(80, 15, patients), "marker": rng.lognormal(0, 1.2, patients)})
    frame["sex"], frame["smoker"] = rng.choice(["female", "male"], patients), rng.choice(["yes", "no"], patients)
    return frame.assign(status=np.where(frame.weight + rng.normal(0, 10, patients) > 85, "ill", "well"))


def against(second, **settings):
    return validate_rule(hospital(0), **QUESTION, operators=["or", "and", "and"], held_out=second, **settings)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda frame: frame.drop(columns=["marker", "status"]), "second file lacks “status”.*“marker”"),
        (lambda frame: frame.replace({"female": "F", "male": "M"}), "second file.*“sex” has .*“F”.*no “female”"),
        (lambda frame: frame.replace({"ill": "sick"}), "second file.*“status” has “sick”, and no “ill”"),
        (lambda frame: frame.replace({"yes": 2, "no": 1}), "second file.*“smoker” is not a yes/no column"),
        (lambda frame: frame.assign(weight="heavy"), "second file.*“weight”"),
        (lambda frame: frame[frame.status == "well"], "No held-out patient has the outcome"),
        (lambda frame: frame[:0], "no one to test"),
    ],
)
def test_what_would_surely_be_wrong_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        against(change(hospital(1).astype({"smoker": object})))


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (lambda frame: frame.assign(weight=frame.weight * 2.2), "“weight” may be in other units"),
        (lambda frame: frame.assign(marker=frame.marker / 10), "“marker” may be in other units"),
        (
            lambda frame: frame.assign(sex=frame.sex.where(frame.index > 9, "fem.")),
            "the first lacks: “fem.”. They fail",
        ),
    ],
)
def test_what_may_be_wrong_is_named_first_and_withholds_the_verdict(change, doubt):
    found = against(change(hospital(1)))
    assert doubt in repr(found).splitlines()[0]
    assert found.verdict[:2] == ("mixed", "The second file may not match the first.")


def test_other_spellings_of_the_same_thing_pass():
    second = hospital(1)
    respelled = second.assign(sex=second.sex.str.upper(), smoker=(second.smoker == "yes").astype(int))
    found, expected = against(respelled), against(second)
    assert (found.held_out, found.warnings, found.verdict.tone) == (expected.held_out, [], "good")
    assert found.alternatives.regression == expected.alternatives.regression


def test_a_small_or_sicker_hospital_is_not_taken_for_other_units():
    first, scenario = hospital(0), Scenario.parse(**QUESTION)
    others = [hospital(seed, 30).eval("weight = weight + 20\nmarker = 2 * marker") for seed in range(1, 21)]
    assert [mismatches(first, second, scenario) for second in others] == [[]] * 20


def test_a_filter_or_a_subgroup_that_the_second_file_cannot_meet():
    with pytest.raises(InputError, match="second file: No patient has"):
        against(hospital(1).query("marker < 2"), where="marker > 2")
    with pytest.raises(InputError, match=r"second file.*“ward”"):
        validate_rule(hospital(0).assign(ward="A"), **QUESTION, held_out=hospital(1), by="ward")


def test_a_saved_split_asks_for_its_second_file():
    with pytest.raises(InputError, match="in a second file, which is needed"):
        validate(hospital(0), Scenario.parse(**QUESTION, held_out=SECOND_FILE))


@pytest.mark.parametrize(("factor", "is_doubted"), [(4, False), (6, True)])
def test_a_skewed_marker_must_differ_fivefold(factor, is_doubted):
    first = pd.DataFrame({"x": np.exp(np.linspace(-4, 4, 200)), "y": np.arange(200) % 2})
    assert bool(validate_rule(first, "y", ["x > 1"], held_out=first.assign(x=factor * first.x)).doubts) == is_doubted


@pytest.mark.parametrize(
    ("size", "copies", "is_shared"), [(40, 2, False), (40, 3, True), (400, 7, False), (400, 9, True)]
)
def test_a_second_file_shares_patients_from_three_copied_rows_and_a_fiftieth(size, copies, is_shared):
    values = np.random.default_rng(0).normal(size=2 * size)
    rows = pd.DataFrame({"x": values, "y": values > 0})
    result = validate_rule(rows[:size], "y", ["x > 0"], held_out=rows[size - copies : -copies])
    assert ("rows among the first patients" in result.evidence.caveat) == is_shared
