"""The test of a frozen rule from end to end, its result as JSON and text, and how large a further study must be."""

import bisect
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import pandas as pd

from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.alternatives import (
    Alternatives,
    Regression,
    against,
    alternatives,
    applied_to,
    comparator_in,
    cost_of_simplicity,
    regression,
    rival_rules,
    worthwhile_text,
)
from bmcm_core.evidence.assessment import Assessment, assess
from bmcm_core.evidence.claims import Claim, as_asked, claim_of
from bmcm_core.evidence.held_out_checks import about_second_file, reading_remarks, require_columns
from bmcm_core.evidence.tables import alternatives_grid, counts_of, gaps_of, groups_grid, measures_of
from bmcm_core.evidence.third_verdict import (
    OTHER_RULES,
    Evidence,
    Shortfall,
    best_evidence,
    by_site,
    failing_sites,
    failing_text,
    on_held_out_patients,
    one_class_sites,
    shortfall_text,
    shortfalls,
    subgroups,
    unmeasured_sites,
    without_held_out_patients,
)
from bmcm_core.evidence.verdicts import EvidenceSource, Performance, Verdict, withheld
from bmcm_core.formatting import counted
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.counts import Table, require_both_classes
from bmcm_core.method.measures import Z_95, wilson
from bmcm_core.method.steps import Findings, run_scenario
from bmcm_core.progress import Progress, silent
from bmcm_core.question.options import Option
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import SECOND_FILE, both_sides, held_out_patients
from bmcm_core.reporting.analysis import FORMAT, level_lines, levels_to_list, records, selection_lines, strict
from bmcm_core.reporting.cautions import design_notes
from bmcm_core.reporting.grids import Result, Section
from bmcm_core.search.suggestions import can_repeat

# Five points to each side. Half the width needs about four times the patients.
USUAL_WIDTH = 0.1


class Needed(NamedTuple):
    cases: int
    patients: int


def needed(table: Table, width: float, prevalence: float | None = None) -> Needed:
    """The size of a study in which Wilson's interval of the table's sensitivity is at most ``width`` wide."""
    sensitivity = table.tp / table.cases

    def is_enough(cases: int) -> bool:
        low, high = wilson(sensitivity * cases, cases)
        return high - low <= width

    cases = bisect.bisect_left(range(math.ceil((Z_95 / width) ** 2) + 2), True, lo=1, key=is_enough)
    return Needed(cases, math.ceil(round(cases / (prevalence or table.cases / table.total), 6)))


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result):
    """The result of `validate_rule`.

    Attributes
    ----------
    verdict : Verdict
        Whether the rule holds in other patients, with a ``tone``, a ``headline`` and a ``reason``.
    evidence : Evidence
        Which figures to believe: their ``kind``, their ``side`` and their largest ``caveat``.
    derivation, cross_validated, held_out : Performance or None
        The ``table`` and ``metrics`` in the patients who made the rule, in their cross-validation, and in those
        held out.
    figures : dict of Performance
        Those three by their kind, the best first.
    groups, sites : dict of Performance
        The same for each subgroup and each site, in the patients of the evidence.
    weak_sites : list of str
        The sites at which the rule does clearly worse.
    alternatives : Alternatives or None
        The best single test, the regression and the comparator, with the decision curve.
    warnings : list of str
        What to keep in mind when reading the result.
    doubts : list of str
        Those warnings which say that a second table may not match the first.

    Examples
    --------
    >>> from bmcm_core import load_example, validate_rule
    >>> frame = load_example("diabetes")
    >>> result = validate_rule(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"], held_out="sex == 2")
    >>> result.derivation.table.total, result.held_out.table.total
    (235, 207)
    """

    findings: Findings
    claim: Claim
    derivation: Performance
    cross_validated: Performance | None
    held_out: Performance | None
    evidence: Evidence
    groups: dict[str, Performance]
    sites: dict[str, Performance]
    model: Regression
    alternatives: Alternatives | None
    verdict: Verdict
    warnings: list[str]
    doubts: list[str]
    shortfalls: list[Shortfall]
    weak_sites: list[str]
    figures: dict[EvidenceSource, Performance]

    @property
    def rule(self) -> Rule:
        return self.findings.portable_rule

    @property
    def is_apparent(self) -> bool:
        return self.evidence.kind == "apparent"

    @property
    def judged(self) -> Performance:
        return self.evidence.side

    @property
    def _planned_from(self) -> Performance:
        return self.judged if all(self.judged.classes) else self.derivation

    @property
    def expected(self) -> Table:
        """What a further study is planned from: the judged patients, or the first if those lack a class."""
        return self._planned_from.sampling.effective(self._planned_from.table)

    @property
    def prevalence(self) -> float:
        return self._planned_from.sampling.prevalence_of(self._planned_from.table)

    @property
    def sides(self) -> dict[str, Performance]:
        """The released form of ``figures``. Nothing that BMCM shows uses these names."""
        first = "Apparent" if self.cross_validated else self.evidence.label
        if self.held_out:
            first = "First patients"
        found = {first: self.derivation, "Cross-validated": self.cross_validated, "Held out": self.held_out}
        return {name: side for name, side in found.items() if side}

    def to_dict(self) -> dict[str, Any]:
        found, fit = self.alternatives, self.model.fit
        slopes = dict(zip(self.model.names, fit.slopes.tolist(), strict=True))
        model = {"intercept": fit.intercept, "slopes": slopes, "cutoff": self.model.cutoff}
        result = {
            "format": FORMAT,
            "scenario": self.findings.scenario.to_dict(),
            "rule": {"text": self.rule.text, "operators": list(self.rule.operators)},
            "levels": levels_to_list(self.findings),
            "apparent": self.is_apparent,
            "derivation": self.derivation.to_dict(),
            "held_out": self.held_out and self.held_out.to_dict(),
            "cross_validated": self.cross_validated and self.cross_validated.to_dict(),
            "evidence": self.evidence.to_dict(),
            "sites": {name: side.to_dict() for name, side in self.sites.items()},
            "comparator": found and found.comparator and found.comparator.to_dict(),
            "groups": {name: side.to_dict() for name, side in self.groups.items()},
            "verdict": self.verdict._asdict(),
            "single": found and found.single and found.single.to_dict(),
            "regression": model | (found.regression.to_dict() if found else {}),
            "pins": [each.to_dict() for each in found.options] if found else [],
            "net_benefit": records(found.net_benefit) if found else [],
            "worthwhile": found and found.worthwhile,
            "needed": {"width": USUAL_WIDTH, **needed(self.expected, USUAL_WIDTH, self.prevalence)._asdict()},
            "warnings": list(self.warnings),
        }
        return dict(strict(result))

    def _sections(self) -> Iterator[Section]:
        evidence = self.evidence
        yield from (f"Warning: {text}" for text in self.warnings)
        yield from (f"Rule: {self.rule}", *selection_lines(self.findings.scenario), *level_lines(self.findings), "")
        yield from (f"{self.verdict.headline} {self.verdict.reason}", "")
        yield from (f"Best evidence: {evidence.label.lower()}, {evidence.whose}. {evidence.caveat}", "")
        yield counts_of(self.figures)
        yield from gaps_of(self.figures)
        yield from ("", measures_of(self.figures))
        for title, groups in (("Sites", self.sites), ("Subgroups", self.groups)):
            if groups:
                yield from ("", groups_grid(title, groups, evidence.source))
        if found := self.alternatives:
            yield from ("", alternatives_grid(found, found.listed, evidence.source))
        yield from ("", *self._conclusions())

    def _conclusions(self) -> Iterator[str]:
        if self.judged.sampling.within_sites:
            mean, pooled = self.judged.youden, self.judged.metrics["youden"].value_text
            yield f"Youden’s J is {mean.value_text} ({mean.interval_text}) within sites, and {pooled} pooled."
        if found := self.alternatives:
            if rival := found.comparator:
                verdict = against(rival, rival.name, self.findings, self.evidence)
                yield f"{verdict.headline} {verdict.reason}"
            yield from (cost_of_simplicity(found), worthwhile_text(found))
        cases, patients = needed(self.expected, USUAL_WIDTH, self.prevalence)
        size = f"{counted(cases, 'case')}, or about {patients:,} patients"
        yield f"An interval of sensitivity {100 * USUAL_WIDTH:.0f} points wide takes {size}."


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
    sides = both_sides(frame, scenario.selection)
    patients = next(sides)
    findings = run_scenario(patients, scenario)
    claim = claim_of(frame, scenario, findings.leading, second)
    is_second = claim.is_tested and scenario.held_out == SECOND_FILE
    if is_second:
        if second is None:
            raise InputError("The held-out patients are in a second file, which is needed too.")
        require_columns(second, scenario)
    require_both_classes(findings.leading.table.cases, findings.leading.table.controls)
    assessment = cache(assessed or partial(assess, patients, findings))
    found = assessment().cross_validated if can_repeat(scenario) else None
    first = Cohort.of(patients, scenario)
    test = before = without_held_out_patients(first, findings.leading, claim, found)
    if claim.is_tested:
        with about_second_file(is_second):
            held_out = held_out_patients(frame, scenario.selection, second) if is_second else next(sides)
        test = on_held_out_patients(patients, held_out, findings, before.side, claim)
    with about_second_file(is_second):
        sites = by_site(test)
        is_by_site = bool(sites) and by == scenario.site
        groups = {}
        if by is not None:
            groups = sites if is_by_site else subgroups(test, by)
    worse, failing = shortfalls(groups, test.side), failing_sites(test.side, sites)
    verdict = test.verdict
    if failing and verdict.tone == "good":
        verdict = verdict.but("not at every site", failing_text(failing))
    elif failing and test.side.across_sites and test.source not in ("apparent", "cross_validated"):
        verdict = verdict._replace(reason=f"{verdict.reason} {failing_text(failing)}")
    verdict = withheld(withheld(verdict, findings, test.side.sampling, test.side.table), findings)
    uneven = [each for each in shortfalls(sites, test.side) if each.group not in failing]
    for column, lower in ((scenario.site, uneven), (by, [] if is_by_site else worse)):
        if lower and (claim.is_tested or test.source in ("external", "sites")):
            differs = f"But it differs by {quoted(column)}: {shortfall_text(lower)}."
            verdict = verdict._replace(reason=f"{verdict.reason} {differs}")
    if test.source == "sites" and (failing or uneven or worse):
        verdict = verdict._replace(reason=f"{verdict.reason} {OTHER_RULES}")
    model = regression(first, findings.leading, progress)
    comparator, trouble = comparator_in(test.cohort, findings)
    rivals, unusable = applied_to(test.cohort, rival_rules(frame, findings, options, claim))
    # Tuning finds a J above 0 in noise too, so an apparent one must also clear the luck line.
    is_clear = (test.side.youden.low or 0) > 0 and (test.source not in ("apparent", "seen") or assessment().beats_luck)
    compared = alternatives(test, first, model, rivals, comparator, is_clear)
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
    ]
    if findings.rule is None:
        warnings.append("A slot has no trend, so the operator that leads there was taken.")
    derivation = Performance.of(first, first.answers(findings.leading.condition))
    return Validation(
        findings=findings,
        claim=claim,
        derivation=derivation,
        cross_validated=before.side if found else None,
        held_out=test.side if claim.is_tested else None,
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
