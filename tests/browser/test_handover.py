import hashlib
import io
import json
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
    results = json.loads(visitor.download("Results (JSON)"))
    # Only the page has seen the drag.
    assert results["scenario"]["record"].keys() - expected["scenario"]["record"].keys() == {"tuned", "declared"}
    expected["scenario"]["record"] = results["scenario"]["record"]
    assert results.items() >= expected.items()
    assert f'"slots.1.and",{counts[0][0]}\n' in visitor.download("Results (CSV)").decode()
    flagged = pd.read_csv(io.BytesIO(visitor.download("Data with flags")))
    assert flagged.rule_flag.tolist() == diabetes.eval("age > 45 and bmi > 30 and map > 90").tolist()

    saved = visitor.download("Scenario (JSON)")
    (tmp_path / "saved.json").write_bytes(saved)
    printed = subprocess.check_output([*BMCM, "analyze", "--scenario", "saved.json", "--json"], cwd=tmp_path)
    assert json.loads(printed) == expected
    subprocess.check_call([*BMCM, "report", "--scenario", "saved.json", "-o", "report.html"], cwd=tmp_path)
    # By digest, because pytest is slow to describe how two such files differ.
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
    for words in ("Against “Today”", "for each case lost", "Usuzaki", "Data digest"):
        assert words in other.page.text_content("main")


def printed(page):
    sheets = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    return [" ".join(unicodedata.normalize("NFKC", sheet.extract_text()).split()) for sheet in sheets]


def test_printing_the_page_gives_the_report_itself(visit, tmp_path):
    visitor = visit("/report", unfolds=False, color_scheme="dark")
    before = visitor.text()
    (sheet,) = printed(visitor.page)
    assert visitor.text() == before
    for words in ("Should we use this rule", "Flag no one", "These figures come from", "not for decisions"):
        assert words in sheet
    assert visitor.download("Manuscript (Word)").startswith(b"PK")
    (tmp_path / "report.html").write_bytes(visitor.download("Report (HTML)"))
    visitor.page.goto((tmp_path / "report.html").as_uri())
    assert printed(visitor.page) == [sheet]


def test_the_pages_what_if_changes_no_work_and_starts_afresh_at_another_prevalence(visit):
    visitor = visit("/report", unfolds=False)
    link, before, change = visitor.link(), visitor.table(), visitor.page.locator("[data-change]")
    visitor.slider("BMI cutoff").press("End")
    visitor.page.get_by_label("5%", exact=True).check()
    moved = visitor.table()
    visitor.click("Edit title")
    assert (moved != before, visitor.table(), visitor.link(), "What if BMI" in change.inner_text()) == (
        True,
        moved,
        link,
        True,
    )
    assert visitor.flaws() == []
    visitor.type("Prevalence in percent", 2)
    assert "Of 1,000 patients, suppose 20 have" in visitor.page.locator(".brief").inner_text()
    assert visitor.table() == before
    assert visitor.slider("BMI cutoff").evaluate("(slider) => slider.value === slider.defaultValue")
    assert visitor.page.get_by_label("As reported").is_checked()


@pytest.mark.parametrize(("width", "height"), [(390, 844), (1440, 900)])
def test_the_first_screen_is_the_choice_on_the_page_and_in_the_file(visit, tmp_path, width, height):
    options = "".join(
        f'&option={{"name":"Option {n}","variables":["bmi>{24 + 2 * n}","ltg>4.8"]}}' for n in range(1, 6)
    )
    link = f"/report?example=diabetes&outcome=y>210&var=bmi>25&var=map>90&op=and{options}&format=4"
    visitor = visit(link, width=width, height=height, unfolds=False)
    (tmp_path / "report.html").write_bytes(visitor.download("Report (HTML)"))
    page = visitor.page
    for _ in ("the page", "the file"):
        last, following = (page.locator(part).bounding_box() for part in (".trust", ".what-if"))
        assert last["y"] + last["height"] <= height <= following["y"] + 1
        assert (page.locator("[data-option]").count(), len(page.locator(".brief").inner_text().split()) < 120) == (
            6,
            True,
        )
        page.get_by_label("Rules").check()
        assert "BMI > 26" in page.locator(".brief").inner_text()
        page.goto((tmp_path / "report.html").as_uri())


@pytest.mark.parametrize(("kind", "start", "least"), [("PNG", b"\x89PNG", 20_000), ("SVG", b"<svg", 3000)])
def test_both_cutoff_charts_save_as_an_image(visit, kind, start, least):
    visitor, images = visit("/compare"), []
    for button in visitor.page.get_by_role("button", name=f"Save the chart as {kind}").all():
        with visitor.page.expect_download() as download:
            button.click()
        images.append(download.value.path().read_bytes())
    assert len(set(images)) == 2
    assert all(image.startswith(start) and len(image) > least for image in images)
