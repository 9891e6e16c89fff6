import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmcm_core import InputError, analyze, compare_rules
from bmcm_core.question.parsing import parse_condition
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if.comparison import changing_sides, patients_for, steps
from tests import plain
from tests.plain import CELLS, PAPER

OPTIONS = {"Today": "bmi > 30", "Lower": "bmi > 27", "Reflex": "bmi > 30 or bmi > 25 and ltg > 4.8"}


@pytest.mark.parametrize(
    ("prevalence", "found", "alarms", "rates", "needing"),
    [
        (None, [119.91, 190.05, 203.62], [95.02, 187.78, 192.31], [1.3226, 1.1622], 355.20),
        (0.05, [23.87, 37.84, 40.54], [120.54, 238.22, 243.96], [8.4270, 7.4048], 334.46),
    ],
)
def test_reference_values(diabetes, prevalence, found, alarms, rates, needing):
    compared = compare_rules(diabetes, "y > 210", OPTIONS, prevalence=prevalence)
    assert compared.index.tolist() == [*OPTIONS]
    assert compared[CELLS].to_numpy().tolist() == [[53, 42, 58, 289], [84, 83, 27, 248], [90, 85, 21, 246]]
    assert (compared.found.round(2).tolist(), compared.false_alarms.round(2).tolist()) == (found, alarms)
    assert compared[["found", "missed", "false_alarms", "cleared"]].sum(axis=1).tolist() == pytest.approx([1000] * 3)
    assert compared.exchange.tolist() == pytest.approx([math.nan, *rates], abs=5e-5, nan_ok=True)
    assert compared.tests["Reflex"] == pytest.approx({"bmi": 1000, "ltg": needing}, abs=0.005)


def newcombe(first, second):
    """Method 10 for the difference of two paired shares, written out from its definition."""
    n, z = len(first), 1.959963984540054
    (p1, l1, u1), (p2, l2, u2) = (
        (p, *sorted(np.roots([1 + z * z / n, -2 * p - z * z / n, p * p]))) for p in (first.mean(), second.mean())
    )
    cross = (first & second).sum() * (~first & ~second).sum() - (first & ~second).sum() * (~first & second).sum()
    phi = (max(cross - n / 2, 0) if cross > 0 else cross) / (n * n * math.sqrt(p1 * (1 - p1) * p2 * (1 - p2)))
    below, above = (math.sqrt(a * a - 2 * phi * a * b + b * b) for a, b in ((p1 - l1, u2 - p2), (u1 - p1, p2 - l2)))
    return np.array([p1 - p2, p1 - p2 - below, p1 - p2 + above])


def test_the_intervals_are_those_of_the_paired_rates(diabetes):
    row = compare_rules(diabetes, "y > 210", {"a": "bmi > 30", "b": "map > 100"}, prevalence=0.03).loc["b"]
    for name, people, side in (("more_found", 30, "y > 210"), ("more_false_alarms", 970, "y <= 210")):
        patients = diabetes.query(side)
        expected = people * newcombe(patients["map"] > 100, patients.bmi > 30)
        assert row[[name, f"{name}_low", f"{name}_high"]].tolist() == pytest.approx(expected)


def test_no_rate_where_one_option_is_as_good_on_both_counts(diabetes):
    options = {
        "a": "bmi > 30",
        "same": "bmi >= 30.05",
        "worse": "bmi > 30 or y < 50",
        "better": "y > 210",
        "strict": "bmi > 33",
    }
    assert compare_rules(diabetes, "y > 210", options).exchange.notna().tolist() == [False] * 4 + [True]


def test_all_are_judged_on_the_patients_whom_every_option_counts(diabetes):
    diabetes.loc[::3, "ltg"] = diabetes.loc[::10, "y"] = np.nan
    options = OPTIONS | {"Low": "ltg <= 4.5"}
    for if_missing, needed in (("leave_out", ["y", "ltg"]), ("not_met", ["y"])):
        patients = diabetes.dropna(subset=needed)
        compared = compare_rules(diabetes, "y > 210", options, if_missing=if_missing)
        expected = [plain.table(patients.eval(rule), patients.y > 210) for rule in options.values()]
        assert compared[CELLS].to_dict("records") == expected


def test_a_table_of_counts_gives_what_its_patients_give(diabetes):
    counts = diabetes.assign(n=np.arange(442) % 3)
    patients = counts.loc[counts.index.repeat(counts.n)]
    pd.testing.assert_frame_equal(
        compare_rules(counts, "y > 210", OPTIONS, count="n"), compare_rules(patients, "y > 210", OPTIONS)
    )


def test_a_patients_repeated_rows_do_not_narrow_the_intervals(diabetes):
    visits = pd.concat([diabetes.assign(id=range(442))] * 4, ignore_index=True)
    once, named, unnamed = (
        compare_rules(frame, "y > 210", OPTIONS, **design).eval("more_found_high - more_found_low")["Lower"]
        for frame, design in ((diabetes, {}), (visits, {"patient": "id"}), (visits, {}))
    )
    assert (named / once, unnamed / once) == pytest.approx((1, 0.5), abs=0.03)


@pytest.mark.parametrize(
    ("rule", "needing"),
    [
        (" and ".join(PAPER["variables"]), {"age": 442, "bmi": 277, "map": 170}),
        (" and ".join(PAPER["variables"][::-1]), {"map": 442, "bmi": 250, "age": 174}),
        ("age > 45 and tc / hdl > 4", {"age": 442, "tc": 277, "hdl": 277}),
        (
            " or ".join(f"age > {45 + more}" for more in range(20))
            + " or (at least 3 of "
            + ", ".join(f"bmi > {at}" for at in range(20))
            + ")",
            {"age": 442, "bmi": 165},
        ),
    ],
)
def test_tests_are_needed_in_the_order_in_which_the_rule_names_them(diabetes, rule, needing):
    tests = compare_rules(diabetes, "y > 210", {"Rule": rule}).tests["Rule"]
    assert [(column, round(0.442 * n)) for column, n in tests.items()] == list(needing.items())


@given(plain.cohorts(5), st.data())
def test_a_patient_leaves_at_the_first_step_that_settles_the_answer(patients, data):
    size, question = len(patients[0][0]), plain.question(patients)
    operators = data.draw(st.sampled_from(plain.operator_rows(size)))
    scenario = Scenario.parse("y", question["variables"])
    results = patients_for(question["frame"], scenario, scenario.variables)

    def last_step(bits):
        known = ([*bits[: step + 1], *[None] * (size - step - 1)] for step in range(size))
        answers = [plain.three_valued(lambda *row: plain.expression(row, operators), row) for row in known]
        return answers.count(None)

    def can_matter(bits, place):
        rest = itertools.product([False, True], repeat=size - place - 1)
        return any(
            len({bool(plain.expression([*bits[:place], own, *later], operators)) for own in (False, True)}) > 1
            for later in rest
        )

    for place, step in enumerate(steps(Rule(scenario.variables, operators).condition, results)):
        leaving = [(bits, outcome) for bits, outcome in patients if last_step(bits) == place]
        flags = [plain.expression(bits, operators) for bits, _ in leaving]
        assert vars(step.settled) == plain.table(flags, [outcome for _, outcome in leaving])
        assert step.needed.total == sum(can_matter(bits, place) for bits, _ in patients)


def test_only_a_grey_zone_needs_its_second_test_even_if_another_follows(diabetes):
    tests = compare_rules(diabetes, "y > 210", {"Rule": "bmi > 30 or bmi > 25 and ltg > 4.8 or map > 110"}).tests[
        "Rule"
    ]
    last = diabetes.query("not (bmi > 30 or bmi > 25 and ltg > 4.8)")
    assert [round(0.442 * n) for n in tests.values()] == [442, len(diabetes.query("25 < bmi <= 30")), len(last)]


def test_who_changes_sides(diabetes):
    diabetes.loc[::5, "map"] = np.nan
    before, after = (Rule.of(parse_condition(text)) for text in ("bmi > 30", "map > 100"))
    changes, total = changing_sides(diabetes, Scenario.parse("y > 210", []), before, after)
    assert total == len(diabetes.dropna())
    expected = {
        "Newly found": "y > 210 and bmi <= 30 and map > 100",
        "Newly missed": "y > 210 and bmi > 30 and map <= 100",
        "Newly flagged": "y <= 210 and bmi <= 30 and map > 100",
        "Newly cleared": "y <= 210 and bmi > 30 and map <= 100",
    }
    assert list(changes.items()) == [
        (row, name) for name, who in expected.items() for row in diabetes.dropna().query(who).index
    ]


def test_a_results_rule_is_an_option(diabetes):
    compared = compare_rules(diabetes, "y > 210", {"Paper": analyze(diabetes, **PAPER).rule})
    assert compared.loc["Paper", ["rule", *CELLS]].tolist() == [" AND ".join(PAPER["variables"]), 65, 65, 46, 266]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"options": {}}, "names with their rules"),
        ({"options": ["bmi > 30"]}, "names with their rules"),
        ({"options": {"A": "bmi > 30", "B": "bmj > 3"}}, "option “B” cannot be read.*no column “bmj”"),
        ({"options": {"A": None}}, "option “A” cannot be read"),
        ({"options": {" ": "bmi > 30"}}, "needs a name"),
        ({"options": {"A": "bmi > 30", "a ": "bmi > 3"}}, "already an option called “a”"),
        ({"options": dict.fromkeys("ABCDEF", "bmi > 30")}, "At most 5 options.*“F”"),
        ({"prevalence": 3}, "For 3%, write 0.03"),
        ({"if_missing": "impute"}, "“leave_out” or “not_met”"),
        ({"outcome": "y > 999"}, "No patient has the outcome"),
    ],
)
def test_bad_input_is_named(diabetes, keywords, message):
    with pytest.raises(InputError, match=message):
        compare_rules(diabetes, **{"outcome": "y > 210", "options": OPTIONS} | keywords)
