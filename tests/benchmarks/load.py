"""Ten visitors at once, and the server's memory over interactions and visits. It reads /proc, so it needs Linux."""

import json
import re
import statistics
import tempfile
from pathlib import Path

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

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


def memory_over_interactions(server, interactions):
    """Speaks to the server as the page does, which spares the time that a browser takes to paint."""
    with connect(
        server.url.replace("http", "ws") + "/_stcore/stream", subprotocols=["streamlit"], max_size=None, proxy=None
    ) as socket:

        def run(request):
            request.rerun_script.SetInParent()
            socket.send(request.SerializeToString())
            parts = []
            while (reply := ForwardMsg.FromString(socket.recv(60))).WhichOneof("type") != "script_finished":
                parts.append(reply.delta.new_element.bidi_component)
            return parts

        parts = run(BackMsg())
        sender = next(part.id for part in parts if part.id.endswith("sender"))
        target = re.search(r'BMI cutoff.*?data-target=."(k\d+/0)', "".join(part.json for part in parts))[1]
        memory = []
        for number in range(1, interactions + 1):
            value = f"{20 + number / 200:g}"
            action = {"number": number, "action": "set_cutoff", "target": target, "value": value}
            request = BackMsg()
            batch = json.dumps({"batch": {"client": "benchmark", "actions": [action]}})
            request.rerun_script.widget_states.widgets.add(id=sender, json_value=batch)
            assert any(f"bmi &gt; {value} AND" in part.json for part in run(request))
            memory.append(megabytes(server))
    return memory


def memory_over_visits(browser, server, visits):
    """Each visitor uploads 40 MB, which is 80 MB with its table, and leaves."""
    memory = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "study.csv")
        file.write_bytes(b"a,b,c,d,y\n" + b"12345.678,2345.6789,345.67891,4567.89,1\n" * 1_000_000)
        for _ in range(visits):
            visitor = Visitor(browser, f"{server.url}/data")
            visitor.upload(file.name, file)
            visitor.context.close()
            memory.append(megabytes(server))
    return memory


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

    with serving() as server:
        memory = memory_over_interactions(server, 3000)
    show("Server memory after 2,000 further new settings", memory[-1], "after the first 1,000", memory[999], "1×", "MB")

    with chromium() as browser, serving() as server:
        memory = memory_over_visits(browser, server, 40)
    show(
        "Server memory, most over visits 31 to 40", max(memory[30:]), "over the first 20", max(memory[:20]), "1×", "MB"
    )
