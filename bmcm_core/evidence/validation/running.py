"""The test of a frozen rule, end to end."""

from collections.abc import Sequence

import pandas as pd

from bmcm_core.errors import InputError
from bmcm_core.evidence.validation.alternatives import alternatives, best_single
from bmcm_core.evidence.validation.regression import regression
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.second_file import about_second_file, mismatches, reading_remarks, require_columns
from bmcm_core.evidence.validation.sides import Answered, Side
from bmcm_core.evidence.validation.subgroups import shortfall_text, shortfalls
from bmcm_core.evidence.validation.verdict import held_out_verdict, untested_verdict
from bmcm_core.method.findings import Findings
from bmcm_core.method.steps import run_scenario
from bmcm_core.method.table import require_both_classes
from bmcm_core.progress import Progress, silent
from bmcm_core.question.cohort import SECOND_FILE, both_sides, cohort, held_out_patients
from bmcm_core.question.revising import on_the_same_split
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario


def is_due(scenario: Scenario) -> bool:
    """Held-out patients stay hidden while the scenario records that its test is still to do."""
    return scenario.held_out is not None and (scenario.testing is None or scenario.testing.done)


def validate(
    frame: pd.DataFrame,
    scenario: Scenario,
    pins: Sequence[Scenario] = (),
    second: pd.DataFrame | None = None,
    by: str | None = None,
    progress: Progress = silent,
) -> Validation:
    """``frame`` holds all patients.

    A pin is an alternative if it has the same outcome; and, after a recorded test, if it took part in that.
    """
    due = is_due(scenario)
    if due and scenario.held_out == SECOND_FILE:
        if second is None:
            raise InputError("The held-out patients are in a second file, which is needed too.")
        require_columns(second, scenario)
    first = next(sides := both_sides(frame, scenario.selection))
    rules = [
        run_scenario(cohort(frame, pin.selection), pin).leading
        for pin in (on_the_same_split(each, scenario) for each in pins)
        if pin.outcome == scenario.outcome and not (due and scenario.testing and not (pin.testing and pin.testing.done))
    ]
    findings = run_scenario(first, scenario)
    held_out = next(sides) if due else None
    if due and scenario.held_out == SECOND_FILE:
        with about_second_file(True):
            held_out = held_out_patients(frame, scenario.selection, second)
    others = [rule for text, rule in {rule.text: rule for rule in rules}.items() if text != findings.leading.text]
    return _validate(first, findings, held_out, by, others, progress)


def _validate(
    frame: pd.DataFrame,
    findings: Findings,
    held_out: pd.DataFrame | None,
    by: str | None = None,
    pins: Sequence[Rule] = (),
    progress: Progress = silent,
) -> Validation:
    """``findings`` are those of the patients in ``frame``. Everything is fitted on them alone."""
    scenario, rule = findings.scenario, findings.leading
    require_both_classes(rule.table.cases, rule.table.controls)
    first = Answered.of(frame, scenario, rule)
    derivation, doubts, warnings = first.side(), [], [remark.text for remark in findings.remarks]
    tested, side, verdict = first, None, untested_verdict(scenario)
    if held_out is not None:
        if scenario.held_out == SECOND_FILE:
            doubts = mismatches(frame, held_out, scenario)
            warnings = [*doubts, *warnings, *reading_remarks(held_out, scenario)]
        tested = Answered.of(held_out, scenario, rule)
        side = tested.side()
        _require_testable(side, isinstance(scenario.held_out, float))
        verdict = held_out_verdict(
            derivation, side, scenario, bool(doubts), _splits_patients(frame, held_out, findings)
        )
    if findings.rule is None:
        warnings.append("A slot has no trend, so the operator that leads there was taken.")
    with about_second_file(side is not None and scenario.held_out == SECOND_FILE):
        groups = {} if by is None else tested.by(by)
    worse = shortfalls({name: group.table for name, group in groups.items()}, (side or derivation).table)
    if side and by:
        verdict = verdict._replace(reason=verdict.reason + shortfall_text(worse, by))
    model = regression(first, progress)
    found = alternatives(tested, best_single(first), model, list(pins))
    return Validation(findings, derivation, side, groups, model, found, verdict, warnings, doubts, worse)


def _splits_patients(first: pd.DataFrame, held_out: pd.DataFrame, findings: Findings) -> bool:
    """Whether patients with several rows lie on both sides. A second file may number its own patients alike."""
    column = next((remark.column for remark in findings.remarks if remark.option == "keep"), None)
    if column is None or column not in held_out or findings.scenario.held_out == SECOND_FILE:
        return False
    return isinstance(findings.scenario.held_out, float) or bool(held_out[column].dropna().isin(first[column]).any())


def _require_testable(side: Side, is_share: bool) -> None:
    advice = "Set a larger share aside." if is_share else "Set other patients aside."
    if not side.patients:
        raise InputError(f"No patient is set aside, so there is no one to test the rule on. {advice}")
    known, decided = side.everyone.worst, side.everyone.decided
    for cells, among in ((known, ""), (decided, " for whom the rule has an answer")):
        if not (cells.cases and cells.controls):
            who = "Every" if cells.cases else "No"
            raise InputError(f"{who} held-out patient{among} has the outcome, so the rule cannot be tested. {advice}")
