"""Scenarios on the same data, side by side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.method.findings import Findings
from bmcm_core.method.patterns import patients_in
from bmcm_core.question.columns import patient_counts
from bmcm_core.question.evaluation import evaluate
from bmcm_core.question.passing import Mask


class Movement(NamedTuple):
    """Of the ``shared`` patients that both analyses use, with the outcome as the second defines it."""

    shared: int
    newly_caught: int
    newly_missed: int
    newly_flagged: int
    newly_cleared: int


class Compared(NamedTuple):
    """A scenario's findings, and how they differ from the first scenario's."""

    findings: Findings
    movement: Movement
    changes: dict[str, float | None]


def compare(frame: pd.DataFrame, scenarios: Sequence[Findings]) -> list[Compared]:
    first = scenarios[0]
    return [Compared(each, movement(frame, first, each), measure_changes(first, each)) for each in scenarios]


def movement(frame: pd.DataFrame, first: Findings, second: Findings) -> Movement:
    before, after = first.leading.predict(frame), second.leading.predict(frame)
    shared = (before.notna() & after.notna()).to_numpy()
    for findings in (first, second):
        has_outcome, unknown = evaluate(findings.scenario.outcome, frame)
        shared = shared if unknown is None else shared & ~unknown
    was, now = (flags.to_numpy(bool, na_value=False) for flags in (before, after))
    weights = patient_counts(frame, second.scenario.count)

    def patients(rows: Mask) -> int:
        return patients_in(rows & shared, weights)

    return Movement(
        shared=patients(shared),
        newly_caught=patients(has_outcome & now & ~was),
        newly_missed=patients(has_outcome & was & ~now),
        newly_flagged=patients(~has_outcome & now & ~was),
        newly_cleared=patients(~has_outcome & was & ~now),
    )


def measure_changes(first: Findings, second: Findings) -> dict[str, float | None]:
    """Second minus first; None where either is undefined or infinite."""
    changes: dict[str, float | None] = {}
    for name, measure in second.leading.metrics.items():
        values = np.array([measure.value, first.leading.metrics[name].value], np.float64)
        changes[name] = float(values[0] - values[1]) if np.isfinite(values).all() else None
    return changes
