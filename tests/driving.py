"""A dashboard on loopback, and a visitor in Chromium. Tests, benchmarks and screenshots share them."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parent.parent
BMCM = [str(Path(sys.executable).with_name("bmcm"))]
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, _BROWSERS)), None)
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


class Server(NamedTuple):
    url: str
    pid: int


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def serving(*arguments, command=None, cwd=ROOT, env=None):
    """``command`` takes a port and gives the words that start another server."""
    port = free_port()
    words = command(port) if command else [*BMCM, *map(str, arguments), "--port", str(port), "--no-browser"]
    process = subprocess.Popen(words, cwd=cwd, env=os.environ | (env or {}), stdout=subprocess.DEVNULL)
    try:
        while process.poll() is None:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.1)
        assert process.poll() is None, "The server did not start."
        yield Server(f"http://127.0.0.1:{port}", process.pid)
    finally:
        process.kill()
        process.wait()


def watched(folder, *words):
    """A ``command`` for ``serving``. The last of the words is the flag for the port."""
    return lambda port: [sys.executable, *map(str, (ROOT / "tests/browser/watched_server.py", folder, *words, port))]


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[*_QUIET, "--font-render-hinting=none"])


class Visitor:
    """Each method that acts returns once the page has answered."""

    def __init__(self, browser, url, width=1440, height=900, unfolds=True, **context):
        """A visitor who ``unfolds`` opens all details that are on request, so that every control is within reach."""
        self.unfolds = unfolds
        self.context = browser.new_context(viewport={"width": width, "height": height}, **context)
        self.page = self.context.new_page()
        self.page.set_default_timeout(40_000)
        self.errors, self.requests = [], []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.visit(url)

    def visit(self, url):
        self.page.goto(url)
        self.arrive()

    def reload(self):
        self.page.reload()
        self.arrive()

    def arrive(self):
        self.page.wait_for_selector("body[data-run]", state="attached")
        self.settle()

    def settle(self):
        self.page.wait_for_selector("body:not([data-busy]) [data-test-script-state=notRunning]", state="attached")
        if self.unfolds:
            folds = ".on-request, .sidebar .more"
            self.page.evaluate("(all) => document.querySelectorAll(all).forEach((each) => (each.open = true))", folds)
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")

    @contextlib.contextmanager
    def rerun(self):
        """For what Streamlit itself answers: navigation and uploads."""
        before = self.page.evaluate("document.body.dataset.run")
        yield
        self.page.wait_for_function("(before) => document.body.dataset.run !== before", arg=before)
        self.settle()

    def go(self, title):
        link = self.page.locator(f"a[data-page={title}]")
        if link.get_attribute("aria-current") != "page":
            if not link.is_visible():
                self.page.get_by_role("button", name="Menu").click()
            with self.rerun():
                link.click()

    def click(self, name, **options):
        self.page.get_by_role("button", name=name, **options).first.click()
        self.settle()

    def find_rule(self):
        """From the Data page to Explore, with the suggested rule."""
        self.click("Find a rule")
        self.use_the_suggestion()

    def use_the_suggestion(self):
        self.page.locator(".ladder button.primary").click()
        yes = self.page.get_by_role("button", name="Yes, use this rule")
        yes.or_(self.page.locator("[data-cell=tp]")).first.wait_for()
        if yes.count():
            yes.click()
        self.page.wait_for_selector("[data-cell=tp]")
        self.settle()

    def type(self, name, value):
        box = self.page.get_by_label(name, exact=True).first
        box.fill(str(value))
        box.press("Enter")
        self.settle()

    def choose(self, name, label):
        self.page.get_by_label(name, exact=True).first.select_option(label=label)
        self.settle()

    def upload(self, name, data, kind="data"):
        """A large file is far quicker as a path."""
        file = (
            data if isinstance(data, Path) else {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        )
        field = f"[class*=st-key-{kind}_upload]"
        taken = re.search(r"st-key-\S+", self.page.locator(field).get_attribute("class"))[0]
        self.page.locator(f"{field} input[type=file]").set_input_files(file)
        self.page.wait_for_selector(f"{field}:not(.{taken})")
        self.settle()

    def in_the_menu(self, name):
        """The button of one of the Report page's downloads."""
        if not (button := self.page.get_by_role("button", name=name).first).is_visible():
            self.page.locator(".st-key-downloads button").first.click()
        return button

    def download(self, name):
        button = self.page.get_by_role("button", name=name).first
        if "/report" in self.page.url:
            button = self.in_the_menu(name)
        with self.page.expect_download() as download:
            button.click()
        return Path(download.value.path()).read_bytes()

    def slider(self, name):
        return self.page.get_by_role("slider", name=name).first

    def grab(self, name):
        """Press the mouse on a slider, and give the point at any share of its length."""
        self.slider(name).scroll_into_view_if_needed()
        box = self.slider(name).bounding_box()

        def point(share):
            return box["x"] + box["width"] * share, box["y"] + box["height"] / 2

        self.page.mouse.move(*point(0.5))
        self.page.mouse.down()
        return point

    def table(self):
        cells = {name: self.page.locator(f"[data-cell={name}]") for name in ("tp", "fp", "fn", "tn")}
        return {name: int(cell.inner_text().replace(",", "")) for name, cell in cells.items()}

    def counts(self):
        slots = self.page.locator("[data-counts]").all()
        return [list(map(int, slot.get_attribute("data-counts").split())) for slot in slots]

    def rule(self):
        return self.page.locator("[data-rule]").get_attribute("data-rule")

    def text(self):
        return self.page.get_by_test_id("stApp").inner_text()

    def flaws(self, within=".bmcm"):
        """What axe finds serious, and the cards whose content is wider than they are."""
        self.page.wait_for_timeout(400)  # Streamlit fades a page in, which lowers its contrast meanwhile.
        found = Axe().run(self.page, context=within).response["violations"]
        serious = [each for each in found if each["impact"] in ("serious", "critical")]
        wide = "all => all.filter((card) => card.scrollWidth > card.clientWidth + 1).map((card) => card.innerText)"
        named = [(self.page.url, each["id"], [node["html"][:90] for node in each["nodes"][:3]]) for each in serious]
        return named + self.page.locator(".card, .tile, .hero").evaluate_all(wide)

    def link(self):
        self.page.wait_for_timeout(450)  # The address is rewritten after a pause.
        return self.page.url
