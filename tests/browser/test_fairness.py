"""No visitor stalls another. The server's slow work waits for a file to go, so that nothing here is timed."""

import contextlib
import http.client
import json
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from tests.driving import serving
from tests.wire import WireVisitor

STALLING = """
import sys, time
from pathlib import Path
from bmcm_core.data.dataset import Dataset
from dashboard.cli.main import main
from dashboard.handover import word

folder = Path(sys.argv[1])

def stalled(work):
    def wait_and_work(*arguments):
        (folder / "begun").touch()
        while not (folder / "released").exists():
            time.sleep(0.02)
        return work(*arguments)
    return wait_and_work

Dataset.from_file, word.report_docx = stalled(Dataset.from_file), stalled(lambda *_: b"the manuscript")
main(["--no-browser", "--port", sys.argv[2]])
"""


@pytest.fixture
def stalling(tmp_path):
    with (
        ThreadPoolExecutor(12) as pool,
        serving(command=lambda port: [sys.executable, "-c", STALLING, str(tmp_path), str(port)]) as server,
    ):
        yield server, pool


def wait_until(is_so):
    for _ in range(1200):
        if is_so():
            return
        time.sleep(0.05)
    pytest.fail("It never happened.")


def assert_is_served(visitor):
    for is_urgent in (True, False):
        assert visitor.frames(visitor.targets[1], [27], is_urgent) == 1
    visitor.release(visitor.targets[1], 28)


def test_ten_word_files_hold_up_neither_a_slider_nor_a_quick_download(stalling, tmp_path):
    server, pool = stalling
    with contextlib.ExitStack() as stack:
        bystander, reader, *authors = (
            stack.enter_context(WireVisitor(server, page)) for page in ["", *["report"] * 11]
        )
        files = [pool.submit(author.download, "Manuscript") for author in authors]
        wait_until((tmp_path / "begun").exists)
        assert_is_served(bystander)
        assert json.loads(reader.download("Scenario"))["format"] == 4
        assert not any(file.done() for file in files)
        (tmp_path / "released").touch()
        assert {file.result() for file in files} == {b"the manuscript"}


def test_a_slow_upload_with_a_hover_holds_up_no_one_and_term_still_ends_the_server(stalling, tmp_path):
    server, pool = stalling
    with WireVisitor(server) as bystander, WireVisitor(server, "data") as uploader:
        pool.submit(uploader.upload, "ward.csv", b"age,died\n70,1\n50,0\n")
        wait_until((tmp_path / "begun").exists)
        hovers = [pool.submit(uploader.frames, uploader.targets[1], [27], False) for _ in range(10)]
        assert_is_served(bystander)
        assert {hover.result() for hover in hovers} == {0}
        os.kill(server.pid, signal.SIGTERM)
        wait_until(lambda: os.waitid(os.P_PID, server.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT))


def test_a_download_outlasts_other_visitors_moves(server):
    with WireVisitor(server) as other, WireVisitor(server, "report") as reader:
        file = reader.download("Scenario", lambda: [other.release(other.targets[1], bmi) for bmi in (26, 27, 28)])
    assert json.loads(file)["format"] == 4


def test_a_malformed_request_for_frames_is_refused(server):
    def status(body):
        with contextlib.closing(http.client.HTTPConnection(urlsplit(server.url).netloc)) as connection:
            connection.request("POST", "/bmcm-frames", body if isinstance(body, bytes) else json.dumps(body))
            return connection.getresponse().status

    with WireVisitor(server) as visitor:
        sound = {"client": visitor.client, "unanswered": [], "page": "Explore", "action": "set_cutoff"}
        sound |= {"target": visitor.targets[1], "values": ["27"], "is_urgent": True}
        wrong = [{key: value} for key in sound.keys() - {"is_urgent"} for value in (None, 5, {"a": 1}, [[]])]
        wrong += [{"action": "forget"}, {"unanswered": [{"number": 1, "action": "forget", "target": "", "value": ""}]}]
        bodies = [b"", b"{", b"\xff", b"[]", b"null", b"[" * 100_000, {}, *(sound | change for change in wrong)]
        assert {status(body) for body in bodies} == {400}
        key = visitor.targets[1].partition("/")[0]
        stale = [{"target": target} for target in ("", "gone/0", f"{key}/9", f"{key}/-9", f"{key}/x", key)]
        stale += [{"action": action} for action in ("set_number", "set_prevalence", "set_dial", "move_variable")]
        stale += [{"values": ["", "nan", "1e999", "\ud800"]}, {}]
        assert [change for change in stale if status(sound | change) != 200] == []
