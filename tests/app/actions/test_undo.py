from dataclasses import replace

import pytest

from dashboard.state.session import Workspace


def test_undo_takes_back_each_change_by_hand_and_a_drag_at_once(app):
    def drag(place, *values):
        key = app.session.keys[place]
        return [("set_cutoff", f"{key}/0", str(value)) for value in values]

    first = app.session.keys[0]
    changes = [
        drag(0, 46, 47, 48),
        drag(1, 26, 27),
        [("move_variable", first, "1"), ("move_variable", first, "2"), ("set_exact", "", "false")],
        [("add_variable", "", "sex == 1")],
        [("add_variable", "", "sex == 2")],
        [("set_number", "iterations", "200"), ("set_number", "iterations", "500")],
        [("set_operator", "0", "or")],
    ]
    before = []
    for change in changes:
        before.append(app.session.scenario)
        for action in change:
            app.act(*action)
    assert [app.act("undo").session.scenario for _ in changes] == before[::-1]
    assert not app.session.history


def test_undo_finds_an_upload_behind_two_examples(app, diabetes):
    app.upload(diabetes, "y > 210", "bmi > 30").act("open_example", value="breast_cancer").act(
        "open_example", value="diabetes"
    )
    assert "study.csv" in app.act("undo").act("undo").text


@pytest.mark.slow
def test_many_changes_in_an_example_keep_the_upload_within_reach(app, diabetes):
    before = app.upload(diabetes, "y > 210", "bmi > 30").session.workspace
    app.act("open_example", value="diabetes")
    for turn in range(app.session.history.maxlen + 5):
        app.cut(turn % 2, 20 + turn)
    while app.session.history and not app.session.workspace.upload:
        app.act("undo")
    assert app.session.workspace == before


def test_redo_repeats_what_undo_took_back_until_something_changes(app):
    scenarios = [app.cut(place, 40).session.scenario for place in range(3)]
    app.act("undo").act("undo").act("undo")
    assert [app.act("redo").session.scenario for _ in range(4)] == [*scenarios, scenarios[-1]]
    changed = app.act("undo").cut(0, 50).session.scenario
    assert app.act("redo").session.scenario == changed


def test_keeping_and_removing_an_option_are_steps_of_their_own(app):
    app.keep("A").cut(0, 50).keep("B").act("remove_option", "A")
    steps = ["undo"] * 4 + ["redo"] * 4
    kept = ["".join(each.name for each in app.act(step).session.workspace.options) for step in steps]
    assert kept == ["AB", "A", "A", "", "A", "A", "AB", "B"]


def test_only_the_last_closed_file_stays_in_memory(app, diabetes):
    def rows_held():
        workspaces = [app.session.workspace, *app.session.history, *app.session.future]
        return {
            len(each.dataset.frame)
            for workspace in workspaces
            for each in (workspace, workspace.second)
            if each and each.upload
        }

    for rows in (10, 20, 30):
        app.upload(diabetes.head(rows))
    assert rows_held() == {20, 30}
    app.act("undo").upload(diabetes.head(40))
    assert rows_held() == {20, 40}
    for rows in (1, 2, 3):
        second = Workspace.of_upload(app.session.workspace.upload._replace(data=b"a,y\n" + b"1,0\n" * rows))
        app.session.jump(replace(app.session.workspace, second=second))
    assert rows_held() == {40, 2, 3}
    app.act("forget")
    assert rows_held() == set()
