"""What the cells leave open. Each question comes with its answers, as changes to the codebook."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.codebook import forms
from bmcm_core.data.codebook.entries import Entry
from bmcm_core.data.codebook.levels import in_the_file
from bmcm_core.data.reader.raw import Notes, Remark, Remedy
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.question.values import coded_levels, level_text
from bmcm_core.question.words import folded, is_non_answer, is_tick, is_yes_no

# A column with more levels is free text, in which a single letter need not stand for a word.
_MOST_LEVELS = 30
# A form shows in the first cells, and more would be slow in a wide file.
_SAMPLE = 200
_DATE_NAME = re.compile(r"dat(?:e|um)|fecha|admitted|discharged|enrol|(?:^|[\W_])(?:dob|dod|dt)(?:$|[\W_])|日")


def ambiguity_remarks(column: "pd.Series[Any]", entry: Entry, is_sheet: bool) -> Notes:
    """Statistics programs count days from another start than a spreadsheet does."""
    notes = _tick_or_blank(column) if entry.blank_means_no is None else []
    if isinstance(column.dtype, pd.CategoricalDtype) and entry.read_as is None:
        notes += _other_forms(column)
        notes += _initials(column, entry) if len(column.cat.categories) <= _MOST_LEVELS else []
    elif is_sheet and entry.read_as is None and column.dtype.kind in "iuf":
        notes += _numbered_dates(column)
    return notes


def _numbered_dates(column: "pd.Series[Any]") -> Notes:
    if not _DATE_NAME.search(folded(str(column.name))):
        return []
    texts = pd.Series(list(map(level_text, column.dropna().iloc[:_SAMPLE])), dtype="str")
    if texts.empty or np.isnat(found := forms.dates(texts)).any():
        return []
    day = found[0].astype("datetime64[D]")
    text = f"Column {quoted(column.name)} holds numbers that may be dates: {texts[0]} would be {day}."
    offers = Remedy.of("Read as dates", read_as="date"), Remedy.of("Keep the numbers", read_as="number")
    return [Remark(text, "codebook", str(column.name), offers=offers)]


def _tick_or_blank(column: "pd.Series[Any]") -> Notes:
    if column.dtype.kind == "f":
        values = column.to_numpy()
        is_ticks = (
            not (np.abs(values[:_SAMPLE] - 1) > 0).any() and np.fmin.reduce(values) == np.fmax.reduce(values) == 1
        )
    else:
        is_few = isinstance(column.dtype, pd.CategoricalDtype) and 0 < len(column.cat.categories) < 4
        is_ticks = is_few and all(map(is_tick, coded_levels(column)[1]))
    if not is_ticks or not (blanks := int(column.isna().sum())):
        return []
    text = (
        f"Column {quoted(column.name)} holds only {quoted(level_text(column.dropna().iloc[0]))} and blanks. The "
        f"{counted(blanks, 'blank')} count as missing, unless you say in the codebook that blank means no."
    )
    offers = Remedy.of("Blank means no", blank_means_no=True), Remedy.of("Blank is missing", blank_means_no=False)
    # A column with hardly a value is more often a question that few were asked.
    return [Remark(text, "codebook", str(column.name), is_quiet=blanks > 0.9 * len(column), offers=offers)]


def _other_forms(column: "pd.Series[Any]") -> Notes:
    name, levels = str(column.name), column.cat.categories[:_SAMPLE]
    if not (texts := [level for level in levels if re.search("[0-9] ?[+:] ?[0-9]", level)]):
        return []
    answers = pd.Series([level for level in levels if not is_non_answer(level)], dtype="str")
    if is_clock := bool(pd.notna(forms.hours(answers)).all()):
        meaning, offers = "hours and minutes", [Remedy.of("Read as hours", read_as="hours")]
    elif pd.notna(forms.sums(answers)).all():
        meaning, offers = "two grades to add, as in a Gleason score", [Remedy.of("Add the two", read_as="sum")]
        if pd.notna(forms.weeks(answers)).all() and "gleason" not in folded(name):
            meaning, offers = (
                f"weeks and days, or {meaning}",
                [Remedy.of("Weeks and days", read_as="weeks+days"), *offers],
            )
    else:
        return []
    text = f"Column {quoted(name)} holds values such as {quoted(texts[0])}, which may be {meaning}."
    text += " It takes no cutoff until you say so in the codebook."
    offers.append(Remedy.of("Keep as levels", read_as="levels"))
    return [Remark(text, "codebook", name, is_quiet=is_clock, offers=tuple(offers))]


def _initials(column: "pd.Series[Any]", entry: Entry) -> Notes:
    """“M” or “Mal.” beside the one word that starts so."""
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
    text = f"Column {quoted(column.name)} has {named}. They count as different levels, unless you merge them"
    offers = (
        Remedy.of("Merge them", labels=labels | pairs),
        Remedy.of("Keep them apart", labels=labels | {short: short for short in pairs}),
    )
    return [
        Remark(f"{text} by giving them the same label in the codebook.", "codebook", str(column.name), offers=offers)
    ]
