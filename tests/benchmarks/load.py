"""A class of visitors, and the server's time and memory. It reads /proc, so it needs Linux."""

import itertools
import random
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from tests.benchmarks.measuring import megabytes, patients, processor_milliseconds, show
from tests.driving import Visitor, chromium, serving
from tests.wire import WireVisitor

CLASS, PAUSE, MOVES = 30, 2, 20
STOPS = (range(19, 80), [tenths / 10 for tenths in range(180, 423)], range(62, 134))


def work_ahead(visitor, target, stops, has_left):
    """As the page does: a few stops at first, then many at a time, until the pointer leaves."""
    done = 0
    while done < len(stops) and not has_left.is_set():
        done += visitor.frames(target, stops[done : done + min(9 + 2 * done, 48)], False, has_left.is_set)
    return done


def timed(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return 1000 * (time.perf_counter() - start)


def upload(server):
    study = patients(20_000, 10)["frame"].round(3).to_csv(index=False).encode()
    visitor = WireVisitor(server, "data")
    return visitor, lambda turn: visitor.upload(f"study-{turn}.csv", study + b"0,0,0,0,0,0,0,0,0,0,%d\n" % turn)


def search(server):
    visitor = WireVisitor(server, "data")

    def work(turn):
        visitor.act("set_number", "seed", str(turn))
        assert "use_rule" in visitor.act("find_rule")

    return visitor, work


def download(server):
    visitor = WireVisitor(server, "report")

    def work(_):
        assert visitor.download("Manuscript").startswith(b"PK")

    return visitor, work


def keep_busy(work, has_ended):
    """Starts the same long work again, a pause after each time. It gives the seconds that each took."""
    taken = []
    while not has_ended.wait(PAUSE):
        taken.append(timed(work, len(taken) + 1) / 1000)
    return taken


def waits(server, visitors, chores=()):
    """Each visitor goes to another slider every 2 s on average, in their own time, and moves it.

    So all their frames are worked out anew each time, and the stop that they go to is never among those they have.
    A further visitor does each of the ``chores`` meanwhile.
    """

    def attend(visitor, seed):
        rng, taken = random.Random(seed), []
        with ThreadPoolExecutor(2) as requests:
            for move in range(MOVES):
                target, stops, has_left = visitor.targets[move % 3], STOPS[move % 3], threading.Event()
                for lane in (0, 1):
                    requests.submit(work_ahead, visitor, target, stops[lane::2], has_left)
                time.sleep(rng.uniform(0.5, 1.5) * PAUSE)
                value = round(rng.uniform(stops[0], stops[-1]), 2)
                taken.append((timed(visitor.frames, target, [value], True), timed(visitor.release, target, value)))
                has_left.set()
        return taken

    seated = [WireVisitor(server) for _ in range(visitors)]
    for visitor in seated:
        visitor.release(visitor.targets[1], 26)  # The first move lowers the claim, which takes another luck line.
    busy, has_ended = [chore(server) for chore in chores], threading.Event()
    with ThreadPoolExecutor(visitors + len(chores)) as pool:
        running = [pool.submit(keep_busy, work, has_ended) for _, work in busy]
        try:
            times = [pair for taken in pool.map(attend, seated, range(visitors)) for pair in taken]
        finally:
            has_ended.set()
    for kind in dict.fromkeys(chores):
        taken = [each for chore, done in zip(chores, running, strict=True) if chore is kind for each in done.result()]
        print(f"    Each {kind.__name__} took {np.median(taken):.1f} s in the median")
    for visitor in [*seated, *(visitor for visitor, _ in busy)]:
        visitor.close()
    return np.percentile(times, [50, 95], axis=0).T.ravel()


def over_settings(server, settings):
    """The server's memory after each hundred frames, and its processor time for a frame and for a whole run."""
    memory = []
    with WireVisitor(server) as visitor:
        target, start = visitor.targets[1], processor_milliseconds(server)
        for first in range(0, settings, 100):
            work_ahead(visitor, target, [20 + number / 200 for number in range(first, first + 100)], threading.Event())
            memory.append(megabytes(server))
        middle = processor_milliseconds(server)
        for number in range(100):
            visitor.release(target, 20.001 + number / 10)
    return memory, (middle - start) / settings, (processor_milliseconds(server) - middle) / 100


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


def in_a_class():
    chores = [upload, search, download] * 2
    with serving() as server:
        alone = waits(server, 1)
        classes = {
            f"A class of {CLASS}": waits(server, CLASS),
            f"The same, if {len(chores)} upload, search or download": waits(server, CLASS - len(chores), chores),
            "One visitor beside ten who download Word": waits(server, 1, [download] * 10),
        }
    for title, together in classes.items():
        print(f"  {title}")
        names = itertools.product(("A new stop", "The whole page on release"), ("median", "95th percentile"))
        for (wait, share), one, many in zip(names, alone, together, strict=True):
            show(f"  {wait}, {share}", many, "one visitor", one, "3×")


def main():
    in_a_class()
    with serving() as server:
        memory, frame, run = over_settings(server, 3000)
    show("The server's processor time for a frame", frame, "a whole run", run, "less")
    show("Server memory after 2,000 further frames", memory[-1], "after the first 1,000", memory[9], "1×", "MB")

    with chromium() as browser, serving() as server:
        memory = memory_over_visits(browser, server, 40)
    show(
        "Server memory, most over visits 31 to 40", max(memory[30:]), "over the first 20", max(memory[:20]), "1×", "MB"
    )
