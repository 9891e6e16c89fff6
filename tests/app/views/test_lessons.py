import re

import pytest

from bmcm_core.data.simulated import Simulation
from tests import plain
from tests.app.app_driver import App


def youdens(app):
    return re.findall(r'data-youden="">([^<]+)', app.html)


def test_the_same_rule_falls_back_in_others_while_a_real_one_holds():
    app = App(lesson="8")
    work = app.session.desk
    app.act("set_view", "class cutoff 1", 100).act("set_view", "class sign 3", "<=")
    app.act("set_view", "lesson", 9)
    assert "[Test A > 100 AND Test B > 50] OR [Test C ≤ 50 AND Test D > 50]" in app.text
    assert youdens(app)[1::2] == ["?", "?"]

    app.act("set_view", "class test", 1)
    frame = Simulation("noise", 1000, seed=1).dataset().frame
    whole = plain.table(frame.eval("test_c <= 50 and test_d > 50"), frame.disease)
    first, others = (map(int, found) for found in re.findall(r"finds (\d+) of (\d+), flags (\d+)", app.text)[:2])
    assert [*map(sum, zip(first, others, strict=True))] == [whole["tp"], frame.disease.sum(), whole["fp"]]

    app.act("new_class_patients")
    assert "A rule tuned on noise" in app.text
    assert youdens(app)[1::2] == ["?", "?"]
    noise, fallen, real, kept = (float(j.replace("−", "-")) for j in youdens(app.act("set_view", "class test", 2)))
    assert noise > 0.3 > 0.1 > abs(fallen)
    assert min(real, kept) > 0.6
    assert "It does not hold in other patients." in app.text
    assert (app.session.desk, len(app.session.history)) == (work, 0)


def test_a_rare_outcome_defeats_the_published_test_and_not_the_adjusted(app):
    frame = Simulation("rare", 2000).dataset().frame
    raised = frame.drop(columns="disease") > 95
    assert raised[frame.disease == 1].to_numpy().mean() == pytest.approx(0.5, abs=0.1)
    assert raised[frame.disease == 0].to_numpy().mean() == pytest.approx(0.05, abs=0.01)
    tp, _, fn, _ = app.act("open_demo", value="rare").cells
    assert app.cells == [*plain.table(raised.all(axis=1), frame.disease).values()]
    assert tp < 0.1 * (tp + fn)
    app.act("set_choice", "decide", "adjusted")
    assert app.cells == [*plain.table(raised.any(axis=1), frame.disease).values()]


def test_the_steps_keep_the_two_tests_apart_when_the_adjusted_one_decides():
    app = App(
        lesson="6", example="diabetes", outcome="y > 100", var=plain.PAPER["variables"], decide="adjusted", format="2"
    )
    assert re.search(r"Slot 1: (OR|no trend)\. Your rule follows the chance-adjusted test .* gives AND\.", app.text)
    assert "The published test now says OR, OR." in app.act("set_view", "lesson", 7).text


def test_the_step_on_testing_says_when_the_highest_j_decides():
    app = App(
        lesson="6", example="diabetes", outcome="y > 210", var=plain.PAPER["variables"], decide="best", format="2"
    )
    operator = re.search(r'data-rule="age &gt; 45 (AND|OR)', app.html)[1]
    assert (
        f"Slot 1: AND. Your rule takes the operators with the highest Youden’s J instead: here, {operator}" in app.text
    )


def test_a_rule_that_is_one_group_is_taught_by_its_members(diabetes):
    group = "(at least 2 of age > 45, bmi > 25, map > 90)"
    app = App(lesson="1", example="diabetes", outcome="y > 210", var=group, format="2").act("set_view", "variable", 1)
    assert f"BMI > 25 flags {(diabetes.bmi > 25).sum()} of 442" in app.text
    assert app.html.count(f'data-action="set_cutoff" data-target="{app.session.keys[0]}/1"') == 2
    assert "Dissolve the group" in app.act("set_view", "lesson", 4).text
    assert "Try every operator" in app.act("dissolve_group", app.session.keys[0]).text
