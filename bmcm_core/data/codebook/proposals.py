"""What a column's cells suggest for its codebook entry, and the questions that only the user can answer.

A proposal is applied, and the user can replace it. Sentinel values, such as “Unknown” or 999, are asked about.
"""

import re
import unicodedata
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.codebook import forms
from bmcm_core.data.codebook.entries import Entry
from bmcm_core.data.codebook.labels import follows_codes, in_the_file
from bmcm_core.data.reader.cells import FEW_LEVELS
from bmcm_core.data.reader.raw import Note, Notes, Remark, Remedy
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, plain
from bmcm_core.question.levels import code_of, natural_order, span
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import coded_levels, coded_spans, holds_dates, holds_numbers, level_text, takes_cutoff
from bmcm_core.question.vocabulary import (
    BESIDE_DATABASE_CODES,
    DATABASE_CODES,
    folded,
    grade,
    is_graded,
    is_no_result,
    is_non_answer,
    is_tick,
    is_yes_no,
    sideless,
    truth,
    unanswered,
)

_IN_BRACKETS = re.compile(r"\[.+\]")
_TNM = re.compile(r"y?[cp]?([tnmg])(?:(x)|is|[0-4]\w{0,3}|a)")
_IN_PARTS = re.compile("[0-9][^0-9]+[0-9]")
# Each form is tried on only this many cells, to be quick in wide files. Their share is right to about 4 points.
_CELLS_TRIED_FOR_A_FORM = 500
# A column has a form if this share of its cells does. The others are named, and missing.
_SHARE_IN_FORM = 0.8
# Patients' numbers that begin with the year are often valid dates too, so numbers must do better.
_SHARE_OF_NUMBERS = 0.97
# “32+4” is read as weeks and days in this range. Lower ones could be a Gleason score, such as “4+5”.
_PREGNANCY_WEEKS = (10, 45)
_MINUTES_A_DAY = 1440
# Dates written as one number, such as 20210701, lie above this.
FIRST_COMPACT_DATE = 19_000_000
# A column with more levels is free text, in which a single letter need not stand for a word.
_MOST_LEVELS = 30
# A form shows in the first cells, and more would be slow in a wide file.
_CELLS_TRIED_FOR_A_QUESTION = 200
_DATE_NAME = re.compile(r"dat(?:e|um)|fecha|admitted|discharged|enrol|(?:^|[\W_])(?:dob|dod|dt)(?:$|[\W_])|日")
# Numbers that often stand for “not known”.
_HIGH_CODE = re.compile(r"9|9+[6-9]|7{2,}|8{2,}|6{3,}|9+\.9+")
_LOW_CODE = re.compile(r"-(?:[1-9]|9+[0-9]|7{2,}|8{2,}|([1-9])\1{2,}|9+\.9+|10{2,})")
# These are real values more often, so they must lie farther out.
_ROUND_CODE = re.compile(r"([1-5])\1{2,4}|10{3,4}")
# A survey has a few codes for no answer, such as −1 to −8. More values than that are a scale.
_MOST_CODES = 9
# This bounds the time for a long column. Its lowest and highest values are always looked at.
_VALUES_SEARCHED_FOR_CODES = 20_000


class Proposal(NamedTuple):
    """A value for one key of an entry. With a note alone, it is a question for the user."""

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
    text = f"has {listed(map(quoted, words), 5)} in {rows}. That is no answer, so it counts as missing."
    return Proposal(tuple(map(str, words)), Remark.on(column.name, text, "codebook", matched=matched))


def _sample_of(column: "pd.Series[Any]") -> "pd.Series[str]":
    """Cells from all over a column of text, without those that give no answer."""
    cells = column.iloc[:: len(column) // _CELLS_TRIED_FOR_A_FORM + 1].dropna()
    if len(cells) <= _CELLS_TRIED_FOR_A_FORM / 10:
        cells = column.dropna().iloc[:_CELLS_TRIED_FOR_A_FORM]
    uses = {level_text(cell): rows for cell, rows in Counter(cells.tolist()).items()}
    answers = Counter({text: rows for text, rows in uses.items() if text[:1].isdigit() or not is_non_answer(text)})
    return pd.Series(list(answers.elements()), dtype="str")


def _is_in_parts(column: "pd.Series[Any]") -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return any(map(_IN_PARTS.search, column.dtype.categories[:_CELLS_TRIED_FOR_A_FORM].tolist()))
    return column.dtype.kind == "O"


def may_be_compact_dates(column: "pd.Series[Any]") -> bool:
    """A quick look, before the cells of a column of numbers are read as text."""
    return column.dtype.kind in "iuf" and bool(np.fmax.reduce(column.to_numpy(), initial=0) > FIRST_COMPACT_DATE)


def read_as(column: "pd.Series[Any]", _: Entry) -> Proposal:
    if not (_is_in_parts(column) or may_be_compact_dates(column)):
        return Proposal()
    name, texts = str(column.name), _sample_of(column)
    if dated := _as_dates(column, texts[~forms.placeholders(texts)]):
        return dated
    if (example := next(filter(_IN_PARTS.search, texts.tolist()), None)) is None:
        return Proposal()
    said = f"Column {quoted(name)} reads {quoted(example)} as"
    high, low = forms.pressures(texts).values()
    is_pressure = (high > low) & (high >= 60) & (high <= 300) & (low >= 20)
    if is_pressure.mean() >= _SHARE_IN_FORM and np.nanmedian(high) < 200:
        parts = listed(quoted(f"{name} {part}") for part in forms.pressures(texts))
        return Proposal("pressure", Note(f"{said} a blood pressure, and gives the columns {parts}.", "codebook"))
    weeks = forms.weeks(texts)
    is_pregnancy = (weeks >= _PREGNANCY_WEEKS[0]) & (weeks < _PREGNANCY_WEEKS[1])
    if is_pregnancy.mean() >= _SHARE_IN_FORM and np.nansum(weeks % 1):
        return Proposal("weeks+days", Remark(f"{said} weeks and days. A cutoff is in weeks.", "codebook", name))
    return Proposal()


def durations(column: "pd.Series[Any]") -> Proposal:
    """A workbook stores a time as a share of a day, and a cell may have lost the format that shows it so."""
    if column.dtype.kind == "f":
        minutes = column.dropna().to_numpy()[:_CELLS_TRIED_FOR_A_FORM] * _MINUTES_A_DAY
        whole = minutes.round()
        # Twelfths, ninths and short decimals are whole minutes too, but have likelier causes.
        is_other = any((whole % (_MINUTES_A_DAY / parts) == 0).all() for parts in (12, 18, 160))
        if is_other or len(set(whole)) < 3 or not np.allclose(minutes, whole, 0, 1e-7):
            return Proposal()
        first = float(next(each for each in whole if each % _MINUTES_A_DAY)) / 60
    else:
        hours = forms.hours(_sample_of(column)) if _is_in_parts(column) else np.empty(0)
        if not hours.size or pd.notna(hours).mean() < _SHARE_IN_FORM:
            return Proposal()
        first = float(hours[pd.notna(hours)][0])
    example = f"{int(first)}:{round(first % 1 * 60):02} is {first / 24:.2f}"
    text = f"holds times, which a workbook counts in days: {example}. A cutoff is in days. For hours, multiply by 24."
    offer = Remedy.of("Read as hours", read_as="hours")
    return Proposal("days", Remark.on(column.name, text, "codebook", offers=(offer,)))


def _as_dates(column: "pd.Series[Any]", texts: "pd.Series[str]") -> Proposal | None:
    """Serial numbers count only beside enough other dates. A date that is written as a number gets a note."""
    found = forms.dates(texts)
    if texts.empty or texts.str.fullmatch(forms.SERIAL).mean() > _SHARE_IN_FORM:
        return None
    if np.isnat(found).any():
        least = _SHARE_OF_NUMBERS if holds_numbers(column) else _SHARE_IN_FORM
        if all(pd.notna(forms.dates(texts, order)).mean() < least for order in ("day first", "month first")):
            return None
        if (ordered := _date_order(column)).value != "date":
            return ordered
    if not (numerals := np.flatnonzero(texts.str.fullmatch("[0-9.]{5}[0-9]*") & pd.notna(found))).size:
        return Proposal("date")
    text = f"reads {texts.iloc[numerals[0]]} as the date {found[numerals[0]].astype('M8[D]')}."
    offers = (Remedy.of("Keep the numbers", read_as="number"),) if holds_numbers(column) else ()
    return Proposal("date", Remark.on(column.name, text, "codebook", offers=offers))


def _date_order(column: "pd.Series[Any]") -> Proposal:
    """A day above 12 shows whether the day or the month comes first. Without one, the user is asked."""
    every = pd.Series(column.dropna().unique()).astype("str")
    texts = every[every.str.match(r"[0-9]{1,2}[-/.] ?[0-9]")]
    day_first, month_first = (pd.notna(forms.dates(texts, order)) for order in ("day first", "month first"))
    proofs = {"day first": texts[day_first & ~month_first], "month first": texts[month_first & ~day_first]}
    proved = {order: cells.iloc[0] for order, cells in proofs.items() if len(cells)}
    days = every.str.extract("^[0-9]{4}-[0-9]{2}-([0-9]{2})")[0].dropna().astype(int)
    if len(proved) == 1 and len(days) > 1 and days.max() <= 12 and not (day_first & month_first).any():
        text = (
            f"has text such as {quoted(texts.iloc[0])} beside dates that all fall on the first 12 days of a month. A "
            "spreadsheet has probably swapped day and month in those. Import the original again, with this column as "
            "text."
        )
        return Proposal(next(iter(proved)), Remark.on(column.name, text))
    if len(proved) == 1 or (not day_first.any() and not month_first.any()):
        return Proposal(next(iter(proved), "date"))
    if proved:
        doubt = f"mixes dates with the day first, as {quoted(proved['day first'])}, and with the month first, as "
        doubt += f"{quoted(proved['month first'])}"
    else:
        doubt = f"has dates such as {quoted(texts[day_first].iloc[0])}, which could be day first or month first"
    offers = tuple(Remedy.of(order.capitalize(), read_as=order) for order in proofs)
    text = f"{doubt}. It stays text until you say which is right."
    return Proposal(None, Remark.on(column.name, text, "codebook", offers=offers))


def labels(column: "pd.Series[Any]", entry: Entry) -> Proposal:
    """Spellings that differ only in accents, hyphens or a full stop take the most frequent one."""
    if entry.labels or not isinstance(column.dtype, pd.CategoricalDtype) or len(column.cat.categories) > FEW_LEVELS:
        return Proposal()
    places, levels = coded_levels(column)
    groups: dict[str, list[str]] = {}
    for level in levels:
        groups.setdefault(_bare_spelling(level), []).append(level)
    if not (alike := [group for group in groups.values() if len(set(map(folded, group))) == len(group) > 1]):
        return Proposal()
    uses = Counter(dict(zip(levels, np.bincount(places + 1, minlength=len(levels) + 1)[1:], strict=True)))
    merged = {level: max(group, key=uses.__getitem__) for group in alike for level in group}
    named = "; ".join(listed(map(quoted, group)) for group in alike[:3])
    remark = Remark.on(column.name, f"has spellings of one word, which count as one level: {named}.", "codebook")
    return Proposal({level: usual for level, usual in merged.items() if level != usual}, remark)


def _bare_spelling(level: str) -> str:
    """Without the accents, hyphens and full stops of Latin words. In other scripts and in numbers, they matter."""
    unaccented = re.sub("(?<=[a-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFD", folded(level)))
    return re.sub(r"(?<=[a-z]{2})(?:[-_ ](?=[a-z]{2})|\.$)", "", unaccented)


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


def ambiguity_remarks(column: "pd.Series[Any]", entry: Entry, is_sheet: bool) -> Notes:
    """Questions on a column that can be read in more than one way.

    Numbers are offered as dates only if ``is_sheet``, since statistics programs count days from another start.
    """
    notes = _tick_or_blank(column) if entry.blank_means_no is None else []
    if isinstance(column.dtype, pd.CategoricalDtype) and entry.read_as is None:
        notes += _other_forms(column)
        if len(column.cat.categories) <= _MOST_LEVELS:
            notes += _initials(column, entry)
    elif is_sheet and entry.read_as is None and column.dtype.kind in "iuf":
        notes += _numbered_dates(column)
    return notes


def _numbered_dates(column: "pd.Series[Any]") -> Notes:
    if not _DATE_NAME.search(folded(str(column.name))):
        return []
    texts = pd.Series(list(map(level_text, column.dropna().iloc[:_CELLS_TRIED_FOR_A_QUESTION])), dtype="str")
    if texts.empty or np.isnat(found := forms.dates(texts)).any():
        return []
    text = f"holds numbers that may be dates: {texts[0]} would be {found[0].astype('datetime64[D]')}."
    offers = Remedy.of("Read as dates", read_as="date"), Remedy.of("Keep the numbers", read_as="number")
    return [Remark.on(column.name, text, "codebook", offers=offers)]


def _tick_or_blank(column: "pd.Series[Any]") -> Notes:
    if column.dtype.kind == "f":
        values = column.to_numpy()
        starts_with_ones = not (np.abs(values[:_CELLS_TRIED_FOR_A_QUESTION] - 1) > 0).any()
        is_ticks = starts_with_ones and np.fmin.reduce(values) == np.fmax.reduce(values) == 1
    else:
        is_few = isinstance(column.dtype, pd.CategoricalDtype) and 0 < len(column.cat.categories) < 4
        is_ticks = is_few and all(map(is_tick, coded_levels(column)[1]))
    if not is_ticks or not (blanks := int(column.isna().sum())):
        return []
    text = (
        f"holds only {quoted(level_text(column.dropna().iloc[0]))} and blanks. The {counted(blanks, 'blank')} "
        "count as missing, unless you say in the codebook that blank means no."
    )
    offers = Remedy.of("Blank means no", blank_means_no=True), Remedy.of("Blank is missing", blank_means_no=False)
    # A column with hardly a value is more often a question that few were asked.
    return [Remark.on(column.name, text, "codebook", is_quiet=blanks > 0.9 * len(column), offers=offers)]


def _other_forms(column: "pd.Series[Any]") -> Notes:
    name, levels = str(column.name), column.cat.categories[:_CELLS_TRIED_FOR_A_QUESTION]
    if not (texts := [level for level in levels if re.search("[0-9] ?[+:] ?[0-9]", level)]):
        return []
    answers = pd.Series([level for level in levels if not is_non_answer(level)], dtype="str")
    if is_clock := bool(pd.notna(forms.hours(answers)).all()):
        meaning, offers = "hours and minutes", [Remedy.of("Read as hours", read_as="hours")]
    elif pd.notna(forms.sums(answers)).all():
        meaning, offers = "two grades to add, as in a Gleason score", [Remedy.of("Add the two", read_as="sum")]
        if pd.notna(forms.weeks(answers)).all() and "gleason" not in folded(name):
            meaning = f"weeks and days, or {meaning}"
            offers.insert(0, Remedy.of("Weeks and days", read_as="weeks+days"))
    else:
        return []
    text = f"holds values such as {quoted(texts[0])}, which may be {meaning}."
    text += " It takes no cutoff until you say so in the codebook."
    offers.append(Remedy.of("Keep as levels", read_as="levels"))
    return [Remark.on(name, text, "codebook", is_quiet=is_clock, offers=tuple(offers))]


def _initials(column: "pd.Series[Any]", entry: Entry) -> Notes:
    """Asks whether to merge an abbreviation, such as “M” or “Mal.”, with the one level that starts so."""
    levels, labels = coded_levels(column)[1], dict(entry.labels or {})
    # Three capitals are a code of their own, and so are Roman numerals.
    words = [level for level in levels if re.fullmatch(r"(?![A-Z]{3}$|[IVX]+[A-C]?$)[^\W\d_]{3,}", level)]
    shorts = [level for level in levels if re.fullmatch(r"[A-Za-z]|[A-Za-z]{1,4}\.", level) and level not in labels]
    pairs = {}
    for short in shorts:
        fitting = [word for word in words if folded(word).startswith(folded(short).rstrip("."))]
        if len(fitting) == 1 and not is_non_answer(fitting[0]):
            pairs[in_the_file(short)] = str(fitting[0])
    if not pairs or len(shorts) > len(pairs) + 1 or is_yes_no(levels):
        return []
    named = listed((f"{quoted(short)} beside {quoted(word)}" for short, word in pairs.items()), 3)
    text = f"has {named}. They count as different levels, unless you merge them by giving them the same label"
    offers = (
        Remedy.of("Merge them", labels=labels | pairs),
        Remedy.of("Keep them apart", labels=labels | {short: short for short in pairs}),
    )
    return [Remark.on(column.name, f"{text} in the codebook.", "codebook", offers=offers)]


def sentinel_remarks(column: "pd.Series[Any]") -> Notes:
    """Questions on values that may stand for a missing one."""
    name = str(column.name)
    if column.dtype.kind in "iuf":
        return _far_codes(name, column.to_numpy())
    if not isinstance(column.dtype, pd.CategoricalDtype) or holds_dates(column):
        return []
    if column.cat.categories.str.startswith(("<", ">")).any() and takes_cutoff(column):
        places, spans = coded_spans(column)
        return _far_codes(name, np.where(spans.low == spans.high, spans.low, np.nan)[places])
    if len(column.cat.categories) > FEW_LEVELS:
        return []
    return [*_non_answers(name, *coded_levels(column)), *_unfilled_groups(column)]


def _unfilled_groups(column: "pd.Series[Any]") -> Notes:
    """Merged cells leave this behind in a CSV file: each level once, at the top of a run of blanks."""
    if not 2 <= len(column.cat.categories) <= len(column) / 3:
        return []
    filled = np.flatnonzero(column.notna())
    if len(filled) > len(column.cat.categories) or filled[:1].tolist() != [0] or np.diff(filled).min(initial=2) < 2:
        return []
    blanks = counted(len(column) - len(filled), "row")
    text = f"names each level once, and is blank in the other {blanks}, which count as missing."
    return [Remark.on(column.name, f"{text} If a level holds for the rows below it, fill it down.", is_quiet=True)]


def _non_answers(name: str, places: NDArray[Any], levels: list[str]) -> Notes:
    def has(chosen: list[str]) -> str:
        count = int(np.isin(places, [levels.index(level) for level in chosen]).sum())
        return f"has {listed(map(quoted, chosen), 4)} in {counted(count, 'row')}"

    if unknown := unanswered(levels):
        return [Remark.on(name, f"{has(unknown)}. That is no answer, so it is missing unless a condition names it.")]
    others = list(filter(is_non_answer, levels))
    if not others and not is_graded(levels):
        others = sideless([level for level in levels if level.isalpha() or truth(level) is None])
    if not others:
        return []
    as_code = ", and its code meets a cutoff like any number" if code_of(others[0]).number is not None else ""
    text = f"{has(others)}. That counts as a level like the others{as_code}, unless you declare it missing."
    return [Remark.on(name, text, "missing_in", values=tuple(map(str, others)), is_quiet=True)]


def _far_codes(name: str, values: NDArray[Any]) -> Notes:
    """Asks about codes, such as 999, far from the other values. The two extremes rule out most columns quickly."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    is_high = _HIGH_CODE.fullmatch(plain(high)) or _ROUND_CODE.fullmatch(plain(high))
    if not (low == 0 or _LOW_CODE.fullmatch(plain(low)) or is_high) or high - low <= 1:
        return []
    sample = values[:: len(values) // _VALUES_SEARCHED_FOR_CODES + 1].astype(np.float64)
    distinct, uses = np.unique(np.append(sample[~np.isnan(sample)], [low, high]), return_counts=True)
    uses[[0, -1]] -= 1
    top = _codes_at_top(distinct, uses)
    bottom = _codes_at_bottom(distinct[: len(distinct) - top], uses[: len(distinct) - top])
    if not (codes := [*distinct[:bottom], *distinct[len(distinct) - top :]]):
        return []
    rest = values[~np.isin(values, codes)]
    text = (
        f"has {listed(map(plain, codes))} in {counted(len(values) - len(rest), 'row')}, while its other values lie "
        f"from {np.nanmin(rest):.6g} to {np.nanmax(rest):.6g}. If that stands for “not known”, declare it missing."
    )
    return [Remark.on(name, text, "missing_in", values=tuple(map(plain, codes)))]


def _codes_at_top(distinct: NDArray[np.float64], uses: NDArray[Any]) -> int:
    """How many of the highest values are codes: they lie farther from the rest than the rest is wide, or heap up."""
    found = 0
    for number in range(1, min(len(distinct) - 1, _MOST_CODES)):
        code, rest = distinct[-number], distinct[:-number]
        if _ROUND_CODE.fullmatch(plain(code)):
            is_dilution = bool((np.log10(rest[rest > 0]) % 1 == 0).all()) and rest[-1] > 1
            times = 3 if uses[-number] > 1 else 5
            if code > times * np.abs(rest).max() and not is_dilution:
                found = number
            continue
        # A survey numbers its reasons downwards from 99.
        is_next = number > 1 and re.fullmatch("9+[0-9]", plain(code))
        if not (_HIGH_CODE.fullmatch(plain(code)) or is_next or (code in (7, 8) and number > 1)):
            break
        is_far = code - rest[-1] > rest[-1] - rest[0] and code > 1.4 * rest[-1]
        if code < 10:
            # A lone 9 may end a tail of counts.
            is_far = is_far or (number > 1 and code - rest[-1] > 1 and 9 - rest[-1] > rest[-1] - rest[0])
            is_far = is_far and bool((rest % 1 == 0).all()) and (uses[-number:].sum() > 1 or rest[-1] <= 2)
        is_heap = code > 900 and len(rest) > 5 and uses[-number] > max(uses[:-number].max(), 2)
        if is_far or is_heap:
            found = number
    return found


def _codes_at_bottom(distinct: NDArray[np.float64], uses: NDArray[Any]) -> int:
    """How many of the lowest values are codes: the only negative ones, and a heap of zeros well below the rest."""
    negatives = int((distinct < 0).sum())
    codes, rest = distinct[:negatives], distinct[negatives:]
    is_code = [bool(_LOW_CODE.fullmatch(plain(code))) for code in codes[:_MOST_CODES]]
    if negatives and not (len(rest) > 1 and negatives < _MOST_CODES and all(is_code)):
        # Among negative values, only the lowest can be codes.
        far = (
            number
            for number in range(1, min(len(is_code) + 1, len(distinct) - 1))
            if all(is_code[:number]) and distinct[number] - distinct[number - 1] > distinct[-1] - distinct[number]
        )
        return max(far, default=0) if distinct[0] <= -99 else 0
    if codes.tolist() == [-1] and rest.tolist() in ([0, 1], [1, 2]):
        return 1
    if negatives and codes[-1] > -7:
        # A scale may well run through −1 and 0.
        is_apart = len(rest) > 5 and rest[0] >= 0 and (rest[0] > 2 or bool((rest % 1 != 0).mean() > 0.5))
        if not is_apart:
            return int((codes <= -7).sum()) if codes[0] <= -9 and rest[-1] < -codes[0] else 0
    if len(rest) < 7 or rest[0] != 0 or uses[negatives] < (2 if uses.sum() < 20 else 3):
        return negatives
    lowest, lower, median, upper = np.quantile(np.repeat(rest[1:], uses[negatives + 1 :]), [0, 0.25, 0.5, 0.75])
    is_gap = lowest > (0.2 if len(rest) > 40 else 0.35) * median and lowest > 5 * np.median(np.diff(rest[1:]))
    return negatives + 1 if is_gap and lower > 1.2 * (upper - lower) else negatives
