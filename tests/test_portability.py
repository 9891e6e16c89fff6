"""What differs on other people's machines: encodings, line ends, file names and pipes."""

import errno
import json
import os
import re
import subprocess
import sys
from pathlib import PureWindowsPath
from types import SimpleNamespace

import pytest

from bmcm_core import read_table
from dashboard.cli import main as entry
from dashboard.cli.commands import write_whole
from tests.driving import ROOT

CSV = "größe,死亡\n" + "".join(f"{size},{int(size % 7 + size > 20)}\n" for size in range(40))
# Only the project's own calls count: pandas and Matplotlib also leave an encoding to the system.
STRICT = """
import sys, warnings
warnings.filterwarnings("ignore", category=EncodingWarning)
warnings.filterwarnings("error", category=EncodingWarning, module="bmcm_core|dashboard")
from dashboard.cli.main import main
question = ["study.csv", "--outcome", "\\u6b7b\\u4ea1", "--var", "gr\\xf6\\xdfe > 17"]
commands = ["analyze"], ["report", "-o", "report.html"], ["report", "-o", "report.docx"]
sys.exit(max(main([*command, *question]) for command in commands))
"""


@pytest.mark.slow
def test_the_commands_need_neither_a_utf8_locale_nor_docstrings(tmp_path):
    (tmp_path / "study.csv").write_text(CSV, encoding="utf-8")
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "cp1252"}
    words = [sys.executable, "-OO", "-X", "warn_default_encoding", "-c", STRICT]
    done = subprocess.run(words, cwd=tmp_path, env=os.environ | plain, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert "größe > 17" in done.stdout
    assert "死亡" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_codebook_opens_as_notepad_and_powershell_save_it(tmp_path, encoding):
    text = json.dumps({"größe": {"missing": ["39"]}}, indent=2, ensure_ascii=False)
    (file := tmp_path / "codebook.json").write_text(text, encoding=encoding, newline="\r\n")
    assert read_table(CSV.encode(), codebook=file)["größe"].max() == 38


def test_a_tilde_is_the_home_folder_only_before_a_separator(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    for name, path in (("~copy.csv", tmp_path / "~copy.csv"), ("~/copy.csv", home / "copy.csv")):
        write_whole(name, CSV.encode)
        assert (path.exists(), len(read_table(name))) == (True, 40)


@pytest.mark.parametrize(("system", "code"), [("posix", errno.EPIPE), ("nt", errno.EINVAL)])
def test_a_closed_pipe_ends_a_command_quietly(monkeypatch, capfd, system, code):
    def run(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("dashboard.cli.commands.run", run)
    # A stand-in, so that this process keeps its own system and its own output.
    stand_in = SimpleNamespace(name=system, devnull="", O_WRONLY=0, open=lambda *_: 0, dup2=lambda *_: 0)
    monkeypatch.setattr(entry, "os", stand_in)
    assert (entry.main(["analyze", "--example", "diabetes"]), capfd.readouterr().err) == (0, "")
    code = errno.EIO
    with pytest.raises(OSError, match=os.strerror(code)):
        entry.main(["analyze", "--example", "diabetes"])


def test_every_file_can_be_checked_out_on_windows_and_macos():
    folders = ("bmcm_core", "dashboard", "docs", "tests")
    paths = [path.relative_to(ROOT) for folder in folders for path in (ROOT / folder).rglob("*")]
    reserved = re.compile(r'(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*[<>:"|?*\\].*|.*[. ]', re.IGNORECASE)
    assert [path for path in paths if reserved.fullmatch(path.name)] == []
    assert len({*map(PureWindowsPath, paths)}) == len(paths)
