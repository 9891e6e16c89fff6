"""Turns the pages' wording, such as “Sex is Female”, back into ``sex == F``, using the table's names and levels."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from bmcm_core.errors import InputError
from bmcm_core.formatting import without_direction_marks
from bmcm_core.limits import MAX_CONDITION_LENGTH
from bmcm_core.question.columns import find_column, given_names, given_unit, require_table
from bmcm_core.question.conditions import Comparison, Derived, Flag, Has, Levels, written_cutoff
from bmcm_core.question.evaluation import naming, resolve
from bmcm_core.question.levels import code_of
from bmcm_core.question.parsing import parse_condition
from bmcm_core.question.values import coded_levels
from bmcm_core.question.vocabulary import folded, split_answers

OF_NUMBERS: dict[Comparison, str] = {">": "above {}", ">=": "at least {}", "<": "below {}", "<=": "at most {}"}
OF_LEVELS: dict[Comparison, str] = {">": "above {}", ">=": "{} or higher", "<": "below {}", "<=": "{} or lower"}
OF_DATES: dict[Comparison, str] = {">": "after {}", ">=": "on or after {}", "<": "before {}", "<=": "on or before {}"}
_OPENING = {words.removesuffix(" {}"): sign for each in (OF_NUMBERS, OF_DATES) for sign, words in each.items()}
_CLOSING = {OF_LEVELS[sign].removeprefix("{} "): sign for sign in (">=", "<=")}
_FLAGS = {"yes": False, "recorded": False, "no": True, "blank": True}
_INCLUDES = {"include": False, "includes": False, "do not include": True, "does not include": True}
# The words around the conditions in a whole rule's sentence, and what replaces each.
_CONNECTIVES = {"flag a patient when": "", "; or when": " or ", "these hold": "", ";": ",", "[": "(", "]": ")"}
_WORDED = re.compile(r"\s(?:is|includes?)\s|\[", re.IGNORECASE)
_PIECE = re.compile(r"""`[^`]*`|"[^"]*"|[\w.]+|.""", re.DOTALL)
_WORD_END = re.compile(r"\w(?!\w)|[^\w\s]")
_VALUE = re.compile(r"\s*([^\s;,()\[\]]+)")
_CLAUSE_END = re.compile(r"\s*(?:$|[;,)\]]|(?:and|or|nor)\b)", re.IGNORECASE)
# Few names or labels are longer, and this bounds the time for a long text.
_LONGEST_NAME = 200


def in_signs(text: Any, frame: pd.DataFrame) -> Any:
    """The text as the parser reads it. A valid condition is returned unchanged, and so is anything that is not text."""
    require_table(frame)
    if not isinstance(text, str) or len(text) > MAX_CONDITION_LENGTH:
        return text
    if not (_WORDED.search(text) or any(name in folded(text) for name in given_names(frame))):
        return text
    with suppress(InputError):
        resolve(parse_condition(text), frame)
        return text
    return _PhraseReader(without_direction_marks(text).strip().removesuffix("."), frame).whole()


def settings_in_signs(settings: Mapping[str, Any], frame: pd.DataFrame) -> dict[str, Any]:
    """The keywords of ``Scenario.parse``, with each condition ``in_signs``."""
    found = {name: in_signs(settings[name], frame) for name in settings.keys() & {"outcome", "where", "held_out"}}
    if isinstance(variables := settings.get("variables"), list | tuple):
        found["variables"] = [in_signs(each, frame) for each in variables]
    if isinstance(comparator := settings.get("comparator"), str):
        name, colon, rule = comparator.partition(":")
        found["comparator"] = name + colon + in_signs(rule, frame)
    return {**settings, **found}


class _PhraseReader:
    def __init__(self, text: str, frame: pd.DataFrame) -> None:
        self.text, self.frame, self.at = text, frame, 0
        self.columns = given_names(frame) | {folded(str(name)): str(name) for name in frame.columns}

    def take(self, known: Mapping[str, Any], is_last: bool = False) -> Any:
        """Reads the longest ``known`` phrase and gives its value, or None. With ``is_last``, it must end a clause."""
        ends = [word.end() for word in _WORD_END.finditer(self.text, self.at, self.at + _LONGEST_NAME)]
        for end in reversed(ends):
            exact = self.text[self.at : end].strip()
            phrase = exact if exact in known else folded(exact)
            if phrase in known and (not is_last or _CLAUSE_END.match(self.text, end)):
                self.at = end
                return known[phrase]
        return None

    def whole(self) -> str:
        written = ""
        while piece := _PIECE.match(self.text, self.at):
            is_value = written.rstrip().endswith(tuple("<>=≥≤≠"))
            if piece[0].isspace() or is_value or (part := self.condition() or self.take(_CONNECTIVES)) is None:
                self.at, part = piece.end(), piece[0]
            written += part
        return written.strip()

    def condition(self) -> str | None:
        start = self.at
        if (column := self.take(self.columns)) is None:
            return None
        name, after = str(Flag(column)), self.at
        if (negated := self.take(_INCLUDES)) is not None:
            given = (answer for level in self.levels(column) for answer in split_answers(level))
            if answer := self.take({folded(each): each for each in given}) or self.value():
                return str(Flag(Derived.of(Has(column, answer)), negated))
        if self.take({"is": True}) and (clause := self.clause(column)):
            return clause
        self.at = after
        is_one_word = re.fullmatch(r"\w+", self.text[start:after])
        return self.text[start:after] if is_one_word else name

    def levels(self, column: str) -> list[str]:
        return coded_levels(find_column(self.frame, column))[1]

    def value(self) -> str | None:
        if found := _VALUE.match(self.text, self.at):
            self.at = found.end()
        return found[1] if found else None

    def clause(self, column: str) -> str | None:
        """The condition in the words after “is”."""
        levels = self.levels(column)
        named = {folded(name): level for level in levels for name in _names_of(level)}
        named |= {
            name: level for level in levels for name in (folded(level), level) if name == level or name not in levels
        }

        def level() -> str | None:
            found = self.take(named, is_last=True)
            return naming(found, levels) if found else found

        def compared(sign: str, cutoff: str | None) -> str | None:
            return f"{Flag(column)} {sign} {written_cutoff(cutoff)}" if cutoff else None

        negated = False
        if (first := level()) is None:
            if sign := self.take(_OPENING):
                cutoff = level() or self.value()
                self.take({folded(given_unit(self.frame, column)): True})
                return compared(sign, cutoff)
            if (is_no := self.take(_FLAGS, is_last=True)) is not None:
                return str(Flag(column, is_no))
            negated = bool(self.take({"not": True, "neither": True}))
            first = level() or self.value()
        if not negated and (sign := self.take(_CLOSING)):
            return compared(sign, first)
        chosen, end = [first], self.at
        while self.take({"nor" if negated else "or": True}) and (another := level()):
            chosen, end = [*chosen, another], self.at
        self.at = end
        return str(Levels(column, tuple(filter(None, chosen)), negated)) if first else None


def _names_of(level: str) -> list[str]:
    return [name for label in code_of(level).names for name in (label, f"{label} ({level})")]
