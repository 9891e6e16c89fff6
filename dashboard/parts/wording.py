"""Conditions and rules in plain words."""

import itertools
import math
import re
from dataclasses import dataclass, replace

import pandas as pd

from bmcm_core.data.codebook.levels import label_of
from bmcm_core.data.dataset import Dataset, Label
from bmcm_core.errors import listed
from bmcm_core.formatting import counted, percent, plain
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
    first_of,
    recipe_of,
)
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.passing import evaluate_leaf
from bmcm_core.question.readings import code_of
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import holds_dates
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
# Such a name asks no yes/no question, so its 1 does not mean yes.
_NO_QUESTION = re.compile(
    r"(?<![a-z])(?:sex|gender|group|arm|trt|stage|grade|side|type|class|race|status)(?![a-z])", re.IGNORECASE
)
_DAYS_A_YEAR = 365.25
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
            side = self.sides(condition.column)[condition.negated]
            return name if side.lower() in ("yes", "recorded") else f"{name} is {side}"
        if isinstance(condition, Levels):
            levels = dict.fromkeys(self.level(condition.column, level) for level in condition.levels)
            if condition.negated:
                return f"{name} is {'neither' if len(levels) > 1 else 'not'} {' nor '.join(levels)}"
            return f"{name} is {' or '.join(levels)}"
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
        if len(events := first_of(column)) > 1:
            *first, last = map(self.column, events)
            return Label(
                f"{', '.join(first)} or {last}" if len(first) < _MOST_LEVELS_SAID else f"any of {len(events)} events"
            )
        if isinstance(recipe, Formula):
            return Label(replace(recipe, signs=tuple(map(_printed, recipe.signs))).written(self.column), recipe.unit)
        if isinstance(recipe, Has):
            return Label(self(Flag(column)))
        if isinstance(recipe, Within):
            unit = self.time_unit(recipe) or f"of {self.column(recipe.time)}"
            unit = unit.removesuffix("s") if recipe.horizon == 1 and unit in TIME_UNITS else unit
            years = unit == "days" and in_years(recipe.horizon)
            return Label(f"{self(recipe.event)} within {years or f'{plain(recipe.horizon)} {unit}'}")
        return self.dataset.label(column)

    def time_unit(self, within: Within) -> str:
        """From the codebook, or from a name such as ``os_months``. A formula may have converted that."""
        if within.until:
            return "days"
        words = [] if recipe_of(within.time) else re.findall("[a-z]+", within.time.lower())
        return self.label(within.time).unit or next((unit for unit in TIME_UNITS if unit in words), "")

    def holds_dates(self, column: str) -> bool:
        return all(each in self.dataset.frame and holds_dates(self.dataset.frame[each]) for each in first_of(column))

    def sides(self, column: str) -> tuple[str, str]:
        """What a yes and a no are called in a column that is used as yes/no."""
        if self.holds_dates(column):
            return "recorded", "blank"
        if (labels := self.dataset.entry(column).labels or {}).keys() == {"0", "1"}:
            return labels["1"], labels["0"]
        is_coded = column in self.dataset.frame and self.dataset.frame[column].dtype.kind in "iuf"
        return ("1", "0") if is_coded and _NO_QUESTION.search(self.column(column)) else ("yes", "no")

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
        if isinstance(condition, Flag) and not isinstance(recipe_of(condition.column), Has | Within):
            return f"{name} is {self.sides(condition.column)[condition.negated]}"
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


def in_years(days: float) -> str:
    """``2 years`` for 730 or 731 days, and nothing for a time between whole years."""
    years = round(days / _DAYS_A_YEAR)
    return counted(years, "year") * (years > 0 and 365 * years <= days <= math.ceil(_DAYS_A_YEAR * years))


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
