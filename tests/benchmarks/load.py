"""A class of visitors, and the server's time and memory. It reads /proc, so it needs Linux."""

import os
import random
import re
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.benchmarks.measuring import show
from tests.benchmarks.wire import WireVisitor
from tests.driving import Visitor, chromium, serving

CLASS, PAUSE, MOVES = 30, 2, 20


def megabytes(server):
    return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())[1]) / 1024


def processor_milliseconds(server):
    fields = Path(f"/proc/{server.pid}/stat").read_text().split()
    return 1000 * (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def waits(server, visitors):
    """Each visitor moves a slider to a new place every 2 s on average, in their own time."""

    def attend(visitor, seed):
        rng, taken = random.Random(seed), []
        for _ in range(MOVES):
            time.sleep(rng.uniform(0.5, 1.5) * PAUSE)
            start = time.perf_counter()
            visitor.move(round(rng.uniform(20, 35), 2))
            taken.append(1000 * (time.perf_counter() - start))
        return taken

    seated = [WireVisitor(server) for _ in range(visitors)]
    for visitor in seated:
        visitor.move(26)  # The first move lowers the claim, which takes another luck line.
    with ThreadPoolExecutor(visitors) as pool:
        times = sorted(time for taken in pool.map(attend, seated, range(visitors)) for time in taken)
    for visitor in seated:
        visitor.close()
    return statistics.median(times), times[len(times) * 95 // 100 - 1]


def over_interactions(server, interactions):
    """The server's memory after each, and its processor time for one."""
    memory = []
    with WireVisitor(server) as visitor:
        start = processor_milliseconds(server)
        for number in range(interactions):
            visitor.move(20 + number / 200)
            memory.append(megabytes(server))
    return memory, (processor_milliseconds(server) - start) / interactions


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
    with serving() as server:
        alone, together = waits(server, 1), waits(server, CLASS)
    for name, one, many in zip(("median", "95th percentile"), alone, together, strict=True):
        show(f"A class of {CLASS}, {name}", many, "the same of one visitor", one, "3×")

    with serving() as server:
        memory, each = over_interactions(server, 3000)
    print(f"  The server's processor time for an update on Explore: {each:.1f} ms")
    show("Server memory after 2,000 further new settings", memory[-1], "after the first 1,000", memory[999], "1×", "MB")

    with chromium() as browser, serving() as server:
        memory = memory_over_visits(browser, server, 40)
    show(
        "Server memory, most over visits 31 to 40", max(memory[30:]), "over the first 20", max(memory[:20]), "1×", "MB"
    )
