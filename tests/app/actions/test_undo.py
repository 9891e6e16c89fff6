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


def test_undo_takes_back_a_change_of_simulation(app):
    before = app.act("open_demo", value="planted").session.dataset.digest
    assert app.act("simulate", "noise", "20").act("simulate", "noise", "30").session.dataset.digest != before
    assert app.act("undo").session.dataset.digest == before


def test_undo_finds_an_upload_behind_two_demonstrations(app, diabetes):
    app.upload(diabetes, "y > 210", "bmi > 30").act("open_demo", value="noise").act("open_demo", value="paper")
    assert "study.csv" in app.act("undo").act("undo").text


def test_many_changes_in_a_demonstration_keep_the_upload_within_reach(app, diabetes):
    before = app.upload(diabetes, "y > 210", "bmi > 30").session.desk
    app.act("open_demo", value="paper")
    for turn in range(app.session.history.maxlen + 5):
        app.cut(turn % 2, 20 + turn)
    while app.session.history and not app.session.desk.upload:
        app.act("undo")
    assert app.session.desk == before
