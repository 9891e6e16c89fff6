"""Ten visitors at once, and the server's memory over 2,000 interactions. It reads /proc, so it needs Linux."""

import re
import statistics
from pathlib import Path

from bmcm_core import load_example
from tests import plain
from tests.benchmarks.measuring import show
from tests.driving import Visitor, chromium, serving

START = """([slider, values]) => {
  window.finished = (async () => {
    const times = [];
    for (const value of values) {
      const start = performance.now();
      slider.value = value;
      slider.dispatchEvent(new Event("input", { bubbles: true }));
      while ("busy" in document.body.dataset) await new Promise((done) => setTimeout(done, 5));
      times.push(performance.now() - start);
    }
    return times;
  })();
}"""


def megabytes(server):
    return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())[1]) / 1024


def move(visitors, name, values):
    for visitor in visitors:
        visitor.page.evaluate(START, [visitor.slider(name).element_handle(), values])
    return [time for visitor in visitors for time in visitor.page.evaluate("finished")]


def main():
    frame = load_example("diabetes")
    with chromium() as browser, serving() as server:
        visitors = {age: Visitor(browser, server.url) for age in range(40, 50)}
        for age, visitor in visitors.items():
            visitor.type("Age exact cutoff", age)
        alone = statistics.median(move([visitors[40]], "BMI cutoff", [20 + step / 10 for step in range(40)]))
        together = sorted(move(list(visitors.values()), "BMI cutoff", [24.1 + step / 10 for step in range(40)]))
        for age, visitor in visitors.items():
            assert visitor.table() == plain.table(frame.eval(f"age > {age} and bmi > 28 and map > 90"), frame.y > 210)
        show("Ten visitors moving without pause, median", statistics.median(together), "one visitor", alone, "none")
        show("The same, 95th percentile", together[len(together) * 95 // 100], "one visitor", alone, "none")

        memory = []
        for turn in range(15):
            visitors[40].type("Progression (y) exact cutoff", 150 + turn)
            move([visitors[40]], "BMI cutoff", [20 + step / 10 for step in range(200)])
            memory.append(megabytes(server))
        show(
            "Server memory after 2,000 further new settings", memory[-1], "after the first 1,000", memory[4], "1×", "MB"
        )
