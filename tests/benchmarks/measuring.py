import os
import re
import statistics
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd


def milliseconds(*works, repeats=7):
    """The median of each. The works take turns, so that a busy moment falls on them alike."""
    times = [[] for _ in works]
    for _ in range(repeats):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(1000 * (time.perf_counter() - start))
    return [statistics.median(taken) for taken in times]


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def megabytes(server):
    """It reads /proc, so it needs Linux."""
    return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())[1]) / 1024


def processor_milliseconds(server):
    fields = Path(f"/proc/{server.pid}/stat").read_text().split()
    return 1000 * (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def show(name, value, baseline_name, baseline, aim, unit="ms"):
    print(
        f"  {name:<52}{value:>9,.1f} {unit:<3}{value / baseline:>8.2f}× {baseline_name} ({baseline:,.1f}); aim {aim}",
        flush=True,
    )


def patients(rows, variables, seed=0):
    """The keywords of ``analyze`` for normal columns, of which the first two carry the outcome."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({f"x{place}": rng.normal(size=rows) for place in range(variables)})
    frame["y"] = frame.x0 + frame.x1 + rng.normal(size=rows)
    return {"frame": frame, "outcome": "y > 0.5", "variables": [f"x{place} > 0" for place in range(variables)]}
