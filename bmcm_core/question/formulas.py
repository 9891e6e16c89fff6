"""Arithmetic on columns. The text is parsed, and only the signs and functions listed here are ever applied."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import plain
from bmcm_core.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from bmcm_core.question.conditions import ISO_DATE, SECONDS_A_DAY, Derived, Formula, parse_date, refuse_other_dates
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import exact_numbers, holds_dates, seconds, unknown_dates, with_unknown_dates

_SIGNS = r"-+*/^(),×÷−"
# A hyphen between a letter and a digit belongs to a name, or a mistyped CA-125 would take 125 from calcium.
_TOKEN = re.compile(
    rf"""(?P<quoted> `(?:[^`]|``)*+` | "(?:[^"]|"")*+" )
       | (?P<date> {ISO_DATE} | [0-9]{{1,2}}/[0-9]{{1,2}}/[0-9]{{4}} )
       | (?P<number> (?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?+ (?= \s*(?:[{_SIGNS}]|$) ) )
       | (?P<sign> \*\* | [{_SIGNS}] )
       | (?P<name> [^{_SIGNS}`"\s] (?: [^{_SIGNS}`"] | (?<=[^\W\d])-(?=[0-9]) )* )
       | (?P<stray> \S )""",
    re.VERBOSE,
)
_SPELLINGS = {"**": "^", "×": "*", "÷": "/", "−": "-"}
_SPACED = {",": ", ", **{sign: f" {sign} " for sign in "+-*/"}}
_OF_ONE: dict[str, tuple[Callable[[Any], Any], str]] = {
    "abs": (np.abs, ""),
    "sqrt": (np.sqrt, "takes the root of a negative number"),
    "ln": (np.log, "takes the logarithm of zero or less"),
    "log10": (np.log10, "takes the logarithm of zero or less"),
    "exp": (np.exp, ""),
    "floor": (lambda values: np.floor(_rounded(values)), ""),
}
# A blank date of an event means that it did not happen, so ``earliest`` passes over blanks.
_OF_SEVERAL = {"min": np.minimum, "max": np.maximum, "earliest": np.fmin}
FUNCTIONS = (*_OF_ONE, *_OF_SEVERAL, "year")
# Results are rounded to so many digits, or floating-point error would put 0.3 - 0.1 below a cutoff of 0.2.
_DIGITS = 12
_LAST_SECOND = 253_402_300_799  # Of the year 9999.

Find = Callable[[str], "pd.Series[Any]"]
"""Gives a column by its name."""


class _Value(NamedTuple):
    """A date is held in seconds, so that its differences are exact."""

    values: Any
    is_date: bool = False
    unit: str = ""


def operands(text: str) -> list[str]:
    """The names of columns and functions in the text, if it is read as a formula. A lone name is no formula."""
    tokens = _tokens(text)
    return [word for kind, word in tokens if kind in ("name", "quoted")] if len(tokens) > 1 else []


def work_out(text: str, find: Find, index: "pd.Index[Any]") -> "pd.Series[Any]":
    """The formula's column of numbers or dates, missing where an input is missing or the result is undefined."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(f"A formula may have {MAX_FORMULA_LENGTH} characters; {quoted(text)} has {len(text):,}.")
    reader = _FormulaReader(text, find)
    with np.errstate(all="ignore"):
        values, is_date, unit = reader.whole()
        if is_date:
            values = reader.defined(np.where(np.abs(values) <= _LAST_SECOND, values, np.nan), [values])
        values = np.round(values).astype("datetime64[s]") if is_date else _rounded(values)
    formula = Formula(tuple(reader.signs), tuple(reader.columns), unit, tuple((+reader.undefined).items()))
    if len(str(formula)) > MAX_FORMULA_LENGTH:
        formula = replace(formula, typed=text)
    result = pd.Series(values, index, name=Derived.of(formula), copy=False)
    return with_unknown_dates(result, np.any(reader.unknown_dates, axis=0)) if is_date else result


def _tokens(text: str) -> list[tuple[str, str]]:
    found = ((str(match.lastgroup), match[0].strip()) for match in _TOKEN.finditer(text))
    return [
        (kind, word[1:-1].replace(word[0] * 2, word[0]) if kind == "quoted" else _SPELLINGS.get(word, word))
        for kind, word in found
    ]


def _rounded(values: Any, sizes: Any = None, digits: int = _DIGITS) -> Any:
    """To so many significant ``digits``, counted on ``sizes`` if they are given and otherwise on the values."""
    places = digits - 1 - np.floor(np.log10(np.abs(values) if sizes is None else sizes))
    scale = 10.0 ** np.clip(places, 0, 22)  # Larger powers of ten are not exact.
    return np.where((places > 0) & (places <= 22), np.round(values * scale) / scale, values) + 0.0


class _FormulaReader:
    """Recursive descent, which works each part out as it reads it, and keeps the text in its usual spelling."""

    def __init__(self, text: str, find: Find) -> None:
        self.text, self.find = text, find
        self.tokens = [("end", ""), *reversed(_tokens(text))]
        self.depth = 0
        self.signs = [""]
        self.columns: list[str] = []
        self.undefined: Counter[str] = Counter()
        self.unknown_dates: list[NDArray[np.bool_]] = []

    def fail(self, reason: str) -> NoReturn:
        raise InputError(f"Cannot read the formula {quoted(self.text)}: {reason}")

    def expected(self, what: str) -> NoReturn:
        kind, word = self.tokens[-1]
        self.fail(f"expected {what}, but {'it ends' if kind == 'end' else f'found {quoted(word)}'}.")

    def take(self, *signs: str, spaced: bool = True) -> str | None:
        kind, sign = self.tokens[-1]
        if kind != "sign" or sign not in signs:
            return None
        self.tokens.pop()
        self.signs[-1] += _SPACED.get(sign, sign) if spaced else sign
        return sign

    def defined(self, result: Any, inputs: list[Any], cause: str = "") -> NDArray[np.float64]:
        """The result, with NaN where it is not finite. Rows that had all inputs are counted under the ``cause``."""
        is_missing = reduce(np.logical_or, map(np.isnan, inputs))
        is_undefined = ~(np.isfinite(result) | is_missing)
        if not np.ndim(is_undefined) and is_undefined:
            self.fail(f"it {cause or 'gives too large a number'}.")
        self.undefined[cause or "gives too large a number"] += int(np.count_nonzero(is_undefined))
        return np.where(is_missing | is_undefined, np.nan, result)

    def numbers(self, use: str, *parts: _Value) -> list[Any]:
        if any(part.is_date for part in parts):
            self.fail(f"a date cannot {use}. Subtract another date from it first, which gives days.")
        return [part.values for part in parts]

    def whole(self) -> _Value:
        value = self.sum()
        if self.tokens[-1][0] != "end":
            self.expected("one of + - * / ^")
        if not self.columns:
            self.fail("it names no column.")
        return value

    def sum(self) -> _Value:
        left = self.product()
        while sign := self.take("+", "-"):
            right = self.product()
            if right.is_date and left.is_date == (sign == "+"):
                self.fail("two dates cannot be added." if left.is_date else "a date cannot be taken from a number.")
            has_date = left.is_date or right.is_date
            a, b = (part.values * (SECONDS_A_DAY if has_date and not part.is_date else 1) for part in (left, right))
            total = _rounded(a + b if sign == "+" else a - b, np.maximum(np.abs(a), np.abs(b)), _DIGITS + 2)
            total = self.defined(total, [a, b])
            is_span = left.is_date and right.is_date
            left = _Value(total / SECONDS_A_DAY, unit="days") if is_span else _Value(total, has_date)
        return left

    def product(self) -> _Value:
        left = self.signed()
        while sign := self.take("*", "/"):
            a, b = self.numbers("be multiplied or divided", left, self.signed())
            if sign == "/" and not np.ndim(b) and b == 0:
                self.fail("it divides by zero.")
            result = self.defined(a * b, [a, b]) if sign == "*" else self.defined(a / b, [a, b], "divides by zero")
            left = _Value(result)
        return left

    def signed(self) -> _Value:
        """As in algebra, ``-x^2`` is the negative of a square, and ``2^3^2`` is 2 to the ninth."""
        if self.take("-", spaced=False):
            return _Value(-self.numbers("be negative", self.nested(self.signed))[0])
        base = self.operand()
        if not self.take("^"):
            return base
        a, b = self.numbers("be part of a power", base, self.nested(self.signed))
        return _Value(self.defined(np.power(a, b), [a, b], "has a power with no real value"))

    def nested(self, part: Callable[[], _Value]) -> _Value:
        self.depth += 1
        if self.depth > MAX_FORMULA_DEPTH:
            self.fail(f"it nests more than {MAX_FORMULA_DEPTH} deep. Give a part of it a name of its own.")
        value = part()
        self.depth -= 1
        return value

    def closed(self) -> None:
        if not self.take(")"):
            self.expected("a closing parenthesis")

    def operand(self) -> _Value:
        if self.take("("):
            value = self.nested(self.sum)
            self.closed()
            return value
        if self.tokens[-1][0] in ("sign", "stray", "end"):
            self.expected("a column or a number")
        kind, word = self.tokens.pop()
        if kind == "date":
            refuse_other_dates(word)
            self.signs[-1] += word
            return _Value(np.float64((parse_date(word) or 0) * SECONDS_A_DAY), True)
        if kind == "number":
            if (number := parse_number(word)) is None:
                self.fail(f"{quoted(word)} is too large a number.")
            self.signs[-1] += plain(number)
            return _Value(np.float64(number))
        return self.call(word) if kind == "name" and self.tokens[-1] == ("sign", "(") else self.column(word)

    def column(self, name: str) -> _Value:
        try:
            column = self.find(name)
            value = _Value(seconds(column), True) if holds_dates(column) else _Value(exact_numbers(column))
        except InputError as error:
            hint = " To subtract, put spaces around the minus." if re.search(r"\w-[0-9]", name) else ""
            self.fail(f"{str(error)[0].lower()}{str(error)[1:]}{hint}")
        if value.is_date:
            self.unknown_dates.append(unknown_dates(column))
        self.columns.append(str(column.name))
        self.signs.append("")
        return value

    def call(self, word: str) -> _Value:
        """``log`` is the natural logarithm, as in R, Stata and SAS. It is written back as ``ln``, which says so."""
        name = "ln" if word.lower() == "log" else word.lower()
        if name not in FUNCTIONS:
            self.fail(
                f"there is no function {quoted(word)}. The functions are {listed(FUNCTIONS, 20)}. "
                "Put a column’s name between backticks if it holds signs."
            )
        self.signs[-1] += name
        self.take("(")
        parts = [self.nested(self.sum)]
        while self.take(","):
            parts.append(self.nested(self.sum))
        self.closed()
        if (len(parts) > 1) != (name in _OF_SEVERAL):
            self.fail(f"{name} takes {'two or more values' if name in _OF_SEVERAL else 'one value'}.")
        if name in _OF_SEVERAL:
            if len({part.is_date for part in parts}) > 1:
                self.fail(f"{name} cannot compare a date with a number.")
            return _Value(reduce(_OF_SEVERAL[name], (part.values for part in parts)), parts[0].is_date)
        if name == "year":
            if not parts[0].is_date:
                self.fail("year takes a date.")
            years = np.floor(parts[0].values).astype("datetime64[s]").astype("datetime64[Y]")
            return _Value(np.where(np.isnat(years), np.nan, years.astype(np.float64) + 1970))
        function, cause = _OF_ONE[name]
        inputs = self.numbers(f"go into {name}", *parts)
        return _Value(self.defined(function(*inputs), inputs, cause))
