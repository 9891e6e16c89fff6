"""Typing all columns of a table, whose decimal marks speak for one another."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import Codebook, Entry
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import RawTable, Remark, Remedy
from bmcm_core.data.reader.values.cells import FEW_LEVELS, Cells, Typed, as_free_text
from bmcm_core.data.reader.values.labels import type_labelled
from bmcm_core.data.reader.values.quantities import Quantities, without_declared
from bmcm_core.errors import quoted
from bmcm_core.question.columns import find_column
from bmcm_core.question.values import numbers, widened
from bmcm_core.question.words import folded, is_non_answer

# Only a long column is worth sampling. The sample has room to show far more distinct cells than FEW_LEVELS.
_LONG_COLUMN = 50_000
_SAMPLE = 2000


def is_plain_numbers(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind in "iub" or (column.dtype.kind == "f" and not np.isinf(column).any())


def plain_numbers(column: "pd.Series[Any]") -> Any:
    values = numbers(column)
    return widened(values) if values.dtype.kind == "f" else values


def type_columns(
    cells: pd.DataFrame, names: dict[int, str], raw: RawTable, options: ReadOptions, own: Codebook
) -> dict[str, Typed]:
    """Of the user's codebook, the codes for a missing value count here, and whether a column is to be numbers."""
    missing_in = missing_by_column(options, list(names.values()))
    typed: dict[str, Typed] = {}
    numeric: dict[str, Quantities] = {}
    for place, name in names.items():
        declared, form = (
            (*options.missing, *missing_in.get(name, ()), *(own.entry(name).missing or ())),
            own.entry(name).read_as,
        )
        column: Typed | pd.Series[Any] = cells[place]
        if place in raw.value_labels:
            column = type_labelled(name, cells[place], raw.value_labels[place], declared, raw.notes)
        if isinstance(column, Typed):
            typed[name] = column
        elif is_plain_numbers(column):
            typed[name] = Typed(*without_declared(name, plain_numbers(column), declared, options))
        elif not declared and _is_free_text(column, options):
            typed[name] = as_free_text(name, column)
        elif not (texts := Cells(name, column, declared)).has_digits or form not in (None, "number"):
            typed[name] = texts.as_levels()
        elif form is None and (example := _joined_codes(texts, raw, options)):
            typed[name] = _as_answers(texts, example)
        elif not (quantities := Quantities(texts, options)).fill_the_column and form is None:
            typed[name] = texts.as_levels()
        elif len(quantities.units) > 1:
            typed[name] = quantities.in_several_units()
        else:
            numeric[name] = quantities
    marks = raw.decimal_marks.union(*(column.numerals.marks for column in numeric.values()))
    if "comma" in marks:
        raw.understood["Decimal mark"] = "comma" if len(marks) == 1 else "comma and point"
    comma_is_usual = raw.understood.get("Separator") == "semicolon"
    return {name: typed.get(name) or numeric[name].typed(marks, comma_is_usual) for name in names.values()}


def _joined_codes(cells: Cells, raw: RawTable, options: ReadOptions) -> str | None:
    """A cell such as ``1,2``, if the column's cells are lists of codes rather than decimals."""
    if options.as_format < 3 or len(cells.texts) > FEW_LEVELS or cells.texts[cells.stored].str.contains(r"\.").any():
        return None
    texts = [text for text in cells.texts[~cells.missing] if not is_non_answer(text)]
    if not all(re.fullmatch(r"[0-9]{1,2}(?: ?[,;|] ?[1-9][0-9]?)*", text) for text in texts):
        return None
    lists = {text: [*map(int, re.findall("[0-9]+", text))] for text in texts}
    joined = {text: codes for text, codes in lists.items() if len(codes) > 1}
    if sure := [text for text in joined if not re.fullmatch("[0-9]+,[0-9]+", text)]:
        return sure[0] if all(len(set(codes)) == len(codes) for codes in joined.values()) else None
    seconds, firsts = {codes[1] for codes in joined.values()}, {codes[0] for codes in lists.values()}
    # Decimals repeat a digit, begin with 0, or are halves.
    if options.decimal == "comma" or seconds <= {5} or any(first in (0, second) for first, second in joined.values()):
        return None
    signs = (
        raw.understood.get("Separator") != "semicolon",
        seconds <= firsts and len(joined) > 1,
        all(first < second for first, second in joined.values()),
    )
    return next(iter(joined)) if sum(signs) > 1 else None


def _as_answers(cells: Cells, example: str) -> Typed:
    typed = cells.as_levels()
    typed.entry = Entry(read_as="answers")
    if re.fullmatch("[0-9]+,[0-9]+", example):
        text = f"Column {quoted(cells.name)} reads {quoted(example)} as two answers, and not as a decimal number."
        typed.notes.append(
            Remark(text, "codebook", cells.name, offers=(Remedy.of("Read as numbers", read_as="number"),))
        )
    return typed


def _is_free_text(column: "pd.Series[Any]", options: ReadOptions) -> bool:
    """A long column of names or dates, whose distinct cells would take longer to collect than the file to read."""
    if len(column) < _LONG_COLUMN or not isinstance(column.dtype, pd.StringDtype):
        return False
    sample = Cells("", column.iloc[:: len(column) // _SAMPLE], ())
    if len(sample.texts) <= 2 * FEW_LEVELS:
        return False
    return bool(np.isnan(Quantities(sample, options).numerals.values("point")).mean() > 0.9)


def missing_by_column(options: ReadOptions, names: list[str]) -> dict[str, tuple[str, ...]]:
    """The codes declared for single columns. In ``chol=0`` both the name and the code may hold an equals sign."""
    declared: dict[str, tuple[str, ...]] = {}
    for entry in options.missing_in:
        cuts = [place for place, letter in enumerate(entry) if letter == "="]
        cut = next((cut for cut in reversed(cuts) if folded(entry[:cut]) in map(folded, names)), cuts[-1])
        name = str(find_column(pd.DataFrame(columns=names), entry[:cut].strip()).name)
        declared[name] = (*declared.get(name, ()), entry[cut + 1 :].strip())
    return declared
