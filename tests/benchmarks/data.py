import tempfile
from pathlib import Path

import pandas as pd

from bmcm_core import analyze, read_table
from tests.benchmarks.measuring import milliseconds, patients, peak_megabytes, show


def main():
    question = patients(1_000_000, 8)
    frame = question.pop("frame").round(2)
    frame["sex"] = (frame.x7 > 0).map({True: "F", False: "M"})
    large, small = (part.to_csv(index=False).encode() for part in (frame, frame.head(100_000)))
    # From a file on disk, where pandas uses every core.
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "large.csv").write_bytes(large)
        ours, floor = milliseconds(lambda: read_table(file), lambda: pd.read_csv(file))
    show("Reading a clean CSV, 1,000,000 rows × 10", ours, "pandas.read_csv", floor, "2×")
    european = large.replace(b",", b";").replace(b".", b",")
    [ours] = milliseconds(lambda: read_table(european), repeats=3)
    show("The same with semicolons and decimal commas", ours, "pandas.read_csv", floor, "none")

    works = [lambda data=data: analyze(read_table(data), **question) for data in (large, small)]
    times, peaks = milliseconds(*works, repeats=3), [peak_megabytes(work) for work in works]
    show("Reading and analysing 1,000,000 rows", times[0], "100,000 rows", times[1], "10×")
    show("Memory for that", peaks[0], "100,000 rows", peaks[1], "10×", "MB")
