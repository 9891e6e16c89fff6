"""Yes/no conditions on a patient, as frozen values. ``str`` gives text that parses back to the same value.

A date is a count of days since 1970, and is written as 2020-01-31, which no country misreads. A grey zone and a cutoff
for each band are ordinary groups, which are recognised by their shape.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple, Self

from bmcm_core.errors import InputError, quoted
from bmcm_core.formatting import plain

ISO_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
SECONDS_A_DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
YEAR_LAST = re.compile(r"([0-9]{1,2})([./-])([0-9]{1,2})\2(?:[0-9]{2}|[0-9]{4})")


def parse_date(text: str) -> int | None:
    if re.fullmatch(ISO_DATE, text):
        with suppress(ValueError):
            return date.fromisoformat(text).toordinal() - _EPOCH
    return None


def date_text(days: int) -> str:
    return date.fromordinal(min(max(days + _EPOCH, 1), date.max.toordinal())).isoformat()


def refuse_other_dates(text: str) -> None:
    """Says what is wrong with text that looks like a date, and that ``parse_date`` does not read."""
    if re.fullmatch(ISO_DATE, text) and parse_date(text) is None:
        raise InputError(f"The calendar has no day {quoted(text)}. Write a date as year-month-day, such as 2021-07-01.")
    if parts := YEAR_LAST.fullmatch(text):
        is_ambiguous = int(parts[1]) != int(parts[3]) and max(int(parts[1]), int(parts[3])) <= 12
        fault = "could have the day or the month first" if is_ambiguous else "does not start with its year"
        raise InputError(f"The date {quoted(text)} {fault}. Write it as year-month-day, such as 2021-07-01.")


Operator = Literal["and", "or"]
Comparison = Literal[">", ">=", "<", "<="]

OPERATORS: tuple[Operator, ...] = ("and", "or")
SYMBOLS: dict[Comparison, str] = {">": ">", ">=": "≥", "<": "<", "<=": "≤"}
KEYWORDS = frozenset({"and", "or", "not", "in"})
_OPPOSITES: dict[Comparison, Comparison] = {">": "<=", ">=": "<", "<": ">=", "<=": ">"}


def _quoted_if_needed(text: str, quote: str, bare: str = r"[\w.]+") -> str:
    if isinstance(text, Derived) or (re.fullmatch(bare, text) and text.lower() not in KEYWORDS):
        return text
    return quote + text.replace(quote, quote * 2) + quote


def written_cutoff(text: str) -> str:
    return _quoted_if_needed(text, '"', r"[\w.+-]+")


def _written_operand(column: str) -> str:
    return _quoted_if_needed(column, "`", r"(?!(?i:has|within|until)$)[^\W\d][\w.]*")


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
        return f"{_quoted_if_needed(self.column, '`')} {self.comparison} {written_cutoff(self.cutoff_text)}"


@dataclass(frozen=True)
class Levels:
    """``sex == F``, ``stage != 1``, ``stage in (3, 4)``"""

    column: str
    levels: tuple[str, ...]
    negated: bool = False

    def __str__(self) -> str:
        name = _quoted_if_needed(self.column, "`")
        levels = ", ".join(_quoted_if_needed(level, '"') for level in self.levels)
        if len(self.levels) == 1:
            return f"{name} {'!=' if self.negated else '=='} {levels}"
        return f"{name} {'not in' if self.negated else 'in'} ({levels})"


@dataclass(frozen=True)
class Flag:
    """``smoker``, ``not smoker``"""

    column: str
    negated: bool = False

    def __str__(self) -> str:
        return ("not " if self.negated else "") + _quoted_if_needed(self.column, "`")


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
        if isinstance(self.operator, int):
            return self.operator
        return len(self.members) if self.operator == "and" else 1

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

    ``undefined`` counts, by cause, the rows that got no value when it was last worked out. ``typed`` is the user's own
    text, which is kept only if the standard spelling would exceed the limit on a formula's length.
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
        return _written_operand(self.column) + " has " + _quoted_if_needed(self.answer, '"')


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
        column = self.event.column
        is_bare = self.event == Flag(column) and (recipe_of(column) is None or len(first_of(column)) > 1)
        event = self.event if is_bare else f"({self.event})"
        until = f" until {_written_operand(self.until)}" if self.until else ""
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


# More sliders would not fit on one card.
MOST_BANDS = 5


def _is_same_test(first: Threshold, second: Threshold) -> bool:
    return (first.column, first.comparison) == (second.column, second.comparison)


class GreyZone(NamedTuple):
    """``(bmi > 30 or (bmi > 25 and ltg > 4.8))``: between ``possible`` and ``sure``, the ``decider`` answers."""

    sure: Threshold
    possible: Threshold
    decider: Condition

    @staticmethod
    def of(condition: Condition) -> GreyZone | None:
        match condition:
            case Group("or", (Threshold() as sure, Group("and", (Threshold() as possible, decider)))):
                if _is_same_test(sure, possible):
                    return GreyZone(sure, possible, decider)
        return None

    @property
    def is_empty(self) -> bool:
        width = self.sure.cutoff - self.possible.cutoff
        if not width:
            return self.sure.comparison == self.possible.comparison
        return (width > 0) != self.sure.passes_above

    @property
    def condition(self) -> Group:
        return Group("or", (self.sure, Group("and", (self.possible, self.decider))))


class Band(NamedTuple):
    """The patients who meet all of ``who``, and their cutoff."""

    who: tuple[Leaf, ...]
    test: Threshold


class Bands(NamedTuple):
    """``((age <= 50 and psa > 2.5) or (age > 50 and psa > 4))``: a cutoff for each level or band of another column."""

    bands: tuple[Band, ...]

    @staticmethod
    def of(condition: Condition) -> Bands | None:
        if not (isinstance(condition, Group) and condition.operator == "or"):
            return None
        bands = []
        for member in condition.members:
            match member:
                case Group("and", (*who, Threshold() as test)) if who == list(leaves(*who)):
                    bands.append(Band(tuple(leaves(*who)), test))
                case _:
                    return None
        found = Bands(tuple(bands))
        return found if found._is_regular else None

    @staticmethod
    def by_levels(levels: Sequence[Leaf], test: Threshold) -> Bands:
        return Bands(tuple(Band((level,), test) for level in levels))

    @staticmethod
    def by_edges(edges: Sequence[Threshold], tests: Sequence[Threshold]) -> Bands:
        """Each of the rising ``edges`` holds for the patients below it."""
        above = [leaf for edge in edges for leaf in leaves(negate(edge))]
        who = [(edges[0],), *zip(above, edges[1:], strict=False), (above[-1],)]
        return Bands(tuple(map(Band, who, tests)))

    @property
    def _is_regular(self) -> bool:
        """One test throughout, and bands of one other column that meet at their edges."""
        who, tests = [leaf for band in self.bands for leaf in band.who], self.tests
        if not all(_is_same_test(*pair) for pair in pairwise(tests)):
            return False
        if {leaf.column for leaf in who} != {who[0].column} or who[0].column == tests[0].column:
            return False
        if not any(isinstance(leaf, Threshold) for leaf in who):
            return len(who) == len(set(who)) == len(tests)
        edges = self.edges
        is_rising = all(low.cutoff < high.cutoff for low, high in pairwise(edges))
        return 0 < len(edges) == len(tests) - 1 and is_rising and self == Bands.by_edges(edges, tests)

    @property
    def column(self) -> str:
        """The column that divides the patients into bands."""
        return self.bands[0].who[0].column

    @property
    def tests(self) -> list[Threshold]:
        return [band.test for band in self.bands]

    @property
    def edges(self) -> list[Threshold]:
        """The upper limit of each band but the last. Empty if the bands are levels."""
        tops = (band.who[-1] for band in self.bands[:-1])
        return [top for top in tops if isinstance(top, Threshold) and not top.passes_above]

    @property
    def condition(self) -> Group:
        return Group("or", tuple(Group("and", (*band.who, band.test)) for band in self.bands))


def has_several_cutoffs(condition: Condition) -> bool:
    return GreyZone.of(condition) is not None or Bands.of(condition) is not None
