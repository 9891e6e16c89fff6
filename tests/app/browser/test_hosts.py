import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
import streamlit
from starlette.responses import PlainTextResponse
from streamlit import config

from dashboard.server import known_hosts_only


@pytest.mark.parametrize(
    ("address", "reached", "host", "status"),
    [
        ("0.0.0.0", "192.0.2.10", "192.0.2.10:8501", 200),
        ("::", "::ffff:192.0.2.10", "192.0.2.10", 200),
        ("::", "2001:db8::1", "[2001:db8::1]:8501", 200),
        ("ward.test", "192.0.2.10", "ward.test:8501", 200),
        ("0.0.0.0", "192.0.2.10", "ward.test:8501", 403),
    ],
)
def test_the_server_answers_to_its_own_address(monkeypatch, address, reached, host, status):
    """No socket is opened: the request is handed to the check as the web server would hand it."""
    options = {"server.address": address, "server.allowedHosts": ["localhost"]}
    monkeypatch.setattr(config, "get_option", options.get)
    monkeypatch.setattr(streamlit, "get_option", options.get)
    monkeypatch.setattr(config, "set_option", options.__setitem__)
    sent = []

    async def send(message):
        sent.append(message)

    scope = {"type": "http", "server": (reached, 8501), "headers": [(b"host", host.encode())]}
    # After a test in Chromium, this thread's event loop is Playwright's.
    with ThreadPoolExecutor() as apart:
        apart.submit(asyncio.run, known_hosts_only(PlainTextResponse("page"))(scope, None, send)).result()
    assert sent[0]["status"] == status
