"""Under any labels, order, merging and negation, the levels that the words name are those that are counted."""

import html
import io
import json
import re
from operator import ge, gt, le, lt

import docx
import pandas as pd
import pyreadstat
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from bmcm_core import InputError, analyze
from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.evaluation import answers, resolve
from bmcm_core.question.parsing import parse_condition
from bmcm_core.question.scenario import Scenario
from dashboard.actions.codebook import use_codebook
from dashboard.actions.files import open_file
from dashboard.cli.main import main
from dashboard.handover.forms import report_file
from dashboard.handover.study import Extras, Study
from dashboard.parts.wording import Names
from dashboard.state.session import Session
from tests.app.app_driver import App
from tests.studies import as_labelled

VALUES = [[0, 1], [1, 2], [1, 2, 3, 4], ["Yes", "No"], ["red", "green", "blue"], ["mild", "moderate", "severe"]]
COMPARE = {"above": gt, "below": lt, "at least": ge, "higher": ge, "at most": le, "lower": le}
SIGNS = {">": "above ", "<": "below ", "≥": "at least ", "≤": "at most "}
# Words that mean yes, no, nothing or a rank, and words that are another level's value.
LABELS = ["Yes", "No", "Positive", "Negative", "Recurred", "Unknown", "mild", "severe", "red", "green"]


@st.composite
def entries(draw, values):
    labels = draw(st.lists(st.sampled_from(LABELS), min_size=len(values), max_size=len(values)))
    is_text = isinstance(values[0], str)
    # Text with one label merges. Codes that share one stay apart, as “low (1)” and “low (2)”.
    assume(is_text or len(set(labels)) == len(labels))
    kept = draw(st.sampled_from([0, len(values), len(values), *[1] * is_text]))
    entry = {"labels": dict(list(zip(values, labels, strict=True))[:kept])}
    return entry | ({"order": draw(st.permutations(values))} if draw(st.booleans()) else {})


@st.composite
def studies(draw):
    """The values have 3, 6, 12 and 24 patients, so that a count tells which of them it holds."""
    values = draw(st.sampled_from(VALUES))
    entry = draw(entries(values))
    names = st.sampled_from([*map(str, values), *entry["labels"].values()])
    forms = st.sampled_from(["x", "x == {}", "x != {}", "x in ({}, {})", "x > {}", "x >= {}", "x < {}", "x <= {}"])
    text = draw(st.sampled_from(["", "not "])) + draw(forms).format(draw(names), draw(names))
    cells = [value for place, value in enumerate(values) for _ in range(3 * 2**place)]
    frame = pd.DataFrame({"x": cells, "other": [int(row % 3 == 0) for row in range(len(cells))]})
    try:
        dataset = Dataset.from_file(
            "a.csv", frame.to_csv(index=False).encode(), ReadOptions(), Codebook.parse({"x": entry})
        )
        said = answers(condition := resolve(parse_condition(text), dataset.frame), dataset.frame)
    except InputError:
        assume(False)
    assume(said.yes.any() and said.no.any())
    return frame, entry, dataset, condition


def named_by(words, frame, entry, dataset):
    """The rows that a reader would take the words to mean, who knows the labels and the order."""
    shown = frame.x.map(lambda value: entry["labels"].get(value, str(value)))
    if found := re.fullmatch(r"(above|below|at least|at most) (\S+)|(\S+) or (higher|lower)", words):
        name, way = found[2] or found[3], found[1] or found[4]
        rising = [*map(str, dataset.frame.x.cat.categories)] if dataset.entry("x").order else []
        rising = rising if name in rising else ["No", "mild", "moderate", "severe"]
        ranks = shown.map({word: place for place, word in enumerate(rising) if word != "Unknown"})
        return COMPARE[way](*((frame.x, float(name)) if name.isdigit() else (ranks, rising.index(name))))
    if words in ("yes", "no") and set(shown) == {"0", "1"}:
        return frame.x == int(words == "yes")
    if found := re.fullmatch("(?:not|neither) (.*)", words):
        return ~shown.isin(found[1].split(" nor "))
    return shown.isin(words.split(" or "))


def check(words, flagged, study):
    """“Is not” claims nothing of the patients whose answer is unknown, and who are left out."""
    frame, entry, dataset, condition = study
    words = re.sub("^x (?:is |([<>≤≥]) )", lambda sign: SIGNS.get(sign[1], ""), words)
    if words == "x":
        words = "yes"
    if words in ("yes", "no") and {"Yes", "No"} & {*entry["labels"].values(), *frame.x}:
        words = words.capitalize()
    named = named_by(words, frame, entry, dataset)
    if words.startswith(("not ", "neither ")):
        named &= ~answers(condition, dataset.frame).undecided
    assert (words, int(named.sum())) == (words, flagged)


@settings(max_examples=settings.default.max_examples * 2)
@given(studies())
def test_in_the_sentence_and_in_the_json_and_when_typed_back(study):
    frame, entry, dataset, condition = study
    result, clause = analyze(dataset.frame, "other", [condition]), Names(dataset).clause(condition)
    for words in (clause, Names(dataset)(condition)):
        check(words, result.rule.table.flagged, study)
    assert analyze(dataset.frame, "other", [clause]).rule.table == result.rule.table
    shown = frame.x.map(lambda value: entry["labels"].get(value, str(value)))
    for listing in result.to_dict()["levels"]:
        for side, rows in zip(("yes", "no"), answers(condition, dataset.frame), strict=True):
            assert listing[side] == shown[rows].value_counts().to_dict()


@pytest.mark.slow
@settings(max_examples=settings.default.max_examples // 4, phases=[Phase.generate])
@given(studies(), st.booleans())
def test_on_the_page_in_the_terminal_and_in_both_reports(tmp_path_factory, capsys, study, is_outcome):
    frame, entry, _, condition = study
    outcome, variable = (str(condition), "other") if is_outcome else ("other", str(condition))
    app = App().upload(frame).act("change_entry", "x", json.dumps(entry))
    app.act("set_outcome", value=outcome).act("add_variable", value=variable).go("explore")
    tp, fp, fn, _ = app.cells[:4]
    counted = tp + (fn if is_outcome else fp)
    reported = Study.of(app.session.dataset, app.session.work, Extras())
    in_html = html.unescape(re.sub(r"(?s)<script.*?</script>|<[^>]+>", "", report_file(reported, ".html").decode()))
    in_word = " ".join(each.text for each in docx.Document(io.BytesIO(report_file(reported, ".docx"))).paragraphs)
    if is_outcome:
        chip = html.unescape(re.search('class="chip outcome">(.*?)<', app.html)[1])
        for words in (chip, *(re.search("The outcome was “(.*?)”", text)[1] for text in (in_html, in_word))):
            check(words, counted, study)
        return
    (file := tmp_path_factory.mktemp("study") / "a.csv").write_text(frame.to_csv(index=False))
    codebook = json.dumps({"x": entry | {"meaning": "drawn"}})
    assert main(["analyze", str(file), "--outcome", outcome, "--var", variable, "--codebook", codebook]) == 0
    for text in (app.text, capsys.readouterr().out, in_html, in_word):
        check(re.search(r"lag a patient when x is (.*?)\.", text)[1], counted, study)


@given(st.data(), studies())
def test_an_edit_of_labels_or_order_keeps_every_conditions_patients_or_is_refused(data, study):
    frame, entry, dataset, condition = study
    session, before = Session(), answers(condition, dataset.frame)
    open_file(session, "a.csv", frame.to_csv(index=False).encode())
    use_codebook(session, Codebook.parse({"x": entry}))
    session.jump_to(Scenario.parse(condition, [condition], where=condition, comparator=f"Old: {condition}"))
    workspace = session.workspace
    try:
        use_codebook(session, Codebook.parse({"x": data.draw(entries(frame.x.unique().tolist()))}))
    except InputError:
        assert session.workspace is workspace
    now = Scenario.parse(**session.scenario.to_dict()).resolved(session.dataset.frame)
    for each in (*now.conditions, now.where, now.comparator.rule):
        assert [*map(list, answers(each, session.dataset.frame))] == [*map(list, before)]


@pytest.mark.parametrize(("yes", "no"), [("Yes", "No"), ("Positive", "Negative")])
def test_a_file_in_which_zero_is_yes(yes, no):
    columns = {"smoker": [0] * 12 + [1] * 12, "died": [0] * 10 + [1] * 2 + [0] * 2 + [1] * 10}
    data = as_labelled(pyreadstat.write_sav, dict.fromkeys(columns, {0: yes, 1: no}), **columns)  # noqa: RUF024
    app = App().upload(data, "died", "smoker")
    assert (app.cells[:4], f"when smoker is {yes}." in app.text) == ([10, 2, 2, 10], True)
    assert f"is {no}" not in app.go("report").text.partition("Flag a patient")[2][:200]
    assert Names(app.session.dataset).clause(app.session.scenario.outcome) == f"died is {yes}"
