"""Typing all columns of a table, whose decimal marks speak for one another."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import Codebook, Entry
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import RawTable, Remark, Remedy
from bmcm_core.data.reader.values.cells import FEW_LEVELS, Cells, Typed, as_free_text, spelled_codes
from bmcm_core.data.reader.values.labels import type_labelled
from bmcm_core.data.reader.values.quantities import Quantities, without_declared
from bmcm_core.errors import listed, quoted
from bmcm_core.question.columns import find_column
from bmcm_core.question.values import numbers, widened
from bmcm_core.question.words import folded, is_non_answer

# Only a long column is worth sampling. The sample has room to show far more distinct cells than FEW_LEVELS.
_LONG_COLUMN = 50_000
_SAMPLE = 2000
_AS_NUMBERS = (Remedy.of("Read as numbers", read_as="number"),)
_PAIR = re.compile("[0-9]+,[0-9]+")


def is_plain_numbers(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind in "iub" or (column.dtype.kind == "f" and not np.isinf(column).any())


def plain_numbers(column: "pd.Series[Any]") -> Any:
    values = numbers(column)
    return widened(values) if values.dtype.kind == "f" else values


def type_columns(
    cells: pd.DataFrame, names: dict[int, str], raw: RawTable, options: ReadOptions, own: Codebook
) -> dict[str, Typed]:
    """Of the user's codebook, the codes for a missing value count here, and whether a column is to be numbers."""
    missing_in = _missing_by_column(options, own.naming(pd.DataFrame(columns=list(names.values()))))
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
        elif is_plain_numbers(column) and not (form == "answers" and options.as_format > 3):
            typed[name] = Typed(*without_declared(name, plain_numbers(column), declared, options))
        elif not declared and _is_free_text(column, options):
            typed[name] = as_free_text(name, column)
        elif not (texts := Cells(name, column, declared)).has_digits or form not in (None, "number", "answers"):
            typed[name] = texts.as_levels()
        elif form == "answers" or (form is None and _are_lists_of_codes(texts, raw, options)):
            typed[name] = _as_answers(texts, is_guessed=form is None)
        elif not (quantities := Quantities(texts, options)).fill_the_column and form is None:
            typed[name] = quantities.as_levels()
        elif form is None and options.as_format > 3 and (codes := _as_codes(texts)):
            typed[name] = codes
        elif len(quantities.units) > 1:
            typed[name] = quantities.in_several_units()
        else:
            numeric[name] = quantities
    marks = raw.decimal_marks.union(*(column.numerals.marks for column in numeric.values()))
    if "comma" in marks:
        raw.understood["Decimal mark"] = "comma" if len(marks) == 1 else "comma and point"
    comma_is_usual = raw.understood.get("Separator") == "semicolon"
    return {name: typed.get(name) or numeric[name].typed(marks, comma_is_usual) for name in names.values()}


def _are_lists_of_codes(cells: Cells, raw: RawTable, options: ReadOptions) -> bool:
    """Whether cells such as ``1,2`` hold several answers rather than decimals."""
    if options.as_format < 3 or len(cells.texts) > FEW_LEVELS:
        return False
    texts = [text for text in _with_commas(cells)[~cells.missing] if not is_non_answer(text)]
    if not all(re.fullmatch(r"[0-9]{1,2}(?: ?[,;|] ?[1-9][0-9]?)*", text) for text in texts):
        return False
    lists = {text: [*map(int, re.findall("[0-9]+", text))] for text in texts}
    joined = {text: codes for text, codes in lists.items() if len(codes) > 1}
    if not all(map(_PAIR.fullmatch, joined)):
        return all(len(set(codes)) == len(codes) for codes in joined.values())
    seconds, firsts = {codes[1] for codes in joined.values()}, {codes[0] for codes in lists.values()}
    # Decimals repeat a digit, begin with 0, or are halves.
    is_decimal = options.decimal == "comma" or any(first in (0, second) for first, second in joined.values())
    if is_decimal or seconds <= {5} or cells.texts[cells.stored].str.contains(r"\.").any():
        return False
    signs = (
        raw.understood.get("Separator") != "semicolon",
        seconds <= firsts and len(joined) > 1,
        all(first < second for first, second in joined.values()),
    )
    return sum(signs) > 1


def _with_commas(cells: Cells) -> "pd.Series[str]":
    """A spreadsheet with decimal commas stores the answers 1,3 as the number 1.3."""
    return cells.texts.mask(cells.stored, cells.texts.str.replace(".", ","))


def _as_answers(cells: Cells, is_guessed: bool) -> Typed:
    written, cells.texts = cells.texts, _with_commas(cells)
    typed = cells.as_levels()
    typed.entry = Entry(read_as="answers")
    if is_guessed and len(pairs := written[cells.texts.str.fullmatch(_PAIR.pattern)]):
        text = f"Column {quoted(cells.name)} reads {quoted(pairs.iloc[0])} as two answers, and not as a decimal number."
        typed.notes.append(Remark(text, "codebook", cells.name, offers=_AS_NUMBERS))
    return typed


def _as_codes(cells: Cells) -> Typed | None:
    if not (codes := spelled_codes(cells.texts.iloc[:_SAMPLE].tolist())):
        return None
    text = f"Column {quoted(cells.name)} is read as codes, each as it is spelled: {listed(map(quoted, codes), 3)}."
    return cells.as_levels(Remark(text, "codebook", cells.name, offers=_AS_NUMBERS))


def _is_free_text(column: "pd.Series[Any]", options: ReadOptions) -> bool:
    """A long column of names or dates, whose distinct cells would take longer to collect than the file to read."""
    if len(column) < _LONG_COLUMN or not isinstance(column.dtype, pd.StringDtype):
        return False
    sample = Cells("", column.iloc[:: len(column) // _SAMPLE], ())
    if len(sample.texts) <= 2 * FEW_LEVELS:
        return False
    return bool(np.isnan(Quantities(sample, options).numerals.values("point")).mean() > 0.9)


def _missing_by_column(options: ReadOptions, header: pd.DataFrame) -> dict[str, tuple[str, ...]]:
    """The codes declared for single columns. In ``chol=0`` both the name and the code may hold an equals sign."""
    declared: dict[str, tuple[str, ...]] = {}
    for entry in options.missing_in:
        cuts = [place for place, letter in enumerate(entry) if letter == "="]
        cut = next((cut for cut in reversed(cuts) if folded(entry[:cut]) in map(folded, header.columns)), cuts[-1])
        name = str(find_column(header, entry[:cut].strip()).name)
        declared[name] = (*declared.get(name, ()), entry[cut + 1 :].strip())
    return declared
