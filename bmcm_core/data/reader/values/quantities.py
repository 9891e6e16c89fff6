"""A column of text as numbers, with their limits and their unit."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import Entry
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import Note, Notes, Remark, Remedy
from bmcm_core.data.reader.values.cells import FEW_LEVELS, Cells, Typed, Unreadable, as_categories, declared_remark
from bmcm_core.data.reader.values.measurements import split_measurements
from bmcm_core.data.reader.values.numerals import Floats, Numerals, read_numerals
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, plain
from bmcm_core.question.readings import Code, Coded, span
from bmcm_core.question.units import is_unit, unit_key
from bmcm_core.question.words import grade, is_graded, is_no_result, is_yes_no

# So few distinct cells, such as “5 mg” and “1 g”, may be the levels of a category and no measurement.
_FEW_DOSES = 5


def without_declared(name: str, values: Any, declared: tuple[str, ...], options: ReadOptions) -> tuple[Any, Notes]:
    if not declared:
        return values, []
    coded = np.isin(values, read_numerals(pd.Series(declared, dtype="str")).values(options.decimal or "point"))
    return np.where(coded, np.nan, values) if coded.any() else values, declared_remark(name, pd.Series(values[coded]))


class Quantities:
    """Each distinct text's number, and its sign if it is a limit. ``units`` holds one spelling of each unit."""

    def __init__(self, cells: Cells, options: ReadOptions) -> None:
        self.cells, self.options, self.column = cells, options, f"Column {quoted(cells.name)}"
        texts = cells.texts.mask(cells.missing, "")
        numerals = read_numerals(texts)
        bare = numerals.values("point")
        parts = split_measurements(texts[np.isnan(bare) & ~cells.missing])
        units = [unit for unit in parts["unit"].unique() if unit]
        # A word that is not known as a unit is one if it follows every number. Among bare numbers, 1d is a code.
        has_bare = not np.isnan(bare).all()
        if len(units) > 1 or len(parts) <= 3 or has_bare or len("".join(units)) == 1:
            units = [unit for unit in units if is_unit(unit) and not (has_bare and _is_attached_letter(unit, texts))]
        parts = parts[parts["unit"].isin(["", *units])]
        # 90+ is a limit at the top of a column, and a grade or a band elsewhere.
        with_plus = parts.index[parts["after"] == "+"]
        if len(with_plus) > 1 or (read_numerals(parts["number"][with_plus]).values("point") < bare[:, None]).any():
            parts = parts.drop(with_plus)
        units = [unit for unit in parts["unit"].unique() if unit]
        if units and texts.str.contains(r"[0-9] ?%$").any():
            units.append("%")
        self.units = list({unit_key(unit): unit for unit in reversed(units)}.values())[::-1]
        self.signs = np.full(len(texts), "", object)
        self.signs[parts.index] = parts["sign"]
        self.dressed = parts.index
        point, comma, dressed = numerals.with_point, numerals.with_comma, read_numerals(parts["number"])
        point[parts.index], comma[parts.index] = dressed.with_point, dressed.with_comma
        self.numerals = Numerals(point, np.where(cells.stored, point, comma))

    @property
    def fill_the_column(self) -> bool:
        """Half of the filled cells are numbers or limits, and not all are limits."""
        cells, is_number = self.cells, ~np.isnan(self.numerals.values("point"))
        if len(cells.texts) < 30:
            words, others = cells.texts[~cells.missing].tolist(), cells.texts[~is_number & ~cells.missing].tolist()
            if (others and (is_yes_no(words) or any(map(grade, others)))) or (
                is_graded(words) and (others or len(self.dressed))
            ):
                return False
        filled, strays = cells.frequency @ ~cells.missing, cells.texts[~is_number & ~cells.missing]
        # A test that most patients did not have is still a measurement.
        is_no_test = self.options.as_format > 2 and len(strays) <= _FEW_DOSES and all(map(is_no_result, strays))
        if is_no_test and is_number.sum() > _FEW_DOSES:
            filled = cells.frequency @ is_number
        # Doses or bands among other words are levels.
        if (~is_number & ~cells.missing).any() and (2 * len(cells.texts) <= filled or self.options.as_format_1):
            is_number[self.dressed] = cells.texts[self.dressed].str.fullmatch(r"[<>≤≥]=? ?-?[0-9.,]+")
        has_numbers = (is_number & (self.signs == "")).any()
        return bool(has_numbers and 2 * (cells.frequency @ is_number) >= filled)

    def as_levels(self) -> Typed:
        """One word among numbers may say, in any language, that there is no result."""
        cells = self.cells
        words = cells.texts[np.isnan(self.numerals.values("point")) & ~cells.missing].tolist()
        is_word = len(words) == 1 and not (any(map(str.isdigit, words[0])) or grade(words[0]) or is_no_result(words[0]))
        if not is_word or (~cells.missing).sum() <= 2:
            return cells.as_levels()
        text = f"{self.column} has {quoted(words[0])} among numbers. For a cutoff, declare that missing."
        return cells.as_levels(Remark(text, "missing_in", cells.name, (words[0],), is_quiet=True))

    def in_several_units(self) -> Typed:
        text = f"{self.column} has numbers in different units: {listed(map(quoted, self.units))}. It takes no cutoff"
        is_quiet = len(self.cells.texts) <= _FEW_DOSES
        return self.cells.as_levels(Remark(f"{text} until all are in one.", None, self.cells.name, (), is_quiet))

    def typed(self, file_marks: set[str], comma_is_usual: bool) -> Typed:
        cells = self.cells
        mark, notes = self._decimal_mark(file_marks, comma_is_usual)
        values = self.numerals.values(mark)
        unreadable, is_limit = np.isnan(values) & ~cells.missing, (self.signs != "") & ~np.isnan(values)
        typed = Typed(None, [*cells.notes, *notes])
        if (percent := cells.texts.str.endswith("%").to_numpy(bool) & ~np.isnan(values)).any():
            typed.notes.append(Note(f"{self._reads(int(percent.argmax()), values)}: percent signs are dropped."))
        if self.units:
            note = self._on_unit(values)
            typed.notes.append(note)
            typed.entry = Entry(unit=None if isinstance(note, Remark) else self.units[0])
        exact = np.append(np.where(is_limit, np.nan, values), np.nan)[cells.codes]
        typed.values, declared = without_declared(cells.name, exact, tuple(cells.declared), self.options)
        typed.notes += declared
        if unreadable.any():
            first, count = cells.first_rows(unreadable)
            typed.unreadable = Unreadable(cells.name, count, first)
        if typed.unreadable and self.options.unreadable_as_missing:
            typed.notes.append(Remark(f"{typed.unreadable} Treated as missing.", None, cells.name))
            typed.unreadable, unreadable = None, np.zeros_like(unreadable)
        if is_limit.any() or unreadable.any():
            words = np.full(len(values) + 1, None, object)
            words[np.flatnonzero(unreadable)] = cells.texts[unreadable].to_numpy(object)
            words[np.flatnonzero(is_limit)] = self._limits(np.flatnonzero(is_limit), values)
            typed.values = _with_words(typed.values, words, cells.codes, as_levels=not unreadable.any())
        if is_limit.any():
            typed.notes.append(self._on_limits(is_limit))
        return typed

    def _level(self, place: int | np.intp, values: Floats) -> str:
        return f"{self.signs[place]}{plain(values[place])}"

    def _limits(self, places: Any, values: Floats) -> list[str]:
        """In one spelling, which answers to those of the file."""
        levels = [self._level(place, values) for place in places]
        spellings: dict[str, list[str]] = defaultdict(list)
        if len(places) <= FEW_LEVELS:
            for level, text in zip(levels, self.cells.texts.iloc[places], strict=True):
                spellings[level] += [text] * (span(text) is None)
        return [Coded.of(level, Code(None, tuple(spellings[level]))) if spellings[level] else level for level in levels]

    def _on_unit(self, values: Floats) -> Note | Remark:
        """Where only a few cells name a unit, they may do so because it is another than the rest's."""
        cells, [unit] = self.cells, self.units
        named = [place for place in self.dressed if unit_key(unit) in unit_key(cells.texts.iloc[place])] or self.dressed
        bare = np.flatnonzero(~np.isnan(values) & cells.texts.str.contains("[0-9]$").to_numpy(bool))
        if cells.frequency[bare].sum() <= cells.frequency[named].sum() / 2:
            return Note(f"{self._reads(named[0], values)}, with {quoted(unit)} as its unit.")
        text = (
            f"{self._reads(named[0], values)}, which is doubtful: {counted(int(cells.frequency[bare].sum()), 'value')} "
            f"such as {quoted(cells.texts.iloc[bare[0]])} name no unit, and may be in another. If so, convert them."
        )
        offer = Remedy.of(f"Treat those in {unit} as missing", missing=[*cells.declared, *cells.texts.iloc[named]])
        return Remark(text, "codebook", cells.name, offers=(offer,) * (len(named) <= FEW_LEVELS))

    def _on_limits(self, is_limit: Any) -> Remark:
        cells = self.cells
        limits = f"{counted(int(cells.frequency @ is_limit), 'value')} given as a limit"
        text = f"{self.column} has {limits}: {listed(map(quoted, cells.texts[is_limit]), 4)}."
        return Remark(f"{text} A limit counts where it settles the cutoff, and is missing where not.", None, cells.name)

    def _reads(self, place: int, values: Floats) -> str:
        return f"{self.column} reads {quoted(self.cells.texts.iloc[place])} as {self._level(place, values)}"

    def _decimal_mark(self, file_marks: set[str], comma_is_usual: bool) -> tuple[str, Notes]:
        own, ambiguous, name = self.numerals.marks, self.numerals.ambiguous, self.cells.name
        if len(own) == 1:
            return next(iter(own)), []
        notes: Notes = [Remark(f"{self.column} has both decimal points and decimal commas.", None, name)] if own else []
        if self.options.decimal or not ambiguous.any():
            return self.options.decimal or "point", notes
        example = int(ambiguous.argmax())
        if len(file_marks) == 1:
            mark = next(iter(file_marks))
        else:
            mark = "comma" if comma_is_usual and "," in self.cells.texts.iloc[example] else "point"
        text = f"{self._reads(example, self.numerals.values(mark))}, assuming a decimal {mark}."
        return mark, [*notes, Remark(text, "decimal", name)]


def _is_attached_letter(unit: str, texts: "pd.Series[str]") -> bool:
    return unit.isascii() and len(unit) == 1 and unit not in "yY" and not texts.str.endswith(f" {unit}").any()


def _with_words(numbers: Floats, words: Any, codes: Any, as_levels: bool) -> Any:
    """Numbers with limits become categories of text, which any file can store. Other words leave a mixed column."""
    places, distinct = pd.factorize(numbers, sort=True)
    word_places, distinct_words = pd.factorize(words)
    places = np.where(word_places[codes] < 0, places, len(distinct) + word_places[codes])
    if as_levels:
        return pd.Categorical.from_codes(places, as_categories([*map(plain, distinct), *distinct_words]))
    return np.array([*distinct.tolist(), *distinct_words, np.nan], object)[places]
