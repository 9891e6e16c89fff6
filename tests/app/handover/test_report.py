import html
import io
import re
import subprocess
import sys
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import pytest

from bmcm_core.formatting import fine_percent
from bmcm_core.method.counts import Table
from bmcm_core.method.measures import measures
from bmcm_core.question.selection import SECOND_FILE
from bmcm_core.question.settings import HeldOutRecord
from dashboard.handover.forms import report_file
from dashboard.handover.manuscript import STARD, TRIPOD_AI
from tests import plain
from tests.app.handover.studies import LATER, RULE, VISITS, WARD, study
from tests.ward import ward

LARGE = ward(3000, seed=1)
GOOD = {"frame": LARGE, "variables": ["(at least 2 of troponin > 20, lactate > 2, albumin < 35)"]}
LAB = {"comparator": "Lab: " + GOOD["variables"][0]}
BY_HAND = {"operators": ["or"]}
HOSTILE = "</w:t><b>&$x^${ PAGE }"
UNVERIFIED = LARGE.assign(septic=LARGE.septic.mask((LARGE.troponin <= 20) & (LARGE.index % 4 > 0)))


def page(reported):
    return re.search("<main.*</main>", report_file(reported, ".html").decode(), re.DOTALL)[0]


def words_of(markup):
    return " ".join(html.unescape(re.sub("<script.*?</script>|<[^>]+>", " ", markup, flags=re.DOTALL)).split())


def word(reported):
    return docx.Document(io.BytesIO(report_file(reported, ".docx")))


def cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


@pytest.mark.parametrize(
    ("step", "tone", "made"),
    [
        ("Choose another outcome", "bad", {"outcome": "albumin > 100"}),
        ("Do not use this rule", "bad", {"variables": ["height > 170"]}),
        ("Do not use this rule", "bad", {"frame": LARGE, "variables": ["albumin > 38"], "fixed": "rule"}),
        ("Weigh this rule against Lab", "mixed", LAB | {"frame": LARGE, "variables": ["grade > 1"]}),
        ("Do not replace Lab with", "bad", LAB | {"frame": LARGE, "variables": ["(troponin > 20 and height > 165)"]}),
        ("Do not replace Lab yet", "mixed", LAB | {"variables": ["troponin > 20"]}),
        (
            "Revise the rule",
            "bad",
            {"frame": LARGE, "variables": ["troponin > 20", "height > 170"], "operators": ["and"]},
        ),
        ("verify every outcome", "mixed", {"frame": UNVERIFIED, "variables": RULE[:1], "fixed": "rule"}),
        ("test it, unchanged, in new patients", "mixed", GOOD),
        ("test it in the held-out patients", "mixed", GOOD | {"held_out": 0.5, "testing": HeldOutRecord()}),
        ("test it, unchanged, in new patients", "mixed", GOOD | {"held_out": 0.5, "tuned": True}),
        ("test it again", "mixed", GOOD | {"held_out": 0.02}),
        ("in a separate study", "good", GOOD | {"held_out": 0.5}),
        ("whether using it helps", "good", GOOD | {"fixed": "rule"}),
        ("whether using it helps", "good", GOOD | {"held_out": SECOND_FILE, "second": ward(3000, seed=2)}),
        (
            "Check the second file",
            "mixed",
            GOOD | {"held_out": SECOND_FILE, "second": WARD.assign(albumin=WARD.albumin / 10)},
        ),
    ],
)
def test_the_next_step(step, tone, made):
    found = study(**made).verdicts["What is the next step?"]
    assert (step in found.headline, found.tone) == (True, tone)


def test_a_rule_out_rule_is_not_beaten_by_one_that_misses_its_minimum():
    made = {"frame": LARGE, "variables": ["troponin > 3"], "comparator": "Lab: troponin > 20", "held_out": 0.5}
    aimed = study(**made, search={"by": "specificity", "minimum": 0.9}).verdicts
    assert study(**made).verdicts["Is it better than Lab?"].headline == "Worse than Lab, by Youden’s J."
    assert (aimed["Is it better than Lab?"].headline, aimed["What is the next step?"].tone) == (
        "Lab misses the minimum.",
        "good",
    )


def test_the_manuscript_of_a_published_rule():
    document = word(study(fixed="rule", codebook={"lactate": {"name": "Lactate", "unit": "mmol/L"}}, **BY_HAND))
    headings = [each.text for each in document.paragraphs if each.style.name == "Heading 1"]
    assert headings == [
        "Summary",
        "Methods",
        "Results",
        "Limitations",
        "References",
        "STARD 2015 checklist",
        "How to reproduce this",
    ]
    _, patients, measured, counts, *_, checklist = map(cells, document.tables)
    sides = [WARD[WARD.septic == side] for side in (1, 0)]
    lactate = next(row for row in patients if row[0] == "Lactate (mmol/L)")
    assert [float(cell.split()[0]) for cell in lactate[1:3]] == pytest.approx([side.lactate.median() for side in sides])
    assert ["crp", " / ".join(str(side.crp.isna().sum()) for side in sides)] in [row[::3] for row in patients]
    table = plain.table(WARD.eval(" or ".join(RULE)), WARD.septic == 1)
    assert [row[1:3] for row in counts[2:4]] == [
        [str(table[cell]) for cell in pair] for pair in (("tp", "fp"), ("fn", "tn"))
    ]
    assert all(re.fullmatch(r"\d+\.\d%\n\(\d+\.\d% to \d+\.\d%; \d+ of \d+\)", row[1]) for row in measured[1:6])

    items = {row[0]: row[2:] for row in checklist[1:]}
    captions = {each.text.partition(".")[0]: each.text for each in document.paragraphs if each.style.name == "Caption"}
    assert ("Flow of patients" in captions[items["19"][0]], "against the outcome" in captions[items["23"][0]]) == (
        True,
        True,
    )
    assert (items["8"][0], items["8"][1].startswith("[Author")) == ("", True)
    assert all(shape.image.horz_dpi == 300 for shape in document.part.package.image_parts)
    assert len(document.inline_shapes) == 2


def test_the_checklists_have_every_item():
    for items, last, parts in ((STARD, 30, 34), (TRIPOD_AI, 27, 52)):
        assert (len(items), {int(re.match(r"\d+", item.number)[0]) for item in items}) == (parts, {*range(1, last + 1)})


@pytest.mark.parametrize(
    "made",
    [
        {"outcome": "albumin > 100"},
        {"frame": WARD[:25], "variables": ["troponin > 9999", "lactate > 0"]},
        {"count": "grade", "held_out": 0.3, "where": "albumin > 30", "prevalence": 0.0004, "by": "site"},
        {"frame": VISITS, "patient": "who", "site": "site", "variables": ["crp > 20", *RULE]},
        {"frame": VISITS, "patient": "who", "variables": ["troponin > 9999"]},
        {"frame": UNVERIFIED, "variables": RULE[:1]},
        {
            "frame": LATER,
            "outcome": "septic within 20 of futime",
            "variables": ["lactate / albumin > 0.05"],
            "fixed": "rule",
        },
        {"held_out": SECOND_FILE, "second": LARGE[["troponin", "lactate", "septic"]], "site": "site"},
    ],
)
@pytest.mark.slow
def test_an_odd_study_has_every_form(made):
    reported = study(**made)
    texts = [words_of(page(reported)), " ".join(word(reported).element.itertext())]
    assert [re.findall(r"\b(?:nan|None|inf)\b", text) for text in texts] == [[], []]
    assert all("the next step?" in text for text in texts)


@pytest.mark.slow
def test_text_stays_text_and_no_row_leaves():
    frame = WARD.rename(columns={"lactate": HOSTILE}).assign(
        name=[f"PRIVATE{row}" for row in range(400)],
        doctor=np.where(WARD.index < 2, "PRIVATE", np.where(WARD.index % 2, "A", "B")),
        site=WARD.site.replace("West", HOSTILE),
        seen=pd.date_range("2021-01-01", periods=400),
    )
    reported = study(frame, variables=["troponin > 20", f"`{HOSTILE}` > 2"], site="site")
    reported = replace(reported, dataset=replace(reported.dataset, title="\ud800\x07" + "x" * 300))
    text = "".join(each.text for each in word(reported).paragraphs)
    assert (HOSTILE in text, "“\ufffd\ufffdxxx" in text) == (True, True)
    figures = zipfile.ZipFile(io.BytesIO(report_file(reported, ".zip")))
    sites = ElementTree.fromstring(
        figures.read(next(name for name in figures.namelist() if name.endswith("sites.svg")))
    )
    assert HOSTILE in "".join(sites.itertext())
    inside = zipfile.ZipFile(io.BytesIO(report_file(reported, ".docx"))).read("word/document.xml").decode()
    assert ("doctor" in inside, "PRIVATE" in inside + page(reported)) == (True, False)


def test_rounding():
    assert [*map(fine_percent, (0, 0.0004, 0.5, 0.9996, 1))] == ["0.0%", "0.040%", "50.0%", "99.960%", "100.0%"]
    specificity = measures(Table(tp=1, fn=1, tn=986, fp=14), "wilson")["specificity"]
    assert (specificity.value_text, specificity.interval_text) == ("98.6%", "97.7% to 99.2%")


@pytest.mark.slow
def test_the_dashboard_starts_without_the_libraries_for_word():
    code = "import sys, dashboard.views.report, dashboard.cli.commands\n"
    code += "print({'docx', 'matplotlib'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True, stderr=subprocess.DEVNULL) == "set()\n"
