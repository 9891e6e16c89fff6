"""A file's table as format 1 read it. Saved work names its data by that table's digest, so this must never change."""

from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.reader.cells import DASHES, MISSING_WORDS, Cells, is_plain_numbers, plain_numbers, without_declared
from bmcm_core.data.reader.header import distinct_names, without_empty_rows
from bmcm_core.data.reader.numerals import Numerals, read_numerals
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.data.reader.summary_rows import without_footer
from bmcm_core.data.reader.table import read_raw
from bmcm_core.question.values import level_text
from bmcm_core.question.vocabulary import folded

_YES_NO = {"1", "yes", "y", "true", "positive", "pos", "+", "0", "no", "n", "false", "negative", "neg", "-", "−", "–"}


def format_1_frame(data: bytes, options: ReadOptions) -> pd.DataFrame:
    raw = read_raw(data, options)
    for place, labels in raw.value_labels.items():
        column = raw.cells[place]
        column = column.mask(column.isin([code for code in labels if level_text(code) in options.missing]))
        if all(value in labels for value in column.dropna().unique()):
            raw.cells[place] = column.map(labels)
    kept = [place for place, name in enumerate(raw.names) if name.strip() or raw.cells[place].notna().any()]
    cells = without_footer(without_empty_rows(raw.cells[kept]))
    texts = {place: _Texts(cells[place], options) for place in kept if not is_plain_numbers(cells[place])}
    marks = raw.decimal_marks.union(*(column.numerals.marks for column in texts.values() if column.is_numeric))
    comma_is_usual = raw.understood.get("Separator") == "semicolon"
    frame = pd.DataFrame(
        {
            name: texts[place].values(marks, comma_is_usual, options)
            if place in texts
            else without_declared(name, plain_numbers(cells[place]), options.missing, options)[0]
            for place, name in zip(kept, distinct_names([raw.names[place] for place in kept], kept)[0], strict=True)
        }
    )
    return frame if options.missing or options.unreadable_as_missing else without_empty_rows(frame)


class _Texts:
    """A column that holds text, typed by the rules of format 1."""

    def __init__(self, column: "pd.Series[Any]", options: ReadOptions) -> None:
        cells = Cells("", column, ())
        self.codes, self.texts = cells.codes, cells.texts
        words = [*MISSING_WORDS, *(() if (self.texts == "+").any() else DASHES), *options.missing]
        self.missing = self.texts.str.lower().isin([word.lower() for word in words]).to_numpy(bool)
        found = read_numerals(self.texts.mask(self.missing, ""))
        self.numerals = Numerals(found.with_point, np.where(cells.stored, found.with_point, found.with_comma))
        is_number = ~np.isnan(self.numerals.values("point"))
        is_limit = self.texts.str.fullmatch(r"[<>≤≥]=? ?-?[0-9.,]+").to_numpy(bool) & ~self.missing
        is_yes_no = len(self.texts) < 30 and set(map(folded, self.texts[~self.missing])) <= _YES_NO
        self.is_numeric = (
            is_number.any()
            and not (is_yes_no and (~is_number & ~self.missing).any())
            and 2 * (cells.frequency @ (is_number | is_limit)) >= cells.frequency @ ~self.missing
        )

    def values(self, marks: set[str], comma_is_usual: bool, options: ReadOptions) -> Any:
        if not self.is_numeric:
            places, levels = pd.factorize(self.texts.mask(self.missing))
            return pd.Categorical.from_codes(np.append(places, -1)[self.codes], categories=levels)
        is_comma = comma_is_usual and "," in self.texts.iloc[int(self.numerals.ambiguous.argmax())]
        proofs = (self.numerals.marks, {options.decimal} - {None}, marks, {"comma" if is_comma else "point"})
        values = self.numerals.values(str(next(min(proof, key=str) for proof in proofs if len(proof) == 1)))
        unreadable = np.flatnonzero(np.isnan(values) & ~self.missing)
        cells = np.append(without_declared("", values, options.missing, options)[0], np.nan)
        if unreadable.size and not options.unreadable_as_missing:
            cells = cells.astype(object)
            cells[unreadable] = self.texts.iloc[unreadable].to_numpy(object)
        return cells[self.codes]
