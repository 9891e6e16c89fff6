"""The manual's steps for two hosting services, simulated: an HTTPS proxy on loopback, and a frame in another page.

Chromium leads every name under ``localhost`` to loopback, so those stand in for the services' names.
"""

import asyncio
import contextlib
import json
import re
import shutil
import ssl
import sys
import textwrap
import threading
from urllib.parse import urlsplit

import pytest
import trustme

from tests.driving import BMCM, ROOT, Visitor, serving

MANUAL = (ROOT / "docs" / "hosting.md").read_text(encoding="utf-8")
FRAME = '<iframe src="{}" sandbox="allow-scripts allow-same-origin allow-downloads" width="1400" height="860">'


def block(language):
    return textwrap.dedent(re.search(rf"```{language}\n(.*?) *```", MANUAL, re.DOTALL)[1])


@contextlib.contextmanager
def proxy(server, name, prefix=""):
    """Gives its port. Its page ``/outer`` has the dashboard in a frame, at ``name`` and below ``prefix``."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    trustme.CA().issue_cert(name).configure_cert(context)
    prefixed = re.compile(rb"^([A-Z]+ )" + re.escape(prefix.encode()))

    async def pass_on(reader, writer, change):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(2**16):
                writer.write(change(data))
                await writer.drain()

    async def connect(reader, writer):
        def request(data):
            if not data.startswith(b"GET /outer "):
                return prefixed.sub(rb"\1", data)
            page = FRAME.format(f"https://{name}:{port}{prefix}/")
            writer.write(f"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: {len(page)}\r\n\r\n".encode())
            writer.write(page.encode())
            return b""

        answers, requests = await asyncio.open_connection("127.0.0.1", urlsplit(server.url).port)
        await asyncio.gather(pass_on(reader, requests, request), pass_on(answers, writer, bytes))

    async def run():
        nonlocal port
        async with await asyncio.start_server(connect, "127.0.0.1", 0, ssl=context) as listener:
            port = listener.sockets[0].getsockname()[1]
            started.set()
            await asyncio.to_thread(ended.wait)

    port, started, ended = 0, threading.Event(), threading.Event()
    threading.Thread(target=asyncio.run, args=(run(),), daemon=True).start()
    started.wait()
    try:
        yield port
    finally:
        ended.set()


class Framed(Visitor):
    def visit(self, url):
        self.page.goto(url)
        self.outer, self.page = self.page, self.page.frames[1]
        self.arrive()


def assert_works(browser, url, base):
    visitor = Framed(browser, url, ignore_https_errors=True)
    with contextlib.closing(visitor.context):
        assert visitor.table() == {"tp": 65, "fp": 65, "fn": 46, "tn": 266}
        with visitor.outer.expect_response(f"{base}bmcm-frames") as frames:
            visitor.slider("BMI").focus()
        assert frames.value.ok
        visitor.slider("BMI").press("End")
        visitor.settle()
        assert visitor.table()["tp"] < 65
        visitor.go("Report")
        with visitor.outer.expect_download() as download:
            visitor.in_the_menu("Scenario (JSON)").click()
        visitor.outer.keyboard.press("Escape")
        assert json.loads(download.value.path().read_bytes())["scenario"]["variables"][1] == "bmi > 42.2"
        visitor.go("Data")
        visitor.upload("ward.csv", b"age,died\n70,1\n50,0\n60,0\n")
        visitor.page.goto(visitor.link())
        visitor.arrive()
        assert "ward" in visitor.page.locator(".sidebar").inner_text()
        assert visitor.errors == []
        assert {each for each in visitor.requests if not each.startswith((base, "blob:", "data:"))} == {url}


def test_a_space_works_in_the_frame_of_another_site(browser):
    dockerfile = block("dockerfile").replace("0.0.0.0", "127.0.0.1").replace("hf.space", "space.localhost")
    _, *flags = json.loads(re.search(r"^CMD (.*)", dockerfile, re.MULTILINE)[1])
    settings = dict(re.findall(r"^ENV (STREAMLIT\w+)=(\S+)", dockerfile, re.MULTILINE))
    with (
        serving(command=lambda port: [*BMCM, *flags, "--port", str(port)], env=settings) as server,
        proxy(server, "bmcm.space.localhost") as port,
    ):
        assert_works(browser, f"https://hub.localhost:{port}/outer", f"https://bmcm.space.localhost:{port}/")


@pytest.mark.parametrize("is_edited", [False, True])
def test_community_cloud_works_once_its_name_is_in_the_settings(browser, tmp_path, is_edited):
    for folder in ("dashboard", ".streamlit"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    if is_edited:
        settings = tmp_path / "dashboard" / ".streamlit" / "config.toml"
        lines = block("toml").replace("0.0.0.0", "127.0.0.1").replace("streamlit.app", "cloud.localhost")
        changed = re.sub(r"address = .*\nallowedHosts = .*\n", lines, settings.read_text(encoding="utf-8"))
        settings.write_text(changed, encoding="utf-8")
        shutil.copy(settings, tmp_path / ".streamlit")
    words = [sys.executable, "-m", "streamlit", "run", "dashboard/app.py", "--server.headless=true"]
    with (
        serving(command=lambda port: [*words, f"--server.port={port}"], cwd=tmp_path) as server,
        proxy(server, "bmcm.cloud.localhost", "/~/+") as port,
    ):
        url = f"https://bmcm.cloud.localhost:{port}/outer"
        if is_edited:
            assert_works(browser, url, url.replace("outer", "~/+/"))
        else:
            with browser.new_page(ignore_https_errors=True) as page:
                page.goto(url)
                assert "does not answer to “bmcm.cloud.localhost" in page.frames[1].inner_text("body")
