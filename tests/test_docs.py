import doctest
import re
import shlex
import sqlite3

import pandas as pd
import pytest

from bmcm_core import analyze, load_example, validate_rule
from bmcm_core.saved.links import read_link
from dashboard.cli.main import main
from tests.driving import ROOT
from tests.plain import PAPER

PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
REFERENCE = ROOT / "docs" / "reference.md"


def test_the_python_examples():
    failed, attempted = doctest.testfile(str(REFERENCE), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 5) == (0, True)


@pytest.mark.parametrize("line", sorted(re.findall(r"^bmcm [a-z].*", "".join(PAGES.values()), re.MULTILINE)))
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


def test_every_page_and_picture_that_is_linked_exists():
    targets = [path.parent / link for path, text in PAGES.items() for link in re.findall(r"\]\(([^)#]+)", text)]
    assert len(targets) > 20
    assert [target for target in targets if not target.exists()] == []


def test_the_worked_example():
    page = PAGES[ROOT / "docs" / "worked-example.md"]
    rule = " ".join(re.search(r"\(at least \d of .*?\)", page, re.DOTALL)[0].split())
    found = validate_rule(load_example("breast_cancer"), "malignant", [rule], held_out=0.3)
    for cells in (found.derivation.table, found.held_out.table):
        assert f"| {cells.tp} of {cells.cases} | {cells.tn} of {cells.controls} | {cells.youden:.2f} |" in page
    assert found.verdict.tone == "good"
