"""The pages under Streamlit's AppTest: quick, and with no browser."""

import html
import json
import re

import pandas as pd
import plotly.graph_objects as go
import pytest
from streamlit.testing.v1 import AppTest

from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.files import read_file
from bmcm_core.saved.links import write_link
from dashboard import cache
from dashboard.actions.data import open_file, open_work
from dashboard.actions.dispatch import attempting, dispatch
from dashboard.demos import DEMOS
from tests import plain
from tests.driving import ROOT

PAGES = ["explore", "cutoffs", "rules", "report", "data"]


class App:
    def __init__(self, **query):
        self.test = AppTest.from_file(str(ROOT / "dashboard" / "app.py"), default_timeout=60)
        self.test.query_params.update(query)
        self.sent = 0
        self.run()

    @property
    def session(self):
        return self.test.session_state["session"]

    def run(self):
        self.test.run()
        assert not self.test.exception
        parts = [json.loads(part.proto.json) for part in self.test.get("bidi_component")]
        self.html = "".join(part.get("html", "") for part in parts)
        self.text = html.unescape(re.sub("<[^>]+>", "", self.html))
        assert "data-fault" not in self.html
        assert not re.search(r"\b(nan|NaN|None|inf)\b", re.sub("<[^>]+>", " ", self.html))
        return self

    def act(self, action, target="", value=""):
        self.sent += 1
        message = {"number": self.sent, "action": action, "target": str(target), "value": str(value)}
        dispatch(self.session, {"client": 1, "actions": [message]})
        return self.run()

    def cut(self, variable, value):
        key = self.session.outcome_key if variable == "outcome" else self.session.keys[variable]
        return self.act("set_cutoff", f"{key}/0", value)

    def go(self, page):
        self.test.switch_page(f"views/{page}.py")
        return self.run()

    def upload(self, frame, outcome=None, *variables):
        with attempting(self.session):
            open_file(
                self.session, "study.csv", frame if isinstance(frame, bytes) else frame.to_csv(index=False).encode()
            )
        if outcome:
            self.session.jump_to(Scenario.parse(outcome, variables, iterations=100))
        return self.run()

    def everywhere(self):
        for page in PAGES:
            yield self.go(page)
        self.go("learn")
        for lesson in range(9):
            yield self.act("set_view", "lesson", lesson)

    @property
    def cells(self):
        return [int(count.replace(",", "")) for count in re.findall(r'data-cell="\w+">([\d,]+)', self.html)]

    @property
    def figures(self):
        return [json.loads(html.unescape(figure)) for figure in re.findall('data-figure="([^"]+)"', self.html)]


@pytest.fixture
def app():
    return App()


def test_it_opens_on_the_papers_example(app):
    assert app.cells == [65, 65, 46, 266]
    assert [bar["x"] for bar in app.figures[0]["data"][:2]] == [[308, 279], [121, 150]]
    for words in (
        "χ² 81.5",
        "χ² 38.8",
        "z 4.01",
        "p = 0.035",
        "χ² 40.9",
        "49% to 67%",
        "not for decisions about patients",
    ):
        assert words in app.text


def test_every_figure_is_one_that_plotly_accepts(app):
    names = set()
    for shown in app.everywhere():
        for figure in shown.figures:
            figure["data"][0].pop("colorscale", None)  # Plotly's check knows CSS variables everywhere but there.
            names.add(go.Figure(figure).layout.meta["name"])
    assert len(names) == 6


def test_no_trend_gives_a_provisional_table_until_set_by_hand(app, diabetes):
    assert "no trend in slot 2" in app.cut("outcome", 140).text
    assert "Provisional" in app.text
    assert "Provisional" not in app.act("set_operator", 1, "or").text
    assert "by hand" in app.text
    assert app.cells == [*plain.table(diabetes.eval("age > 45 and bmi > 25 or map > 90"), diabetes.y > 140).values()]


def test_going_back_computes_nothing(app, monkeypatch):
    for cutoff in range(26, 36):
        app.cut(1, cutoff)
    for name in ("count_patterns", "run_scenario", "profile_column", "distribution"):
        monkeypatch.setattr(cache, name, None)
    assert app.cut(1, 30).cells == [31, 14, 80, 317]


def test_settings_that_what_if_ignores_compute_none_of_it(app, monkeypatch):
    app.go("rules")
    for name in ("orders", "chance", "stability", "ranking"):
        monkeypatch.setattr(cache, name, None)
    app.act("set_number", "iterations", 50).act("set_interval", value="exact").act("set_operator", 0, "or")
    assert "2,000 of 2,000 shuffles" in app.text


def test_explore_computes_no_what_if(app):
    assert app.session.caches.keys() == {"profiles", "_bins", "histogram", "_counts", "draws", "analysis"}


def test_too_many_draws_count_exactly_until_asked(app, monkeypatch):
    monkeypatch.setattr(cache, "LIVE_DRAWS", 300)
    assert "Counted exactly. 2 iterations would take 492 draws" in app.act("set_number", "iterations", 2).text
    assert 'data-counts="308 121"' in app.html
    assert "Counted exactly" not in app.act("run_monte_carlo").text
    assert 'data-counts="308 121"' not in app.html


def test_the_comparison_follows_a_long_monte_carlo_run(app, monkeypatch):
    monkeypatch.setattr(cache, "LIVE_DRAWS", 300)
    app.act("set_exact", value="true").act("pin").act("set_number", "iterations", 2)
    assert "2 Monte Carlo iterations" in app.act("run_monte_carlo").text.partition("What differs")[2]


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


def test_removing_a_variable_frees_only_its_slots(app):
    app.act("add_variable", value="glu > 90")
    for slot in range(3):
        app.act("set_operator", slot, "or")
    assert app.act("remove_variable", app.session.keys[1]).session.scenario.operators == (None, "or")
    assert app.act("remove_variable", app.session.keys[0]).session.scenario.operators == ("or",)
    assert len(app.act("undo").act("undo").session.scenario.variables) == 4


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
def test_corners_draw_on_every_page(outcome, variables):
    app = App(example="diabetes", outcome=outcome, var=variables, iterations="100", format="1")
    assert app.session.scenario == Scenario.parse(outcome, variables, iterations=100)
    app.act("suggest").act("pin").act("set_view", "aim", "specificity")
    assert all(shown.text for shown in app.everywhere())


def test_two_billion_patients_draw_on_every_page(app):
    frame = pd.DataFrame([[a, b, y, 10**8 * (1 + a * b * y * 12)] for a in (0, 1) for b in (0, 1) for y in (0, 1)])
    app.upload(frame.set_axis(list("abyn"), axis=1), "y", "a", "b").act("set_count", value="n")
    assert "over the limit" in app.text
    assert all("2,000,000,000 patients" in shown.text for shown in app.everywhere())


def test_the_demonstrations_show_what_they_say(app):
    def shown(name):
        return app.act("open_demo", value=name).text

    assert "Both operators hold up against chance" in shown("paper")
    assert "BMI > 25 alone separates better" in app.text
    assert "no trend in slot 2" in shown("no_trend")
    assert "Chance can explain the published trend in slots 1, 2 and 3" in shown("noise")
    assert "Simulated" in app.text
    assert "no trend in slot 2" in shown("planted")
    assert re.search(r"z −\d.\d\d, p = 0.000\dOR", app.text)
    app.act("simulate", "noise", 0).act("simulate", "patients", 100)
    for slot, operator in enumerate(["and", "or", "and"]):
        app.act("set_operator", slot, operator)
    assert (app.cells[1:3], sum(app.cells)) == ([0, 0], 100)
    assert DEMOS["order"].notice in shown("order")
    assert "age &gt; 45 AND bmi &gt; 30 OR ltg &gt; 4.5" in app.html
    assert "age &gt; 45 AND ltg &gt; 4.5 OR bmi &gt; 30" in app.act("move_variable", app.session.keys[1], 2).html
    assert "No rule" in app.act("move_variable", app.session.keys[2], 0).text


def test_the_trap_is_explained_for_the_outcome_at_hand(app):
    assert "25% have the outcome, so “no” is the safer answer" in app.go("learn").act("set_view", "lesson", 6).text
    assert "the trap is nearly shut" in app.cut("outcome", 140).text
    assert "OR gives it more often" in app.cut("outcome", 80).text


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


def test_a_damaged_link_opens_the_default_with_a_notice():
    for query in ({"outcome": "y >", "format": "1"}, {"outcome": "y > 100"}, {"outcome": "z > 1", "format": "1"}):
        app = App(example="diabetes", **query)
        assert "This link is damaged" in app.text
        assert app.cells == [65, 65, 46, 266]


def test_a_saved_scenario_never_closes_the_users_file(app, diabetes):
    app.upload(diabetes.drop(columns=["age", "map"]), "y > 210", "bmi > 30")
    before = app.session.desk
    with attempting(app.session):
        open_work(app.session, read_file((ROOT / "tests" / "fixtures" / "format-1.json").read_bytes()))
    assert "no columns “age” and “map”" in app.run().text
    assert app.session.desk is before


def test_a_refused_file_can_be_read_with_other_settings(app):
    app.go("data").upload(b"a,y\n1,0\n2,1,note\n3,1\n")
    assert "was not opened" in app.text
    assert app.act("set_reading", "header_row", 0).session.dataset.frame.shape == (4, 3)
    assert "was not opened" not in app.text


def test_missing_codes_keep_the_scenario_and_go_into_the_link(app):
    app.upload(pd.DataFrame({"a": [1, 2, 999, 8, 9], "y": [0, 0, 0, 1, 1]}), "y", "a > 5")
    assert app.act("set_reading", "missing", "999").cells == [2, 0, 0, 2]
    assert "1 patient left out for missing values: 1 without a" in app.text
    assert app.session.desk.source.options == ReadOptions(missing=("999",))
    assert "999" in write_link(app.session.desk.work)


def test_at_most_four_pins_are_compared(app, diabetes):
    for cutoff in (30, 31, 32, 33, 34):
        app.act("pin").cut(1, cutoff)
    assert len(app.session.desk.pins) == 4
    assert "BMI > 30, not BMI > 25" in app.text
    missed = [
        diabetes.eval(f"age > 45 and 25 < bmi <= {cutoff} and map > 90 and y > 210").sum()
        for cutoff in (30, 31, 32, 34)
    ]
    assert "Newly missed–" + "".join(map(str, missed)) in app.text
