"""Codes with value labels, from SPSS and Stata."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.reader.raw import Notes, Remark
from bmcm_core.data.reader.values.cells import DASHES, MISSING_WORDS, Typed, declared_remark, tidy
from bmcm_core.errors import listed, quoted
from bmcm_core.question.columns import level_text, widened
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.readings import Code
from bmcm_core.question.words import folded, is_non_answer, is_yes_no, truth

_BLANK = {word.lower() for word in (*MISSING_WORDS, *DASHES)}


def type_labelled(
    name: str,
    column: "pd.Series[Any]",
    labels: dict[Any, str],
    declared: tuple[str, ...],
    as_format_1: bool,
    said: Notes,
) -> "Typed | pd.Series[Any]":
    """Where every code has a label, the labels are the levels. Labels that are numbers are handed back as text.

    Notes that hold either way are added to ``said``.
    """
    if column.dtype == np.float32:
        column = pd.Series(widened(column.to_numpy()), column.index)
    words = dict(zip(map(level_text, labels), tidy(pd.Series(list(labels.values()), dtype="str")), strict=True))
    column = column.mask(column == "")
    wanted = set(map(folded, declared))
    values = {level_text(value): value for value in column.dropna().unique()}
    gone = [code for code in values if wanted & {folded(code), folded(words.get(code, code))}]
    is_gone = column.isin([values.pop(code) for code in gone])
    column, notes = column.mask(is_gone), declared_remark(name, int(is_gone.sum()), gone)
    words = {code: word for code, word in words.items() if code in values}
    if len(words) < len(values):
        return _partly_labelled(Typed(column, notes), name, words)
    levels = _levels(words)
    if _are_values(words):
        said.append(_on_numbers(name, words, "labels"))
        return column.map({values[code]: word for code, word in words.items()})
    if all(parse_number(word) is not None for word in words.values()):
        return column
    is_numbered = pd.api.types.is_numeric_dtype(column.infer_objects()) and not (
        as_format_1 and is_yes_no(list(levels.values()))
    )
    codes = {
        level: Code(float(code), (words[code],)) if is_numbered else Code(None, (words[code], code))
        for code, level in levels.items()
    }
    starts = {code: found[1] for code, word in words.items() if (found := re.match(r"[<>≤≥= ]*([0-9.]+)", word))}
    if is_numbered and 2 * sum(parse_number(start) != float(code) for code, start in starts.items()) > len(words):
        said.append(_on_numbers(name, words, "codes"))
    places = pd.Index([values[code] for code in levels], dtype=object).get_indexer(column.astype(object))
    return Typed(pd.Categorical.from_codes(places, pd.Index([*levels.values()], dtype="str")), notes, codes=codes)


def _on_numbers(name: str, words: dict[str, str], used: str) -> Remark:
    examples = listed((f"{code} is {quoted(word)}" for code, word in words.items()), 3)
    text = f"Column {quoted(name)} has numbers in its labels: {examples}. A cutoff applies to the {used}."
    return Remark(text, None, name, is_quiet=True)


def _are_values(words: dict[str, str]) -> bool:
    """Labels that are other numbers than their codes, unless they only mark the ends of a scale: 0 . . 10."""
    numbers = [parse_number(word) for word in words.values()]
    is_scale = any(word.lower() in _BLANK for word in list(words.values())[1:-1]) and None not in (
        numbers[0],
        numbers[-1],
    )
    return not is_scale and any(
        number not in (None, parse_number(code)) for code, number in zip(words, numbers, strict=True)
    )


def _levels(words: dict[str, str]) -> dict[str, str]:
    """A level for each code: the code itself for a label such as “.”, and both for a label that codes share.

    “NA” takes its code too, and so stays an answer, unless it stands beside yes and no or far from the other codes.
    """
    uses = Counter(words.values())
    numbers, is_asked = {parse_number(code) for code in words}, {True, False} <= set(map(truth, uses))

    def is_on_scale(code: str) -> bool:
        number = parse_number(code)
        return number is not None and not is_asked and bool({number - 1, number + 1} & numbers)

    def level(code: str, word: str) -> str:
        if not re.search(r"[\w+±]", word) and (uses[word] > 1 or word in ("", ".") or not _has_plus(words)):
            return code
        is_blank = word.lower() in _BLANK and is_non_answer(word) and is_on_scale(code)
        return f"{word} ({code})" if uses[word] > 1 or is_blank else word

    return {code: level(code, word) for code, word in words.items()}


def _has_plus(words: dict[str, str]) -> bool:
    return any("+" in word for word in words.values())


def _partly_labelled(typed: Typed, name: str, words: dict[str, str]) -> Typed:
    typed.codes = {code: Code(None, (word,)) for code, word in words.items()}
    if words:
        used = listed((f"{code} ({quoted(word)})" for code, word in words.items()), 4)
        text = f"Column {quoted(name)} keeps its codes, as only some have a label: {used}."
        suspects = tuple(code for code, word in words.items() if is_non_answer(word))
        typed.notes.append(
            Remark(f"{text} If one stands for a missing value, declare it.", "missing_in", name, suspects)
        )
    column = typed.values.infer_objects()
    typed.values = column.to_numpy() if column.dtype.kind in "iuf" else pd.Categorical(column)
    return typed
