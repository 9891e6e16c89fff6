import csv
import html
import io
import json
import re
import shlex
import socket
import subprocess

import pandas as pd
import pytest

import bmcm_core
from bmcm_core import analyze
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.formats import write_file
from bmcm_core.saved.work import Headline, OwnFile, Work
from dashboard.cli.main import main
from dashboard.handover.exports import flagged_csv, results_csv
from dashboard.handover.study import Extras, Study
from tests import plain
from tests.driving import BMCM, ROOT
from tests.plain import PAPER

CONDITIONS = ["--outcome", "y > 210", "--var", "age > 45", "--var", "bmi > 25", "--var", "map > 90"]
EXAMPLE = ["--example", "diabetes", *CONDITIONS]
FORMAT_1 = str(ROOT / "tests" / "fixtures" / "format-1.json")


@pytest.fixture
def bmcm(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(list(words)) == status
        return capsys.readouterr()

    return run


@pytest.mark.slow
def test_the_installed_command_prints_the_papers_analysis(tmp_path):
    printed = subprocess.run(
        [*BMCM, "analyze", *EXAMPLE], cwd=tmp_path, capture_output=True, check=True
    ).stdout.decode()
    assert re.search(r"Slot 1 +308 +121 +χ² 81.5", printed)
    assert "Step 3. Rule: age > 45 AND bmi > 25 AND map > 90" in printed


def test_every_setting_reaches_the_core(bmcm, diabetes):
    diabetes.assign(n=2).to_csv("a.csv", sep=";", decimal=",", index=False)
    flags = (
        "--iterations 3 --seed 4 --alpha 0.01 --interval exact --count N --operator OR --operator auto --tuned --json"
    )
    settings = {"iterations": 3, "seed": 4, "alpha": 0.01, "interval": "exact", "count": "n", "tuned": True}
    expected = analyze(diabetes.assign(n=2), **PAPER, **settings, operators=["or", None])
    assert json.loads(bmcm("analyze", "a.csv", *CONDITIONS, *flags.split()).out) == expected.to_dict()


@pytest.mark.parametrize(
    ("words", "function", "keywords"),
    [
        ("orders", "compare_orders", {}),
        ("rank --by specificity --minimum 0.8 --top 3", "rank_rules", {"by": "specificity", "minimum": 0.8, "top": 3}),
        ("sweep --vary bmi", "sweep_cutoff", {"vary": 1}),
        ("suggest --seed 2", "suggest_rule", {"seed": 2}),
        ("bootstrap --resamples 50", "bootstrap", {"resamples": 50}),
        ("shuffle --shuffles 50", "shuffle_outcome", {"shuffles": 50}),
    ],
)
def test_what_if_commands_match_the_library(bmcm, diabetes, words, function, keywords):
    expected = getattr(bmcm_core, function)(diabetes, **PAPER, **keywords)
    printed = json.loads(bmcm(*words.split(), *EXAMPLE, "--json").out)
    text = bmcm(*words.split(), *EXAMPLE).out
    if isinstance(expected, pd.DataFrame):
        assert printed["rows"] == expected.to_dict("records")
        assert len(text.splitlines()) == len(expected) + 1
        assert pd.read_csv(io.StringIO(bmcm(*words.split(), *EXAMPLE, "--csv").out)).tp.tolist() == expected.tp.tolist()
    else:
        assert (printed, text) == (expected.to_dict(), f"{expected}\n")


def test_a_scenario_file_gives_the_data_and_the_settings(bmcm):
    result = json.loads(bmcm("analyze", "--scenario", FORMAT_1, "--seed", "9", "--json").out)
    assert (result["slots"][0]["and"], result["slots"][0]["or"]) == (144, 18)
    assert (result["scenario"]["alpha"], result["scenario"]["seed"]) == (0.01, 9)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["analyze"], "Give the data"),
        (["analyze", "absent.csv", *CONDITIONS], "Cannot open “absent.csv”"),
        (["absent.csv"], "Cannot open “absent.csv”"),
        (["analyze", "--example", "diabetes", "--outcome", "y > 210"], "at least one --var"),
        (["analyze", *EXAMPLE, "--var", "bmii > 3"], "Nearest: “bmi”"),
        (["analyze", *EXAMPLE, "--var", "__import__('os').getcwd()"], "__import__"),
        (["analyze", *EXAMPLE, "--iterations", "many"], "invalid int value"),
        (["analyze", *EXAMPLE, "--iterations", "0"], "from 1 to 100,000"),
        (["analyze", "--example", "breast_cancer", "--scenario", FORMAT_1], "no columns “y”, “age”, “map” and “bmi”"),
        (["report", *EXAMPLE, "-o", "absent/report.html"], "Cannot write"),
        (["report", *EXAMPLE, "-o", "report.html", "--prevalence", "5"], "between 0 and 1"),
        (["--port", "99999"], "from 1 to 65,535"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(bmcm, words, message):
    out, err = bmcm(*words, status=2)
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err


def test_a_busy_port_is_named(bmcm):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot listen" in bmcm("--port", str(taken.getsockname()[1]), status=2).err


def test_unreadable_cells_need_one_flag(bmcm, tmp_path):
    (tmp_path / "a.csv").write_text("Study\n\ncrp,y\n1,0\nsee note,0\n7,1\n9,1\n")
    words = ["analyze", "a.csv", "--outcome", "y", "--var", "crp > 5", "--json"]
    assert "“see note” in row 5. Correct them, or add --unreadable-as-missing" in bmcm(*words, status=2).err
    out, err = bmcm(*words, "--unreadable-as-missing")
    assert json.loads(out)["rows"]["missing"] == 1
    assert "--header-row" in err


def test_the_reports_command_repeats_the_report(bmcm, diabetes, tmp_path):
    name, column = "-a b'$(x).csv", "</script><img src=x onerror=alert(1)> $HOME"
    data = diabetes.rename(columns={"age": column}).assign(patient=[f"PRIVATE{row}" for row in range(442)])
    data.to_csv(name, index=False)
    flags = ["--var", f"`{column}` > 60", "--missing=-9", "--prevalence", "0.05", "--iterations", "7"]
    bmcm(
        "report",
        f"./{name}",
        *CONDITIONS[:2],
        *CONDITIONS[4:],
        *flags,
        *["--operator", "or", "--operator", "auto"],
        "-o",
        "first.html",
    )
    first = (tmp_path / "first.html").read_text(encoding="utf-8")
    command = html.unescape(re.search(r'<pre data-command="">(.*?)</pre>', first)[1])
    bmcm(*shlex.split(command)[1:])
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == first
    assert not re.search(r"PRIVATE\d", first)
    assert "<img src=x" not in first
    assert "would overwrite" in bmcm("report", f"./{name}", *CONDITIONS[:2], *flags, "-o", f"./{name}", status=2).err


def test_csv_cells_never_run_as_formulas():
    frame = pd.DataFrame({"=a": [-1, 2, None], "note": ["=1+1", " @x", "a;=b"], "y": [0, 1, 1], "rule_flag": 5})
    result = analyze(frame, "y", ["`=a` > 0"])
    assert list(csv.reader(io.StringIO(flagged_csv(frame, result).decode("utf-8-sig")))) == [
        ["'=a", "note", "y", "rule_flag", "bmcm_rule_flag"],
        ["-1.0", "'=1+1", "0", "5", "0"],
        ["2.0", "' @x", "1", "5", "1"],
        ["", "a;=b", "1", "5", ""],
    ]
    assert b'"a;=b"' in flagged_csv(frame, result)
    work = Work(OwnFile(ReadOptions()), result.scenario, headline=Headline("=1+1"))
    written = results_csv(Study.of(Dataset(frame, "a.csv"), work, Extras()))
    cells = dict(csv.reader(io.StringIO(written.decode("utf-8-sig"))))
    assert (cells["rule.table.tp"], cells["rows.missing"], cells["brief.title"]) == ("1", "1", "'=1+1")


@pytest.mark.parametrize(("is_tested", "held_out_flag"), [(False, ""), (True, "1")])
def test_flagged_data_names_each_rows_part_and_held_out_answers_wait_for_the_test(is_tested, held_out_flag):
    frame = pd.DataFrame({"x": [0, 1, 1, 1], "y": [0, 1, 1, 1], "site": [1, 1, 2, 3]})
    result = analyze(frame, "y", ["x"], where="site < 3", held_out="site == 2")
    rows = csv.reader(io.StringIO(flagged_csv(frame, result, is_tested).decode("utf-8-sig")))
    assert [row[3:] for row in rows] == [
        ["rule_flag", "part"],
        ["0", "first"],
        ["1", "first"],
        [held_out_flag, "set aside"],
        ["1", "not eligible"],
    ]


def test_screening_assessing_and_validating_print_what_the_library_gives(bmcm, diabetes):
    screened = json.loads(bmcm("screen", "--example", "diabetes", "--outcome", "y > 210", "--json").out)["rows"]
    assert (screened[0]["column"], round(screened[0]["auc"], 4)) == ("ltg", 0.8292)
    assessed = json.loads(bmcm("assess", *EXAMPLE, "--fixed", "cutoffs", "--json").out)
    assert (assessed["single"]["text"], round(assessed["single"]["youden"]["value"], 4)) == ("bmi > 25", -0.0645)

    first, second = diabetes[diabetes.sex == 1], diabetes[diabetes.sex == 2]
    first.to_csv("first.csv", index=False)
    second.to_csv("second.csv", index=False)
    frozen = [*CONDITIONS, "--operator", "and", "--operator", "or", "--json"]
    expected = plain.table(second.eval("age > 45 and bmi > 25 or map > 90"), second.y > 210)
    for data in (["--example", "diabetes", "--held-out", "sex == 2"], ["first.csv", "--held-out", "second.csv"]):
        assert json.loads(bmcm("validate", *data, *frozen).out)["held_out"]["table"] == expected


def test_a_scenarios_missing_codes_hold_in_the_second_file(bmcm, diabetes, tmp_path):
    coded = diabetes.assign(bmi=diabetes.bmi.mask(diabetes.index % 9 == 0, 999))
    coded[coded.sex == 1].to_csv("first.csv", index=False)
    coded[coded.sex == 2].to_csv("second.csv", index=False, sep=";")
    source = OwnFile(ReadOptions(missing_in=("bmi=999",), separator="comma"))
    saved = write_file(Work(source, Scenario.parse("y > 210", ["bmi > 25"])))
    (tmp_path / "saved.json").write_text(saved, encoding="utf-8")
    printed = bmcm("validate", "first.csv", "--scenario", "saved.json", "--held-out", "second.csv", "--json").out
    known = coded.query("sex == 2 and bmi < 999")
    assert json.loads(printed)["held_out"]["table"] == plain.table(known.bmi > 25, known.y > 210)


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (["analyse", *EXAMPLE], "Did you mean analyze?"),
        (["suggest", *EXAMPLE, "--by", "specificity", "--minimum", "90"], "For 90%, write 0.9."),
        (["validate", *EXAMPLE, "--held-out", "30"], "For 30%, write 0.3."),
    ],
)
def test_a_usual_slip_gets_its_correction(bmcm, words, hint):
    assert hint in bmcm(*words, status=2).err


@pytest.mark.parametrize("command", ["analyze", "assess", "screen", "rank", "bootstrap"])
def test_every_json_warns_of_what_changes_who_is_counted(bmcm, diabetes, command):
    diabetes.assign(bmi=diabetes.bmi.mask(diabetes.index < 9, 999)).to_csv("study.csv", index=False)
    warnings = json.loads(bmcm(command, "study.csv", *CONDITIONS, "--json").out)["warnings"]
    assert sum("999" in text for text in warnings) == 1


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["study.csv"], "never those of your own file"),
        (["--example", "heart"], "There is no example “heart”"),
        (["--seed", "-1"], "The seed must be a whole number"),
    ],
)
def test_the_course_says_why_it_is_not_written(words, reason, tmp_path, capsys):
    assert main(["course", *words, "-o", str(tmp_path / "course.html")]) == 2
    assert reason in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
