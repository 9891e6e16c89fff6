"""Scenarios on the same data, side by side, on the patients that they share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.method.design import Design
from bmcm_core.method.findings import Findings
from bmcm_core.method.paired import Paired, paired
from bmcm_core.method.sampling import Sampling
from bmcm_core.question.columns import patient_counts
from bmcm_core.question.design import patients_of
from bmcm_core.question.evaluation import any_missing, evaluate


class Movement(NamedTuple):
    """Of the ``shared`` patients that both analyses use, with the outcome as the second defines it."""

    shared: int
    newly_caught: int
    newly_missed: int
    newly_flagged: int
    newly_cleared: int


class Compared(NamedTuple):
    """A scenario's findings, and how they differ from the first scenario's on the patients that both use.

    ``changes`` and ``paired`` are this one minus the first. A change is None where either value is undefined or
    infinite, and ``paired`` where the two outcomes differ for a shared patient.
    """

    findings: Findings
    movement: Movement
    changes: dict[str, float | None]
    paired: Paired | None


def compare(frames: Sequence[pd.DataFrame], scenarios: Sequence[Findings]) -> list[Compared]:
    """Each scenario has the frame of its own patients, all with one table's unique index."""
    answers = [_answers(*each) for each in zip(frames, scenarios, strict=True)]
    return [_compared(findings, answers[0], own) for findings, own in zip(scenarios, answers, strict=True)]


def _answers(frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """For each row: its patients in the analysis, the rule's answer and the outcome."""
    rule, outcome = (evaluate(each, frame) for each in (findings.leading.condition, findings.scenario.outcome))
    weights, missing = patient_counts(frame, findings.scenario.count), any_missing([rule.missing, outcome.missing])
    people = (1 if weights is None else weights) * (1 if missing is None else ~missing)
    patients = patients_of(frame, findings.scenario.patient)
    columns = {"people": people, "flagged": rule.passed, "outcome": outcome.passed}
    return pd.DataFrame(columns | ({} if patients is None else {"patient": patients}), frame.index)


def _compared(findings: Findings, first: pd.DataFrame, second: pd.DataFrame) -> Compared:
    first, second = first.align(second, "inner", axis=0)
    people = np.minimum(first["people"].to_numpy(), second["people"].to_numpy())
    (was, had), (now, has) = ((side["flagged"].to_numpy(), side["outcome"].to_numpy()) for side in (first, second))
    shared = people > 0
    design = Design(second["patient"].to_numpy()[shared] if "patient" in second else None)
    pair = paired(now[shared], was[shared], has[shared], people[shared], design)
    cases, controls = (pair.counted or pair).cases, (pair.counted or pair).controls
    moved = Movement(pair.patients, cases.only_first, cases.only_second, controls.only_second, controls.only_first)
    before, after = (
        Sampling(findings.sampling.prevalence).measures(table, findings.scenario.interval)
        for table in (paired(was, now, had, people).tables[0], pair.tables[0])
    )
    changes: dict[str, float | None] = {}
    for name in after:
        values = np.array([after[name].value, before[name].value], np.float64)
        changes[name] = float(values[0] - values[1]) if np.isfinite(values).all() else None
    return Compared(findings, moved, changes, None if people[had != has].any() else pair)
