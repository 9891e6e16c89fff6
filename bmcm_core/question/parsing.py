"""Text to conditions. The text is parsed, never evaluated."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, NoReturn

from bmcm_core.errors import InputError, quoted
from bmcm_core.limits import MAX_CONDITION_LENGTH, MAX_GROUP_DEPTH
from bmcm_core.question.conditions import (
    DATES,
    KEYWORDS,
    SYMBOLS,
    Axis,
    Comparison,
    Condition,
    Flag,
    Group,
    Has,
    Levels,
    Operator,
    Threshold,
    Within,
    negate,
    parse_date,
)

_TOKEN = re.compile(
    r"""(?P<quoted> `(?:[^`]|``)*+` | "(?:[^"]|"")*+" | '(?:[^']|'')*+' )
      | (?P<symbol> [<>=!]= | [<>=≥≤≠(),] )
      | (?P<word> [^\s<>=!≥≤≠(),`"'] [^\s<>=!≥≤≠(),`"]* )
      | (?P<stray> \S )""",
    re.VERBOSE,
)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_COMPARISONS: dict[str, Comparison] = {
    spelling: comparison for comparison, symbol in SYMBOLS.items() for spelling in (comparison, symbol)
}
_EQUALITIES = ("==", "=", "!=", "≠")
_HELP = "Write it like age > 45, sex == F or (smoker or `BMI (kg/m²)` > 25)."


class _Token(NamedTuple):
    kind: str
    text: str
    start: int = 0
    end: int = 0

    def is_symbol(self, *symbols: str) -> bool:
        return self.kind == "symbol" and self.text in symbols


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point and no separators, or None."""
    text = text.strip().replace("−", "-")
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def parse_condition(text: object) -> Condition:
    if not isinstance(text, str):
        raise InputError(f"A condition must be text such as “age > 45”, not {quoted(repr(text))}.")
    if len(text) > MAX_CONDITION_LENGTH:
        raise InputError(f"A condition may have {MAX_CONDITION_LENGTH:,} characters, not {len(text):,}.")
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"The condition {quoted(text)} holds bytes that are not text. Type it again.")
    return _Parser(text).whole()


def parse_has(text: str) -> Iterator[Has]:
    """Each way to read the text as “column has answer”: a column's own name may hold that word."""
    for before, after in _Parser(text).around("has"):
        yield Has(_unquoted(before), _unquoted(after))


def parse_within(text: str) -> Within | None:
    for before, after in _Parser(text).around("within"):
        parts = re.fullmatch(r"(\S+) +(?:(\w+) +)??of +(.+)", after, re.IGNORECASE)
        if not parts or (horizon := parse_number(parts[1])) is None:
            continue
        if parts[2] or horizon <= 0:
            raise InputError(
                f"Cannot read {quoted(text)}: after “within”, give a number above 0 in the unit of the time column, "
                "as in died within 365 of follow_up."
            )
        if isinstance(event := parse_condition(before), Group):
            raise InputError(
                f"The event in {quoted(text)} must be one condition. For either of two events, write "
                "(status in (1, 2)), max(died, relapsed) or earliest(death_date, relapse_date)."
            )
        time, until = next(_Parser(parts[3]).around("until"), (parts[3], ""))
        return Within(event, horizon, _unquoted(time), _unquoted(until))
    return None


def _unquoted(text: str) -> str:
    first, *others = _Parser(text).tokens
    return first.text if first.kind == "quoted" and len(others) == 1 else text


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [self._token(match) for match in _TOKEN.finditer(text)] + [_Token("end", "")]
        self.position = 0
        self.depth = 0  # Of parentheses.
        self.lists = 0  # Of “at least” lists, which need no parentheses.

    @staticmethod
    def _token(match: re.Match[str]) -> _Token:
        kind, text = str(match.lastgroup), match[0]
        if kind == "quoted":
            return _Token(kind, text[1:-1].replace(text[0] * 2, text[0]), *match.span())
        if text.lower() in KEYWORDS:
            kind, text = "symbol", text.lower()
        return _Token(kind, text, *match.span())

    def around(self, word: str) -> Iterator[tuple[str, str]]:
        """The text on both sides of the word, wherever it stands outside parentheses."""
        place = 0
        while place < len(self.tokens) - 2:
            if place and (token := self.tokens[place]).kind == "word" and token.text.lower() == word:
                yield self.text[: token.start].strip(), self.text[token.end :].strip()
            place = self.after(place)

    def after(self, start: int) -> int:
        """The place after this token, or after the parenthesis that closes it. The end if none does."""
        depth = 0
        for place in range(start, len(self.tokens) - 1):
            if self.tokens[place].is_symbol("("):
                depth += 1
            elif self.tokens[place].is_symbol(")"):
                depth -= 1
            if depth <= 0:
                return place + 1
        return len(self.tokens) - 1

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def advance(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1].text

    def take(self, *symbols: str) -> str | None:
        return self.advance() if self.next.is_symbol(*symbols) else None

    def fail(self, expected: str) -> NoReturn:
        found = "it ends" if self.next.kind == "end" else f"found {quoted(self.next.text)}"
        raise InputError(f"Cannot read the condition {quoted(self.text)}: expected {expected}, but {found}. {_HELP}")

    def whole(self) -> Condition:
        condition = self.alternatives()
        if self.next.kind != "end":
            self.fail("a comparison, “and”, “or” or the end")
        return condition

    def alternatives(self) -> Condition:
        return self.joined("or", lambda: self.joined("and", self.term))

    def joined(self, operator: Operator, member: Callable[[], Condition]) -> Condition:
        members = [member()]
        while self.take(operator):
            members.append(member())
        return Group(operator, tuple(members)) if len(members) > 1 else members[0]

    def term(self) -> Condition:
        negated = False
        while self.take("not"):
            negated = not negated
        is_group = not self.opens_formula() and self.take("(")
        condition = self.parenthesised(self.alternatives) if is_group else self.at_least() or self.leaf()
        return negate(condition) if negated else condition

    def opens_formula(self) -> bool:
        """Only “and”, “or”, a comma or the end can follow a group, so ``(a + b) / 2`` is a formula."""
        token = self.tokens[self.after(self.position)]
        return token.kind in ("word", "quoted") or token.is_symbol(*_COMPARISONS, *_EQUALITIES, "in", "not", "(")

    def at_least(self) -> Condition | None:
        """Without a list after them, the words “at least 2 of” are the start of a column's name."""
        words = " ".join(token.text for token in self.tokens[self.position : self.position + 4] if token.kind == "word")
        if not (match := re.fullmatch(r"at least (-?[0-9.]+) of", words, re.IGNORECASE)):
            return None
        first = self.position + 4
        if self.has_comma(first):
            self.position = first
            return self.members(match[1])
        if self.tokens[first].is_symbol("(") and self.has_comma(first + 1):
            self.position = first + 1
            return self.parenthesised(lambda: self.members(match[1]))
        return None

    def has_comma(self, place: int) -> bool:
        """Whether a comma follows, before the enclosing parenthesis closes and outside any further ones."""
        while self.tokens[place].kind != "end" and not self.tokens[place].is_symbol(",", ")"):
            place = self.after(place)
        return self.tokens[place].is_symbol(",")

    def members(self, needed: str) -> Condition:
        self.lists += 1
        self.check_depth(self.lists)
        members = [self.alternatives()]
        while self.take(","):
            members.append(self.alternatives())
        self.lists -= 1
        if len(members) < 2 or not (needed.isdecimal() and 1 <= float(needed) <= len(members)):
            raise InputError(
                f"“At least” needs two or more conditions, and a whole number from 1 to their number. "
                f"{quoted(self.text)} asks for {needed[:20]} of {len(members)}."
            )
        return Group(int(float(needed)), tuple(members))

    def check_depth(self, depth: int) -> None:
        if depth > MAX_GROUP_DEPTH:
            raise InputError(f"Groups may nest {MAX_GROUP_DEPTH} deep; {quoted(self.text)} goes deeper.")

    def parenthesised(self, content: Callable[[], Condition]) -> Condition:
        self.depth += 1
        self.check_depth(self.depth)
        condition = content()
        if not self.take(")"):
            self.fail("a closing parenthesis")
        self.depth -= 1
        return condition

    def leaf(self) -> Condition:
        column = self.column()
        if comparison := self.take(*_COMPARISONS):
            return self.threshold(column, _COMPARISONS[comparison])
        if equality := self.take(*_EQUALITIES):
            return Levels(column, (self.name("a value"),), negated=equality in ("!=", "≠"))
        negated = bool(self.take("not"))
        if self.take("in"):
            return Levels(column, self.levels(), negated)
        if negated:
            self.fail("“in” after “not”")
        return Flag(column)

    def column(self) -> str:
        """A name, or the whole text of a formula. Only the table can tell them apart: a column may be named ``a/b``."""
        first = end = self.position
        while self.tokens[end].kind in ("word", "quoted") or self.tokens[end].is_symbol("("):
            end = self.after(end)
        kinds = [token.kind for token in self.tokens[first:end]]
        if kinds == ["quoted"] or set(kinds) <= {"word"}:
            return self.name("a column name")
        self.position = end
        symbols = [token.text for token in self.tokens[first:end] if token.kind == "symbol"]
        if symbols.count("(") > symbols.count(")"):
            self.fail("a closing parenthesis")
        return self.text[self.tokens[first].start : self.tokens[end - 1].end]

    def name(self, expected: str) -> str:
        if self.next.kind == "quoted":
            return self.advance()
        words = []
        while self.next.kind == "word":
            words.append(self.advance())
        return " ".join(words) or self.fail(expected)

    def threshold(self, column: str, comparison: Comparison) -> Threshold:
        """A level is the only mark on its axis until the condition is resolved against a table."""
        text = self.name("a number, a date or a level")
        if (days := parse_date(text)) is not None:
            return Threshold(column, comparison, days, DATES)
        if (number := parse_number(text)) is None:
            return Threshold(column, comparison, 0, Axis(((0, text),)))
        if self.next.text == "," and (not self.lists or self.text[self.next.end :][:1].isdigit()):
            self.fail("a number with a decimal point and no separators")
        return Threshold(column, comparison, number)

    def levels(self) -> tuple[str, ...]:
        if not self.take("("):
            self.fail("a list in parentheses")
        levels = [self.name("a value")]
        while self.take(","):
            levels.append(self.name("a value"))
        if not self.take(")"):
            self.fail("a comma or a closing parenthesis")
        return tuple(dict.fromkeys(levels))
