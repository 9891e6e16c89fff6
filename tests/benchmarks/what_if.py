import numpy as np

from bmcm_core import (
    analyze,
    bootstrap,
    compare_rules,
    rank_rules,
    screen_columns,
    shuffle_outcome,
    suggest_rule,
    sweep_cutoff,
)
from tests.benchmarks.measuring import milliseconds, patients, peak_megabytes, show


def against_analyze(name, function, question, aim, repeats=3):
    ours, floor = milliseconds(lambda: function(**question), lambda: analyze(**question), repeats=repeats)
    show(name, ours, "one analysis", floor, aim)


def all_columns(rows, columns, aim):
    """The outcome depends on ten columns, so that the rule grows to its full length."""
    frame = patients(rows, columns)["frame"]
    frame["y"] += frame.iloc[:, 2:10].sum(axis=1)
    question = {"frame": frame, "outcome": "y > 0.5"}
    ours, floor = milliseconds(lambda: suggest_rule(**question), lambda: screen_columns(**question), repeats=1)
    show(f"Search of all columns, {rows:,} rows × {columns:,}", ours, "screening them", floor, aim)
    show("Memory for that", peak_megabytes(lambda: suggest_rule(**question)), "the limit", 1024, "1×", "MB")


def five_options(rows):
    frame = patients(rows, 3)["frame"]
    options = {str(place): f"x0 > {place / 10} and x1 > -{place / 10} or x2 > {1 + place / 10}" for place in range(5)}
    ours, floor = milliseconds(
        lambda: compare_rules(frame, "y > 0.5", options),
        lambda: [analyze(frame, "y > 0.5", rule) for rule in options.values()],
    )
    show(f"Five options, {rows:,} rows", ours, "five analyses", floor, "2×")


def main():
    five_options(1_000_000)
    large = patients(1_000_000, 3)
    column = large["frame"].x0.to_numpy()
    ours, floor = milliseconds(lambda: sweep_cutoff(**large), lambda: np.argsort(column))
    show("Sweep, 1,000,000 distinct values, 3 variables", ours, "one argsort", floor, "10×")
    for rows, variables in ((442, 3), (2000, 10)):
        question = patients(rows, variables)
        against_analyze(f"1,000 resamples, {rows:,} rows × {variables}", bootstrap, question, "100×")
        against_analyze(f"2,000 shuffles, {rows:,} rows × {variables}", shuffle_outcome, question, "200×")
    against_analyze("Ranking 21,146 rules of 8 variables", rank_rules, patients(2000, 8), "200 ms")
    ten = patients(2000, 10)
    against_analyze("Ranking 678,569 rules of 10 variables", rank_rules, ten, "3,000 ms")
    show("Memory for that", peak_megabytes(lambda: rank_rules(**ten)), "the limit", 1024, "1×", "MB")
    against_analyze("Suggestion, 500 rows × 4", suggest_rule, patients(500, 4), "2,000 ms")
    against_analyze("Suggestion, 1,000,000 rows × 30", suggest_rule, patients(1_000_000, 30), "60,000 ms", repeats=1)
    all_columns(2000, 30, "3,000 ms")
    all_columns(1_000_000, 30, "60,000 ms")
    all_columns(5000, 2000, "60,000 ms")
