"""The test of a frozen rule, end to end."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.data.remarks import remarks
from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.assessment import Assessment, assess
from bmcm_core.evidence.found_rules import variables_were_picked
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.validation.alternatives import Contender, Contenders, alternatives, best_single
from bmcm_core.evidence.validation.best import Kind, best_evidence
from bmcm_core.evidence.validation.regression import Regression, regression
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.second_file import about_second_file, mismatches, reading_remarks, require_columns
from bmcm_core.evidence.validation.seen import shares_patients, was_seen
from bmcm_core.evidence.validation.subgroups import by_site, one_class_sites, shortfall_text, shortfalls, subgroups
from bmcm_core.evidence.validation.verdict import (
    at_every_site,
    held_out_verdict,
    is_prespecified,
    standalone_verdict,
    untested_verdict,
)
from bmcm_core.evidence.verdicts import Verdict, withheld
from bmcm_core.method.answered import Answered
from bmcm_core.method.findings import Findings
from bmcm_core.method.steps import run_scenario
from bmcm_core.method.table import require_both_classes
from bmcm_core.progress import Progress, silent
from bmcm_core.question.cohort import SECOND_FILE, both_sides, cohort, held_out_patients
from bmcm_core.question.conditions import Condition, leaves
from bmcm_core.question.evaluation import Answers
from bmcm_core.question.passing import Mask
from bmcm_core.question.records import HeldOutRecord
from bmcm_core.question.revising import on_the_same_split
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.design import design_notes
from bmcm_core.search.cross_validation import CrossValidated
from bmcm_core.search.repeating import can_repeat

_SEEN = "These patients were set aside only after the rule had been tuned on them, so the figures are too good."
_SHARED = "Some of the held-out patients have rows among the first patients too, so the figures are too good."


class _Test(NamedTuple):
    """The patients on whom the rule is judged. ``doubts`` are about a second file, and lead the ``flaws``."""

    kind: Kind
    frame: pd.DataFrame
    rows: Answered
    side: Side
    verdict: Verdict
    flaws: Sequence[str] = ()
    doubts: Sequence[str] = ()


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
    assessed: Callable[[], Assessment] | None = None,
) -> Validation:
    """``frame`` holds all patients, but everything is fitted on those who are not set aside.

    A caller who has the scenario's assessment can spare its shuffles and searches with ``assessed``.
    """
    due, is_second = is_due(scenario), is_due(scenario) and scenario.held_out == SECOND_FILE
    if is_second:
        if second is None:
            raise InputError("The held-out patients are in a second file, which is needed too.")
        require_columns(second, scenario)
    patients = next(sides := both_sides(frame, scenario.selection))
    findings = run_scenario(patients, scenario)
    require_both_classes(findings.leading.table.cases, findings.leading.table.controls)
    assessment = cache(assessed or partial(assess, patients, findings))
    found = assessment().cross_validated if can_repeat(scenario) else None
    first = Answered.of(patients, scenario, findings.leading)
    test = before = _without_held_out_patients(patients, first, scenario, found)
    with about_second_file(is_second):
        held_out = held_out_patients(frame, scenario.selection, second) if is_second else next(sides) if due else None
    if held_out is not None:
        test = _on_held_out_patients(patients, held_out, findings, before.side, was_seen(frame, scenario))
    with about_second_file(is_second):
        sites = by_site(test.frame, test.rows, scenario)
        groups = {} if by is None else (by == scenario.site and sites) or subgroups(test.frame, test.rows, by, scenario)
    worse = shortfalls(groups, test.side)
    verdict = at_every_site(test.verdict, test.side, sites)
    verdict = withheld(withheld(verdict, findings, test.side.sampling, test.side.table), findings)
    if by and groups is not sites and (due or test.kind in ("external", "sites")):
        verdict = verdict._replace(reason=verdict.reason + shortfall_text(worse, by))

    model = regression(patients, scenario, first, progress)
    others = (
        _out_of_fold(found, scenario)
        if found and not due
        else _frozen(test, best_single(patients, scenario, first), model)
    )
    comparator, trouble = _comparator(test.frame, scenario)
    rules = _pinned(frame, findings, pins)
    others = others._replace(pins=[Contender.of(*each, test.frame) for each in rules.items()], comparator=comparator)
    # Tuning finds a J above 0 in noise too, so an apparent one must also clear the luck line.
    is_clear = (test.side.youden.low or 0) > 0 and (test.kind != "apparent" or assessment().beats_luck)
    compared = alternatives(test.rows, others, is_clear)
    if comparator and compared and not compared.comparator:
        trouble = [f"{quoted(comparator.name)} is not shown: too few of these patients have the values that it needs."]
    warnings = [
        *test.doubts,
        *(remark.text for remark in findings.remarks),
        *(reading_remarks(test.frame, scenario) if is_second else []),
        *design_notes(test.side.sampling, test.side.table).values(),
        *one_class_sites(sites),
        *(found.notes if found else []),
        *trouble,
        *["A slot has no trend, so the operator that leads there was taken."] * (findings.rule is None),
    ]
    return Validation(
        findings=findings,
        derivation=Side.of(first, scenario),
        cross_validated=before.side if found else None,
        held_out=test.side if due else None,
        evidence=best_evidence(test.kind, test.side, findings, list(test.flaws)),
        groups=groups,
        sites=sites,
        model=model,
        alternatives=compared,
        verdict=verdict,
        warnings=warnings,
        doubts=list(test.doubts),
        shortfalls=worse,
    )


def _without_held_out_patients(
    patients: pd.DataFrame, first: Answered, scenario: Scenario, found: CrossValidated | None
) -> _Test:
    if found is None:
        side = Side.of(first, scenario)
        if is_prespecified(scenario):
            return _Test("external", patients, first, side, standalone_verdict(side, scenario, "external"))
        return _Test("apparent", patients, first, side, untested_verdict(scenario))
    side = Side.of(found.rule, scenario)
    picked = ["The variables were picked on these patients, and no fold repeats that choice."] * variables_were_picked(
        scenario
    )
    if not found.folds.are_sites:
        return _Test("cross_validated", found.patients, found.rule, side, untested_verdict(scenario, side), picked)
    verdict = standalone_verdict(side, scenario, "sites")
    verdict = verdict.but("its variables were picked by hand", picked[0]) if picked else verdict
    return _Test("sites", found.patients, found.rule, side, verdict, picked)


def _on_held_out_patients(
    patients: pd.DataFrame, held_out: pd.DataFrame, findings: Findings, expected: Side, is_seen: bool
) -> _Test:
    scenario = findings.scenario
    doubts = mismatches(patients, held_out, scenario) if scenario.held_out == SECOND_FILE else []
    with about_second_file(scenario.held_out == SECOND_FILE):
        rows = Answered.of(held_out, scenario, findings.leading)
    _require_testable(side := Side.of(rows, scenario), isinstance(scenario.held_out, float))
    record = replace(scenario.testing or HeldOutRecord(), seen=is_seen)
    verdict = held_out_verdict(expected, side, replace(scenario, testing=record))
    if doubts:
        verdict = Verdict(
            "mixed", "The second file may not match the first.", f"Check it before anything else. {verdict.reason}"
        )
    if (is_shared := shares_patients(patients, held_out, findings)) and verdict.tone == "good":
        reason = f"Some have rows among the first patients too. {verdict.reason}"
        verdict = Verdict("mixed", "It holds, but not all of these patients are new.", reason)
    if not scenario.patient and any(remark.option == "keep" for remark in remarks(held_out, ())):
        verdict = verdict.but("patients may be counted twice", "Some have several rows. Name the patient column.")
    flaws = [*doubts, *[_SEEN] * is_seen, *[_SHARED] * is_shared]
    return _Test("apparent" if is_seen else "held_out", held_out, rows, side, verdict, flaws, doubts)


def _frozen(test: _Test, single: Condition | None, model: Regression) -> Contenders:
    risk = np.zeros(len(test.frame))
    risk[test.rows.complete] = model.risk(test.frame, test.rows.complete)
    alone = Contender.of("Best single condition", Rule((single,), ()), test.frame) if single else None
    return Contenders(alone, _of_flags("Logistic regression", risk >= model.cutoff), risk)


def _out_of_fold(found: CrossValidated, scenario: Scenario) -> Contenders:
    alone = _of_flags("Best single condition", found.single) if len({*leaves(*scenario.variables)}) > 1 else None
    return Contenders(alone, _of_flags("Logistic regression", found.regression.said.yes), found.risk)


def _of_flags(name: str, flagged: Mask) -> Contender:
    return Contender(name, None, Answers(flagged, ~flagged))


def _comparator(frame: pd.DataFrame, scenario: Scenario) -> tuple[Contender | None, list[str]]:
    """One that cannot be applied to these patients is a warning, for it must not stop the rule's own test."""
    if (named := scenario.comparator) is None:
        return None, []
    try:
        return Contender.of(named.name, Rule.of(named.rule), frame), []
    except InputError as error:
        return None, [f"{quoted(named.name)} is not shown. {error}"]


def _pinned(frame: pd.DataFrame, findings: Findings, pins: Sequence[Scenario]) -> dict[str, Rule]:
    """By the names that they have among all pins.

    A pin is an alternative if it has the same outcome; and, after a recorded test, if it took part in that.
    """
    scenario, rules = findings.scenario, dict[str, Rule]()
    for place, pin in enumerate((on_the_same_split(each, scenario) for each in pins), 1):
        is_untested = is_due(scenario) and scenario.testing and not (pin.testing and pin.testing.done)
        if pin.outcome == scenario.outcome and not is_untested:
            rule = run_scenario(cohort(frame, pin.selection), pin).leading
            if all(rule.text != other.text for other in (findings.leading, *rules.values())):
                rules[f"Pin {place}"] = rule
    return rules


def _require_testable(side: Side, is_share: bool) -> None:
    advice = "Set a larger share aside." if is_share else "Set other patients aside."
    if not side.patients:
        raise InputError(f"No patient is set aside, so there is no one to test the rule on. {advice}")
    known, decided = side.everyone.worst, side.everyone.decided
    for cells, among in ((known, ""), (decided, " for whom the rule has an answer")):
        if not (cells.cases and cells.controls):
            who = "Every" if cells.cases else "No"
            raise InputError(f"{who} held-out patient{among} has the outcome, so the rule cannot be tested. {advice}")
