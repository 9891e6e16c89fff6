"""Prints every figure beside its baseline. Name some of the groups below to run only those."""

import importlib
import sys

GROUPS = (
    "core",
    "data",
    "what_if",
    "accuracy",
    "seeds",
    "promises",
    "leakage",
    "evidence",
    "verdicts",
    "held_out",
    "designs",
    "intervals",
    "devices",
    "report",
    "live",
    "load",
)

for group in sys.argv[1:] or GROUPS:
    if group not in GROUPS:
        sys.exit(f"The groups are {', '.join(GROUPS)}.")
    print(f"\n{group}")
    importlib.import_module(f"tests.benchmarks.{group}").main()
