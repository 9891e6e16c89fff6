import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from bmcm_core import InputError, rank_rules
from bmcm_core.method.cohort import count_patterns
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.ranking import all_rules
from tests import plain
from tests.plain import CELLS, PAPER, runs_of, table_of


def every_rule(variables):
    for size in range(1, variables + 1):
        for order, row in itertools.product(itertools.permutations(range(variables), size), plain.operator_rows(size)):
            words = [f"x{order[0]}", *(f"{word.upper()} x{place}" for word, place in zip(row, order[1:], strict=True))]
            yield runs_of(" ".join(words))


@given(plain.cohorts(4))
def test_ranking_equals_brute_force(patients):
    variables = len(patients[0][0])
    patients = [*patients, ([True] * variables, False), ([False] * variables, True)]
    ranked = rank_rules(**plain.question(patients), top=None)
    found = {runs_of(row["rule"]): {cell: row[cell] for cell in CELLS} for row in ranked.to_dict("records")}
    assert len(found) == len(ranked)
    assert found == {runs: table_of(runs, patients) for runs in every_rule(variables)}
    keys = [
        (Fraction(t["fp"], t["fp"] + t["tn"]) - Fraction(t["tp"], t["tp"] + t["fn"]), sum(map(len, runs)), len(runs))
        for runs, t in found.items()
    ]
    assert keys == sorted(keys)


def test_the_papers_fourteen_rules(diabetes):
    ranked = rank_rules(diabetes, **PAPER)
    assert len(ranked) == 14
    assert ranked.rule[:3].tolist() == ["bmi > 25 AND map > 90", "bmi > 25", "age > 45 AND bmi > 25 AND map > 90"]
    assert ranked.youden[:3].tolist() == pytest.approx([0.4728, 0.4537, 0.3892], abs=5e-5)
    assert ranked.loc[0, CELLS].tolist() == [83, 91, 28, 240]


@pytest.mark.parametrize(("by", "floored"), [("specificity", "sensitivity"), ("sensitivity", "specificity")])
def test_a_minimum_comes_first(diabetes, by, floored):
    ranked = rank_rules(diabetes, **PAPER, by=by, minimum=0.7)
    meeting = ranked[ranked[floored] >= 0.7]
    assert meeting.index.tolist() == list(range(ranked.meets_minimum.sum()))
    assert 1 < len(meeting) < 14
    assert meeting[by].is_monotonic_decreasing


@pytest.mark.parametrize(("variables", "rules"), [(8, 21_146), (10, 678_569), (12, 12 + 66 * 2 + 220 * 5 + 495 * 15)])
def test_many_variables(variables, rules):
    patients = plain.random_patients(1, 200, variables)
    question = plain.question(patients)
    scenario = Scenario.parse("y", question["variables"])
    ranking = all_rules(count_patterns(question["frame"], scenario), scenario.variables)
    assert len(ranking.tp) == rules
    assert ("up to 4 variables" in ranking.note) == (variables > 10)
    for place in range(0, rules, rules // 40):
        table = table_of(runs_of(ranking.rule(place).text), patients)
        assert (ranking.tp[place], ranking.fp[place]) == (table["tp"], table["fp"])


@pytest.mark.parametrize("rate", [0.3, 0.5])
@pytest.mark.slow
def test_a_planted_rule_ranks_first_by_accuracy(rate):
    rng = np.random.default_rng(0)
    wins = 0
    for _ in range(100):
        row = rng.choice(["and", "or"], 5).tolist()
        bits = (rng.random((2000, 6)) < rate).tolist()
        flips = rng.random(2000) < 0.1
        patients = [(each, plain.expression(each, row) ^ flip) for each, flip in zip(bits, flips, strict=True)]
        planted = "x0 " + " ".join(f"{word.upper()} x{place + 1}" for place, word in enumerate(row))
        wins += rank_rules(**plain.question(patients), by="accuracy", top=1).rule[0] == planted
    assert wins >= 95


@pytest.mark.parametrize(
    "keywords",
    [
        *({"by": "auc"}, {"by": "specificity"}, {"minimum": 0.9}, {"top": 0}),
        *({"by": "sensitivity", "minimum": minimum} for minimum in (90, 10**400, True)),
    ],
)
def test_a_wrong_aim_is_refused(diabetes, keywords):
    with pytest.raises(InputError):
        rank_rules(diabetes, **PAPER, **keywords)
