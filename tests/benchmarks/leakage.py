"""How often the search keeps a column that is known only later, and how often it leaves out one known in time."""

import pandas as pd

from bmcm_core.data.codebook.entries import NO_CODEBOOK
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.scenario import Scenario
from bmcm_core.screening.leakage import REASONS, left_out
from bmcm_core.search.ladder import Request
from tests.benchmarks import public_data
from tests.benchmarks.accuracy import short_rule


def errors(study):
    frame, later = study.with_every_column(), set(study.known_later.split())
    scenario = Scenario.parse("case", [], if_missing="not_met")
    reasons = left_out(frame, scenario, NO_CODEBOOK)
    kept = set(frame) - reasons.keys()
    lost = {name for name, reason in reasons.items() if reason in REASONS} - later
    leaked = later & {*columns_of(short_rule((frame, scenario, Request())).condition)}
    print(f"  {study}: kept {sorted(later & kept)}, of which in the rule {sorted(leaked)}; lost {sorted(lost)}")
    counts = {"later": later, "kept wrongly": later & kept, "in time": kept - later | lost, "left out wrongly": lost}
    return {name: len(columns) for name, columns in counts.items()} | {
        "studies": 1,
        "with a later column": bool(later),
        "whose rule leaks": bool(leaked),
    }


def main():
    for title, studies in (
        ("Fresh studies", public_data.FRESH),
        ("Seen while it was written", public_data.TUNING + public_data.CHECKING),
    ):
        print(title)
        print(f"  {pd.DataFrame(map(errors, studies)).sum().to_dict()}")
