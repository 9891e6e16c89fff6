import doctest
import re
import shlex
import sqlite3

import pandas as pd
import pytest

from bmcm_core import analyze, assess_rule, load_example, suggest_rule, validate_rule
from bmcm_core.saved.formats import read_link
from dashboard.cli.main import main
from tests.driving import ROOT
from tests.plain import PAPER

README = ROOT / "README.md"
PAGES = {path: path.read_text(encoding="utf-8") for path in [README, *(ROOT / "docs").glob("*.md")]}
REFERENCE = ROOT / "docs" / "reference.md"


def test_the_python_examples():
    failed, attempted = doctest.testfile(str(REFERENCE), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 5) == (0, True)


@pytest.mark.parametrize("line", sorted(re.findall(r"^bmcm [a-z].*", "".join(PAGES.values()), re.MULTILINE)))
@pytest.mark.slow
def test_the_commands(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(line)[1:]) == 0
    assert capsys.readouterr().out or (tmp_path / line.split()[-1]).exists()


def test_the_sql_gives_the_result_of_the_patients(diabetes):
    database = sqlite3.connect(":memory:")
    diabetes.to_sql("patients", database)
    counts = pd.read_sql(re.search(r"```sql(.*?)```", PAGES[ROOT / "docs" / "data.md"], re.DOTALL)[1], database)
    database.close()
    grouped, single = (
        analyze(counts, "progressed", ["older", "heavier", "higher"], count="n"),
        analyze(diabetes, **PAPER),
    )
    assert (len(counts), grouped.slots, grouped.rule.table) == (16, single.slots, single.rule.table)


def test_the_link():
    assert read_link(re.search(r"/report\?(\S+)", PAGES[REFERENCE])[1]).scenario.iterations == 100


def anchors(path):
    headings = re.findall(r"^#+ (.*)", PAGES.get(path, ""), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings)}


def test_every_page_heading_and_picture_that_is_linked_exists():
    links = [
        ((path.parent / file).resolve() if file else path, anchor)
        for path, text in PAGES.items()
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text)
    ]
    assert len(links) > 20
    assert [(path, anchor) for path, anchor in links if not path.exists() or anchor not in anchors(path)] == []


def test_the_readme_links_to_every_page():
    assert {ROOT / link for link in re.findall(r"docs/[\w-]+\.md", PAGES[README])} == PAGES.keys() - {README}


@pytest.mark.slow
def test_the_worked_example():
    page = " ".join(PAGES[ROOT / "docs" / "search.md"].split())
    masses = load_example("breast_cancer")
    found = suggest_rule(masses, "malignant")
    for rung in found.ladder.head(3).itertuples():
        assert f"| `{rung.rule}` | {rung.sensitivity:.0%} | {rung.specificity:.0%} | {rung.youden:.2f} |" in page
    assert found.ladder["chosen"][2]
    assert "(95% interval {:.2f} to {:.2f})".format(*found.intervals["youden"]) in page

    tested = validate_rule(masses, "malignant", found.rule)
    for cells in (tested.derivation.table, tested.cross_validated.table):
        assert f"| {cells.tp} of {cells.cases} | {cells.tn} of {cells.controls} | {cells.youden:.2f} |" in page
    for verdict in (*assess_rule(masses, "malignant", found.rule).verdicts.values(), tested.verdict):
        assert f"*{verdict.headline}*" in page
    own, regression = tested.cross_validated.table, tested.to_dict()["regression"]["table"]
    assert f"finds {regression['tp'] - own.tp} more malignant masses, with {own.fp - regression['fp']} fewer" in page
