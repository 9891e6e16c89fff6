"""Typing all columns of a table, whose decimal marks speak for one another."""

from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import RawTable
from bmcm_core.data.reader.values.cells import FEW_LEVELS, Cells, Typed, as_free_text
from bmcm_core.data.reader.values.labels import type_labelled
from bmcm_core.data.reader.values.quantities import Quantities, without_declared
from bmcm_core.question.columns import find_column, numbers, widened
from bmcm_core.question.words import folded

_LONG_COLUMN = 50_000
_SAMPLE = 2000


def is_plain_numbers(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind in "iub" or (column.dtype.kind == "f" and not np.isinf(column).any())


def plain_numbers(column: "pd.Series[Any]") -> Any:
    values = numbers(column)
    return widened(values) if values.dtype.kind == "f" else values


def type_columns(cells: pd.DataFrame, names: dict[int, str], raw: RawTable, options: ReadOptions) -> dict[str, Typed]:
    own = missing_by_column(options, list(names.values()))
    declared = {name: options.missing + own.get(name, ()) for name in names.values()}
    typed: dict[str, Typed] = {}
    numeric: dict[str, Quantities] = {}
    for place, name in names.items():
        column: Typed | pd.Series[Any] = cells[place]
        if place in raw.value_labels:
            labels = raw.value_labels[place]
            column = type_labelled(name, cells[place], labels, declared[name], options.as_format_1, raw.notes)
        if isinstance(column, Typed):
            typed[name] = column
        elif is_plain_numbers(column):
            typed[name] = Typed(*without_declared(name, plain_numbers(column), declared[name], options))
        elif not declared[name] and _is_free_text(column, options):
            typed[name] = as_free_text(name, column)
        elif not (texts := Cells(name, column, declared[name])).has_digits or not (
            (quantities := Quantities(texts, options)).fill_the_column
        ):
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
