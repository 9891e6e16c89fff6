"""What the test of a rule found, as JSON and as text."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bmcm_core.evidence.max_statistic.permutation import claim
from bmcm_core.evidence.validation.alternatives import Alternatives
from bmcm_core.evidence.validation.planning import USUAL_WIDTH, needed
from bmcm_core.evidence.validation.regression import Regression
from bmcm_core.evidence.validation.sides import Side
from bmcm_core.evidence.validation.subgroups import Shortfall
from bmcm_core.evidence.validation.words import cost_of_simplicity, worthwhile_text
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.findings import Findings
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.method.table import Table
from bmcm_core.question.rules import Rule
from bmcm_core.reporting.strict_json import FORMAT, records, strict
from bmcm_core.reporting.terminal import aligned, selection_lines


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Without held-out patients ``held_out`` is None, and the groups and the alternatives are apparent.

    ``doubts`` are those of the ``warnings`` which say that a second file may not match the first.
    """

    findings: Findings
    derivation: Side
    held_out: Side | None
    groups: dict[str, Side]
    model: Regression
    alternatives: Alternatives | None
    verdict: Verdict
    warnings: list[str]
    doubts: list[str]
    shortfalls: list[Shortfall]

    @property
    def rule(self) -> Rule:
        return self.findings.leading

    @property
    def is_apparent(self) -> bool:
        return self.held_out is None and claim(self.findings.scenario) != "rule"

    @property
    def judged(self) -> Side:
        return self.held_out or self.derivation

    @property
    def expected(self) -> Table:
        """What a further study is planned from: the judged patients, or the first if those lack a class."""
        cells = self.judged.table
        return cells if cells.cases and cells.controls else self.derivation.table

    def to_dict(self) -> dict[str, Any]:
        found, fit = self.alternatives, self.model.fit
        slopes = dict(zip(map(str, self.model.terms), fit.slopes.tolist(), strict=True))
        model = {"intercept": fit.intercept, "slopes": slopes, "cutoff": self.model.cutoff}
        result = {
            "format": FORMAT,
            "scenario": self.findings.scenario.to_dict(),
            "rule": {"text": self.rule.text, "operators": list(self.rule.operators)},
            "apparent": self.is_apparent,
            "derivation": self.derivation.to_dict(),
            "held_out": self.held_out and self.held_out.to_dict(),
            "groups": {name: side.to_dict() for name, side in self.groups.items()},
            "verdict": self.verdict._asdict(),
            "single": found and found.single and found.single.to_dict(),
            "regression": model | (found.regression.to_dict() if found else {}),
            "pins": [pin.to_dict() for pin in found.pins] if found else [],
            "net_benefit": records(found.net_benefit) if found else [],
            "worthwhile": found and found.worthwhile,
            "needed": {"width": USUAL_WIDTH, **needed(self.expected, USUAL_WIDTH)._asdict()},
            "warnings": list(self.warnings),
        }
        return dict(strict(result))

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        yield from (f"Warning: {text}" for text in self.warnings)
        yield from (f"Rule: {self.rule}", *selection_lines(self.findings.scenario), "")
        yield from (f"{self.verdict.headline} {self.verdict.reason}", "")
        sides = {"first patients": self.derivation} | ({"held out": self.held_out} if self.held_out else {})
        rows = [
            [cell.upper(), *(f"{getattr(side.table, cell):,}" for side in sides.values())]
            for cell in vars(self.judged.table)
        ]
        rows.append(["Undecided", *(f"{side.everyone.undecided:,}" for side in sides.values())])
        for name, label in MEASURE_NAMES.items():
            both = (side.metrics[name] for side in sides.values())
            rows.append([label, *(f"{each.value_text} ({each.interval_text})" for each in both)])
        yield from aligned([["", *sides], *rows])
        where = "held-out patients" if self.held_out else "first patients" + " (apparent)" * self.is_apparent
        if self.groups:
            yield f"\nSubgroups of the {where}"
            yield from aligned([["", *_RATES], *([name, *_rates(side.table)] for name, side in self.groups.items())])
        if found := self.alternatives:
            yield f"\nBeside the alternatives, in {found.table.total:,} {where}"
            others = [*filter(None, [found.single]), *found.pins, found.regression]
            named = [
                ("the rule", found.table),
                *((str(each.rule or "logistic regression"), each.table) for each in others),
            ]
            yield from aligned([["", *_RATES], *([name, *_rates(table)] for name, table in named)])
            yield from ("", cost_of_simplicity(found), worthwhile_text(found))
        cases, patients = needed(self.expected, USUAL_WIDTH)
        size = f"{counted(cases, 'case')}, or about {patients:,} patients"
        yield f"An interval of sensitivity {100 * USUAL_WIDTH:.0f} points wide takes {size}."


_RATES = ["sensitivity", "specificity", "Youden’s J"]


def _rates(cells: Table) -> list[str]:
    sensitivity = f"{percent(cells.sensitivity)} ({cells.tp:,} of {cells.cases:,})"
    return [sensitivity, f"{percent(cells.specificity)} ({cells.tn:,} of {cells.controls:,})", decimal(cells.youden)]
