"""Conditions and rules in plain words."""

from dataclasses import dataclass

from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import listed
from bmcm_core.formatting import counted, plain
from bmcm_core.method.findings import Findings
from bmcm_core.method.table import Table
from bmcm_core.question.conditions import SYMBOLS, Comparison, Condition, Flag, Group, Levels
from bmcm_core.question.rules import Rule

DISCLAIMER = "For exploration and teaching, not for decisions about patients."
MEASURES_IN_WORDS = {
    "sensitivity": "Finds the outcome",
    "specificity": "Clears the others",
    "ppv": "A yes is right",
    "npv": "A no is right",
    "accuracy": "Right overall",
    "lr_positive": "A yes scales the odds",
    "lr_negative": "A no scales the odds",
    "odds_ratio": "Yes against no",
    "youden": "Separation",
}
_IN_WORDS: dict[Comparison, str] = {">": "above", ">=": "at least", "<": "below", "<=": "at most"}


@dataclass(frozen=True)
class Names:
    """Call it for a condition's short name: ``BMI > 25``."""

    dataset: Dataset

    def __call__(self, condition: Condition) -> str:
        if isinstance(condition, Group):
            return condition.written(self, str.upper)
        name = self.column(condition.column)
        if isinstance(condition, Flag):
            return f"{name} is no" if condition.negated else name
        if isinstance(condition, Levels):
            joiner = " nor " if condition.negated else " or "
            return f"{name} is {'not ' * condition.negated}{joiner.join(condition.levels)}"
        return f"{name} {SYMBOLS[condition.comparison]} {plain(condition.cutoff)}"

    def column(self, column: str) -> str:
        return self.dataset.label(column).name

    def with_unit(self, column: str) -> str:
        name, unit, _ = self.dataset.label(column)
        return f"{name} ({unit})" if unit else name

    def subject(self, condition: Condition) -> str:
        """The name without its cutoff."""
        if isinstance(condition, Group):
            return "(" + ", ".join(map(self.subject, condition.members)) + ")"
        return self.column(condition.column)

    def clause(self, condition: Condition) -> str:
        """``BMI is above 25 kg/m²``"""
        if isinstance(condition, Group):
            return condition.written(self.clause)
        name, unit, _ = self.dataset.label(condition.column)
        if isinstance(condition, Flag):
            return f"{name} is {'no' if condition.negated else 'yes'}"
        if isinstance(condition, Levels):
            return self(condition)
        return f"{name} is {_IN_WORDS[condition.comparison]} {plain(condition.cutoff)} {unit}".rstrip()

    def sentence(self, rule: Rule) -> str:
        return f"Flag a patient when {'; or when '.join(' and '.join(map(self.clause, run)) for run in rule.runs)}."


def shortened(name: str, longest: int = 26) -> str:
    return name if len(name) <= longest else f"{name[: longest - 1].rstrip()}…"


def performance(table: Table) -> str:
    return (
        f"It finds {table.tp:,} of the {table.cases:,} with the outcome, "
        f"and flags {table.fp:,} of the {table.controls:,} without."
    )


def left_out(findings: Findings, names: Names) -> str:
    if not findings.missing:
        return ""
    gaps = (f"{patients:,} without {names.column(column)}" for column, patients in findings.missing_by_column.items())
    return f"{counted(findings.missing, 'patient')} left out for missing values: {listed(gaps, 30)}."
