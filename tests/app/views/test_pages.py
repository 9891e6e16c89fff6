import re

import pandas as pd
import plotly.graph_objects as go
import pytest

from bmcm_core.question.scenario import Scenario
from tests import plain
from tests.app.app_driver import App


def test_it_opens_on_the_papers_example(app):
    assert app.cells == [65, 65, 46, 266]
    assert re.findall('data-counts="([^"]+)"', app.html) == ["308 121", "279 150"]
    widths = re.findall(r'<rect class="bar \w+"[^>]* width="([\d.]+)%', app.html)
    assert list(map(float, widths)) == [round(100 * count / 308, 1) for count in (308, 121, 279, 150)]
    for words in (
        "χ² 81.5",
        "χ² 38.8",
        "z 4.01",
        "p = 0.035",
        "χ² 40.9",
        "49.3% to 67.3%",
        "not for decisions about patients",
    ):
        assert words in app.text


def test_every_figure_is_one_that_plotly_accepts(app):
    names = set()
    for shown in app.everywhere():
        for figure in shown.figures:
            figure["data"][0].pop("colorscale", None)  # Plotly's check knows CSS variables everywhere but there.
            names.add(go.Figure(figure).layout.meta["name"])
    assert names == {"bmcm-heat-map", "bmcm-sweep"}


def test_no_trend_gives_a_provisional_table_until_set_by_hand(app, diabetes):
    assert "no trend in slot 2" in app.cut("outcome", 140).text
    assert "Provisional" in app.text
    assert "Provisional" not in app.act("set_operator", 1, "or").text
    assert "ORheld" in app.text
    assert app.cells == [*plain.table(diabetes.eval("age > 45 and bmi > 25 or map > 90"), diabetes.y > 140).values()]


@pytest.mark.parametrize(
    ("outcome", "variables"),
    [
        ("y > 999", ["age > 45", "bmi > 25"]),
        ("y > 0", ["age > 45", "bmi > 25"]),
        ("y > 345", ["age > 99", "bmi > 0", "map > 90"]),
        ("y > 210", []),
        ("y > 210", ["bmi > 25"]),
        ("y > 210", ["bmi > 25", "bmi > 25"]),
        ("sex == 1", ["sex != 1", "age in (50, 51)"]),
        ("(y > 300 or y < 50)", ["((age > 45 and bmi < 30) or map > 90)", "glu > 90"]),
        ("y > 150", [f"{name} > {cutoff}" for name in ("age", "bmi", "hdl") for cutoff in range(25, 55, 3)]),
    ],
)
@pytest.mark.slow
def test_corners_draw_on_every_page(outcome, variables):
    app = App(example="diabetes", outcome=outcome, var=variables, iterations="100", format="1")
    assert app.session.scenario == Scenario.parse(outcome, variables, iterations=100)
    app.act("find_rule", "variables").keep().act("set_view", "aim", "specificity")
    assert all(shown.text for shown in app.everywhere())


@pytest.mark.slow
def test_two_billion_patients_draw_on_every_page(app):
    frame = pd.DataFrame([[a, b, y, 10**8 * (1 + a * b * y * 12)] for a in (0, 1) for b in (0, 1) for y in (0, 1)])
    app.upload(frame.set_axis(list("abyn"), axis=1), "y", "a", "b").act("set_count", value="n")
    assert "over the limit" in app.text
    assert all("2,000,000,000 patients" in shown.text for shown in app.everywhere())


def test_a_link_to_a_simulation_opens_with_its_settings():
    assert "no trend in slot 2" in App(simulation='{"kind": "planted"}', format="4").text
    app = App(simulation='{"kind": "planted", "noise": 0, "patients": 100}', format="4")
    for slot, operator in enumerate(["and", "or", "and"]):
        app.act("set_operator", slot, operator)
    assert (app.cells[1:3], sum(app.cells)) == ([0, 0], 100)


@pytest.mark.parametrize(
    ("group", "place", "column", "left"),
    [
        ("(age > 45 or bmi > 25 or map > 90)", 1, "bmi", "(age > 45 or map > 90)"),
        ("(age > 45 and bmi > 25)", 0, "age", "bmi > 25"),
        ("(at least 3 of age > 45, bmi > 25, map > 90)", 2, "map", "(at least 2 of age > 45, bmi > 25)"),
        ("((age > 45 and bmi > 25) or map > 90)", 1, "bmi", "(age > 45 or map > 90)"),
        ("(age > 45 or bmi > 25)", 0, "bmi", "(age > 45 or bmi > 25)"),
    ],
)
def test_one_member_of_a_group_is_removed_unless_another_has_taken_its_place(group, place, column, left):
    app = App(example="diabetes", outcome="y > 210", var=[group, "glu > 90"], format="1")
    assert "Remove BMI from the group" in app.html
    app.act("remove_member", f"{app.session.keys[0]}/{place}", column)
    assert app.session.scenario.variables == Scenario.parse("y > 210", [left, "glu > 90"]).variables
