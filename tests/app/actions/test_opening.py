import re

from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.formats import read_file
from bmcm_core.saved.work import OwnFile, Work
from dashboard.actions.dispatch import attempting
from dashboard.actions.files import open_work
from tests.app.app_driver import App
from tests.driving import ROOT


def test_a_damaged_link_opens_the_default_with_a_notice():
    for query in ({"outcome": "y >", "format": "1"}, {"outcome": "y > 100"}, {"outcome": "z > 1", "format": "1"}):
        app = App(example="diabetes", **query)
        assert "This link is damaged" in app.text
        assert app.cells == [65, 65, 46, 266]


def test_a_saved_scenario_never_closes_the_users_file(app, diabetes):
    app.upload(diabetes.drop(columns=["age", "map"]), "y > 210", "bmi > 30")
    before = app.session.workspace
    with attempting(app.session):
        open_work(app.session, read_file((ROOT / "tests" / "fixtures" / "format-1.json").read_bytes()))
    assert "no columns “age” and “map”" in app.run().text
    assert app.session.workspace is before


def test_a_link_with_a_lesson_opens_learn_on_that_step():
    for scenario in ({}, {"example": "diabetes", "outcome": "y > 140", "var": "bmi > 30", "format": "1"}):
        app = App(lesson="prevalence", **scenario)
        assert re.search(r'<button[^>]*aria-current="step"[^>]*><span class="number">3 <', app.html)
        assert re.fullmatch(r"lesson=prevalence&example=diabetes&.*&format=\d", app.link)
        assert "lesson" not in app.go("explore").link


def test_a_link_that_names_only_an_example_opens_it_with_its_rule():
    app = App(example="breast_cancer", seed="3", format="3")
    assert (app.session.notice, str(app.session.scenario.outcome), app.session.scenario.seed) == (None, "malignant", 3)
    assert sum(app.cells) == 569
    for cut_short in (
        {"example": "breast_cancer"},
        {"example": "breast_cancer", "var": "mean_area > 9", "format": "3"},
    ):
        assert "This link is damaged" in App(**cut_short).text


def test_a_scenario_that_comes_before_its_file_waits_without_an_error(app):
    with attempting(app.session):
        open_work(app.session, Work(OwnFile(ReadOptions()), Scenario.parse("died", ["lactate > 2"])))
    assert app.session.notice is None
    assert "These settings need their data" in app.go("data").text
