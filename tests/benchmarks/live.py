"""From a change of a slider to the frame that paints its result, timed inside the browser."""

import statistics
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measuring import patients, show
from tests.driving import Visitor, chromium, serving

# A second clock starts when the page sends the value, which leaves out the bare slider's own delay.
WATCH_SENDING = """() => {
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (data) { window.sentAt = performance.now(); send.call(this, data); };
}"""
ARM = """(selector) => {
  const read = () => Array.from(document.querySelectorAll(selector), (bar) => bar.getAttribute("d")).join();
  const before = read();
  document.addEventListener("keydown", () => (window.pressedAt = performance.now()), { once: true, capture: true });
  window.painted = new Promise((done, fail) => {
    setTimeout(() => fail(new Error("The bars did not change.")), 10000);
    const look = () => {
      const now = read();
      if (now && now !== before) setTimeout(() => done([performance.now() - pressedAt, performance.now() - sentAt]));
      else requestAnimationFrame(look);
    };
    look();
  });
}"""
DRAG = """async ([slider, seconds]) => {
  const [start, from] = [performance.now(), +slider.value];
  const parts = () => document.querySelectorAll(".card, .bars .point path, [data-cell=tp]").length;
  let [updates, blank, last] = [0, 0, document.body.dataset.run];
  const least = Math.min(parts(), 2);
  for (let frame = 1; performance.now() - start < 1000 * seconds; frame++) {
    slider.value = from + slider.step * ((frame * 7) % 101 - 50);
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    await new Promise(requestAnimationFrame);
    updates += last !== document.body.dataset.run;
    blank += parts() < least;
    last = document.body.dataset.run;
  }
  slider.value = from;
  slider.dispatchEvent(new Event("input", { bubbles: true }));
  return [updates / seconds, blank];
}"""
PAGES = ("Explore", "Cutoffs", "Rules", "Validate", "Learn", "Report", "Data")
BAR = ".bars .point path"


def press(page, slider, key):
    page.evaluate(ARM, BAR)
    slider.press(key)
    times = page.evaluate("painted")
    page.wait_for_timeout(400)
    return times


def bare_command(port):
    page = str(Path(__file__).with_name("bare_page.py"))
    return [sys.executable, "-m", "streamlit", "run", page, f"--server.port={port}", "--server.headless=true"]


def drag(visitor, name, seconds=4):
    rate, blank = visitor.page.evaluate(DRAG, [visitor.slider(name).element_handle(), seconds])
    visitor.settle()
    assert blank == 0
    return rate


def on_every_page(visitor):
    """The pages take turns, so that a busy moment falls on them alike."""
    rates = {page: [] for page in PAGES}
    for turn in range(3):
        # Another cutoff for age keeps the caches from answering.
        for page in PAGES:
            visitor.go(page)
            visitor.type("Age exact cutoff", 30 + 7 * turn + PAGES.index(page))
            rates[page].append(drag(visitor, "BMI cutoff", 3))
    explore = statistics.median(rates["Explore"])
    for page in PAGES:
        show(f"Updates in a drag on {page}", statistics.median(rates[page]), "Explore", explore, "0.8× or more", "/s")


def main():
    with chromium() as browser:
        with serving() as server, serving(command=bare_command) as bare_server:
            visitor, bare = Visitor(browser, server.url), browser.new_page(viewport={"width": 1440, "height": 900})
            bare.goto(bare_server.url)
            bare.wait_for_selector(BAR, state="attached")
            for page in (visitor.page, bare):
                page.evaluate(WATCH_SENDING)
            visitor.type("Age exact cutoff", 34)
            pairs = [
                (
                    press(visitor.page, visitor.slider("Age cutoff"), "ArrowRight"),
                    press(bare, bare.get_by_role("slider"), "PageUp" if turn % 4 < 2 else "PageDown"),
                )
                for turn in range(30)
            ]
            ours = statistics.median(mine[0] for mine, _ in pairs)
            for clock, start in enumerate(("the key press", "its sending")):
                floor = statistics.median(theirs[clock] for _, theirs in pairs)
                show("From input to painted result", ours, f"a bare page, from {start}", floor, "1.5×, toward 1.25×")
            on_every_page(visitor)

        with tempfile.TemporaryDirectory() as folder:
            patients(1_000_000, 10)["frame"].round(3).to_parquet(file := Path(folder) / "large.parquet")
            variables = "".join(f"&var=x{place}>0" for place in range(10))
            with serving(file) as server:
                visitor = Visitor(browser, f"{server.url}/?file={{}}&outcome=y>0.5{variables}&iterations=100&format=1")
                for name, title in (("x0", "1,000,000 rows × 10"), ("y", "The same, the outcome's slider")):
                    show(title, drag(visitor, f"{name} cutoff"), "the aim", 5, "1× or more", "/s")
