import html
import re

import pytest

from bmcm_core.question.selection import held_out_patients
from dashboard.state.tabs import duplicate
from tests.app.app_driver import App


def shown(app):
    return re.search('data-shown="([^"]+)"', app.html)[1]


def controls(app):
    """Each control as the action that it sends; a slider at its far end."""
    for found in re.findall("<(?:button|input|select)[^>]*data-action[^>]*>", app.html):
        has = {name: html.unescape(value) for name, value in re.findall(r'([\w-]+)="([^"]*)"', found)}
        yield has["data-action"], has["data-target"], has.get("data-stops", has["value"]).rpartition(" ")[2]


def work_of(session):
    copy = duplicate(session)
    return {name: getattr(copy, name) for name in ("workspace", "history", "future", "records", "keys", "outcome_key")}


@pytest.mark.slow
def test_no_control_on_learn_changes_the_work(app, diabetes):
    app.upload(diabetes, "y > 210", "bmi > 30", "age > 45").keep("Today").cut(0, 28).cut(1, 50).act("undo")
    before, used = work_of(app.session), set()
    for key in re.search('data-pages="([^"]+)"', app.go("learn").html)[1].split():
        app.act("set_view", "lesson", key)
        # A control can bring others into being.
        while fresh := [each for each in controls(app) if (*each[:2], key) not in used]:
            used.add((*fresh[-1][:2], key))
            assert shown(app.act(*fresh[-1])) == key
            assert work_of(app.session) == before
    assert len(used) > 80
    assert {action for action, *_ in used} == {"set_dial", "undo_dial", "reset_dials", "set_view"}
    assert "never those of your own file" in app.text
    assert len(app.test.get("download_button")) == 2


def test_each_step_has_its_own_undo_and_reset():
    app = App(lesson="one-test")
    start = app.cells
    moved = app.act("set_dial", "one-test/bmi > 25", 27).act("set_dial", "one-test/bmi > 25", 30).cells
    assert moved == [53, 42, 58, 289] != start
    app.act("set_dial", "one-test/test", 0).act("set_dial", "order/operators", 1)
    assert app.act("undo_dial", "one-test").cells == moved
    assert app.act("undo_dial", "one-test").act("undo_dial", "one-test").cells == start
    assert app.act("set_dial", "one-test/bmi > 25", 30).act("reset_dials", "one-test").cells == start
    assert app.act("undo_dial", "one-test").cells == moved
    assert "different tables" in app.act("set_view", "lesson", "order").text


@pytest.mark.parametrize(
    ("number", "subject"),
    [
        (1, "One test gives one table"),
        (2, "many categories"),
        (3, "null rows"),
        (4, "Try every operator"),
        (5, "Draw once"),
        (6, "χ² = "),
        (7, "Shuffle who has the outcome"),
        (8, "Tuning a rule on noise"),
        (9, "Test it on others"),
        (10, "Pure noise"),
        (11, "Negative predictive value"),
        (12, "One test gives one table"),
    ],
)
def test_a_released_address_opens_the_lesson_on_its_subject(number, subject):
    app = App(example="diabetes", lesson=str(number), format="3", embed="true")
    assert subject in app.text
    assert app.session.notice is None


def test_a_rule_that_is_one_group_is_taught_by_its_members():
    group = "(at least 2 of age > 45, bmi > 25, map > 90)"
    app = App(lesson="chi-square", example="diabetes", outcome="y > 210", var=group, decide="best", format="2")
    assert re.findall('data-counts="([^"]+)"', app.html) == ["308 121", "279 150"]


def test_other_columns_stand_in_for_missing_tests_but_never_an_identifier(app, diabetes):
    app.upload(diabetes.rename_axis("id").reset_index(), "y > 210", "bmi > 30").go("learn")
    listed = re.search('<ol class="tests">(.*?)</ol>', app.act("set_view", "lesson", "many-tests").html)[1]
    assert re.findall(r"<li>(\w+)", listed)[:2] == ["bmi", "age"]
    assert "Other columns stand in" in app.text


def test_the_papers_example_stands_in_for_work_without_an_outcome(app, diabetes):
    assert "paper’s example, not your data. Choose the outcome first." in app.upload(diabetes.head(99)).go("learn").text
    assert sum(app.cells) == 442


def test_moving_a_lessons_outcome_reaches_no_one_who_is_set_aside(diabetes):
    app = App(example="diabetes", outcome="y > 210", var=["bmi > 30", "age > 45"], held_out="0.3", format="4")
    first = diabetes.drop(held_out_patients(diabetes, app.session.scenario.selection).index)
    app.go("learn").act("set_view", "lesson", "chi-square").act("set_dial", "chi-square/y > 210", 100)
    disagree, ill = (first.bmi > 30) != (first.age > 45), first.y > 100
    assert f'data-counts="{(disagree & ~ill).sum()} {(disagree & ill).sum()}"' in app.html
