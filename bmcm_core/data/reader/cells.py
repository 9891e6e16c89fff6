"""Typing a table's cells as numbers or levels, once for each distinct cell.

The columns are typed together, because a clear decimal mark in one settles a doubtful one in another.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import NO_ENTRY, Codebook, Entry
from bmcm_core.data.reader.numerals import Floats, Numerals, read_numerals, split_measurements
from bmcm_core.data.reader.raw import Note, Notes, RawTable, ReadOptions, Remark, Remedy, cells_named
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, plain
from bmcm_core.question.columns import find_column
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.levels import Code, Coded, span
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import level_text, numbers, widened
from bmcm_core.question.vocabulary import (
    folded,
    grade,
    is_graded,
    is_no_result,
    is_non_answer,
    is_unit,
    is_yes_no,
    spellings,
    unit_key,
)

MISSING_WORDS = ("", "NA", "N/A", "n.a.", "NaN", "#N/A", "<NA>", "NULL", "?", ".")
DASHES = ("-", "–", "—", "−", "--")
BLANK_WORDS = {word.lower() for word in (*MISSING_WORDS, *DASHES)}
# Up to this many distinct cells are compared one by one, for spellings of one level. More are hardly categories.
FEW_LEVELS = 200
# So few distinct cells, such as “5 mg” and “1 g”, may be the levels of a category and no measurement.
_FEW_DOSES = 5
# Only a long column is worth sampling. The sample has room to show far more distinct cells than FEW_LEVELS.
_LONG_COLUMN = 50_000
_SAMPLE = 2000
_AS_NUMBERS = (Remedy.of("Read as numbers", read_as="number"),)
_MISSING = [word.lower() for word in MISSING_WORDS]
_SPACES = "[\\s\u00a0\u2007\u2009\u202f\u3000]+"
_INVISIBLE = "[\u200b\u200e\u200f\ufeff]"
# In any language: #DIV/0!, #NAME?, #WERT!, #¡VALOR!, #ДЕЛ/0!, #NV. LibreOffice also has Err:502.
_FORMULA_ERROR = r"#[^ a-z#]{2,15}[!?]|#(?:NV|N/[BD]|N/A[^ ]+|Н/Д|VALUE|REF|NAME|NUM|DIV/0|#{3,})|Err:[0-9]{3}"
_DIAGNOSIS_CODE = re.compile(r"0[0-9]{2}\.[0-9]+|[VE][0-9]{2,3}\.[0-9]+")
_WITH_DECIMALS = re.compile(r"[0-9]{3}\.[0-9]+")
_PAIR = re.compile("[0-9]+,[0-9]+")
_WITH_GRADE = re.compile(r"(?:[1-4]\+|\++) ?[(~/].+|.+\([1-4]?\++\)")
_POSITIVE = re.compile("pos(?:iti[vf][eo]?)?|[陽阳]性")
_NEGATIVE = re.compile("n[eé]g(?:ati[vf][eo]?)?|[陰阴]性")


@dataclass(frozen=True)
class Unreadable:
    """Cells of a numeric column that are not numbers: how many, and the first few with their rows in the file."""

    column: str
    count: int
    first: tuple[tuple[int, str], ...]

    def __str__(self) -> str:
        cells = cells_named(self.first, self.count)
        return f"Column {quoted(self.column)} has {counted(self.count, 'cell')} without a number: {cells}."


@dataclass(eq=False)
class Typed:
    """A column's values, the notes on typing them, and what that adds to its entry in the codebook."""

    values: Any
    notes: Notes = field(default_factory=list)
    unreadable: Unreadable | None = None
    entry: Entry = NO_ENTRY


def as_categories(levels: Sequence[str]) -> "pd.Index[Any]":
    """An index of the type ``str`` would keep the text of a level, and drop its code."""
    kind: Any = object if any(isinstance(level, Coded) for level in levels) else "str"
    categories: pd.Index[Any] = pd.Index(list(levels), dtype=kind)
    return categories


def tidy(texts: "pd.Series[str]") -> "pd.Series[str]":
    return texts.str.replace(_INVISIBLE, "", regex=True).str.replace(_SPACES, " ", regex=True).str.strip()


def _cell_text(cell: object) -> str:
    """A timestamp keeps its 00:00:00, because the digests in saved work were computed with it."""
    return str(cell) if isinstance(cell, pd.Timestamp) else level_text(cell)


def formula_remark(name: str, first: Sequence[tuple[int, str]], count: int) -> Remark:
    failed = f"{counted(count, 'formula')} that failed or {'was' if count == 1 else 'were'} never calculated"
    return Remark.on(name, f"has {failed}, counted as missing: {cells_named(first, count)}.")


def declared_remark(name: str, cells: "pd.Series[Any]") -> Notes:
    """``cells`` are those that a code for a missing value has matched."""
    matched = tuple((level_text(value), rows) for value, rows in cells.value_counts(sort=False).items() if rows)
    codes = listed(quoted(code) for code, _ in matched)
    text = f"has {counted(len(cells), 'value')} declared missing: {codes}."
    return [Remark.on(name, text, is_quiet=True, matched=matched)] if matched else []


def spelled_codes(texts: Sequence[str]) -> list[str]:
    """The texts that look like diagnosis codes and would change as numbers: 038.9, V45.81, or 250.1 beside 250.10."""
    numerals = {text: float(text) for text in texts if _WITH_DECIMALS.fullmatch(text)}
    uses = Counter(numerals.values())
    return [text for text in texts if _DIAGNOSIS_CODE.fullmatch(text) or uses[numerals.get(text, -1)] > 1]


class Cells:
    """A column that holds text, or text among numbers. ``declared`` are the user's codes for a missing value.

    ``codes`` gives each row's place among the distinct ``texts``. The other arrays have one item for each text.
    """

    def __init__(self, name: str, column: "pd.Series[Any]", declared: Sequence[str]) -> None:
        self.name, self.rows, self.declared = name, column.index, declared
        self.codes, distinct = pd.factorize(column)
        self.frequency = np.bincount(self.codes + 1, minlength=len(distinct) + 1)[1:]
        is_text = isinstance(distinct.dtype, pd.StringDtype)
        self.texts = tidy(pd.Series(distinct if is_text else list(map(_cell_text, distinct)), dtype="str"))
        # A cell that a workbook stores as a number has no decimal mark to doubt.
        self.stored = np.zeros(len(distinct), bool)
        if not is_text:
            self.stored[:] = [isinstance(cell, float) for cell in distinct]
        lowered = self.texts.str.lower()
        # Aa and aa are different genotypes, so a code that is itself a level does not match in every letter case.
        levels = self.texts.tolist() if declared and len(self.texts) <= FEW_LEVELS else []
        own = [spelling for code in declared if code in levels for spelling in spellings(code, levels)]
        is_declared = (self.texts.isin(own) | lowered.isin([c.lower() for c in declared if c not in levels])).to_numpy()
        failed = self.texts.str.fullmatch(_FORMULA_ERROR).to_numpy(bool) & ~is_declared
        dashes = () if self._has_positives() else DASHES
        self.missing: Mask = lowered.isin([*_MISSING, *dashes]).to_numpy(bool) | is_declared | failed
        self.notes = declared_remark(name, self.texts[is_declared].repeat(self.frequency[is_declared].tolist()))
        if failed.any():
            self.notes.append(formula_remark(name, *self.first_rows(failed)))

    def _has_positives(self) -> bool:
        """Beside a plus, a grade or “positive”, a dash is a negative result."""
        if len(self.texts) > FEW_LEVELS:
            return bool((self.texts == "+").any())
        words = [text for text in self.texts if text not in DASHES and text.lower() not in _MISSING]
        if any(grade(word) is None and _WITH_GRADE.fullmatch(word) for word in words):
            return True
        # +1 is a mere number beside -1 or 2, and so is 3+ beside 2.
        has_numbers = any(grade(word) is None and word.lstrip("+-−")[:1].isdigit() for word in words)
        has_negative = any(_NEGATIVE.fullmatch(folded(word)) for word in words)
        return any(
            (grade(word) and not (has_numbers and word.strip("+").isdigit()))
            or (_POSITIVE.fullmatch(folded(word)) and not has_negative)
            for word in words
        )

    @property
    def has_digits(self) -> bool:
        return bool(self.texts.str.contains("[0-9０-９]").any())

    def first_rows(self, chosen: Mask) -> tuple[tuple[tuple[int, str], ...], int]:
        """The first cells that hold the chosen texts, with their rows in the file; and how many there are."""
        rows = np.flatnonzero(np.append(chosen, False)[self.codes])
        return tuple((int(self.rows[row]), self.texts.iloc[self.codes[row]]) for row in rows[:8]), len(rows)

    def as_levels(self, *remarks: Remark) -> Typed:
        """One word in several letter cases takes its most frequent spelling."""
        texts, notes = self.texts.mask(self.missing), [*self.notes, *remarks]
        levels = list(texts.dropna().unique()) if len(texts) <= FEW_LEVELS else []
        if len(set(map(folded, levels))) < len(levels) and not is_yes_no(levels):
            uses = pd.Series(self.frequency).groupby(texts).sum().to_dict()
            usual = {level: max(spellings(level, levels), key=uses.__getitem__) for level in levels}
            texts = texts.map(usual).astype("str")
            notes += self._spelling_remarks(usual)
        places, categories = pd.factorize(texts)
        return Typed(pd.Categorical.from_codes(np.append(places, -1)[self.codes], categories=categories), notes)

    def _spelling_remarks(self, usual: dict[str, str]) -> Notes:
        groups: dict[str, list[str]] = {}
        for level in usual:
            groups.setdefault(folded(level), []).append(level)
        notes: Notes = []
        for is_merged, fate in ((True, "count as one"), (False, "are kept apart")):
            alike = [g for g in groups.values() if len(g) > 1 and (usual[g[0]] == usual[g[1]]) == is_merged]
            if alike:
                named = "; ".join(listed(map(quoted, group)) for group in alike[:3])
                notes.append(Remark.on(self.name, f"has levels that differ only in letter case, and {fate}: {named}."))
        return notes


def _type_labelled(
    name: str, column: "pd.Series[Any]", labels: dict[Any, str], declared: tuple[str, ...], said: Notes
) -> "Typed | pd.Series[Any]":
    """Types a column with value labels. Its codes stay, and their labels go to the codebook.

    A column whose labels are numbers is returned untyped, so notes on such labels are added to ``said``.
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
        if _labels_are_values(words):
            said.append(_numbers_in_labels_remark(name, words, "labels"))
            return column.map({values[code]: word for code, word in words.items()})
        if all(parse_number(word) is not None for word in words.values()):
            return column
        starts = {code: found[1] for code, word in words.items() if (found := re.match(r"[<>≤≥= ]*([0-9.]+)", word))}
        if is_numbered and 2 * sum(parse_number(start) != float(code) for code, start in starts.items()) > len(words):
            said.append(_numbers_in_labels_remark(name, words, "codes"))
    elif words:
        used = listed((f"{code} ({quoted(word)})" for code, word in words.items()), 4)
        text = f"keeps its codes, as only some have a label: {used}. If one stands for a missing value, declare it."
        suspects = tuple(code for code, word in words.items() if is_non_answer(word))
        notes.append(Remark.on(name, text, "missing_in", values=suspects))
    return Typed(column.to_numpy() if is_numbered else pd.Categorical(column), notes, entry=Entry(labels=words or None))


def _numbers_in_labels_remark(name: str, words: dict[str, str], used: str) -> Remark:
    examples = listed((f"{code} is {quoted(word)}" for code, word in words.items()), 3)
    return Remark.on(name, f"has numbers in its labels: {examples}. A cutoff applies to the {used}.", is_quiet=True)


def _labels_are_values(words: dict[str, str]) -> bool:
    """Whether the labels are other numbers than their codes, and do not merely mark a scale's ends: 0 . . 10."""
    numbers = [parse_number(word) for word in words.values()]
    has_blanks = any(word.lower() in BLANK_WORDS for word in list(words.values())[1:-1])
    is_scale = has_blanks and None not in (numbers[0], numbers[-1])
    return not is_scale and any(
        number not in (None, parse_number(code)) for code, number in zip(words, numbers, strict=True)
    )


def is_plain_numbers(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind in "iub" or (column.dtype.kind == "f" and not np.isinf(column).any())


def plain_numbers(column: "pd.Series[Any]") -> Any:
    values = numbers(column)
    return widened(values) if values.dtype.kind == "f" else values


def without_declared(name: str, values: Any, declared: tuple[str, ...], options: ReadOptions) -> tuple[Any, Notes]:
    if not declared:
        return values, []
    coded = np.isin(values, read_numerals(pd.Series(declared, dtype="str")).values(options.decimal or "point"))
    return np.where(coded, np.nan, values) if coded.any() else values, declared_remark(name, pd.Series(values[coded]))


class _Quantities:
    """Each distinct text's number, and its sign if it is a limit.

    ``affixed`` holds the places of the texts with a sign or a unit, and ``units`` one spelling of each unit.
    """

    def __init__(self, cells: Cells, options: ReadOptions) -> None:
        self.cells, self.options = cells, options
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
        self.affixed = parts.index
        point, comma, affixed = numerals.with_point, numerals.with_comma, read_numerals(parts["number"])
        point[parts.index], comma[parts.index] = affixed.with_point, affixed.with_comma
        self.numerals = Numerals(point, np.where(cells.stored, point, comma))

    @property
    def fill_the_column(self) -> bool:
        """Whether half of the filled cells are numbers or limits, and not all of those are limits."""
        cells, is_number = self.cells, ~np.isnan(self.numerals.values("point"))
        strays = cells.texts[~is_number & ~cells.missing]
        if len(cells.texts) < 30:
            words = cells.texts[~cells.missing].tolist()
            if len(strays) and (is_yes_no(words) or any(map(grade, strays))):
                return False
            if is_graded(words) and (len(strays) or len(self.affixed)):
                return False
        # A test that most patients did not have is still a measurement.
        is_no_test = self.options.as_format > 2 and len(strays) <= _FEW_DOSES and all(map(is_no_result, strays))
        filled = cells.frequency @ (is_number if is_no_test and is_number.sum() > _FEW_DOSES else ~cells.missing)
        # Doses or bands among other words are levels.
        if len(strays) and (2 * len(cells.texts) <= filled or self.options.as_format_1):
            is_number[self.affixed] = cells.texts[self.affixed].str.fullmatch(r"[<>≤≥]=? ?-?[0-9.,]+")
        has_numbers = (is_number & (self.signs == "")).any()
        return bool(has_numbers and 2 * (cells.frequency @ is_number) >= filled)

    def as_levels(self) -> Typed:
        """One word among numbers may say, in any language, that there is no result."""
        cells = self.cells
        words = cells.texts[np.isnan(self.numerals.values("point")) & ~cells.missing].tolist()
        is_word = len(words) == 1 and not (any(map(str.isdigit, words[0])) or grade(words[0]) or is_no_result(words[0]))
        if not is_word or (~cells.missing).sum() <= 2:
            return cells.as_levels()
        text = f"has {quoted(words[0])} among numbers. For a cutoff, declare that missing."
        return cells.as_levels(Remark.on(cells.name, text, "missing_in", values=(words[0],), is_quiet=True))

    def in_several_units(self) -> Typed:
        cells, units = self.cells, listed(map(quoted, self.units))
        text = f"has numbers in different units: {units}. It takes no cutoff until all are in one."
        return cells.as_levels(Remark.on(cells.name, text, is_quiet=len(cells.texts) <= _FEW_DOSES))

    def typed(self, file_marks: set[str], comma_is_usual: bool) -> Typed:
        cells = self.cells
        mark, notes = self._decimal_mark(file_marks, comma_is_usual)
        values = self.numerals.values(mark)
        unreadable, is_limit = np.isnan(values) & ~cells.missing, (self.signs != "") & ~np.isnan(values)
        typed = Typed(None, [*cells.notes, *notes])
        if (percent := cells.texts.str.endswith("%").to_numpy(bool) & ~np.isnan(values)).any():
            typed.notes.append(Note(f"{self._reads(int(percent.argmax()), values)}: percent signs are dropped."))
        if self.units:
            note = self._unit_note(values)
            typed.notes.append(note)
            typed.entry = Entry(unit=None if isinstance(note, Remark) else self.units[0])
        exact = np.append(np.where(is_limit, np.nan, values), np.nan)[cells.codes]
        typed.values, declared = without_declared(cells.name, exact, tuple(cells.declared), self.options)
        typed.notes += declared
        if unreadable.any():
            first, count = cells.first_rows(unreadable)
            typed.unreadable = Unreadable(cells.name, count, first)
            if self.options.unreadable_as_missing:
                typed.notes.append(Remark(f"{typed.unreadable} Treated as missing.", None, cells.name))
                typed.unreadable, unreadable = None, np.zeros_like(unreadable)
        if is_limit.any() or unreadable.any():
            words = np.full(len(values) + 1, None, object)
            words[np.flatnonzero(unreadable)] = cells.texts[unreadable].to_numpy(object)
            words[np.flatnonzero(is_limit)] = self._limits(np.flatnonzero(is_limit), values)
            typed.values = _with_words(typed.values, words, cells.codes, as_levels=not unreadable.any())
        if is_limit.any():
            typed.notes.append(self._limits_remark(is_limit))
        return typed

    def _level(self, place: int | np.intp, values: Floats) -> str:
        return f"{self.signs[place]}{plain(values[place])}"

    def _limits(self, places: Any, values: Floats) -> list[str]:
        """The level of each limit, such as ``<0.2``. A condition may also name it as the file spells it."""
        levels = [self._level(place, values) for place in places]
        spellings: dict[str, list[str]] = defaultdict(list)
        if len(places) <= FEW_LEVELS:
            for level, text in zip(levels, self.cells.texts.iloc[places], strict=True):
                if span(text) is None:
                    spellings[level].append(text)
        return [Coded.of(level, Code(None, tuple(spellings[level]))) if spellings[level] else level for level in levels]

    def _unit_note(self, values: Floats) -> Note | Remark:
        """If only a few cells name a unit, the other cells may be in a different one."""
        cells, [unit] = self.cells, self.units
        named = [place for place in self.affixed if unit_key(unit) in unit_key(cells.texts.iloc[place])] or self.affixed
        bare = np.flatnonzero(~np.isnan(values) & cells.texts.str.contains("[0-9]$").to_numpy(bool))
        if cells.frequency[bare].sum() <= cells.frequency[named].sum() / 2:
            return Note(f"{self._reads(named[0], values)}, with {quoted(unit)} as its unit.")
        text = (
            f"{self._reads(named[0], values)}, which is doubtful: {counted(int(cells.frequency[bare].sum()), 'value')} "
            f"such as {quoted(cells.texts.iloc[bare[0]])} name no unit, and may be in another. If so, convert them."
        )
        offer = Remedy.of(f"Treat those in {unit} as missing", missing=[*cells.declared, *cells.texts.iloc[named]])
        return Remark(text, "codebook", cells.name, offers=(offer,) if len(named) <= FEW_LEVELS else ())

    def _limits_remark(self, is_limit: Any) -> Remark:
        cells = self.cells
        limits = f"{counted(int(cells.frequency @ is_limit), 'value')} given as a limit"
        text = f"has {limits}: {listed(map(quoted, cells.texts[is_limit]), 4)}."
        return Remark.on(cells.name, f"{text} A limit counts where it settles the cutoff, and is missing where not.")

    def _reads(self, place: int, values: Floats) -> str:
        cells = self.cells
        return f"Column {quoted(cells.name)} reads {quoted(cells.texts.iloc[place])} as {self._level(place, values)}"

    def _decimal_mark(self, file_marks: set[str], comma_is_usual: bool) -> tuple[str, Notes]:
        own, ambiguous, name = self.numerals.marks, self.numerals.ambiguous, self.cells.name
        if len(own) == 1:
            return next(iter(own)), []
        notes: Notes = [Remark.on(name, "has both decimal points and decimal commas.")] if own else []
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


def type_columns(
    cells: pd.DataFrame, names: dict[int, str], raw: RawTable, options: ReadOptions, own: Codebook
) -> dict[str, Typed]:
    """Types each column. Of the user's codebook, only ``missing`` and ``read_as`` are used here."""
    missing_in = _missing_by_column(options, own.naming(pd.DataFrame(columns=list(names.values()))))
    typed: dict[str, Typed] = {}
    numeric: dict[str, _Quantities] = {}
    for place, name in names.items():
        entry = own.entry(name)
        declared, form = (*options.missing, *missing_in.get(name, ()), *(entry.missing or ())), entry.read_as
        column: Typed | pd.Series[Any] = cells[place]
        if place in raw.value_labels:
            column = _type_labelled(name, cells[place], raw.value_labels[place], declared, raw.notes)
        if isinstance(column, Typed):
            typed[name] = column
        elif is_plain_numbers(column) and not (form == "answers" and options.as_format > 3):
            typed[name] = Typed(*without_declared(name, plain_numbers(column), declared, options))
        elif not declared and _is_free_text(column, options):
            typed[name] = _as_free_text(name, column)
        elif not (texts := Cells(name, column, declared)).has_digits or form not in (None, "number", "answers"):
            typed[name] = texts.as_levels()
        elif form == "answers" or (form is None and _are_lists_of_codes(texts, raw, options)):
            typed[name] = _as_answers(texts, is_guessed=form is None)
        elif not (quantities := _Quantities(texts, options)).fill_the_column and form is None:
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
    signs_of_lists = (
        raw.understood.get("Separator") != "semicolon",
        seconds <= firsts and len(joined) > 1,
        all(first < second for first, second in joined.values()),
    )
    return sum(signs_of_lists) > 1


def _with_commas(cells: Cells) -> "pd.Series[str]":
    """A spreadsheet with decimal commas stores the answers 1,3 as the number 1.3."""
    return cells.texts.mask(cells.stored, cells.texts.str.replace(".", ","))


def _as_answers(cells: Cells, is_guessed: bool) -> Typed:
    written, cells.texts = cells.texts, _with_commas(cells)
    typed = cells.as_levels()
    typed.entry = Entry(read_as="answers")
    if is_guessed and len(pairs := written[cells.texts.str.fullmatch(_PAIR.pattern)]):
        text = f"reads {quoted(pairs.iloc[0])} as two answers, and not as a decimal number."
        typed.notes.append(Remark.on(cells.name, text, "codebook", offers=_AS_NUMBERS))
    return typed


def _as_codes(cells: Cells) -> Typed | None:
    if not (codes := spelled_codes(cells.texts.iloc[:_SAMPLE].tolist())):
        return None
    text = f"is read as codes, each as it is spelled: {listed(map(quoted, codes), 3)}."
    return cells.as_levels(Remark.on(cells.name, text, "codebook", offers=_AS_NUMBERS))


def _is_free_text(column: "pd.Series[Any]", options: ReadOptions) -> bool:
    """A long column of names or dates, whose distinct cells would take longer to collect than the file to read."""
    if len(column) < _LONG_COLUMN or not isinstance(column.dtype, pd.StringDtype):
        return False
    sample = Cells("", column.iloc[:: len(column) // _SAMPLE], ())
    if len(sample.texts) <= 2 * FEW_LEVELS:
        return False
    return bool(np.isnan(_Quantities(sample, options).numerals.values("point")).mean() > 0.9)


def _as_free_text(name: str, column: "pd.Series[str]") -> Typed:
    """Only the cells that may be untidy or missing are looked at."""
    is_odd = ~column.str.fullmatch(r"[$-~][!-~]{3,}(?: ?[!-~])+", na=True).to_numpy(bool)
    cells = Cells(name, column[is_odd], ())
    if is_odd.any():
        column = column.copy()
        column[is_odd] = cells.texts.mask(cells.missing).take(cells.codes).to_numpy()
    return Typed(column.array, cells.notes)


def _missing_by_column(options: ReadOptions, header: pd.DataFrame) -> dict[str, list[str]]:
    """The codes declared for single columns. In ``chol=0`` both the name and the code may hold an equals sign."""
    declared: dict[str, list[str]] = defaultdict(list)
    for entry in options.missing_in:
        cuts = [place for place, letter in enumerate(entry) if letter == "="]
        cut = next((cut for cut in reversed(cuts) if folded(entry[:cut]) in map(folded, header.columns)), cuts[-1])
        name = str(find_column(header, entry[:cut].strip()).name)
        declared[name].append(entry[cut + 1 :].strip())
    return declared
