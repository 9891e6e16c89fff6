"""What the test of a rule found, as JSON and as text."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bmcm_core.evidence.claims import Claim
from bmcm_core.evidence.sides import EvidenceSource, Side
from bmcm_core.evidence.tables import alternatives_grid, counts_of, gaps_of, groups_grid, measures_of
from bmcm_core.evidence.validation.alternatives import Alternatives
from bmcm_core.evidence.validation.best import Evidence
from bmcm_core.evidence.validation.planning import USUAL_WIDTH, needed
from bmcm_core.evidence.validation.regression import Regression
from bmcm_core.evidence.validation.subgroups import Shortfall
from bmcm_core.evidence.validation.words import against, cost_of_simplicity, worthwhile_text
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.formatting import counted
from bmcm_core.method.findings import Findings
from bmcm_core.method.table import Table
from bmcm_core.question.rules import Rule
from bmcm_core.reporting.levels import level_lines, levels_to_list
from bmcm_core.reporting.results import Result, Section
from bmcm_core.reporting.strict_json import FORMAT, records, strict
from bmcm_core.reporting.terminal import selection_lines


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result):
    """The result of `validate_rule`.

    Attributes
    ----------
    verdict : Verdict
        Whether the rule holds in other patients, with a ``tone``, a ``headline`` and a ``reason``.
    evidence : Evidence
        Which figures to believe: their ``kind``, their ``side`` and their largest ``caveat``.
    derivation, cross_validated, held_out : Side or None
        The ``table`` and ``metrics`` in the patients who made the rule, in their cross-validation, and in those
        held out.
    figures : dict of Side
        Those three by their kind, the best first.
    groups, sites : dict of Side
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
    derivation: Side
    cross_validated: Side | None
    held_out: Side | None
    evidence: Evidence
    groups: dict[str, Side]
    sites: dict[str, Side]
    model: Regression
    alternatives: Alternatives | None
    verdict: Verdict
    warnings: list[str]
    doubts: list[str]
    shortfalls: list[Shortfall]
    weak_sites: list[str]
    figures: dict[EvidenceSource, Side]

    @property
    def rule(self) -> Rule:
        return self.findings.portable_rule

    @property
    def is_apparent(self) -> bool:
        return self.evidence.kind == "apparent"

    @property
    def judged(self) -> Side:
        return self.evidence.side

    @property
    def _planned_from(self) -> Side:
        return self.judged if all(self.judged.classes) else self.derivation

    @property
    def expected(self) -> Table:
        """What a further study is planned from: the judged patients, or the first if those lack a class."""
        return self._planned_from.sampling.effective(self._planned_from.table)

    @property
    def prevalence(self) -> float:
        return self._planned_from.sampling.prevalence_of(self._planned_from.table)

    @property
    def sides(self) -> dict[str, Side]:
        """The released form of ``figures``. Nothing that BMCM shows uses these names."""
        first = "First patients" if self.held_out else "Apparent" if self.cross_validated else self.evidence.label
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
                yield " ".join(against(rival, rival.name, self.findings, self.evidence)[1:])
            yield from (cost_of_simplicity(found), worthwhile_text(found))
        cases, patients = needed(self.expected, USUAL_WIDTH, self.prevalence)
        size = f"{counted(cases, 'case')}, or about {patients:,} patients"
        yield f"An interval of sensitivity {100 * USUAL_WIDTH:.0f} points wide takes {size}."
