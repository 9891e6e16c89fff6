"""An edit of the codebook keeps the work, or changes nothing and says why."""

import csv
import io
import json
import re
from urllib.parse import parse_qs

import pandas as pd
import pytest

from bmcm_core import analyze
from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.parsing import parse_condition
from dashboard.actions.validation import open_second_file
from dashboard.cli.main import main
from dashboard.handover.exports import flagged_csv
from dashboard.handover.report import report_html
from dashboard.handover.study import Extras, Study
from dashboard.parts.wording import Names
from tests.app.app_driver import App
from tests.studies import AGES, DIED, OLDER

WARD = pd.DataFrame(
    {
        "age": AGES,
        "cp": [4 if age > 60 else 1 + age % 3 for age in AGES],
        "sex": [age % 2 for age in AGES],
        "pain": ["bad" if age > 68 else "poor" if age > 60 else "fine" for age in AGES],
        "fever": ["Yes" if age > 60 else None for age in AGES],
        "died": DIED,
    }
)
DATA = WARD.to_csv(index=False).encode()
LABELS = {"labels": {1: "typical", 2: "atypical", 3: "other", 4: "asymptomatic"}}


def label(app, column, value, text):
    return app.act("set_label", json.dumps([column, value]), text)


@pytest.mark.parametrize(
    ("entry", "condition", "words"),
    [
        ({"cp": LABELS | {"name": "chest pain"}}, "cp == 4", "chest pain is asymptomatic"),
        ({"cp": LABELS}, "cp > 2", "cp is other or asymptomatic"),
        ({"cp": LABELS}, "cp not in (1, 2)", "cp is neither typical nor atypical"),
        ({"cp": LABELS | {"order": [1, 2, 3, 4]}}, "cp >= 3", "cp is other or higher"),
        ({"cp": {"labels": {4: "asymptomatic"}}}, "cp == 4", "cp is asymptomatic"),
        ({"cp": {"labels": {1: "low", 2: "low"}}}, "cp == 1", "cp is low (1)"),
        ({"sex": {"labels": {0: "female", 1: "male"}}}, "not sex", "sex is female"),
        ({"sex": {"labels": {0: "no", 1: "yes"}}}, "sex", "sex is yes"),
        ({"age": {"name": "Age at entry", "unit": "years"}}, "age > 60", "Age at entry is above 60 years"),
    ],
)
def test_a_condition_is_said_by_its_labels(entry, condition, words):
    dataset = Dataset.from_file("", DATA, ReadOptions(), Codebook.parse(entry))
    assert Names(dataset).clause(parse_condition(condition)) == words


def test_a_condition_follows_its_level_through_new_labels_and_undo_goes_back():
    app = App().upload(DATA, "died", "pain in (bad, poor)").keep()
    label(app, "pain", "bad", "severe").act("toggle_level", f"{app.session.keys[0]}/0", "bad")
    app.act("toggle_level", f"{app.session.keys[0]}/0", "severe")
    label(app, "pain", "bad", "worst")
    assert (app.cells[:4], "pain is worst or poor" in app.text, len(app.session.workspace.options)) == (OLDER, True, 1)
    for _ in range(4):
        app.act("undo")
    assert (app.cells[:4], app.session.dataset.codebook) == (OLDER, Codebook())


def test_an_order_is_made_by_moving_levels_and_a_cutoff_keeps_its_level():
    app = App().upload(DATA, "died", "age > 60").go("data").act("set_view", "editing", "rows/pain")
    app.act("set_ordered", "pain", "true")
    for level in ("poor", "fine", "fine"):
        app.act("move_level", "pain", level)
    assert "In order: fine < poor < bad" in app.text
    assert "Label of fine in pain" in app.html
    app.act("remove_variable", app.session.keys[0]).act("add_variable", value="pain >= poor")
    assert "pain is moderate or higher" in label(app, "pain", "poor", "moderate").go("explore").text
    assert app.cells[:4] == OLDER


def test_a_caution_has_the_button_that_answers_it():
    app = App().upload(DATA, "died", "fever")
    assert "Blank means no" in app.go("report").text
    assert app.act("change_entry", "fever", '{"blank_means_no": true}').go("explore").cells[:4] == OLDER


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (("declare_missing", "pain", "bad"), "Nothing was changed.*no level “bad”"),
        (("set_entry", "read_as/pain", "day first"), "cannot be read as “Dates, day first”"),
        (("set_entry", "name/pain", "x" * 3000), "at most 2,000 characters"),
    ],
)
def test_an_edit_that_does_not_fit_loses_nothing(action, message):
    app = App().upload(DATA, "died", "pain == bad")
    workspace = app.session.workspace
    assert app.act(*action).session.workspace is workspace
    assert re.search(message, app.session.notice.text)


def test_the_second_file_gets_the_codebook_and_tuning_is_not_forgotten():
    app = App().upload(DATA, "died", "age > 60").cut(0, 47)
    open_second_file(app.session, "later.csv", WARD[2:].to_csv(index=False).encode())
    app.act("remove_variable", app.session.keys[0]).act("declare_missing", "age", "70")
    assert app.session.workspace.second.dataset.frame.age.isna().sum() == 1
    assert "was tuned in this study" in app.act("set_view", "published", "age > 47").act("validate_published").text


def test_a_later_column_is_marked_on_an_example_and_goes_into_its_link(app):
    scenario = app.session.scenario
    app.act("set_entry", "known_later/ltg", "true")
    again = App(**parse_qs(app.link.lstrip("?")))
    assert [(each.session.dataset.known_later, each.session.scenario) for each in (app, again)] == [
        ({"ltg"}, scenario)
    ] * 2


def test_names_and_labels_stay_text():
    name, word = "<img src=x onerror=alert(1)>", "=cmd|'<b>calc'!A1"
    app = App().upload(DATA, "died", "age > 60", "cp == 4")
    for key in ("name", "unit", "meaning"):
        app.act("set_entry", f"{key}/age", name)
    app.act("change_entry", "cp", json.dumps({"labels": LABELS["labels"] | {4: word}}))
    app.act("set_view", "editing", "list/cp")
    for page in app.everywhere():
        assert not any(markup in page.html + json.dumps(page.figures) for markup in ("<img src=x", "<b>calc"))
    dataset, work = app.session.dataset, app.session.work
    report = report_html(Study.of(dataset, work, Extras()))
    assert ("&lt;img src=x" in report, "<img src=x" in report, "<b>calc" in report) == (True, False, False)
    exported = flagged_csv(dataset.frame, analyze(dataset.frame, **work.scenario.to_dict())).decode("utf-8-sig")
    assert next(csv.DictReader(io.StringIO(exported)))["cp"] == f"'{word}"


def test_the_terminal_says_the_rule_in_the_codebooks_words(tmp_path, capsys):
    (file := tmp_path / "ward.csv").write_bytes(DATA)
    codebook = json.dumps({"cp": LABELS | {"name": "chest pain"}})
    assert main(["analyze", str(file), "--outcome", "died", "--var", "cp == 4", "--codebook", codebook]) == 0
    assert "In words: Flag a patient when chest pain is asymptomatic." in capsys.readouterr().out
