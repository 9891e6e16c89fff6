import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bmcm_core.evidence import max_statistic
from bmcm_core.evidence.claims import fixed_of
from bmcm_core.evidence.max_statistic import (
    MaxStatisticNull,
    RankedColumns,
    best_youden,
    max_statistic_null,
    search_space,
)
from bmcm_core.progress import silent
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.settings import SearchRecord
from tests import plain
from tests.dragging import dragged
from tests.plain import PAPER
from tests.simulating import names, noise


def line(frame, outcome="y", progress=silent, **question):
    return max_statistic_null(frame, search_space(Scenario.parse(outcome, **question)), progress)


def shuffles(patients, cases, times):
    """Who has the outcome in each shuffle, and the weights whose sum over the flagged is Youden's J."""
    is_case = np.random.default_rng(1).permuted(np.tile(np.arange(patients) < cases, (times, 1)), axis=1)
    return is_case, np.where(is_case, 1 / cases, -1 / (patients - cases))


@pytest.mark.parametrize(
    ("fixed", "about", "p"),
    [("nothing", 0.26, 0.005), ("variables", 0.22, 0.005), ("cutoffs", 0.12, 0.001), ("rule", 0.08, 0.001)],
)
def test_the_examples_lines(diabetes, fixed, about, p):
    """The values come from a plainer search in NumPy, which ours may only outdo."""
    luck = line(diabetes, **PAPER, fixed=fixed)
    assert about - 0.01 < luck.youden < about + 0.03
    assert luck.p(65 / 111 - 65 / 331) == p


def test_the_line_is_where_p_reaches_five_percent():
    luck = MaxStatisticNull("rule", np.arange(199) / 1000)
    assert [luck.p(youden) for youden in (-1, luck.youden, luck.youden + 1e-6, 1)] == [1, 0.055, 0.05, 0.005]


def test_a_fixed_rule_has_fishers_p(diabetes):
    luck = line(diabetes, **PAPER, operators=["and", "and"], fixed="rule")
    for tp in (30, 36, 40):
        exact = stats.hypergeom.sf(tp - 1, 442, 111, 130)
        assert luck.p(tp / 111 - (130 - tp) / 331) == pytest.approx(exact, abs=3 * (exact / 999) ** 0.5)


def test_fixed_cutoffs_leave_every_order_operator_and_subset():
    patients = plain.random_patients(0, 80, 3)
    flags = {
        tuple(plain.expression([bits[place] for place in order], row) for bits, _ in patients)
        for size in (1, 2, 3)
        for order in itertools.permutations(range(3), size)
        for row in plain.operator_rows(size)
    }
    best = (shuffles(80, sum(outcome for _, outcome in patients), 4000)[1] @ np.array([*flags]).T).max(axis=1)
    assert line(**plain.question(patients), fixed="cutoffs").best.mean() == pytest.approx(best.mean(), abs=0.008)


def test_slots_left_to_the_method_are_filled_in_each_shuffle():
    patients = plain.random_patients(0, 80, 2)
    first, second = np.array([bits for bits, _ in patients]).T
    is_case, weights = shuffles(80, sum(outcome for _, outcome in patients), 4000)
    mixed = is_case[:, first != second]
    youden = np.where(2 * mixed.sum(axis=1) > mixed.shape[1], weights @ (first | second), weights @ (first & second))
    question = plain.question(patients) | {"fixed": "rule"}
    assert line(**question).best.mean() == pytest.approx(youden.mean(), abs=0.012)
    assert line(**question, operators=["and"]).best.mean() == pytest.approx(0, abs=0.012)
    assert youden.mean() > 2 * 0.012


@pytest.mark.parametrize("sets", [False, True])
def test_the_best_single_condition_is_found_exactly(sets):
    ranks = np.random.default_rng(0).integers(0, [[40]] * 6 + [[5]], (7, 60)).astype(np.int16)
    conditions = [column > cutoff for column in ranks[:6] for cutoff in range(40)]
    for size in (1, 2) if sets else (1,):
        conditions += [np.isin(ranks[6], levels) for levels in itertools.combinations(range(5), size)]
    _, weights = shuffles(60, 20, 50)
    found = best_youden(RankedColumns(ranks, np.arange(7) == 6, sets), weights, 1, silent)
    assert found == pytest.approx(np.abs(weights @ np.array(conditions).T).max(axis=1))


def test_the_search_for_two_conditions_comes_close_to_trying_all():
    ranks = np.random.default_rng(0).integers(0, 12, (2, 60)).astype(np.int16)
    conditions = [(column > cutoff) == above for column in ranks for cutoff in range(12) for above in (True, False)]
    rules = np.array([one & other for one, other in itertools.combinations(conditions, 2)])
    _, weights = shuffles(60, 20, 100)
    shortfall = np.abs(weights @ rules.T).max(axis=1) - best_youden(
        RankedColumns(ranks, np.zeros(2, bool)), weights, 2, silent
    )
    assert shortfall.min() > -1e-9
    assert shortfall.mean() < 0.005


def test_a_drag_reuses_the_line_and_other_changes_do_not():
    def key(outcome="y > 210", variables=PAPER["variables"], **settings):
        return search_space(Scenario.parse(outcome, variables, **settings))

    for fixed in ("nothing", "variables"):
        moved = key(variables=["map <= 80", "age > 60", "bmi > 30"], operators=["or", None], tuned=True, fixed=fixed)
        assert moved == key(fixed=fixed)
    others = [key(), key("y > 200"), key(where="sex == 1"), key(seed=1), key(variables=["age > 45", "bmi > 25"])]
    assert len({*others, key(fixed="cutoffs"), key(variables=["age > 46", "bmi > 25"], fixed="cutoffs")}) == 7


def test_tuning_and_searching_lower_the_claim():
    scenario = Scenario.parse(**PAPER, fixed="rule")
    searched = replace(scenario, search=SearchRecord(folds=10, columns=9))
    assert list(map(fixed_of, (scenario, replace(scenario, tuned=True), searched))) == ["rule", "variables", "nothing"]


def test_more_freedom_raises_the_line():
    frame = noise(np.random.default_rng(0), 30, 0.3, 120)
    one, pair = ["x0 > 0"], ["x0 > 0", "x1 > 0"]
    lines = [line(frame, variables=one, fixed="variables"), line(frame.iloc[:, [0, 1, 2, -1]], variables=one)]
    lines += [line(frame, variables=one), line(frame, variables=pair)]
    assert np.diff([each.best.mean() for each in lines]).min() > 0.02
    grouped = line(frame, variables=["(x0 > 0 or x1 > 0)"])
    assert grouped.best == pytest.approx(lines[-1].best)


@pytest.mark.parametrize("fixed", ["nothing", "variables", "cutoffs", "rule"])
def test_counts_and_the_order_of_rows_change_nothing(fixed):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.integers(0, [2, 4, 4, 3], (150, 4)), columns=["y", "a", "b", "c"])
    rows["c"] = rows.c.map(dict(enumerate(["north", "south", "west"])))
    question = {"variables": ["a > 1", "c == south"], "fixed": fixed}
    expected = line(rows, **question).best
    assert line(rows.iloc[::-1], **question).best == pytest.approx(expected)
    assert line(rows.value_counts().reset_index(), **question, count="count").best == pytest.approx(expected)


def test_the_line_is_that_of_the_patients_whom_the_rule_uses():
    frame = noise(np.random.default_rng(0), 2, 0.3, 400)
    gapped = frame.assign(x0=frame.x0.where(frame.index < 100))
    question = {"variables": ["x0 > 0", "x1 > 0"], "fixed": "variables"}
    assert line(gapped, **question).best == pytest.approx(line(frame[:100], **question).best)
    unused = line(gapped, variables=["x1 > 0"]).best.mean()
    assert unused == pytest.approx(line(frame, variables=["x1 > 0"]).best.mean(), abs=0.01)


def test_a_sample_of_the_patients_gives_the_line_of_all(monkeypatch):
    frame, shares = noise(np.random.default_rng(0), 2, 0.4, 1600), []
    question = {"variables": ["x0 > 0", "x1 > 0"], "fixed": "variables"}
    whole = line(frame, progress=shares.append, **question)
    monkeypatch.setattr(max_statistic, "MOST_PER_CLASS", 200)
    assert line(frame, **question).best.mean() == pytest.approx(whole.best.mean(), rel=0.05)
    assert (shares == sorted(shares), len(shares) > 5, shares[-1]) == (True, True, 1)


@pytest.mark.parametrize(("conditions", "raised"), [(6, 1), (7, 1), (8, 1.01), (12, 1.05)])
def test_each_condition_past_the_seventh_raises_the_line_by_one_percent(monkeypatch, conditions, raised):
    monkeypatch.setattr(max_statistic, "best_youden", lambda _, worth, *__: np.full(len(worth), 0.5))
    frame = noise(np.random.default_rng(0), conditions, 0.5, 100)
    found = line(frame, variables=[f"{name} > 0" for name in names(conditions)], fixed="variables")
    assert found.youden == pytest.approx(0.5 * raised)


@pytest.mark.slow
def test_the_raised_line_keeps_up_with_a_tireless_user_of_a_long_rule(monkeypatch):
    """Both get the same shuffles. With a rare outcome, the search alone falls short by about 0.05."""
    by_hand = []

    def also_by_hand(columns, worth, *rest):
        frame = pd.DataFrame(columns.ranks.T, columns=names(12))
        by_hand.extend(each @ dragged(frame, names(12), each > 0).predict(frame).to_numpy(bool) for each in worth)
        return best_youden(columns, worth, *rest)

    monkeypatch.setattr(max_statistic, "best_youden", also_by_hand)
    monkeypatch.setattr(max_statistic, "SEARCHED_SHUFFLES", 8)
    tests = [f"{name} > 0" for name in names(12)]
    found = line(noise(np.random.default_rng(0), 12, 0.05), variables=tests, fixed="variables")
    assert found.best.mean() == pytest.approx(np.mean(by_hand), abs=0.025)


def test_a_shuffle_that_ties_but_for_rounding_counts_against_the_rule():
    assert MaxStatisticNull("rule", np.full(199, 0.3)).p(0.1 + 0.2) == 1


@pytest.mark.parametrize("fixed", ["nothing", "cutoffs", "rule"])
def test_billions_of_patients_and_none_with_the_outcome(fixed):
    table = pd.DataFrame({"y": [1, 1, 0, 0], "a": [1, 0, 1, 0], "n": 5 * 10**8})
    error = (2 * 0.25 / 10**9) ** 0.5
    assert 1.4 * error < line(table, variables=["a"], count="n", fixed=fixed).youden < 3.5 * error
    empty = line(table[2:], variables=["a"], count="n", fixed=fixed)
    assert (empty.youden, empty.p(0.5)) == (None, None)
