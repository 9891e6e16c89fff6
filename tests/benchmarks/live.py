"""Drags in Chromium: how many of the screen's frames show new results, and how soon a slider is ready."""

import os
import tempfile
from pathlib import Path

from tests.benchmarks.measuring import megabytes, patients, processor_milliseconds, show
from tests.browser.relay import Relay
from tests.driving import Visitor, chromium, serving

ROUND_TRIP, SECONDS = 0.15, 3
# The hand sweeps the middle of the slider, and is on another stop in each of the screen's frames.
DRAG = """async ([slider, seconds, moves]) => {
  const results = "[data-cell], [data-counts], [data-option], .passing, .fractions";
  const read = () => Array.from(document.querySelectorAll(results),
    (each) => each.dataset.counts ?? each.textContent).join();
  const step = +slider.step || 1;
  const steps = Math.round((slider.max - slider.min) / step);
  const [start, from, stride] = [performance.now(), slider.value, Math.ceil(steps / 50)];
  const [low, span] = steps > 30 ? [Math.round(0.2 * steps), Math.round(0.5 * steps)] : [0, Math.floor(0.6 * steps)];
  const move = (value) => { slider.value = value; slider.dispatchEvent(new Event("input", { bubbles: true })); };
  let [frames, news, last] = [0, 0, read()];
  while (performance.now() - start < 1000 * seconds) {
    frames++;
    if (moves) move(+slider.min + step * (low + Math.abs(((frames * stride) % (2 * span)) - span)));
    await new Promise(requestAnimationFrame);
    if (!read()) throw new Error("The table was blank.");
    news += last !== (last = read());
  }
  if (moves) move(from);
  return (moves ? news : frames) / seconds;
}"""
WATCH = """(slider) => {
  performance.clearResourceTimings();
  performance.setResourceTimingBufferSize(5000);
  window.ready = new Promise((done) => {
    let reached;
    slider.addEventListener("pointerover", () => (reached ??= performance.now()));
    slider.addEventListener("bmcm-ready", () => {
      const answers = performance.getEntriesByType("resource").filter(({ name }) => name.endsWith("bmcm-frames"));
      const stops = Math.round((slider.max - slider.min) / slider.step) + 1;
      const bytes = answers.reduce((sum, each) => sum + each.encodedBodySize, 0) / stops;
      done({ stops, bytes, first: answers[0].responseEnd - reached, all: performance.now() - reached });
    });
  });
}"""
SLIDERS = ("BMI cutoff", "Progression (y) cutoff", "Monte Carlo iterations")


def heap_megabytes(visitor):
    tools = visitor.context.new_cdp_session(visitor.page)
    tools.send("HeapProfiler.collectGarbage")
    return tools.send("Runtime.getHeapUsage")["usedSize"] / 2**20


def reach(visitor, server, name, title):
    """Rests the pointer on a slider until all its frames are there."""
    visitor.page.mouse.move(900, 5)
    visitor.page.evaluate("document.activeElement.blur()")
    visitor.click("Reset", exact=True)
    before = heap_megabytes(visitor), megabytes(server), processor_milliseconds(server)
    visitor.slider(name).evaluate(WATCH)
    visitor.slider(name).hover()
    ready = visitor.page.evaluate("ready")
    print(
        f"  {title}: the first frames in {ready['first'] / 1000:.2f} s, all {ready['stops']:,} in "
        f"{ready['all'] / 1000:.1f} s ({(processor_milliseconds(server) - before[2]) / 1000:.1f} s of the processor); "
        f"{ready['bytes']:,.0f} bytes each; "
        f"{heap_megabytes(visitor) - before[0]:+.0f} MB in the page, "
        f"{megabytes(server) - before[1]:+.0f} MB in the server",
        flush=True,
    )


def drag(visitor, name, moves=True):
    rate = visitor.page.evaluate(DRAG, [visitor.slider(name).element_handle(), SECONDS, moves])
    visitor.settle()
    return rate


def near_and_far(browser, server):
    with Relay(server, ROUND_TRIP) as line:
        near, far = (Visitor(browser, url, unfolds=False) for url in (server.url, line.url))
        screen = drag(near, SLIDERS[0], moves=False)
        for name in SLIDERS:
            reach(near, server, name, f"{name}, 442 patients")
            rate = drag(near, name)
            show("New results in a drag", rate, "the screen's frames", screen, "0.8× or more", "/s")
            reach(far, server, name, "The same, 150 ms away")
            show("New results in a drag, 150 ms away", drag(far, name), "nearby", rate, "0.8× or more", "/s")
        for visitor, place in ((near, "nearby"), (far, "150 ms away")):
            visitor.type("Age exact cutoff", 40)
            show(
                f"A drag that waits for no frames, {place}", drag(visitor, SLIDERS[0]), "the screen", screen, "1×", "/s"
            )
        near.page.route("**/bmcm-frames", lambda route: route.abort())
        near.type("Age exact cutoff", 41)
        show(
            "A drag by whole runs, where frames are blocked", drag(near, SLIDERS[0]), "the screen", screen, "none", "/s"
        )
        for visitor in (near, far):
            visitor.context.close()
        line.shutdown()
    return screen


def on_other_pages(browser, server, screen):
    """The report brings its frames along."""
    visitor = Visitor(browser, server.url, unfolds=False)
    for page in ("Compare", "Validate", "Data", "Learn", "Report"):
        visitor.go(page)
        name = "BMI"
        if page == "Learn":
            visitor.slider(name).press("ArrowRight")
            visitor.settle()
        if page != "Report":
            reach(visitor, server, name, f"{page}, {name}")
        show(f"{page}: new results in a drag", drag(visitor, name), "the screen's frames", screen, "0.8× or more", "/s")
    visitor.context.close()


def with_ten_variables(browser, rows, screen):
    with tempfile.TemporaryDirectory() as folder:
        patients(rows, 10)["frame"].round(3).to_parquet(file := Path(folder) / "study.parquet")
        variables = "".join(f"&var=x{place}>0" for place in range(10))
        with serving(file) as server:
            visitor = Visitor(
                browser, f"{server.url}/?file={{}}&outcome=y>0.5{variables}&iterations=100&format=1", unfolds=False
            )
            for name in ("x0 cutoff", "y cutoff"):
                reach(visitor, server, name, f"{name}, {rows:,} patients × 10 variables")
                show("New results in a drag", drag(visitor, name), "the screen's frames", screen, "0.67× or more", "/s")
            visitor.context.close()


def main():
    print(f"  The machine's load at the start: {os.getloadavg()[0]:.1f}, on {os.cpu_count()} cores")
    with chromium() as browser:
        with serving() as server:
            screen = near_and_far(browser, server)
            on_other_pages(browser, server, screen)
        for rows in (442, 1_000_000):
            with_ten_variables(browser, rows, screen)
