import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmcm_core import InputError, analyze
from bmcm_core.method import monte_carlo
from bmcm_core.method.cohort import count_patterns
from bmcm_core.question.rules import holds, operator_row
from bmcm_core.question.scenario import Scenario
from tests import plain
from tests.plain import PAPER, cohorts, question


def counts(result):
    return [[slot.and_count, slot.or_count] for slot in result.slots]


@given(cohorts())
def test_exact_equals_enumeration(patients):
    result = analyze(**question(patients))
    assert counts(result) == plain.slot_counts(patients)
    assert (result.rule and result.rule.operators) == plain.published_rule(patients)
    for place, slot in enumerate(result.slots):
        assert slot.adjusted.z == pytest.approx(plain.adjusted_z(patients, place), abs=1e-9)


@given(cohorts(), st.data())
def test_any_operators_give_the_plain_table(patients, data):
    operators = data.draw(st.sampled_from(plain.operator_rows(len(patients[0][0]))))
    asked = question(patients)
    result = analyze(**asked, operators=operators)
    flags = [plain.expression(bits, operators) for bits, _ in patients]
    assert result.to_dict()["rule"]["table"] == plain.table(flags, asked["frame"].y)
    assert result.rule.predict(asked["frame"]).tolist() == flags


@given(st.lists(st.tuples(st.booleans(), st.sampled_from(["and", "or"])), min_size=30, max_size=30))
def test_one_word_evaluation_at_30_variables(drawn):
    bits, operators = zip(*drawn, strict=True)
    pattern = np.array([sum(bit << place for place, bit in enumerate(bits))], np.uint32)
    assert holds(pattern, operator_row(operators[1:]), 30)[0] == plain.expression(bits, operators[1:])


@given(cohorts(), st.integers(0, 2**32 - 1))
def test_monte_carlo_reaches_exact(patients, seed):
    result = analyze(**question(patients), iterations=100_000, seed=seed)
    assert (counts(result), result.coverage) == (plain.slot_counts(patients), 1)


@given(cohorts(12))
def test_reversing_the_order_mirrors_the_slots(patients):
    mirrored = [(bits[::-1], outcome) for bits, outcome in patients]
    assert counts(analyze(**question(mirrored))) == counts(analyze(**question(patients)))[::-1]


@given(cohorts(20), st.randoms(), st.sampled_from([None, 3]))
def test_row_order_is_irrelevant(patients, random, iterations):
    shuffled = random.sample(patients, len(patients))
    first, second = (analyze(**question(rows), iterations=iterations).to_dict() for rows in (patients, shuffled))
    assert first == second


def test_30_variables_in_closed_form():
    # With only the first variable yes, the expression is true exactly when slot 1 is OR.
    result = analyze(**question([([True] + [False] * 29, True)] * 3))
    assert counts(result) == [[0, 3 * 2**28]] + [[3 * 2**27, 3 * 2**27]] * 28


def test_many_patterns_add_up_across_chunks():
    patients = plain.random_patients(0, 9000, 18)
    parts = [counts(analyze(**question(patients[start : start + 3000]))) for start in (0, 3000, 6000)]
    assert counts(analyze(**question(patients))) == np.sum(parts, axis=0).tolist()


def drawn_rows(patients, iterations, seed):
    """Indexed [patient, iteration]. Each column is the last one of a run that stops there."""
    asked = question(patients)
    patterns = count_patterns(asked["frame"], Scenario.parse(asked["outcome"], asked["variables"]))
    return np.column_stack([monte_carlo.last_draws(patterns, n, seed)[0] for n in range(1, iterations + 1)])


def test_more_iterations_never_lower_a_count():
    asked = question(plain.random_patients(1, 50, 9))
    rising = np.array([counts(analyze(**asked, iterations=n)) for n in [*range(1, 40), 200, 900, 100_000]])
    assert (np.diff(rising, axis=0) >= 0).all()


@pytest.mark.parametrize(("patients", "slots", "iterations"), [(40, 5, 20), (300, 19, 9), (260, 19, 257)])
def test_monte_carlo_counts_each_patients_distinct_draws_and_more_iterations_extend_them(patients, slots, iterations):
    bits = [slot % 3 != 1 for slot in range(slots + 1)]
    alike = [(bits, True)] * patients
    distinct = [row for rows in drawn_rows(alike, iterations, seed=3) for row in set(rows.tolist())]
    pairs = [["or" if row >> slot & 1 else "and" for slot in range(slots)] for row in distinct]
    faithful = [row for row in pairs if plain.expression(bits, row)]
    result = analyze(**question(alike), iterations=iterations, seed=3)
    assert counts(result) == [[column.count("and"), column.count("or")] for column in zip(*faithful, strict=True)]
    assert result.coverage == len(pairs) / (patients * 2**slots)


def test_each_patient_draws_alone():
    asked = question(plain.random_patients(2, 442, 9, 0.3))
    exact = np.array([slot.and_share for slot in analyze(**asked).slots])
    runs = [analyze(**asked, iterations=100, seed=seed) for seed in range(10)]
    errors = [[slot.and_share for slot in run.slots] - exact for run in runs]
    assert 0.001 < np.sqrt(np.mean(np.square(errors))) < 0.006  # shared draws give about 0.047
    assert runs[0].coverage == pytest.approx(1 - (255 / 256) ** 100, abs=0.003)


def test_drawing_goes_on_when_the_early_stop_misses_a_row(diabetes, monkeypatch):
    monkeypatch.setattr(monte_carlo, "saturation", lambda counts: 2)
    assert counts(analyze(diabetes, **PAPER, iterations=100)) == [[308, 121], [279, 150]]


def test_expected_counts_and_z_are_the_moments_under_shuffling():
    bits = [bits for bits, _ in plain.random_patients(5, 9, 4)]
    shuffles = np.array(
        [
            plain.slot_counts([(row, place in cases) for place, row in enumerate(bits)])
            for cases in itertools.combinations(range(9), 3)
        ]
    )
    leads = shuffles[..., 0] - shuffles[..., 1]
    slots = analyze(**question([(row, place < 3) for place, row in enumerate(bits)])).slots
    assert np.array([[s.expected_and, s.expected_or] for s in slots]) == pytest.approx(shuffles.mean(axis=0))
    assert [slot.adjusted.z for slot in slots] == pytest.approx((leads[0] - leads.mean(axis=0)) / leads.std(axis=0))


@pytest.mark.slow
def test_false_alarms_on_shuffled_outcomes(diabetes):
    rng = np.random.default_rng(0)
    runs = [analyze(diabetes.assign(y=rng.permutation(diabetes.y)), **PAPER) for _ in range(1000)]
    assert np.mean([run.operators == ("and", "and") for run in runs]) > 0.995
    assert 0.035 < np.mean([slot.adjusted.trend is not None for run in runs for slot in run.slots]) < 0.065


@pytest.mark.slow
def test_false_alarms_with_ten_variables_of_noise():
    slots = [slot for seed in range(200) for slot in analyze(**question(plain.random_patients(seed, 400, 10))).slots]
    assert 0.035 < np.mean([slot.adjusted.trend is not None for slot in slots]) < 0.065
    assert np.mean([slot.trend is not None for slot in slots]) > 0.3


@pytest.mark.parametrize("iterations", [None, 2, 100])
def test_a_table_of_counts_equals_its_patients(diabetes, iterations):
    cut = (diabetes[["age", "bmi", "map", "y"]] > [45, 25, 90, 210]).astype(int)
    asked = {"outcome": "y", "variables": ["age", "bmi", "map"], "iterations": iterations}
    grouped = analyze(cut.value_counts().reset_index(name="n"), **asked, count="n").to_dict()
    assert grouped | {"scenario": None} == analyze(cut, **asked).to_dict() | {"scenario": None}


def test_counts_of_more_than_a_billion(diabetes):
    many = diabetes.assign(n=2_500_000)
    result = analyze(many, **PAPER, count="n")
    assert counts(result) == [[770_000_000, 302_500_000], [697_500_000, 375_000_000]]
    assert (result.used, result.rule.table.tp, result.null_rows.rough_trend) == (1_105_000_000, 162_500_000, True)
    assert result.rule.metrics["odds_ratio"].value == pytest.approx(5.7826087)
    assert result.slots[0].adjusted.gain == pytest.approx(0.14775, abs=5e-6)
    with pytest.raises(InputError, match="count exactly"):
        analyze(many, **PAPER, count="n", iterations=100)


def test_both_ways_of_dropping_repeats_agree(monkeypatch):
    question = plain.question(plain.random_patients(0, 60, 12)) | {"iterations": 3000}
    by_table = analyze(**question)
    monkeypatch.setattr(monte_carlo, "_MOST_SLOTS_IN_A_TABLE", 0)
    assert analyze(**question).to_dict() == by_table.to_dict()
    assert by_table.coverage == pytest.approx(1 - (1 - 1 / 2048) ** 3000, abs=0.005)


def test_rows_beyond_the_first_block_count_too():
    frame = pd.DataFrame(np.random.default_rng(0).random((150_000, 10)), columns=list("abcdefghiy"))
    frame.loc[149_999, "i"] = np.nan
    result = analyze(frame, "y > 0.5", [f"{name} > 0.1" for name in "abcdefghi"], operators=["and"] * 8)
    used = frame.dropna()
    assert vars(result.rule.table) == plain.table((used.drop(columns="y") > 0.1).all(axis=1), used.y > 0.5)
