"""Every request here goes to our own server on loopback, whatever name it carries."""

import http.client
import socket
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.driving import ROOT, serving, watched


def page(server, host):
    connection = http.client.HTTPConnection(urlsplit(server.url).netloc)
    connection.request("GET", "/", headers={"Host": host})
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def accepts_websocket(server, host, origin=None):
    with socket.create_connection(("127.0.0.1", urlsplit(server.url).port)) as line:
        try:
            with connect(f"ws://{host}/_stcore/stream", sock=line, origin=origin or f"http://{host}"):
                return True
        except InvalidStatus:
            return False


def assert_guarded(server, folder):
    for host in ("localhost:8501", "127.0.0.1:8501", "[::1]:8501"):
        assert (page(server, host)[0], accepts_websocket(server, host)) == (200, True)
    status, text = page(server, "elsewhere.test")
    assert (status, "--allow-host" in text) == (403, True)
    assert not accepts_websocket(server, "elsewhere.test")
    assert not accepts_websocket(server, "localhost", origin="http://elsewhere.test")
    assert not (folder / "look-ups").exists()


def test_bmcm_answers_to_local_names_and_those_given(tmp_path):
    with serving(command=watched(tmp_path, "bmcm", "--allow-host", "proxy.test", "--no-browser", "--port")) as server:
        assert_guarded(server, tmp_path)
        assert (page(server, "proxy.test")[0], accepts_websocket(server, "proxy.test")) == (200, True)


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="It reads the listening address from /proc.")
def test_streamlit_run_from_inside_the_package_has_our_defaults(visit, tmp_path):
    command = watched(tmp_path, "streamlit", "run", "app.py", "--server.headless=true", "--server.port")
    with serving(command=command, cwd=ROOT / "dashboard") as server:
        # The address 127.0.0.1 with the port, no peer, and the state of listening.
        assert f"0100007F:{urlsplit(server.url).port:04X} 00000000:0000 0A" in Path("/proc/net/tcp").read_text()
        assert_guarded(server, tmp_path)
        # The fixture fails if the page asks for anything beyond loopback, as usage statistics would.
        assert visit(server.url).table() == {"tp": 65, "fp": 65, "fn": 46, "tn": 266}
