"""Yes/no conditions on a patient, as frozen values. ``str`` gives text that parses back to the same value."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from bmcm_core.formatting import plain

Operator = Literal["and", "or"]
Comparison = Literal[">", ">=", "<", "<="]

OPERATORS: tuple[Operator, ...] = ("and", "or")
SYMBOLS: dict[Comparison, str] = {">": ">", ">=": "≥", "<": "<", "<=": "≤"}
KEYWORDS = frozenset({"and", "or", "not", "in"})
_OPPOSITES: dict[Comparison, Comparison] = {">": "<=", ">=": "<", "<": ">=", "<=": ">"}


def _written(text: str, quote: str) -> str:
    if re.fullmatch(r"[\w.]+", text) and text.lower() not in KEYWORDS:
        return text
    return quote + text.replace(quote, quote * 2) + quote


@dataclass(frozen=True)
class Threshold:
    """``age > 45``"""

    column: str
    comparison: Comparison
    cutoff: float

    @property
    def passes_above(self) -> bool:
        return self.comparison.startswith(">")

    @property
    def equal_is_below(self) -> bool:
        """Whether a value on the cutoff goes with the lower values."""
        return self.comparison in (">", "<=")

    def __str__(self) -> str:
        return f"{_written(self.column, '`')} {self.comparison} {plain(self.cutoff)}"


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


def leaves(*conditions: Condition) -> Iterator[Leaf]:
    """The conditions on single columns, left to right."""
    for condition in conditions:
        if isinstance(condition, Group):
            yield from leaves(*condition.members)
        else:
            yield condition


def columns_of(*conditions: Condition) -> list[str]:
    return list(dict.fromkeys(leaf.column for leaf in leaves(*conditions)))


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
