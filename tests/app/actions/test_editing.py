import pytest

from dashboard.actions.dispatch import dispatch


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (("set_number", "iterations", "0"), "from 1 to 100,000"),
        (("set_number", "seed", "1.5"), "whole number"),
        (("set_number", "alpha", ""), "must be a number"),
        (("set_count", "", "bmi"), "must hold whole numbers"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(app, action, message):
    before = app.session.scenario
    assert message in app.act(*action).text
    assert app.session.scenario == before


def test_an_action_counts_once_and_never_on_other_data(app):
    stale = f"{app.session.keys[0]}/0"
    batch = {"client": 2, "actions": [{"number": 1, "action": "add_variable", "target": "", "value": "glu > 90"}]}
    dispatch(app.session, batch)
    dispatch(app.session, batch)
    assert len(app.session.scenario.variables) == 4
    opened = app.act("open_example", value="breast_cancer").session.scenario
    assert app.act("set_cutoff", stale, 1).session.scenario == opened


def test_removing_a_variable_keeps_the_other_runs_of_a_held_rule(app):
    app.act("add_variable", value="glu > 90")
    for slot, operator in enumerate(["and", "or", "and"]):
        app.act("set_operator", slot, operator)
    assert app.act("remove_variable", app.session.keys[1]).session.scenario.operators == ("or", "and")
    assert app.act("remove_variable", app.session.keys[0]).session.scenario.operators == ("and",)
    assert len(app.act("undo").act("undo").session.scenario.variables) == 4
    assert app.act("set_operator", 0).act("remove_variable", app.session.keys[1]).session.scenario.operators == (
        None,
        "and",
    )
