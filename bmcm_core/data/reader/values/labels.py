"""Codes with value labels, from SPSS and Stata."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import Entry
from bmcm_core.data.reader.raw import Notes, Remark
from bmcm_core.data.reader.values.cells import BLANK_WORDS, Typed, declared_remark, tidy
from bmcm_core.errors import listed, quoted
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import level_text, widened
from bmcm_core.question.words import folded, is_non_answer


def type_labelled(
    name: str, column: "pd.Series[Any]", labels: dict[Any, str], declared: tuple[str, ...], said: Notes
) -> "Typed | pd.Series[Any]":
    """The codes stay, and their labels go to the codebook. Labels that are numbers are handed back as text.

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
    column, notes = column.mask(is_gone).infer_objects(), declared_remark(name, column[is_gone])
    words, is_numbered = {code: word for code, word in words.items() if code in values}, column.dtype.kind in "iuf"
    if len(words) == len(values):
        if _are_values(words):
            said.append(_on_numbers(name, words, "labels"))
            return column.map({values[code]: word for code, word in words.items()})
        if all(parse_number(word) is not None for word in words.values()):
            return column
        starts = {code: found[1] for code, word in words.items() if (found := re.match(r"[<>≤≥= ]*([0-9.]+)", word))}
        if is_numbered and 2 * sum(parse_number(start) != float(code) for code, start in starts.items()) > len(words):
            said.append(_on_numbers(name, words, "codes"))
    elif words:
        used = listed((f"{code} ({quoted(word)})" for code, word in words.items()), 4)
        text = f"Column {quoted(name)} keeps its codes, as only some have a label: {used}."
        suspects = tuple(code for code, word in words.items() if is_non_answer(word))
        notes.append(Remark(f"{text} If one stands for a missing value, declare it.", "missing_in", name, suspects))
    return Typed(column.to_numpy() if is_numbered else pd.Categorical(column), notes, entry=Entry(labels=words or None))


def _on_numbers(name: str, words: dict[str, str], used: str) -> Remark:
    examples = listed((f"{code} is {quoted(word)}" for code, word in words.items()), 3)
    text = f"Column {quoted(name)} has numbers in its labels: {examples}. A cutoff applies to the {used}."
    return Remark(text, None, name, is_quiet=True)


def _are_values(words: dict[str, str]) -> bool:
    """Labels that are other numbers than their codes, unless they only mark the ends of a scale: 0 . . 10."""
    numbers = [parse_number(word) for word in words.values()]
    has_blanks = any(word.lower() in BLANK_WORDS for word in list(words.values())[1:-1])
    is_scale = has_blanks and None not in (numbers[0], numbers[-1])
    return not is_scale and any(
        number not in (None, parse_number(code)) for code, number in zip(words, numbers, strict=True)
    )
