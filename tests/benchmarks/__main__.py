"""Prints every figure beside its baseline. Name groups to run only those: core data what_if accuracy live load."""

import importlib
import sys

GROUPS = ("core", "data", "what_if", "accuracy", "live", "load")

for group in sys.argv[1:] or GROUPS:
    if group not in GROUPS:
        sys.exit(f"The groups are {', '.join(GROUPS)}.")
    print(f"\n{group}")
    importlib.import_module(f"tests.benchmarks.{group}").main()
