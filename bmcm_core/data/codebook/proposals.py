"""What a column's cells show about it. Each proposal is a key of the codebook, which the user can see and replace."""

import re
import unicodedata
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.data.codebook import forms
from bmcm_core.data.codebook.entries import Entry
from bmcm_core.data.codebook.levels import follows_codes, in_the_file
from bmcm_core.data.reader.raw import Note, Remark, Remedy
from bmcm_core.data.reader.values.cells import FEW_LEVELS
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.question.orders import natural_order
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.readings import code_of, span
from bmcm_core.question.values import coded_levels, holds_numbers, level_text
from bmcm_core.question.words import (
    BESIDE_DATABASE_CODES,
    DATABASE_CODES,
    folded,
    grade,
    is_graded,
    is_no_result,
    is_non_answer,
    is_yes_no,
)

_IN_BRACKETS = re.compile(r"\[.+\]")
_TNM = re.compile(r"y?[cp]?([tnmg])(?:(x)|is|[0-4]\w{0,3}|a)")
_IN_PARTS = re.compile("[0-9][^0-9]+[0-9]")
# Each form is tried on only this many cells, to be quick in wide files. Their share is right to about 4 points.
_SAMPLE = 500
# A column has a form if this share of its cells does. The others are named, and missing.
_MOST = 0.8
# Patients' numbers that begin with the year are often valid dates too, so numbers must do better.
_MOST_NUMBERS = 0.97
# “32+4” is read as weeks and days in this range. Lower ones could be a Gleason score, such as “4+5”.
_PREGNANCY_WEEKS = (10, 45)
_MINUTES_A_DAY = 1440
FIRST_COMPACT_DATE = 19_000_000


class Proposal(NamedTuple):
    value: Any = None
    note: Note | Remark | None = None


def missing(column: "pd.Series[Any]", entry: Entry) -> Proposal:
    """Words that hold no value: a database's codes anywhere, and “not done” among numbers or ordered levels."""
    labels = entry.labels or {}
    if isinstance(column.dtype, pd.StringDtype) or (holds_numbers(column) and not labels):
        return Proposal()
    places, values = coded_levels(column)
    levels = [labels.get(value, value) for value in values]
    if column.dtype == object:
        words = [level for level in levels if span(level) is None]
        codes = _database_codes(words) if len(words) <= FEW_LEVELS else []
        if all(word in codes or is_no_result(word) for word in words):
            return _as_missing(column, places, levels, words)
    if len(levels) > FEW_LEVELS:
        return Proposal()
    codes = _database_codes(levels)
    answers = [level for level in levels if level not in codes and not is_non_answer(level)]
    has_order = len(answers) < len(levels) and len(answers) > 2 and natural_order(answers)
    return _as_missing(column, places, levels, [each for each in levels if each not in answers] if has_order else codes)


def _database_codes(levels: list[str]) -> list[str]:
    codes = {level for level in levels if _IN_BRACKETS.fullmatch(level) and is_non_answer(level)}
    others = [level for level in levels if level not in BESIDE_DATABASE_CODES]
    if DATABASE_CODES & set(levels) or (is_yes_no(others) and len(others) > 1 and "NI" in levels):
        codes |= DATABASE_CODES | BESIDE_DATABASE_CODES
    stages = {level: _TNM.fullmatch(folded(level)) for level in levels if not is_non_answer(level)}
    kinds = {stage[1] for stage in stages.values() if stage and not stage[2]}
    codes |= {level for level, stage in stages.items() if stage and stage[2] and stage[1] in kinds}
    return [level for level in levels if level in codes]


def _as_missing(column: "pd.Series[Any]", places: Any, levels: list[str], words: list[str]) -> Proposal:
    if not words or len(words) == len(levels):
        return Proposal()
    matched = tuple((str(word), int(np.sum(places == levels.index(word)))) for word in words)
    rows = counted(sum(rows for _, rows in matched), "row")
    text = f"Column {quoted(column.name)} has {listed(map(quoted, words), 5)} in {rows}."
    note = Remark(f"{text} That is no answer, so it counts as missing.", "codebook", str(column.name), matched=matched)
    return Proposal(tuple(map(str, words)), note)


def sample_of(column: "pd.Series[Any]") -> "pd.Series[str]":
    """Cells from all over a column of text, without those that give no answer."""
    cells = column.iloc[:: len(column) // _SAMPLE + 1].dropna()
    uses = Counter((cells if len(cells) > _SAMPLE / 10 else column.dropna().iloc[:_SAMPLE]).tolist())
    answers = {
        text: rows for cell, rows in uses.items() if (text := level_text(cell))[:1].isdigit() or not is_non_answer(text)
    }
    return pd.Series(list(Counter(answers).elements()), dtype="str")


def _is_in_parts(column: "pd.Series[Any]") -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return any(map(_IN_PARTS.search, column.dtype.categories[:_SAMPLE].tolist()))
    return column.dtype.kind == "O"


def may_be_compact_dates(column: "pd.Series[Any]") -> bool:
    """A quick look, before the cells of a column of numbers are read as text."""
    return column.dtype.kind in "iuf" and bool(np.fmax.reduce(column.to_numpy(), initial=0) > FIRST_COMPACT_DATE)


def read_as(column: "pd.Series[Any]", _: Entry) -> Proposal:
    if not (_is_in_parts(column) or may_be_compact_dates(column)):
        return Proposal()
    name, texts = str(column.name), sample_of(column)
    if dated := _as_dates(column, texts[~forms.placeholders(texts)]):
        return dated
    if (example := next(filter(_IN_PARTS.search, texts.tolist()), None)) is None:
        return Proposal()
    said = f"Column {quoted(name)} reads {quoted(example)} as"
    high, low = forms.pressures(texts).values()
    if ((high > low) & (high >= 60) & (high <= 300) & (low >= 20)).mean() >= _MOST and np.nanmedian(high) < 200:
        parts = listed(quoted(f"{name} {part}") for part in forms.pressures(texts))
        return Proposal("pressure", Note(f"{said} a blood pressure, and gives the columns {parts}.", "codebook"))
    weeks = forms.weeks(texts)
    if ((weeks >= _PREGNANCY_WEEKS[0]) & (weeks < _PREGNANCY_WEEKS[1])).mean() >= _MOST and np.nansum(weeks % 1):
        return Proposal("weeks+days", Remark(f"{said} weeks and days. A cutoff is in weeks.", "codebook", name))
    return Proposal()


def durations(column: "pd.Series[Any]") -> Proposal:
    """A workbook stores a time as a share of a day, and a cell may have lost the format that shows it so."""
    if column.dtype.kind == "f":
        minutes = column.dropna().to_numpy()[:_SAMPLE] * _MINUTES_A_DAY
        whole = minutes.round()
        # Twelfths, ninths and short decimals are whole minutes too, but have likelier causes.
        is_other = any((whole % (_MINUTES_A_DAY / parts) == 0).all() for parts in (12, 18, 160))
        if is_other or len(set(whole)) < 3 or not np.allclose(minutes, whole, 0, 1e-7):
            return Proposal()
        first = float(next(each for each in whole if each % _MINUTES_A_DAY)) / 60
    elif (
        not _is_in_parts(column) or not (hours := forms.hours(sample_of(column))).size or pd.notna(hours).mean() < _MOST
    ):
        return Proposal()
    else:
        first = float(hours[pd.notna(hours)][0])
    text = (
        f"Column {quoted(column.name)} holds times, which a workbook counts in days: "
        f"{int(first)}:{round(first % 1 * 60):02} is {first / 24:.2f}. A cutoff is in days. For hours, multiply by 24."
    )
    offer = Remedy.of("Read as hours", read_as="hours")
    return Proposal("days", Remark(text, "codebook", str(column.name), offers=(offer,)))


def _as_dates(column: "pd.Series[Any]", texts: "pd.Series[str]") -> Proposal | None:
    """Serial numbers count only beside enough other dates. A date that is written as a number gets a note."""
    found, name = forms.dates(texts), str(column.name)
    if texts.empty or texts.str.fullmatch(forms.SERIAL).mean() > _MOST:
        return None
    if np.isnat(found).any():
        least = _MOST_NUMBERS if holds_numbers(column) else _MOST
        if all(pd.notna(forms.dates(texts, order)).mean() < least for order in ("day first", "month first")):
            return None
        if (ordered := _date_order(column)).value != "date":
            return ordered
    if not (numerals := np.flatnonzero(texts.str.fullmatch("[0-9.]{5}[0-9]*") & pd.notna(found))).size:
        return Proposal("date")
    text = f"Column {quoted(name)} reads {texts.iloc[numerals[0]]} as the date {found[numerals[0]].astype('M8[D]')}."
    offers = (Remedy.of("Keep the numbers", read_as="number"),) if holds_numbers(column) else ()
    return Proposal("date", Remark(text, "codebook", name, offers=offers))


def _date_order(column: "pd.Series[Any]") -> Proposal:
    """One 13th of a month proves the order. Without one, the user is asked."""
    name, every = str(column.name), pd.Series(column.dropna().unique()).astype("str")
    texts = every[every.str.match(r"[0-9]{1,2}[-/.] ?[0-9]")]
    day_first, month_first = (pd.notna(forms.dates(texts, order)) for order in ("day first", "month first"))
    proofs = {"day first": texts[day_first & ~month_first], "month first": texts[month_first & ~day_first]}
    proved = {order: cells.iloc[0] for order, cells in proofs.items() if len(cells)}
    days = every.str.extract("^[0-9]{4}-[0-9]{2}-([0-9]{2})")[0].dropna().astype(int)
    if len(proved) == 1 and len(days) > 1 and days.max() <= 12 and not (day_first & month_first).any():
        text = (
            f"Column {quoted(name)} has text such as {quoted(texts.iloc[0])} beside dates that all fall on the first "
            "12 days of a month. A spreadsheet has probably swapped day and month in those. Import the original again, "
            "with this column as text."
        )
        return Proposal(next(iter(proved)), Remark(text, None, name))
    if len(proved) == 1 or (not day_first.any() and not month_first.any()):
        return Proposal(next(iter(proved), "date"))
    if proved:
        doubt = f"mixes dates with the day first, as {quoted(proved['day first'])}, and with the month first, as "
        doubt += f"{quoted(proved['month first'])}"
    else:
        doubt = f"has dates such as {quoted(texts[day_first].iloc[0])}, which could be day first or month first"
    offers = tuple(Remedy.of(order.capitalize(), read_as=order) for order in proofs)
    text = f"Column {quoted(name)} {doubt}. It stays text until you say which is right."
    return Proposal(None, Remark(text, "codebook", name, offers=offers))


def labels(column: "pd.Series[Any]", entry: Entry) -> Proposal:
    """Spellings that differ only in accents, hyphens or a full stop take the most frequent one."""
    if entry.labels or not isinstance(column.dtype, pd.CategoricalDtype) or len(column.cat.categories) > FEW_LEVELS:
        return Proposal()
    places, levels = coded_levels(column)
    groups: dict[str, list[str]] = {}
    for level in levels:
        groups.setdefault(_bare(level), []).append(level)
    if not (alike := [group for group in groups.values() if len(set(map(folded, group))) == len(group) > 1]):
        return Proposal()
    uses = Counter(dict(zip(levels, np.bincount(places + 1, minlength=len(levels) + 1)[1:], strict=True)))
    merged = {level: max(group, key=uses.__getitem__) for group in alike for level in group}
    named = "; ".join(listed(map(quoted, group)) for group in alike[:3])
    text = f"Column {quoted(column.name)} has spellings of one word, which count as one level: {named}."
    return Proposal(
        {level: usual for level, usual in merged.items() if level != usual}, Remark(text, "codebook", str(column.name))
    )


def _bare(level: str) -> str:
    """Marks on letters of other scripts, and signs beside numbers, make other words."""
    plain = re.sub("(?<=[a-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFD", folded(level)))
    return re.sub(r"(?<=[a-z]{2})(?:[-_ ](?=[a-z]{2})|\.$)", "", plain)


def order(column: "pd.Series[Any]", _: Entry) -> Proposal:
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.StringDtype):
        return Proposal()
    levels = coded_levels(column)[1]
    if not 2 < len(levels) <= FEW_LEVELS or is_yes_no(levels) or any(map(is_non_answer, levels)):
        return Proposal()
    if is_graded(levels):
        found: list[str] | None = sorted(levels, key=lambda level: grade(level) or 0)
    elif column.dtype == object and not all(re.fullmatch("[0-9][a-e]?", level, re.I) for level in levels):
        # Among measurements, “4a” or “10-20” is a stray cell.
        found = None
    elif not (found := natural_order(levels)) and all(code_of(level).number is None for level in levels):
        # Stages keep their order under other labels.
        by_value = {in_the_file(level): level for level in levels}
        is_text = any(parse_number(value) is None for value in by_value)
        found = [by_value[value] for value in natural_order(list(by_value)) or []] if is_text else None
    return Proposal(tuple(map(str, found)) if found and follows_codes(found) else None)
