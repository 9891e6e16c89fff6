"""Conditions and rules in plain words."""

import itertools
import re
from dataclasses import dataclass, replace

import pandas as pd

from bmcm_core.data.codebook.levels import label_of
from bmcm_core.data.dataset import Dataset, Label
from bmcm_core.errors import listed
from bmcm_core.formatting import percent, plain
from bmcm_core.method.table import Table
from bmcm_core.question.conditions import (
    SYMBOLS,
    Comparison,
    Condition,
    Flag,
    Formula,
    Group,
    Has,
    Leaf,
    Levels,
    Threshold,
    Within,
    recipe_of,
)
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.passing import evaluate_leaf
from bmcm_core.question.readings import code_of
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.words import is_yes_no

DISCLAIMER = "For exploration and teaching, not for decisions about patients."
TIME_UNITS = ("hours", "days", "weeks", "months", "years")
# With a prevalence this close to a half, Learn says that neither operator is favoured by much.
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
_OF_NUMBERS: dict[Comparison, str] = {">": "above {}", ">=": "at least {}", "<": "below {}", "<=": "at most {}"}
_OF_LEVELS: dict[Comparison, str] = {">": "above {}", ">=": "{} or higher", "<": "below {}", "<=": "{} or lower"}
_OF_DATES: dict[Comparison, str] = {">": "after {}", ">=": "on or after {}", "<": "before {}", "<=": "on or before {}"}
# A longer list of levels is harder to say aloud than its cutoff.
_MOST_LEVELS_SAID = 3
_PRINTED_SIGNS = {r"\*": "×", r"(?<= )-|-(?=$)": "−", r"\^2(?![\d.^])": "²"}


@dataclass(frozen=True)
class Names:
    """Call it for a condition's short name: ``BMI > 25``."""

    dataset: Dataset

    def __call__(self, condition: Condition) -> str:
        if isinstance(condition, Group):
            return condition.written(self, str.upper)
        if isinstance(has := recipe_of(condition.column), Has) and isinstance(condition, Flag):
            return f"{self.column(has.column)} {self.includes(has, condition.negated)} {has.answer}"
        name = self.column(condition.column)
        condition = self._by_labels(condition)
        if isinstance(condition, Flag):
            return f"{name} is no" if condition.negated else name
        if isinstance(condition, Levels):
            levels = dict.fromkeys(self.level(condition.column, level) for level in condition.levels)
            return f"{name} is {'not ' * condition.negated}{(' nor ' if condition.negated else ' or ').join(levels)}"
        return f"{name} {SYMBOLS[condition.comparison]} {self.level(condition.column, condition.cutoff_text)}"

    def level(self, column: str, value: str) -> str:
        return label_of(value, self.dataset.entry(column).labels or {})

    def _by_labels(self, leaf: Leaf) -> Leaf:
        """On labelled codes without an order, ``cp > 3`` and ``sex`` are said by the levels that they take in."""
        entry = self.dataset.entry(leaf.column)
        if isinstance(leaf, Levels) or not entry.labels or entry.order or leaf.column not in self.dataset.frame:
            return leaf
        if (column := self.dataset.frame[leaf.column]).dtype != "category":
            return leaf
        levels = column.cat.categories.tolist()
        if any(code_of(level).number is None for level in levels) or is_yes_no(levels):
            return leaf
        if isinstance(leaf, Flag) and not {code_of(level).number for level in levels} <= {0, 1}:
            return leaf
        passed, missing = evaluate_leaf(leaf, pd.Series(levels, dtype=column.dtype))
        passing = tuple(itertools.compress(levels, passed if missing is None else passed & ~missing))
        return Levels(leaf.column, passing) if 0 < len(passing) <= _MOST_LEVELS_SAID else leaf

    def label(self, column: str) -> Label:
        """A derived column is named from the labels of those that it is worked out from."""
        recipe = recipe_of(column)
        if isinstance(recipe, Formula):
            return Label(replace(recipe, signs=tuple(map(_printed, recipe.signs))).written(self.column), recipe.unit)
        if isinstance(recipe, Has):
            return Label(self(Flag(column)))
        if isinstance(recipe, Within):
            unit = self.time_unit(recipe) or f"of {self.column(recipe.time)}"
            unit = unit.removesuffix("s") if recipe.horizon == 1 and unit in TIME_UNITS else unit
            return Label(f"{self(recipe.event)} within {plain(recipe.horizon)} {unit}")
        return self.dataset.label(column)

    def time_unit(self, within: Within) -> str:
        """From the codebook, or from a name such as ``os_months``. A formula may have converted that."""
        words = [] if recipe_of(within.time) else re.findall("[a-z]+", within.time.lower())
        return self.label(within.time).unit or next((unit for unit in TIME_UNITS if unit in words), "")

    def lacked(self, column: str) -> str:
        """What a patient is without, if this column has no value."""
        if isinstance(recipe := recipe_of(column), Within):
            return "enough follow-up"
        return self.column(recipe.column if isinstance(recipe, Has) else column)

    def includes(self, has: Has, negated: bool) -> str:
        """Symptoms include, and a diagnosis includes."""
        is_plural = re.search("[^isu]s$", self.column(has.column), re.IGNORECASE)
        words = ("include", "do not include") if is_plural else ("includes", "does not include")
        return words[negated]

    def column(self, column: str) -> str:
        return self.label(column).name

    def with_unit(self, column: str) -> str:
        name, unit, _ = self.label(column)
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
        name, unit, _ = self.label(condition.column)
        condition = self._by_labels(condition)
        if isinstance(condition, Threshold):
            return f"{name} is {_compared(condition, self.level(condition.column, condition.cutoff_text), unit)}"
        if isinstance(condition, Flag) and not isinstance(recipe_of(condition.column), Has):
            return f"{name} is {'no' if condition.negated else 'yes'}"
        return self(condition)

    def held_out(self, scenario: Scenario) -> str:
        if isinstance(who := scenario.held_out, float):
            return f"a random {percent(who)} of each outcome, seed {scenario.split_seed}"
        return self(who) if isinstance(who, Condition) else "a second file"

    def sentence(self, rule: Rule, where: Condition | None = None) -> str:
        start = f"Among patients whose {self.clause(where)}, flag one" if where else "Flag a patient"
        return f"{start} when {'; or when '.join(' and '.join(map(self.clause, run)) for run in rule.runs)}."


def _compared(leaf: Threshold, cutoff: str, unit: str) -> str:
    if parse_number(cutoff) is not None:
        return _OF_NUMBERS[leaf.comparison].format(f"{cutoff} {unit}".rstrip())
    return (_OF_DATES if leaf.axis.is_dates else _OF_LEVELS)[leaf.comparison].format(cutoff)


def _printed(signs: str) -> str:
    for typed, printed in _PRINTED_SIGNS.items():
        signs = re.sub(typed, printed, signs)
    return signs


def shortened(name: str, longest: int = 26) -> str:
    return name if len(name) <= longest else f"{name[: longest - 1].rstrip()}…"


def performance(table: Table) -> str:
    return (
        f"It finds {table.tp:,} of the {table.cases:,} with the outcome, "
        f"and flags {table.fp:,} of the {table.controls:,} without."
    )


def lacking_text(lacking: dict[str, int], names: Names) -> str:
    counts = listed(f"{patients:,} lack {names.lacked(column)}" for column, patients in lacking.items())
    return f"Of those set aside, {counts}. A test leaves out whoever lacks a value that the rule uses. "
