import io
import json
import re

import pandas as pd
import pytest

from dashboard.cli.main import main

QUESTION = ["--example", "diabetes", "--outcome", "y > 210"]
OPTIONS = ["--option", "Today: bmi > 30", "--option", "=Reflex: bmi > 30 or bmi > 25 and ltg > 4.8"]


@pytest.fixture
def compare(capsys):
    def run(*flags):
        assert main(["compare", *QUESTION, *OPTIONS, "--prevalence", "0.05", *flags]) == 0
        return capsys.readouterr().out

    return run


def test_the_three_forms_agree(compare):
    (trade,) = re.findall("Reflex against Today, per 1,000: (.*)", compare())
    assert re.findall(r"\d+ (?:more \w+|for each)", trade) == ["17 more found", "123 more false", "7 for each"]
    today, reflex = json.loads(compare("--json"))["rows"]
    assert (today["name"], today["exchange"], round(reflex["tests"]["ltg"], 2)) == ("Today", None, 334.46)
    table = pd.read_csv(io.StringIO(compare("--csv")))
    assert table["name"].tolist() == ["Today", "'=Reflex"]
    assert table[["exchange", "tests.ltg"]].iloc[1].tolist() == pytest.approx([7.4048, 334.4615], abs=1e-4)


def test_a_rule_of_its_own_comes_last(compare):
    rows = json.loads(compare("--var", "bmi > 27", "--json"))["rows"]
    assert [(row["name"], row["tp"]) for row in rows] == [("Today", 53), ("=Reflex", 90), ("Proposal", 84)]


def test_one_option_of_one_test_is_a_fact_box_too(capsys):
    assert main(["compare", *QUESTION, "--option", "Today: bmi > 30", "--json"]) == 0
    assert [row["tp"] for row in json.loads(capsys.readouterr().out)["rows"]] == [53]


def test_repeated_rows_are_not_called_patients(tmp_path, capsys, diabetes):
    diabetes.assign(id=diabetes.index // 2).to_csv(file := tmp_path / "visits.csv", index=False)
    assert main(["compare", str(file), "--outcome", "y > 210", "--patient", "id", *OPTIONS]) == 0
    assert "From 442 rows" in capsys.readouterr().out


def test_a_report_takes_the_last_option_as_its_rule(tmp_path):
    file = tmp_path / "report.html"
    assert main(["report", *QUESTION, *OPTIONS, "-o", str(file)]) == 0
    page = file.read_text(encoding="utf-8")
    assert (page.count("<tr data-option="), 'data-cell="tp">90<' in page) == (2, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "at least one --option"),
        (["bmi > 30"], "a name, a colon and its rule"),
        (["A: bmi > 30", "B: bmi >"], "option “B” cannot be read"),
        (["A: bmi > 30", "A: bmi > 27"], "already an option called “A”"),
        ([f"{name}: bmi > 30" for name in "ABCDEF"], "At most 5 options"),
    ],
)
def test_a_bad_option_is_named(capsys, options, message):
    assert main(["compare", *QUESTION, *(f"--option={each}" for each in options)]) == 2
    assert message in capsys.readouterr().err


def test_a_claim_that_the_rule_was_fixed_holds_for_the_last_option(tmp_path):
    options = ["--option", "Today: bmi > 30", "--option", "Lower: bmi > 27", "--fixed", "rule"]
    assert (
        main(["report", "--example", "diabetes", "--outcome", "y > 210", *options, "-o", str(tmp_path / "a.json")]) == 0
    )
    assert json.loads((tmp_path / "a.json").read_text(encoding="utf-8"))["validation"]["evidence"]["kind"] == "external"
