"""Yes/no conditions on a patient, as frozen values. ``str`` gives text that parses back to the same value."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

from bmcm_core.formatting import plain
from bmcm_core.question.dates import date_text

Operator = Literal["and", "or"]
Comparison = Literal[">", ">=", "<", "<="]

OPERATORS: tuple[Operator, ...] = ("and", "or")
SYMBOLS: dict[Comparison, str] = {">": ">", ">=": "≥", "<": "<", "<=": "≤"}
KEYWORDS = frozenset({"and", "or", "not", "in"})
_OPPOSITES: dict[Comparison, Comparison] = {">": "<=", ">=": "<", "<": ">=", "<=": ">"}


def _written(text: str, quote: str, bare: str = r"[\w.]+") -> str:
    if isinstance(text, Derived) or (re.fullmatch(bare, text) and text.lower() not in KEYWORDS):
        return text
    return quote + text.replace(quote, quote * 2) + quote


def written_cutoff(text: str) -> str:
    return _written(text, '"', r"[\w.+-]+")


def _written_operand(column: str) -> str:
    return _written(column, "`", r"(?!(?i:has|within|until)$)[^\W\d][\w.]*")


class Axis(NamedTuple):
    """What a cutoff's number stands for: itself, a day, or a place among ordered levels, which ``marks`` name."""

    marks: tuple[tuple[float, str], ...] = ()
    is_dates: bool = False


NUMBERS, DATES = Axis(), Axis(is_dates=True)


@dataclass(frozen=True)
class Threshold:
    """``age > 45``, ``stage >= III``, ``admitted >= 2021-07-01``"""

    column: str
    comparison: Comparison
    cutoff: float
    axis: Axis = NUMBERS

    @property
    def passes_above(self) -> bool:
        return self.comparison.startswith(">")

    @property
    def equal_is_below(self) -> bool:
        """Whether a value on the cutoff goes with the lower values."""
        return self.comparison in (">", "<=")

    @property
    def cutoff_text(self) -> str:
        return self.text_of(self.cutoff)

    def text_of(self, cutoff: float) -> str:
        """A cutoff between two days, or two levels, is named by the one that splits the patients as it does."""
        if self.axis == NUMBERS or math.isinf(cutoff):
            return plain(cutoff)
        if self.axis.is_dates:
            return date_text(math.floor(cutoff) if self.equal_is_below else math.ceil(cutoff))
        marks = self.axis.marks
        if self.equal_is_below:
            return next((name for place, name in reversed(marks) if place <= cutoff), marks[0][1])
        return next((name for place, name in marks if place >= cutoff), marks[-1][1])

    def __str__(self) -> str:
        return f"{_written(self.column, '`')} {self.comparison} {written_cutoff(self.cutoff_text)}"


@dataclass(frozen=True)
class Levels:
    """``sex == F``, ``stage != 1``, ``stage in (3, 4)``"""

    column: str
    levels: tuple[str, ...]
    negated: bool = False

    def __str__(self) -> str:
        name = _written(self.column, "`")
        levels = ", ".join(_written(level, '"') for level in self.levels)
        if len(self.levels) == 1:
            return f"{name} {'!=' if self.negated else '=='} {levels}"
        return f"{name} {'not in' if self.negated else 'in'} ({levels})"


@dataclass(frozen=True)
class Flag:
    """``smoker``, ``not smoker``"""

    column: str
    negated: bool = False

    def __str__(self) -> str:
        return ("not " if self.negated else "") + _written(self.column, "`")


@dataclass(frozen=True)
class Group:
    """``(age > 45 or map > 90)``: the paper's parentheses, which make one variable of several.

    A number in place of the operator counts findings: ``(at least 2 of fever, cough, age > 65)``.
    """

    operator: Operator | int
    members: tuple[Condition, ...]

    @property
    def needed(self) -> int:
        """How many of the members must hold."""
        return len(self.members) if self.operator == "and" else 1 if self.operator == "or" else self.operator

    def written(self, name: Namer, word: Callable[[str], str] = str) -> str:
        if isinstance(self.operator, int):
            return f"(at least {self.operator} of {', '.join(map(name, self.members))})"
        return "(" + f" {word(self.operator)} ".join(map(name, self.members)) + ")"

    def __str__(self) -> str:
        return self.written(str)


Leaf = Threshold | Levels | Flag
Condition = Leaf | Group
Namer = Callable[[Condition], str]
"""Puts a condition into words: ``str`` in the library, readable labels in the dashboard."""


@dataclass(frozen=True)
class Formula:
    """``pulse / sbp``: its ``columns`` in turn, and the ``signs`` before, between and after them.

    ``undefined`` counts, by cause, the rows that got no value when it was last worked out. ``typed`` stands in for a
    usual spelling that is too long to be read again.
    """

    signs: tuple[str, ...]
    columns: tuple[str, ...]
    unit: str = ""
    undefined: tuple[tuple[str, int], ...] = ()
    typed: str = ""

    def written(self, name: Callable[[str], str]) -> str:
        return "".join(sign + column for sign, column in zip(self.signs, [*map(name, self.columns), ""], strict=True))

    def __str__(self) -> str:
        return self.typed or self.written(_written_operand)


@dataclass(frozen=True)
class Has:
    """``symptoms has fever``"""

    column: str
    answer: str

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    def __str__(self) -> str:
        return _written_operand(self.column) + " has " + _written(self.answer, '"')


@dataclass(frozen=True)
class Within:
    """``died within 365 of follow_up``: ``time`` runs to the event, or to the end of follow-up without it.

    In ``death_date within 365 of entry until last_seen``, ``time`` is the date on which follow-up began.
    """

    event: Leaf
    horizon: float
    time: str
    until: str = ""

    @property
    def columns(self) -> tuple[str, ...]:
        return (*columns_of(self.event), *stored_columns(self.time), *filter(None, stored_columns(self.until)))

    def __str__(self) -> str:
        recipe = recipe_of(self.event.column)
        is_bare = self.event == Flag(self.event.column) and (recipe is None or bool(first_of(self.event.column)[1:]))
        event = self.event if is_bare else f"({self.event})"
        until = self.until and f" until {_written_operand(self.until)}"
        return f"{event} within {plain(self.horizon)} of {_written_operand(self.time)}{until}"


Recipe = Formula | Has | Within


class Derived(str):
    """The name of a column that is worked out from others. It is its recipe's text, and goes wherever a name does."""

    recipe: Recipe

    @classmethod
    def of(cls, recipe: Recipe) -> Self:
        name = cls(recipe)
        name.recipe = recipe
        return name

    def __str__(self) -> str:
        return self


def recipe_of(column: str) -> Recipe | None:
    return column.recipe if isinstance(column, Derived) else None


def stored_columns(column: str) -> tuple[str, ...]:
    return column.recipe.columns if isinstance(column, Derived) else (column,)


def first_of(column: str) -> tuple[str, ...]:
    """The columns in ``earliest(a, b)``. Any other column stands alone."""
    recipe = recipe_of(column)
    return recipe.columns if isinstance(recipe, Formula) and column == earliest(recipe.columns) else (column,)


def earliest(columns: Sequence[str]) -> str:
    """The name of the column that holds the earliest of these dates."""
    return columns[0] if len(columns) == 1 else f"earliest({', '.join(map(_written_operand, columns))})"


def leaves(*conditions: Condition) -> Iterator[Leaf]:
    """The conditions on single columns, left to right."""
    for condition in conditions:
        if isinstance(condition, Group):
            yield from leaves(*condition.members)
        else:
            yield condition


def columns_of(*conditions: Condition) -> list[str]:
    """The table's own columns: for a derived one, those that it is worked out from."""
    return list(dict.fromkeys(column for leaf in leaves(*conditions) for column in stored_columns(leaf.column)))


def map_leaves(condition: Condition, change: Callable[[Leaf], Condition]) -> Condition:
    if isinstance(condition, Group):
        return Group(condition.operator, tuple(map_leaves(member, change) for member in condition.members))
    return change(condition)


def depth(condition: Condition) -> int:
    return 1 + max(map(depth, condition.members)) if isinstance(condition, Group) else 0


def other(operator: Operator) -> Operator:
    return "or" if operator == "and" else "and"


def negate(condition: Condition) -> Condition:
    if isinstance(condition, Group):
        operator, members = condition.operator, tuple(map(negate, condition.members))
        return Group(len(members) - operator + 1 if isinstance(operator, int) else other(operator), members)
    if isinstance(condition, Threshold):
        return replace(condition, comparison=_OPPOSITES[condition.comparison])
    return replace(condition, negated=not condition.negated)
