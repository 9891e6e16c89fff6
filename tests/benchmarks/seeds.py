"""How far a found rule's cross-validated J, and its first verdict, turn on the seed in small public studies."""

from collections import Counter

from bmcm_core.evidence.assessment import assess
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.ladder import Request
from bmcm_core.search.suggestions import find_rules
from tests.benchmarks import public_data


def with_seed(frame, seed):
    found = find_rules(frame, Scenario.parse("case", [], seed=seed, if_missing="not_met"), Request())
    verdicts = assess(frame, found.findings, repeated=lambda _: found.default.unseen).verdicts
    return found.default.rates.values["youden"], verdicts["luck"].tone


def main():
    print("Eight seeds; aim one verdict in nine of the ten studies, and a range under 0.1")
    for name, frame in public_data.small_studies():
        youdens, tones = zip(*(with_seed(frame, seed) for seed in range(8)), strict=True)
        low, high = min(youdens), max(youdens)
        print(f"  {name:<28} J {low:.2f} to {high:.2f}, {high - low:.3f} | {Counter(tones)}", flush=True)
