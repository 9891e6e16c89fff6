import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import balanced_accuracy_score

from bmcm_core import assess_rule
from tests import plain
from tests.plain import PAPER

RULE_OUT = {"by": "specificity", "minimum": 0.9}


def counted(cases, controls, **settings):
    """``a AND b``, fixed beforehand. The patients pass both, only a, only b and neither."""
    table = pd.DataFrame({"y": [1] * 4 + [0] * 4, "a": [1, 1, 0, 0] * 2, "b": [1, 0] * 4, "n": cases + controls})
    return assess_rule(table, "y", ["a", "b"], **{"operators": ["and"], "fixed": "rule", "count": "n"} | settings)


def test_the_example(diabetes):
    """The differences were computed with plain NumPy."""
    assessment = assess_rule(diabetes, **PAPER)
    found = json.loads(json.dumps(assessment.to_dict(), allow_nan=False))
    assert {name: verdict["tone"] for name, verdict in found["verdicts"].items()} == {"luck": "good", "single": "mixed"}
    assert found["luck"]["p"] == 0.005
    assert [
        (each["text"], pytest.approx([*each["youden"].values()], abs=5e-5))
        for each in [found["single"], *found["without"]]
    ] == [
        ("bmi > 25", [-0.0645, -0.1636, 0.0346]),
        ("age > 45", [-0.0836, -0.1581, -0.0092]),
        ("bmi > 25", [0.1181, 0.0627, 0.1735]),
        ("map > 90", [0.0246, -0.0331, 0.0823]),
    ]
    assert [rival.adds_nothing for rival in assessment.without] == [True, False, True]
    assert "0.39, against 0.45 for bmi > 25 alone: −0.06 (−0.16 to +0.03)" in repr(assessment)


@settings(max_examples=30)
@given(plain.cohorts(5), st.data())
def test_the_shorter_rules_against_brute_force(patients, data):
    size = len(patients[0][0])
    operators = data.draw(st.sampled_from(plain.operator_rows(size)))
    assessment = assess_rule(**plain.question(patients), operators=operators, fixed="rule")
    runs = plain.runs_of(assessment.findings.leading.text)
    assert len(assessment.without) == (size if size > 1 else 0)
    for place, rival in enumerate(assessment.without):
        shorter = {run - {place} for run in runs} - {frozenset()}
        assert (plain.runs_of(rival.rule.text), vars(rival.table)) == (shorter, plain.table_of(shorter, patients))
        assert vars(rival.paired.tables[0]) == plain.table_of(runs, patients)
    alone = [plain.table_of([[place]], patients) for place in range(size)]
    best = max(alone, key=lambda cells: cells["tp"] * cells["tn"] - cells["fp"] * cells["fn"])
    assert vars(assessment.single.table) == best


@pytest.mark.parametrize("needed", [1, 2, 3, 4])
def test_a_rule_that_is_one_group_is_held_against_its_members(needed):
    patients = plain.random_patients(needed, 60, 4)
    question = plain.question(patients) | {"variables": [f"(at least {needed} of x0, x1, x2, x3)"]}
    without = assess_rule(**question, fixed="rule").without
    assert [rival.text for rival in without] == ["x0", "x1", "x2", "x3"]
    for place, rival in enumerate(without):
        outcomes = [outcome for _, outcome in patients]
        counts = [count for count in (needed, needed - 1) if 1 <= count <= 3]
        choices = [[sum(bits) - bits[place] >= count for bits, _ in patients] for count in counts]
        flags = max(choices, key=lambda each: balanced_accuracy_score(outcomes, each))
        assert vars(rival.table) == plain.table(flags, outcomes)
        assert rival.rule.predict(question["frame"]).tolist() == flags


def test_a_finding_that_everyone_has_adds_nothing_to_a_count(diabetes):
    padded = ["(at least 3 of bmi > 27, map > 95, ltg > 4.8, age > 0)"]
    idle = assess_rule(diabetes, "y > 210", padded, fixed="rule").without[-1]
    assert (idle.rule.text, idle.paired.youden.value) == ("(at least 2 of bmi > 27, map > 95, ltg > 4.8)", 0)
    assert idle.adds_nothing


def test_rivals_are_counted_on_the_rules_own_patients(diabetes):
    gapped = diabetes.assign(age=diabetes.age.where(diabetes.index % 3 > 0))
    found, expected = (assess_rule(frame, **PAPER, fixed="rule").to_dict() for frame in (gapped, gapped.dropna()))
    # The record says how many rows were in view.
    del found["scenario"]["record"], expected["scenario"]["record"]
    assert (found, found["single"]["patients"]) == (expected, 294)


@pytest.mark.parametrize(
    ("cases", "controls", "tone", "headline"),
    [
        ([90, 3, 3, 4], [10, 90, 90, 110], "good", "Better than luck."),
        ([27, 25, 25, 23], [75, 75, 75, 75], "bad", "Could be luck."),
        ([10, 30, 30, 30], [200, 30, 30, 40], "bad", "Points the wrong way."),
        ([0, 50, 25, 25], [0, 100, 100, 100], "bad", "Flags no one."),
        ([100, 0, 0, 0], [300, 0, 0, 0], "bad", "Flags everyone."),
        ([0, 0, 0, 0], [75, 75, 75, 75], "bad", "Nothing to test."),
    ],
)
def test_against_luck(cases, controls, tone, headline):
    assessment = counted(cases, controls)
    assert assessment.verdicts["luck"][:2] == (tone, headline)
    assert headline in repr(assessment)
    json.dumps(assessment.to_dict(), allow_nan=False)


CLEAR = [90, 3, 3, 4], [10, 90, 90, 110]


@pytest.mark.parametrize(
    ("patients", "settings", "tone", "headline"),
    [
        (CLEAR, {}, "good", "Better than one test."),
        (CLEAR, {"fixed": "cutoffs"}, "good", "Better than one test."),
        (CLEAR, {"fixed": "variables"}, "mixed", "Ahead of one test, but tuned."),
        (CLEAR, {"fixed": "nothing"}, "mixed", "Ahead of one test, but tuned."),
        (CLEAR, {"tuned": True}, "mixed", "Ahead of one test, but tuned."),
        (([80, 2, 18, 0], [57, 3, 230, 10]), {}, "mixed", "No clear gain over one test."),
        (([45, 45, 5, 5], [30, 30, 120, 120]), {}, "bad", "One test does better."),
        (([0, 0, 0, 0], [75, 75, 75, 75]), {}, "mixed", "Nothing to compare."),
        (CLEAR, {"search": RULE_OUT}, "good", "Better than one test."),
        (CLEAR, {"search": RULE_OUT | {"minimum": 0.92}}, "bad", "Misses its minimum sensitivity."),
    ],
)
def test_against_one_test(patients, settings, tone, headline):
    assert counted(*patients, **settings).verdicts["single"][:2] == (tone, headline)


def test_a_rule_with_a_minimum_is_judged_by_its_aim():
    """``a OR b`` has 98% and 60%. ``a`` alone has the higher J, at 80% and 95%, but misses the minimum."""
    patients = [300, 100, 90, 10], [20, 30, 350, 600]
    by_youden, by_aim = (
        counted(*patients, operators=["or"], search=search) for search in (None, RULE_OUT | {"minimum": 0.95})
    )
    assert (by_youden.verdicts["single"].tone, by_aim.verdicts["single"].tone) == ("bad", "good")
    assert [[rival.adds_nothing for rival in each.without] for each in (by_youden, by_aim)] == [
        [False, True],
        [False] * 2,
    ]


def test_noise_that_only_loosens_a_test_is_no_way_to_reach_a_minimum():
    """``b`` passes 80% of everyone, whatever ``a`` and the outcome are."""
    verdict = counted([320, 80, 80, 20], [40, 10, 760, 190], operators=["or"], search=RULE_OUT).verdicts["single"]
    assert (verdict.tone, "at random" in verdict.reason) == ("mixed", True)


def test_a_narrow_gain_counts_only_if_the_rule_was_not_picked():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"y": [1] * 4 + [0] * 4, "a": [1, 1, 0, 0] * 2, "b": [1, 0] * 4})
    rows = rows.loc[rows.index.repeat([460, 20, 20, 100, 100, 60, 400, 440])]
    rows = rows.assign(c=1, d=1, e=rng.permutation(len(rows)) > 0)
    tones = [
        assess_rule(rows, "y", [*"abcde"], operators=["and"] * 4, fixed=fixed).verdicts["single"].tone
        for fixed in ("rule", "cutoffs")
    ]
    assert tones == ["good", "mixed"]


def test_a_single_test_has_nothing_to_beat(diabetes):
    assessment = assess_rule(diabetes, "y > 210", ["bmi > 27"], fixed="rule")
    assert (assessment.verdicts["single"].headline, assessment.without) == ("A single test.", [])
    assert assessment.verdicts["luck"].tone == "good"
