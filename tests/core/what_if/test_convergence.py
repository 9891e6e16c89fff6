import itertools

import numpy as np
import pandas as pd
import pytest

from bmcm_core import analyze
from bmcm_core.method.cohort import count_patterns
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if.illustrations import iteration, iteration_stops, stops_until_exact
from tests.plain import PAPER

EXACT = [[308, 279], [121, 150]]
SIX = {**PAPER, "variables": [*PAPER["variables"], "ltg > 4.5", "hdl < 50", "glu > 90"]}


def bars(frame, question, iterations):
    slots = analyze(frame, **question, iterations=iterations).slots
    return [[slot.and_count for slot in slots], [slot.or_count for slot in slots]]


@pytest.mark.parametrize("question", [PAPER, SIX])
def test_every_stop_of_the_slider_moves_the_bars_and_the_last_is_exact(diabetes, question):
    seen = [bars(diabetes, question, stop) for stop in iteration_stops(len(question["variables"]) - 1)]
    assert len(seen) > 10
    assert all(before != after for before, after in itertools.pairwise(seen))
    assert seen[-1] == bars(diabetes, question, None)


def test_the_stops_reach_the_papers_number_and_keep_to_the_limit():
    assert (iteration_stops(2)[-1], iteration_stops(29)[-1]) == (100, 100_000)


def test_the_lesson_ends_on_the_first_iteration_that_is_exact(diabetes):
    counts = count_patterns(diabetes, Scenario.parse(**PAPER))
    first, *_, last = stops_until_exact(counts, 0, 10**6)
    assert first == 0
    assert bars(diabetes, PAPER, last) == EXACT != bars(diabetes, PAPER, last - 1)
    # 246 of the paper's patients draw.
    assert stops_until_exact(counts, 0, 3 * 246) == [0, 1, 2, 3]
    assert stops_until_exact(counts, 0, 245) == [0]


def test_the_iterations_add_up_to_the_papers_counts(diabetes):
    counts = count_patterns(diabetes, Scenario.parse(**PAPER))
    steps = [iteration(counts, number, 0) for number in range(1, 61)]
    totals = np.cumsum([step.gained for step in steps], axis=0)
    assert totals.tolist() == [step.faithful.tolist() for step in steps]
    assert totals[-1].tolist() == EXACT
    assert {step.patients.sum() for step in steps} == {246}
    assert sum(step.patients[:, :2].sum() for step in steps) == 4 * 246
    assert {step.row for step in steps} == {0, 1, 2, 3}


@pytest.mark.parametrize("seed", range(6))
def test_a_row_explains_the_patients_whose_outcome_it_gives(seed):
    """With one yes and one no, OR explains exactly those with the outcome, and AND those without."""
    frame = pd.DataFrame({"a": [1] * 60 + [0] * 2, "b": [0] * 60 + [1] * 2, "y": [1, 0] * 31})
    step = iteration(count_patterns(frame, Scenario.parse("y", ["a", "b"])), 1, seed)
    explained, unexplained, repeats = (step.patients[0] > 0).tolist()
    is_or = step.row == 1
    assert (explained, unexplained, repeats) == ([is_or, not is_or], [not is_or, is_or], [False, False])
