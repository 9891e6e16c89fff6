import os
import signal
import subprocess
import sys
import time

import pytest

from dashboard.cli.main import main
from tests.driving import BMCM, free_port


@pytest.mark.parametrize("name", ["https://bmcm.example.org", "bmcm.example.org:443", "bmcm.example.org/", "*", ""])
def test_allow_host_takes_only_a_name(name, capsys):
    assert main(["--allow-host", name]) == 2
    assert "with no port or path" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="It stands in for xdg-open.")
@pytest.mark.slow
def test_bmcm_opens_the_browser_and_stops_quietly(tmp_path):
    (tmp_path / "xdg-open").write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/opened\n')
    (tmp_path / "xdg-open").chmod(0o700)
    os.mkfifo(tmp_path / "opened")
    port, env = free_port(), os.environ | {"PATH": str(tmp_path), "DISPLAY": ":0"}
    with subprocess.Popen([*BMCM, "--port", str(port)], env=env, stdout=subprocess.PIPE, text=True) as server:
        try:
            opened = subprocess.check_output(["cat", tmp_path / "opened"], text=True, timeout=60)
        finally:
            server.send_signal(signal.SIGINT)
        assert opened == f"http://127.0.0.1:{port}\n"
        assert (server.wait(), opened.strip() in server.stdout.read()) == (0, True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl+C to one process.")
@pytest.mark.slow
def test_pressing_ctrl_c_again_shows_no_traceback():
    command = [*BMCM, "--no-browser", "--port", str(free_port())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert "Press Ctrl+C" in server.stdout.readline()
            time.sleep(0.3)
        finally:
            while server.poll() is None:
                server.send_signal(signal.SIGINT)
                time.sleep(0.01)
        assert (server.returncode, server.stderr.read()) == (0, "")


def test_ctrl_c_while_the_libraries_load_shows_no_traceback():
    script = """
import signal, sys
sys.addaudithook(lambda event, about: event == "import" and about[0] == "pandas" and signal.raise_signal(signal.SIGINT))
from dashboard.cli.main import main
sys.exit(main(["--version"]))
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stdout, ended.stderr) == (130, "", "")
