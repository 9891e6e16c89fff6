import shutil
import subprocess

import pytest

from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.work import OwnFile, Work
from dashboard.handover.reproduction import commands


def lines_for(variable, file_name, **further):
    work = Work(OwnFile(ReadOptions(missing=("-9",))), Scenario.parse("y > 210", [variable]))
    return commands(work, file_name, further, "report.html")


def test_plain_words_give_one_line_for_every_shell():
    line = 'bmcm report "my study.csv" "--missing=-9" --outcome "y > 210" --var "age > 45" --prevalence 0.05'
    assert lines_for("age > 45", "my study.csv", prevalence=0.05) == {f"{line} -o report.html": []}


def test_what_a_shell_would_act_on_gives_a_line_for_each():
    lines = {shell: line for line, shells in lines_for("`it's $5` > 1", "50%.csv").items() for shell in shells}
    start = 'bmcm report "50%.csv" "--missing=-9" --outcome "y > 210" --var'
    assert lines["PowerShell"] == f"{start} '`it''s $5` > 1' -o report.html"
    assert lines["cmd"] == f'{start} "`it\'s $5` > 1" -o report.html'
    assert list(lines_for("age > 45", "%TEMP%.csv").values()) == [["Linux and macOS", "PowerShell"]]


@pytest.mark.parametrize("column", ['say "a"', "a" * 9000, "%TEMP%"], ids=["quote", "long", "variable"])
def test_what_windows_cannot_pass_is_left_to_the_scenario_file(column):
    line = "bmcm report a.csv --scenario bmcm-scenario.json -o report.html"
    assert lines_for(f"`{column}` > 1", "a.csv") == {line: []}


def test_a_setting_with_named_parts_is_left_to_the_scenario_file(monkeypatch):
    monkeypatch.setattr(Scenario, "chosen", lambda _: {"parts": {"a": 1}})
    ((line, shells),) = lines_for("age > 45", "a.csv").items()
    assert ("--scenario bmcm-scenario.json" in line, shells) == (True, [])


@pytest.mark.skipif(not shutil.which("sh"), reason="It needs a POSIX shell.")
@pytest.mark.parametrize("name", ["a b", "a;b&c|d", "it's", "$HOME `x`", "~*?[a]#!", "a\\b", "größe “x”", 'a"\nb'])
def test_a_real_shell_passes_on_every_word_unchanged(name, tmp_path):
    line = next(iter(lines_for("`a $b` > 1", name)))
    printed = subprocess.check_output(["sh", "-c", f"bmcm() {{ printf '%s\\0' \"$@\"; }}; {line}"], cwd=tmp_path)
    expected = ["report", name, "--missing=-9", "--outcome", "y > 210", "--var", "`a $b` > 1", "-o", "report.html"]
    assert printed.decode().split("\0")[:-1] == expected
