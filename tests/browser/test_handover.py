import hashlib
import io
import json
import re
import subprocess
import unicodedata

import pandas as pd
import pytest
from pypdf import PdfReader

from bmcm_core import analyze
from tests.driving import BMCM

SCENARIO = {"outcome": "y > 210", "variables": ["age > 45", "bmi > 30", "map > 90"], "iterations": 3, "seed": 5}
SCENARIO["fixed"] = "variables"  # The example opens on its cutoffs, and one of them is moved.
SCENARIO["operators"] = ["and", "and"]  # Keeping an option holds them.


def adjusted(visit):
    visitor = visit()
    visitor.click("Keep as an option")
    for name, value in (("BMI exact cutoff", 30), ("Exact number of iterations", 3), ("Seed", 5)):
        visitor.type(name, value)
    return visitor


def test_the_address_restores_the_scenario_on_any_page(visit):
    visitor = adjusted(visit)
    shown = visitor.counts()
    assert visit(visitor.link()).counts() == shown
    visitor.go("Compare")
    with visitor.rerun():
        visitor.page.go_back()
    assert visitor.counts() == shown
    with visitor.rerun():
        visitor.page.go_forward()
    visitor.visit(visitor.link())
    visitor.go("Explore")
    assert visitor.counts() == shown
    assert "This link is damaged" in visit(visitor.link()[:-20]).text()


def test_screen_files_command_line_and_library_agree(visit, diabetes, tmp_path):
    expected = analyze(diabetes, **SCENARIO).to_dict()
    counts, table = [[slot["and"], slot["or"]] for slot in expected["slots"]], expected["rule"]["table"]
    visitor = adjusted(visit)
    assert (visitor.counts(), visitor.table()) == (counts, table)
    visitor.go("Report")
    assert visitor.table() == table
    assert json.loads(visitor.download("Results (JSON)")) == expected
    assert f'"slots.1.and",{counts[0][0]}\n' in visitor.download("Results (CSV)").decode()
    flagged = pd.read_csv(io.BytesIO(visitor.download("Data with flags")))
    assert flagged.rule_flag.tolist() == diabetes.eval("age > 45 and bmi > 30 and map > 90").tolist()

    saved = visitor.download("Scenario (JSON)")
    (tmp_path / "saved.json").write_bytes(saved)
    printed = subprocess.check_output([*BMCM, "analyze", "--scenario", "saved.json", "--json"], cwd=tmp_path)
    assert json.loads(printed) == expected
    subprocess.check_call([*BMCM, "report", "--scenario", "saved.json", "-o", "report.html"], cwd=tmp_path)
    # By digest, because pytest takes minutes to describe how two files of this size differ.
    reports = visitor.download("Report (HTML)"), (tmp_path / "report.html").read_bytes()
    assert len({hashlib.sha256(report).digest() for report in reports}) == 1

    other = visit("/data")
    other.upload("saved.json", saved, kind="scenario")
    other.go("Explore")
    assert (other.counts(), other.table()) == (counts, table)
    before, after = (
        diabetes.eval(f"age > 45 and bmi > {cutoff} and map > 90 and y > 210").sum() for cutoff in (25, 30)
    )
    assert f"Against Today, per 1,000: {1000 * (before - after) / 442:.0f} fewer found" in other.text()

    other.context.set_offline(True)
    other.page.goto((tmp_path / "report.html").as_uri())
    assert (other.counts(), other.table()) == (counts, table)
    assert other.page.locator(".bars rect").count() == 4
    for words in ("The baseline", "for each case lost", "Usuzaki", "Data digest"):
        assert words in other.page.inner_text("main")


def printed(page):
    """Each page's text, and the share of its height that this reaches down to."""
    texts, depths = [], []
    for sheet in PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages:
        heights = []

        def note(text, matrix, within, *_, heights=heights):
            if text.strip() and not re.search(r"Page \d", text):
                heights.append(within[5] * matrix[3] + matrix[5])

        texts.append(" ".join(unicodedata.normalize("NFKC", sheet.extract_text(visitor_text=note)).split()))
        depths.append(1 - min(heights) / float(sheet.mediabox.height))
    return texts, depths


def test_printing_the_page_gives_the_report_itself(visit, tmp_path):
    visitor = visit("/report", color_scheme="dark")
    before = visitor.text()
    texts, depths = printed(visitor.page)
    assert visitor.text() == before
    for words in ("Flag a patient when", "The next step", "Of 1,000 people", "The largest caveat"):
        assert words in texts[0]
    assert [f"Page {place} of {len(texts)}" in text for place, text in enumerate(texts, 1)] == [True] * len(texts)
    assert min(depths) > 0.5
    assert visitor.download("Manuscript (Word)").startswith(b"PK")
    (tmp_path / "report.html").write_bytes(visitor.download("Report (HTML)"))
    visitor.page.goto((tmp_path / "report.html").as_uri())
    visitor.page.wait_for_selector(".main-svg")
    assert printed(visitor.page)[0] == texts


def test_the_report_fits_one_screen_and_follows_the_prevalence(visit):
    visitor = visit("/report")
    assert visitor.page.get_by_text("The largest caveat").bounding_box()["y"] < 860
    visitor.type("Prevalence in percent", 2)
    caught, alarms = 0.02 * 65 / 111, 0.98 * 65 / 331
    assert visitor.page.locator("[data-population=ppv]").inner_text() == f"{caught / (caught + alarms):.0%}"
    assert "12 have it and are found" in visitor.text()


@pytest.mark.parametrize(("kind", "start", "least"), [("PNG", b"\x89PNG", 20_000), ("SVG", b"<svg", 3000)])
def test_every_chart_saves_as_an_image(visit, kind, start, least):
    visitor = visit()
    images = []
    for page in ("Explore", "Compare"):
        visitor.go(page)
        for button in visitor.page.get_by_role("button", name=f"Save the chart as {kind}").all():
            with visitor.page.expect_download() as download:
                button.click()
            images.append(download.value.path().read_bytes())
    assert len(set(images)) == 4
    assert all(image.startswith(start) and len(image) > least for image in images)
