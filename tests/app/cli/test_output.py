import errno
import os

import docx
import pytest

from bmcm_core.errors import InputError
from dashboard.cli.commands import write_whole
from dashboard.cli.main import main


@pytest.mark.slow
def test_the_ending_picks_the_form(tmp_path, capsys):
    for name in ("a.DOCX", "a.pdf"):
        assert main(["report", "--example", "diabetes", "-o", str(tmp_path / name)]) == 0
    assert docx.Document(tmp_path / "a.DOCX").paragraphs[0].text.startswith("A clinical decision rule")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"<!doctype html>")
    assert capsys.readouterr().err.count("holds HTML") == 1


def test_a_full_disk_or_a_failed_report_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def refused():
        raise InputError("No patient is set aside.")

    (path := tmp_path / "report.docx").write_bytes(b"earlier")
    monkeypatch.setattr(os, "fsync", full)
    for make, message in ((lambda: b"later", "Cannot write .*report.docx”: no space left"), (refused, "set aside")):
        with pytest.raises(InputError, match=message):
            write_whole(str(path), make)
        assert (path.read_bytes(), [*tmp_path.iterdir()]) == (b"earlier", [path])


@pytest.mark.parametrize("name", ["absent/report.docx", ".", "x" * 300])
def test_a_bad_path_is_refused_before_the_work(tmp_path, name):
    with pytest.raises(InputError, match="Cannot write"):
        write_whole(str(tmp_path / name), pytest.fail)


@pytest.mark.skipif(os.name == "nt", reason="Links and modes are Unix's.")
def test_a_link_and_a_private_file_stay_so(tmp_path):
    (path := tmp_path / "report.html").touch(0o600)
    (link := tmp_path / "latest.html").symlink_to(path)
    write_whole(str(link), lambda: b"later")
    assert (link.is_symlink(), path.read_bytes(), path.stat().st_mode & 0o777) == (True, b"later", 0o600)
