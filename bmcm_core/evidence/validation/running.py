"""The test of a frozen rule, end to end."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import pandas as pd

from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.assessment import Assessment, assess
from bmcm_core.evidence.claims import as_asked, claim_of
from bmcm_core.evidence.held_out_checks import about_second_file, reading_remarks, require_columns
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.validation.alternatives import (
    alternatives,
    applied_to,
    comparator_in,
    frozen,
    out_of_fold,
    rival_rules,
)
from bmcm_core.evidence.validation.best import best_evidence
from bmcm_core.evidence.validation.regression import regression
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.subgroups import (
    by_site,
    one_class_sites,
    shortfall_text,
    shortfalls,
    subgroups,
    unmeasured_sites,
)
from bmcm_core.evidence.validation.trials import on_held_out_patients, without_held_out_patients
from bmcm_core.evidence.validation.verdict import failing_sites, failing_text
from bmcm_core.evidence.verdicts import withheld
from bmcm_core.formatting import counted
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.steps import run_scenario
from bmcm_core.method.table import require_both_classes
from bmcm_core.progress import Progress, silent
from bmcm_core.question.options import Option
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import SECOND_FILE, both_sides, held_out_patients
from bmcm_core.reporting.design import design_notes
from bmcm_core.search.repeating import can_repeat


def validate(
    frame: pd.DataFrame,
    scenario: Scenario,
    options: Sequence[Option] = (),
    second: pd.DataFrame | None = None,
    by: str | None = None,
    progress: Progress = silent,
    assessed: Callable[[], Assessment] | None = None,
) -> Validation:
    """``frame`` holds all patients, but everything is fitted on those who are not set aside.

    A caller who has the scenario's assessment can spare its shuffles and searches with ``assessed``.
    """
    scenario = as_asked(frame, scenario, options, second)
    patients = next(sides := both_sides(frame, scenario.selection))
    findings = run_scenario(patients, scenario)
    claim = claim_of(frame, scenario, findings.leading, second)
    due, is_second = claim.is_tested, claim.is_tested and scenario.held_out == SECOND_FILE
    if is_second:
        if second is None:
            raise InputError("The held-out patients are in a second file, which is needed too.")
        require_columns(second, scenario)
    require_both_classes(findings.leading.table.cases, findings.leading.table.controls)
    assessment = cache(assessed or partial(assess, patients, findings))
    found = assessment().cross_validated if can_repeat(scenario) else None
    first = Cohort.of(patients, scenario)
    test = before = without_held_out_patients(first, findings.leading, claim, found)
    with about_second_file(is_second):
        held_out = held_out_patients(frame, scenario.selection, second) if is_second else next(sides) if due else None
    if held_out is not None:
        test = on_held_out_patients(patients, held_out, findings, before.side, claim)
    with about_second_file(is_second):
        sites = by_site(test)
        groups = {} if by is None else (by == scenario.site and sites) or subgroups(test, by)
    worse, failing = shortfalls(groups, test.side), failing_sites(test.side, sites)
    verdict = test.verdict
    if failing and verdict.tone == "good":
        verdict = verdict.but("not at every site", failing_text(failing))
    elif failing and test.side.across_sites and test.source not in ("apparent", "cross_validated"):
        verdict = verdict._replace(reason=f"{verdict.reason} {failing_text(failing)}")
    verdict = withheld(withheld(verdict, findings, test.side.sampling, test.side.table), findings)
    uneven = [each for each in shortfalls(sites, test.side) if each.group not in failing]
    for column, lower in ((scenario.site, uneven), (by, [] if groups is sites else worse)):
        if lower and (due or test.source in ("external", "sites")):
            differs = f"But it differs by {quoted(column)}: {shortfall_text(lower)}."
            verdict = verdict._replace(reason=f"{verdict.reason} {differs}")

    model = regression(first, findings.leading, progress)
    others = out_of_fold(found, scenario) if found and not due else frozen(test.cohort, first, model)
    comparator, trouble = comparator_in(test.cohort, findings)
    rivals, unusable = applied_to(test.cohort, rival_rules(frame, findings, options, claim))
    others = others._replace(options=rivals, comparator=comparator)
    # Tuning finds a J above 0 in noise too, so an apparent one must also clear the luck line.
    is_clear = (test.side.youden.low or 0) > 0 and (test.source not in ("apparent", "seen") or assessment().beats_luck)
    compared = alternatives(test, others, is_clear)
    if compared and options and not options[0].scenario.tuned:
        compared = replace(compared, baseline=options[0].name)
    if comparator and compared and not compared.comparator:
        trouble = [f"{quoted(comparator.name)} is not shown: too few of these patients have the values that it needs."]
    warnings = [
        *test.doubts,
        *(remark.text for remark in findings.remarks),
        *(reading_remarks(test.cohort.frame, scenario) if is_second else []),
        *design_notes(test.side.sampling, test.side.table).values(),
        *([f"The rule fails at {counted(len(failing), 'site')}. {failing_text(failing)}"] if failing else []),
        *([f"The rule does not do as well at every site: {shortfall_text(uneven)}."] if uneven else []),
        *unmeasured_sites(test),
        *one_class_sites(sites),
        *(found.notes if found else []),
        *trouble,
        *unusable,
        *["A slot has no trend, so the operator that leads there was taken."] * (findings.rule is None),
    ]
    derivation = Side.of(first, first.answers(findings.leading.condition))
    return Validation(
        findings=findings,
        claim=claim,
        derivation=derivation,
        cross_validated=before.side if found else None,
        held_out=test.side if due else None,
        evidence=best_evidence(test.source, test.side, findings, test.flaws),
        groups=groups,
        sites=sites,
        model=model,
        alternatives=compared,
        verdict=verdict,
        warnings=warnings,
        doubts=list(test.doubts),
        shortfalls=worse,
        weak_sites=list(dict.fromkeys([*failing, *(each.group for each in uneven)])),
        figures={test.source: test.side, before.source: before.side} | ({"apparent": derivation} if found else {}),
    )
