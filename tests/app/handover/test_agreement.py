"""The page and every download tell the same figures and warnings."""

import csv
import html
import io
import json
import re
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from dashboard.handover.forms import report_file
from dashboard.handover.manuscript import manuscript, title
from dashboard.handover.study import Extras, Study
from tests.app.app_driver import App
from tests.app.handover.studies import LATER, RULE, VISITS, WARD, dataset, found, of, study
from tests.app.handover.test_report import LARGE, cells, page, word, words_of
from tests.ward import ward

SOUTH = LARGE.site == "South"
FAILS_IN_THE_SOUTH = LARGE.assign(
    troponin=LARGE.troponin.mask(SOUTH, LARGE.troponin.sample(frac=1, random_state=0).to_numpy())
)


def tables(markup, kind):
    """Without the brackets and line breaks in which the forms differ."""
    return [
        [
            [bare(words_of(cell)) for cell in re.findall("<t[hd][ >].*?</t[hd]>", row)]
            for row in re.findall("<tr.*?</tr>", grid)
        ]
        for grid in re.findall(f'<table class="{kind}">.*?</table>', markup)
    ]


def bare(text):
    return " ".join(re.sub("[()]", "", text).split())


def of_the_page(app):
    session = app.session
    return Study.of(session.dataset, session.work, Extras(by=session.view.get("by")))


def text_of(reported):
    return " ".join(each.text for each in word(reported).paragraphs)


@pytest.fixture(scope="module")
def tested():
    app = App().upload(ward(900), "septic").act("set_share", value=30).find().keep("Today", "albumin < 35")
    return app.go("validate").act("try_rule", app.session.outcome_key).act("set_view", "by", "site")


@pytest.mark.slow
def test_the_page_and_every_download_agree(tested):
    on_validate, on_report = tested.go("validate").html, tested.go("report").html
    reported = of_the_page(tested)
    markup, document = page(reported), word(reported)
    in_word = [[[bare(cell) for cell in row] for row in cells(table)] for table in document.tables]
    grids = tables(markup, "grid")
    assert (tables(on_report, "grid"), tables(on_report, "choices")) == (grids, tables(markup, "choices"))
    # The last word on single tests is the page's alone.
    assert [grid[0][:2] for grid in grids if grid not in in_word] == [
        ["The rule’s lead over", "Sensitivity"],
        ["", "Sensitivity"],
    ][: 1 + bool(reported.findings.slots)]
    prose = {
        re.sub(r"(Table|Figure)\s\d+|\[[\d, ]+\]", "", html.unescape(text))
        for text in re.findall('<p class="prose">(.*?)</p>', markup)
    }
    written = {re.sub(r"(Table|Figure)\s\d+|\[[\d, ]+\]", "", each.text) for each in document.paragraphs}
    assert (len(prose) > 20, prose - written) == (True, set())

    heads, *measures = next(grid for grid in grids if grid[0][0].startswith("Measure"))
    assert heads[1:] == ["Held out", "Cross-validated", "Apparent"]
    assert [row[1:] for row in tables(on_validate, "measures")[0]] == [row[1:3] for row in (heads, *measures)]
    results = json.loads(report_file(reported, ".json"))
    flat = dict(csv.reader(io.StringIO(report_file(reported, ".csv").decode("utf-8-sig"))))
    for side, shown in zip(("held_out", "cross_validated", "derivation"), measures[0][1:], strict=True):
        value = results["validation"][side]["metrics"]["sensitivity"]["value"]
        assert shown.startswith(f"{value:.1%}")
        assert float(flat[f"validation.{side}.metrics.sensitivity.value"]) == value

    boxes = [row[1:] for row in tables(markup, "choices")[0][1:]]
    for options in (results["brief"]["options"], results["comparison"]["rows"]):
        assert [[f"{each[name]:.0f}" for name in ("found", "missed", "false_alarms")] for each in options] == boxes
    assert [row[1:] for row in in_word[0][1:]] == boxes
    assert [[cell.split()[0] for cell in row[1:4]] for row in tables(on_validate, "fact-box")[0][1:]] == boxes
    slide = zipfile.ZipFile(io.BytesIO(report_file(reported, ".zip"))).read("fact-box.svg")
    assert [text for text in ElementTree.fromstring(slide).itertext() if text.isdigit()] == [
        n for row in boxes for n in row
    ]


@pytest.mark.parametrize("settings", [{}, {"fixed": "rule"}, {"held_out": 0.5}])
def test_a_site_at_which_the_rule_fails_is_named_everywhere(settings):
    reported = study(FAILS_IN_THE_SOUTH, variables=RULE[:1], site="site", **settings)
    (warning,) = (text for text in reported.validation.warnings if "“South”" in text)
    markup = page(reported)
    assert [warning in text for text in (words_of(markup), text_of(reported), str(reported.validation))] == [True] * 3
    assert "“South”" in re.search('<p class="trust">(.*?)</p>', markup)[1]


def test_a_warning_of_validate_on_a_column_that_was_never_named_as_the_site_reaches_the_report():
    app = App().upload(FAILS_IN_THE_SOUTH[["troponin", "site", "septic"]], "septic", RULE[0])
    assert "lower sensitivity in South" in app.go("validate").text
    assert "did clearly worse in “South” of “site”" in app.go("report").text


def test_a_test_that_cannot_run_leaves_the_report_and_its_downloads():
    frame = WARD.assign(septic=WARD.septic.mask(WARD.site == "South", 0))
    app = App().upload(frame, "septic", *RULE).act("set_aside", value="site == South")
    app.go("validate").act("try_rule", app.session.outcome_key)
    assert "cannot be tested" in app.text
    assert "could not be run" in app.go("report").text
    assert (sum(app.cells), len(app.test.get("download_button"))) == ((WARD.site != "South").sum(), 7)
    assert "No held-out patient has the outcome" in text_of(of_the_page(app))


def test_the_methods_tell_only_of_permutations_that_were_run():
    assert not re.search("permut|steps? [12]", text_of(found(site="site")), re.IGNORECASE)
    repeated = text_of(study(VISITS, patient="who", site="site"))
    assert ("permutations moved whole" in repeated, bool(re.search("fold|steps? [12]", repeated))) == (True, False)


def test_each_reference_is_cited_and_each_citation_listed():
    text = [
        block for block in manuscript(study(LATER, "septic within 20 of futime", site="site")) if isinstance(block, str)
    ]
    listed = [int(match[1]) for block in text if (match := re.match(r"\[(\d+)\] ", block))]
    cited = [int(n) for block in text for each in re.findall(r" \[([\d, ]+)\]", block) for n in each.split(",")]
    assert (list(dict.fromkeys(cited)), len(listed) > 10) == (listed, True)


def test_the_summary_tells_of_a_better_regression_and_of_patients_without_an_answer():
    frame = LARGE.assign(lactate=LARGE.lactate.mask(LARGE.index < 97))
    data = dataset(frame)
    reported = study(frame, variables=["troponin > 3", "lactate > 0.2"], operators=["and"])
    summary = text_of(of(data, reported.scenario)).partition("Methods")[0]
    assert "Worse than the regression" in summary
    assert f"could change {(frame.lactate.isna() & (frame.troponin > 3)).sum()} answers" in summary


def test_a_range_of_one_value_a_title_without_a_unit_and_the_follow_up():
    frame = LATER.assign(lactate=LATER.lactate.mask((LATER.index < 40) & (LATER.septic == 0)))
    reported = study(frame, "septic within 20 of futime")
    text = text_of(reported)
    assert ("Missing values could change" in text, re.findall(r"([\d.]+%) (?:and|to) \1", text)) == (True, [])
    assert "“septic” during follow-up" in title(reported)
    assert "In all 400 patients with a recorded time, the median follow-up" in text


def drawn_sites(names):
    frame = LARGE.assign(site=pd.Series(np.resize(names, len(LARGE))))
    files = zipfile.ZipFile(io.BytesIO(report_file(study(frame, site="site"), ".zip")))
    drawing = files.read(next(name for name in files.namelist() if name.endswith("sites.svg"))).decode()
    return drawing, files.read("captions.txt").decode()


@pytest.mark.filterwarnings("error:Glyph")
def test_names_that_the_font_lacks_are_numbered_and_keyed():
    foreign = ["東京", "दिल्ली", "กรุงเทพ", "القاهرة"]
    drawing, captions = drawn_sites([*foreign, "Zürich"])
    assert ("Zürich" in drawing, [name for name in foreign if name in drawing]) == (True, [])
    keyed = re.search("stand for: (.*)\\.", captions)[1]
    assert sorted(each.split(", ")[1] for each in keyed.split("; ")) == sorted(foreign)
    assert len(re.findall(r"No\. \d", drawing)) == len(foreign)


@pytest.mark.slow
def test_two_hundred_sites_keep_a_size_that_can_be_read():
    drawing, captions = drawn_sites([f"Clinic {n:03}" for n in range(200)])
    assert min(map(float, re.findall(r"font(?:-size)?: ([\d.]+)px", drawing))) >= 7
    assert "200, Clinic 199" in captions
