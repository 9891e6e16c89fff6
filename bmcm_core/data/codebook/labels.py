"""Applying an entry's labels, order and missing codes. They are stored in the cells, so they follow the column."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.reader.cells import BLANK_WORDS, as_categories
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.levels import Code, Coded, CodedNumber, code_of, spans
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import coded_levels, holds_numbers, level_text
from bmcm_core.question.vocabulary import folded, is_non_answer, is_tick, is_truth_word, is_yes_no, no_beside, truth

# A measurement with a few labelled values stays a plain column of numbers, which is far quicker to cut.
_MOST_CODES = 30


def with_levels(
    column: "pd.Series[Any]", places: NDArray[Any], levels: Sequence[str | None], order: Sequence[str] | None = None
) -> "pd.Series[Any]":
    """The column with other ``levels``, one for each of its own. Equal ones merge, and None is missing."""
    kept = list(dict.fromkeys(level for level in (levels if order is None else order) if level is not None))
    ranks: dict[str | None, int] = {level: rank for rank, level in enumerate(kept)}
    codes = np.array([*(ranks.get(level, -1) for level in levels), -1])[places]
    cells = pd.Categorical.from_codes(codes, as_categories(kept), ordered=order is not None)
    return pd.Series(cells, column.index, name=column.name)


def values_of(level: str) -> tuple[str, ...]:
    """What a level's cells held before it got its label."""
    return code_of(level).values or (str(level),)


def in_the_file(level: str) -> str:
    return values_of(level)[0]


def _names(level: str) -> set[str]:
    return set(map(_comparable, (level, *values_of(level), *code_of(level).names)))


def _comparable(text: str) -> str:
    return folded(text) if (number := parse_number(text)) is None else level_text(number)


def without_codes(column: "pd.Series[Any]", codes: Collection[str], labels: Mapping[str, str]) -> "pd.Series[Any]":
    """The column with these codes missing. A code may be given by its label."""
    gone = set(map(_comparable, codes))
    gone |= {_comparable(value) for value, label in labels.items() if folded(label) in gone}
    if holds_numbers(column):
        return column.mask(column.isin([number for number in map(parse_number, gone) if number is not None]))
    if isinstance(column.dtype, pd.StringDtype):
        return column.mask(column.str.lower().isin(gone))
    places, levels = coded_levels(column)
    kept = [None if _names(level) & gone else level for level in levels]
    if None not in kept:
        return column
    numbers = [np.nan if level is None else parse_number(level) for level in kept]
    if None not in numbers and not labels:
        return pd.Series(np.array([*numbers, np.nan])[places], column.index, name=column.name)
    return with_levels(column, places, kept)


def blanks_as_no(column: "pd.Series[Any]", is_blank: NDArray[np.bool_], labels: Mapping[str, str]) -> "pd.Series[Any]":
    """A blank gets the code that is labelled no, if there is one."""
    code = next((value for value, label in labels.items() if truth(label) is False), None)
    if holds_numbers(column):
        return column.mask(is_blank, parse_number(code or "0") or 0)
    places, levels = coded_levels(column)
    if not is_yes_no(levels) and all(map(is_tick, levels)) and no_beside(levels) == "No":
        levels = [Coded.of("Yes", Code(None, tuple(levels)))] * len(levels)
    return with_levels(column, np.where(is_blank, len(levels), places), [*levels, code or no_beside(levels)])


def with_labels(column: "pd.Series[Any]", labels: Mapping[str, str], as_format: int) -> "pd.Series[Any]":
    """The labels become the levels. A condition can still name each by its value in the file."""
    places, values = coded_levels(column)
    # Other spellings of a value get its label too, but the label of the code 250.10 is not that of 250.1.
    loosely = {_comparable(key): label for key, label in labels.items() if not (key in values and parse_number(key))}
    found = {value: labels[value] if value in labels else loosely.get(_comparable(value)) for value in values}
    words = {value: word for value, word in found.items() if word is not None}
    if not words:
        return column
    is_numbered = holds_numbers(column)
    if not is_numbered and as_format > 2:
        return with_levels(column, places, _merged_levels(values, words))
    if len(words) < len(values):
        return _partly_labelled(column, words) if len(values) <= _MOST_CODES or as_format < 3 else column
    if is_numbered:
        words = {value: words[value] for value in sorted(words, key=float)}
    levels = _level_of_each_code(words)
    if as_format == 1 and is_yes_no(list(levels.values())) and any(map(is_truth_word, levels.values())):
        is_numbered = False
    coded = {}
    for value, level in levels.items():
        code = Code(float(value), (words[value],)) if is_numbered else Code(None, (words[value], value))
        coded[value] = Coded.of(level, code._replace(values=(value,)))
    return with_levels(column, places, [coded[value] for value in values], list(coded.values())).cat.as_unordered()


def _partly_labelled(column: "pd.Series[Any]", words: dict[str, str]) -> "pd.Series[Any]":
    """The values stay as they are, and a condition can also name one by its label."""
    places, values = coded_levels(column)
    if not holds_numbers(column):
        named = {value: Coded.of(value, Code(None, (word,))) for value, word in words.items()}
        return with_levels(column, places, [named.get(value, value) for value in values])
    cells = [CodedNumber.of(float(value), words[value]) if value in words else float(value) for value in values]
    return pd.Series(np.array([*cells, np.nan], object)[places], column.index, object, column.name)


def _merged_levels(values: list[str], words: dict[str, str]) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for value in values:
        spellings.setdefault(words.get(value) or value, []).append(value)
    levels = {
        level: Coded.of(level, Code(None, tuple(alike), tuple(alike))) if alike != [level] else alike[0]
        for level, alike in spellings.items()
    }
    return [levels[words.get(value) or value] for value in values]


def _level_of_each_code(words: dict[str, str]) -> dict[str, str]:
    """A level for each code: the code itself for a label such as “.”, and both for a label that codes share.

    “NA” takes its code too, and so stays an answer, unless it stands beside yes and no or far from the other codes.
    """
    uses = Counter(words.values())
    numbers, is_asked = set(map(parse_number, words)), {True, False} <= set(map(truth, filter(is_truth_word, uses)))
    has_plus = any("+" in word for word in uses)

    def level(code: str, word: str) -> str:
        if not re.search(r"[\w+±]", word) and (uses[word] > 1 or word in ("", ".") or not has_plus):
            return code
        number = parse_number(code)
        is_on_scale = number is not None and not is_asked and bool({number - 1, number + 1} & numbers)
        is_blank = word.lower() in BLANK_WORDS and is_non_answer(word) and is_on_scale
        return f"{word} ({code})" if uses[word] > 1 or is_blank else word

    return {code: level(code, word) for code, word in words.items()}


def with_order(column: "pd.Series[Any]", order: Sequence[str], missing: Collection[str]) -> "pd.Series[Any]":
    """A listed level that no patient has is kept, so that a cutoff can name it in any file of the study."""
    places, levels = coded_levels(column)
    gone = set(map(_comparable, missing))
    by_name = {name: level for level in levels for name in _names(level)} | {level: level for level in levels}
    found = [by_name.get(each) or by_name.get(_comparable(each), each) for each in order]
    ranked = list(dict.fromkeys(level for level in found if _comparable(level) not in gone))
    if unplaced := [level for level in levels if level not in ranked]:
        raise InputError(
            f"The codebook’s order of {quoted(column.name)} has no place for {listed(map(quoted, unplaced))}. "
            "Add each to the order, or declare it missing."
        )
    if not follows_codes(ranked):
        # A cutoff on the codes would cut the order in pieces, so they only name the levels.
        ranked = list(map(_without_number, ranked))
    elif all(code_of(level).number is not None for level in levels):
        ranked = [level for level in ranked if level in levels]
    if not (found_spans := spans(ranked)).unreadable and (np.diff(found_spans.stand_in) < 0).any():
        raise InputError(
            f"The levels of {quoted(column.name)} are numbers, which keep their own order. Give them labels first."
        )
    return with_levels(column, places, levels, ranked)


def _without_number(level: str) -> str:
    return Coded.of(level, Code(None, (*code_of(level).names, *values_of(level)), values_of(level)))


def follows_codes(levels: Sequence[str]) -> bool:
    numbers = [number for level in levels if (number := code_of(level).number) is not None]
    return numbers == sorted(numbers)
