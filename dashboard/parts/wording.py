"""Conditions, rules, and what an option gains and costs, in plain words."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from bmcm_core.data.dataset import Dataset, Label
from bmcm_core.formatting import UNDEFINED, counted, decimal, percent, plain
from bmcm_core.method.counts import PEOPLE, Table, per_thousand
from bmcm_core.question.conditions import (
    SYMBOLS,
    Axis,
    Band,
    Bands,
    Condition,
    Flag,
    Formula,
    GreyZone,
    Group,
    Has,
    Leaf,
    Levels,
    Threshold,
    Within,
    first_of,
    recipe_of,
)
from bmcm_core.question.leaf_evaluation import matching_levels
from bmcm_core.question.levels import code_of
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.phrases import OF_DATES, OF_LEVELS, OF_NUMBERS
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import holds_dates, is_listed_in_order, level_text
from bmcm_core.question.vocabulary import folded, truth
from bmcm_core.reporting.cautions import NOT_MET
from bmcm_core.what_if.comparison import Trade

DISCLAIMER = "For exploration and teaching, not for decisions about patients."
TIME_UNITS = ("hours", "days", "weeks", "months", "years")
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
# A longer list of levels is harder to say aloud than its cutoff.
_MOST_LEVELS_SAID = 3
# A column with such a name is no yes/no question, so its 1 does not mean yes.
_NO_QUESTION = re.compile(
    r"(?<![a-z])(?:sex|gender|group|arm|trt|stage|grade|side|type|class|race|status)(?![a-z])", re.IGNORECASE
)
_DAYS_A_YEAR = 365.25
_PRINTED_SIGNS = {r"\*": "×", r"(?<= )-|-(?=$)": "−", r"\^2(?![\d.^])": "²"}
# Among this many of the 1,000 patients, whole numbers tell apart two rates that differ by 2 points.
_FOR_WHOLE_NUMBERS = 50
# Below this, rounding to a whole number could change a figure by over a tenth.
_SMALL_FIGURE = 5
# A smaller fraction of a false alarm is hard to imagine, so such a rate is said as missed cases per false alarm.
_LEAST_FALSE_ALARMS = 0.9


@dataclass(frozen=True)
class Names:
    """Words for a dataset's columns and conditions. Call it for a condition's short name: ``BMI > 25``."""

    dataset: Dataset

    def __call__(self, condition: Condition) -> str:
        if isinstance(condition, Group):
            return condition.written(self, str.upper)
        if isinstance(has := recipe_of(condition.column), Has) and isinstance(condition, Flag):
            return f"{self.column(has.column)} {self.includes(has, condition.negated)} {has.answer}"
        name, condition = self.column(condition.column), self._as_counted(condition)
        if isinstance(condition, Flag):
            side = self.side(condition.column, condition.negated)
            return name if side.lower() in ("yes", "recorded") else f"{name} is {side}"
        if isinstance(condition, Levels):
            return f"{name} is {_one_of(condition)}"
        return f"{name} {SYMBOLS[condition.comparison]} {condition.cutoff_text}"

    def levels(self, leaf: Levels) -> str:
        """The condition without its column."""
        said = self._as_counted(leaf)
        return _one_of(said if isinstance(said, Levels) else leaf)

    def level(self, column: str, level: str) -> str:
        """The label of a level, which may be a value that no patient has."""
        return str(level) if code_of(level).values else _label_of(level, self.dataset.entry(column).labels or {})

    def _said(self, column: str, levels: Iterable[str]) -> tuple[str, ...]:
        """The labels of the levels, without repeats: “Yes” and “YES” are one, but “AA” and “Aa” are two."""
        words = [self.level(column, level) for level in levels]
        return tuple({word if truth(word) is None else folded(word): word for word in words}.values())

    def _as_counted(self, leaf: Leaf) -> Leaf:
        """The condition restated by the levels that pass it, so that words and counts agree. Never evaluate it."""
        if isinstance(leaf, Flag) or (split := self.dataset.split(leaf)) is None:
            return leaf
        yes, no = (self._said(leaf.column, side) for side in (split.yes, split.no))
        if isinstance(leaf, Levels):
            present = [*split.yes, *split.no, *split.unknown]
            absent = self._said(leaf.column, (each for each in leaf.levels if not matching_levels(each, present)))
            return replace(leaf, levels=(*(no if leaf.negated else yes), *absent))
        if leaf.axis.marks or not (yes and no):
            return leaf
        if is_listed_in_order(self.dataset.frame[leaf.column]) and len(yes + no) > 2:
            edge = yes[0] if leaf.passes_above else yes[-1]
            return Threshold(leaf.column, ">=" if leaf.passes_above else "<=", 0, Axis(((0, edge),)))
        is_long = len(yes) > max(len(no), _MOST_LEVELS_SAID)
        return Levels(leaf.column, no if is_long else yes, negated=is_long)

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
            unit = self.units(recipe)
            unit = unit.removesuffix("s") if recipe.horizon == 1 and unit in TIME_UNITS else unit
            years = unit == "days" and in_years(recipe.horizon)
            return Label(f"{self(recipe.event)} within {years or f'{plain(recipe.horizon)} {unit}'}")
        return self.dataset.label(column)

    def time_unit(self, within: Within) -> str:
        """The unit from the codebook, or from a column's name such as ``os_months``; empty if unknown."""
        if within.until:
            return "days"
        # A formula may convert the unit that its text names.
        words = [] if recipe_of(within.time) else re.findall("[a-z]+", within.time.lower())
        return self.label(within.time).unit or next((unit for unit in TIME_UNITS if unit in words), "")

    def units(self, within: Within) -> str:
        """The words after a length of time: its unit, or else ``units of`` the column."""
        return self.time_unit(within) or f"units of {self.column(within.time)}"

    def holds_dates(self, column: str) -> bool:
        return all(each in self.dataset.frame and holds_dates(self.dataset.frame[each]) for each in first_of(column))

    def sides(self, column: str) -> tuple[str, str]:
        """What a yes and a no are called in a column that is used as yes/no."""
        if self.holds_dates(column):
            return "recorded", "blank"
        if (split := self.dataset.split(Flag(column))) and not split.is_plain:
            yes, no = (" or ".join(self._said(column, side)) for side in (split.yes, split.no))
            return yes or f"not {no}", no or f"not {yes}"
        is_coded = column in self.dataset.frame and self.dataset.frame[column].dtype.kind in "iuf"
        return ("1", "0") if is_coded and _NO_QUESTION.search(self.column(column)) else ("yes", "no")

    def side(self, column: str, negated: bool) -> str:
        yes, no = self.sides(column)
        return no if negated else yes

    def lacked(self, column: str) -> str:
        """What a patient is without, if this column has no value."""
        if isinstance(recipe := recipe_of(column), Within):
            return "enough follow-up"
        return self.column(recipe.column if isinstance(recipe, Has) else column)

    def includes(self, has: Has, negated: bool) -> str:
        """The verb, in the number of the column's name: symptoms include, but a diagnosis includes."""
        if re.search("[^isu]s$", self.column(has.column), re.IGNORECASE):
            return "do not include" if negated else "include"
        return "does not include" if negated else "includes"

    def column(self, column: str) -> str:
        return self.label(column).name

    def spoken(self, column: str) -> str:
        """The name that a screen reader says for a control: the label, and the column's own name if it differs."""
        name = self.column(column)
        return name if name.lower() == column.lower() else f"{name} ({column})"

    def with_unit(self, column: str) -> str:
        name, unit, _ = self.label(column)
        return f"{name} ({unit})" if unit else name

    def subject(self, condition: Condition) -> str:
        """The name without its cutoff."""
        if bands := Bands.of(condition):
            return f"{self.column(bands.tests[0].column)} by {self.column(bands.column)}"
        if zone := GreyZone.of(condition):
            return f"{self.column(zone.sure.column)} then {self.subject(zone.decider)}"
        if isinstance(condition, Group):
            return "(" + ", ".join(map(self.subject, condition.members)) + ")"
        return self.column(condition.column)

    def band(self, band: Band) -> str:
        return " and ".join(map(self, band.who))

    def clause(self, condition: Condition) -> str:
        """``BMI is above 25 kg/m²``"""
        if isinstance(condition, Group):
            if isinstance(condition.operator, int):
                return f"at least {condition.operator} of these hold ({'; '.join(map(self.clause, condition.members))})"
            return condition.written(self.clause)
        name, unit, _ = self.label(condition.column)
        if isinstance(said := self._as_counted(condition), Threshold):
            return f"{name} is {_compared(said, said.cutoff_text, unit)}"
        if isinstance(condition, Flag) and not isinstance(recipe_of(condition.column), Has | Within):
            return f"{name} is {self.side(condition.column, condition.negated)}"
        return self(condition)

    def held_out(self, scenario: Scenario) -> str:
        if isinstance(who := scenario.held_out, float):
            outcome = f"side of {self(drawn_by)}" if (drawn_by := scenario.split_outcome) else "outcome"
            return f"a random {percent(who)} of each {outcome}, seed {scenario.split_seed}"
        return self(who) if isinstance(who, Condition) else "a second file"

    def sentence(self, rule: Rule, scenario: Scenario) -> str:
        start = f"Among patients whose {self.clause(scenario.where)}, flag one" if scenario.where else "Flag a patient"
        text = f"{start} when {'; or when '.join(' and '.join(map(self.clause, run)) for run in rule.runs)}."
        return f"{text} {NOT_MET}" if scenario.if_missing == "not_met" else text


def _one_of(leaf: Levels) -> str:
    if leaf.negated:
        return f"{'neither' if len(leaf.levels) > 1 else 'not'} {' nor '.join(leaf.levels)}"
    return " or ".join(leaf.levels)


def _label_of(value: str, labels: Mapping[str, str]) -> str:
    """The words for a value that a condition names. Codes that share a label are told apart."""
    label = labels.get(value) or (labels and next(iter(code_of(value).names), "")) or ""
    if not re.search(r"[\w+±−-]", label):
        return value
    is_shared = parse_number(value) is not None and list(labels.values()).count(label) > 1
    return f"{label} ({value})" if is_shared else label


def _compared(leaf: Threshold, cutoff: str, unit: str) -> str:
    if parse_number(cutoff) is not None:
        return OF_NUMBERS[leaf.comparison].format(f"{cutoff} {unit}".rstrip())
    return (OF_DATES if leaf.axis.is_dates else OF_LEVELS)[leaf.comparison].format(cutoff)


def _printed(signs: str) -> str:
    for typed, printed in _PRINTED_SIGNS.items():
        signs = re.sub(typed, printed, signs)
    return signs


def in_years(days: float) -> str:
    """``2 years`` for 730 or 731 days, and nothing for a time between whole years."""
    years = round(days / _DAYS_A_YEAR)
    is_whole = years > 0 and 365 * years <= days <= math.ceil(_DAYS_A_YEAR * years)
    return counted(years, "year") if is_whole else ""


def shortened(name: str, longest: int = 26) -> str:
    return name if len(name) <= longest else f"{name[: longest - 1].rstrip()}…"


def cell_text(cell: Any) -> str:
    """A cell of the data, cut to fit a table. Computed values have more digits than it can show."""
    if pd.isna(cell):
        return UNDEFINED
    text = level_text(cell)
    return f"{cell:.6g}" if isinstance(cell, float) and len(text) > 12 and cell % 1 else text[:40]


def places_at(share: float) -> int:
    """How many decimals a figure per 1,000 needs, if it counts within this ``share`` of the patients."""
    return next((places for places in range(4) if PEOPLE * share * 10**places >= _FOR_WHOLE_NUMBERS), 4)


def figures(table: Table, prevalence: float) -> list[str]:
    """Found, missed and false alarms, per 1,000."""
    people, shares = per_thousand(table, prevalence), (prevalence, prevalence, 1 - prevalence)
    # Float noise must not round 82.5 down in one box and up in the next.
    return [decimal(round(number, 9), places_at(share)) for number, share in zip(people[:3], shares, strict=True)]


def bar_shares(tables: Sequence[Table], prevalence: float) -> dict[Table, list[float]]:
    """Each table's found, missed and false alarms, as shares of the largest count, so that bars have one scale."""
    counts = {table: per_thousand(table, prevalence)[:3] for table in tables}
    largest = max(map(max, counts.values()))
    return {table: [count / largest for count in each] for table, each in counts.items()}


def _trimmed(number: float, places: int) -> str:
    text = decimal(number, places)
    return text.rstrip("0").removesuffix(".") if places else text


def rate_text(exchange: float) -> str:
    if exchange < 1:
        return f"{exchange:.2g}"
    return _trimmed(exchange, 0 if exchange >= _SMALL_FIGURE else 1)


def _more_or_fewer(number: float, places: int, what: str) -> str:
    if number == 0:
        return f"as many {what}"
    # A small figure gets one more decimal, or the exchange rate would not seem to follow from it.
    if abs(number) * 10**places < _SMALL_FIGURE:
        places += 1
    least = 10**-places
    size = _trimmed(abs(number), places) if abs(number) >= least else f"under {decimal(least, places)}"
    noun = what.removesuffix("s") if size == "1" else what
    return f"{size} {'more' if number > 0 else 'fewer'} {noun}"


def gain_texts(trade: Trade, prevalence: float, found: str = "cases") -> tuple[str, str]:
    """``14 more cases`` and ``118 more false alarms``"""
    alarms = _more_or_fewer(trade.more_false_alarms, places_at(1 - prevalence), "false alarms")
    return _more_or_fewer(trade.more_found, places_at(prevalence), found), alarms


def counts_text(trade: Trade, prevalence: float) -> str:
    """``14 more found and 118 more false alarms``"""
    return " and ".join(gain_texts(trade, prevalence, "found"))


def trade_text(trade: Trade, prevalence: float) -> str:
    """The two differences, and then the exchange rate, or which rule is at least as good on both counts."""
    counts = counts_text(trade, prevalence)
    if trade.exchange is not None:
        each = "extra case" if trade.more_found > 0 else "case lost"
        return f"{counts}, or {rate_text(trade.exchange)} for each {each}."
    if not any(trade):
        return f"{counts}."
    is_gain = trade.more_found > 0 or trade.more_false_alarms < 0
    return f"{counts}: {'at least as good on both counts' if is_gain else 'no better on either count'} here."


def alarms_text(exchange: float) -> str:
    rate = rate_text(exchange)
    return f"{rate} false alarm" if rate == "1" else f"{rate} false alarms"


def condition_text(trade: Trade, exchange: float) -> str:
    """When the trade is a good one: the two decision curves cross at the exchange rate."""
    weighed = "worse" if trade.more_found > 0 else "less bad"
    if exchange < _LEAST_FALSE_ALARMS:
        return f"if {rate_text(1 / exchange)} missed cases are {weighed} than one false alarm"
    return f"if a missed case is {weighed} than {alarms_text(exchange)}"


def worth_text(trade: Trade) -> str:
    return "" if trade.exchange is None else f"Worth it {condition_text(trade, trade.exchange)}."
