import numpy as np

from bmcm_core import analyze, load_example
from tests import plain
from tests.benchmarks.measuring import milliseconds, patients, peak_megabytes, show


def main():
    frame = load_example("diabetes")
    rows = [([row.age > 45, row.bmi > 25, row.map > 90], row.y > 210) for row in frame.itertuples()]
    ours, floor = milliseconds(
        lambda: analyze(frame, **plain.PAPER, iterations=100), lambda: plain.slot_counts(rows), repeats=51
    )
    show("The paper's example, 100 iterations", ours, "step 2 in plain Python", floor, "5 ms")

    large = patients(1_000_000, 10)
    columns = [column.to_numpy() for _, column in large["frame"].items()]
    ours, floor = milliseconds(lambda: analyze(**large), lambda: [column > 0 for column in columns], repeats=21)
    show("Exact, 1,000,000 rows × 10 variables", ours, "one comparison pass", floor, "4×, toward 2×")

    wide, rng = patients(2000, 20), np.random.default_rng(0)
    ours, floor = milliseconds(lambda: analyze(**wide, iterations=5000), lambda: rng.integers(0, 2**19, 2000 * 5000))
    show("Monte Carlo, 20 variables, 10,000,000 draws", ours, "drawing the integers", floor, "4×, toward 2×")
    many, few = (peak_megabytes(lambda n=n: analyze(**wide, iterations=n)) for n in (100_000, 1000))
    show("Memory at 100,000 iterations", many, "at 1,000", few, "1×", "MB")
