"""Conditions and rules in plain words."""

from dataclasses import dataclass

from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import listed
from bmcm_core.formatting import percent, plain
from bmcm_core.method.table import Table
from bmcm_core.question.conditions import SYMBOLS, Comparison, Condition, Flag, Group, Levels
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario

DISCLAIMER = "For exploration and teaching, not for decisions about patients."
NEARLY_BALANCED = 0.05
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
            if isinstance(condition.operator, int):
                return f"at least {condition.operator} of these hold ({'; '.join(map(self.clause, condition.members))})"
            return condition.written(self.clause)
        name, unit, _ = self.dataset.label(condition.column)
        if isinstance(condition, Flag):
            return f"{name} is {'no' if condition.negated else 'yes'}"
        if isinstance(condition, Levels):
            return self(condition)
        return f"{name} is {_IN_WORDS[condition.comparison]} {plain(condition.cutoff)} {unit}".rstrip()

    def held_out(self, scenario: Scenario) -> str:
        if isinstance(who := scenario.held_out, float):
            return f"a random {percent(who)} of each outcome, seed {scenario.split_seed}"
        return self(who) if isinstance(who, Condition) else "a second file"

    def sentence(self, rule: Rule, where: Condition | None = None) -> str:
        start = f"Among patients whose {self.clause(where)}, flag one" if where else "Flag a patient"
        return f"{start} when {'; or when '.join(' and '.join(map(self.clause, run)) for run in rule.runs)}."


def shortened(name: str, longest: int = 26) -> str:
    return name if len(name) <= longest else f"{name[: longest - 1].rstrip()}…"


def performance(table: Table) -> str:
    return (
        f"It finds {table.tp:,} of the {table.cases:,} with the outcome, "
        f"and flags {table.fp:,} of the {table.controls:,} without."
    )


def lacking_text(lacking: dict[str, int], names: Names) -> str:
    counts = listed(f"{patients:,} lack {names.column(column)}" for column, patients in lacking.items())
    return f"Of those set aside, {counts}. A test leaves out whoever lacks a value that the rule uses. "
