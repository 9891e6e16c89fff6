"""The cells of a column of dates that hold no date. A blank says that there was no event, and they may not."""

import re

import pandas as pd

from bmcm_core.data.codebook import forms
from bmcm_core.data.codebook.entries import Entry
from bmcm_core.data.reader.raw import Notes, Remark, Remedy
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.question.words import folded, stands_for_nothing


def _says_unknown(text: str) -> bool:
    return text.startswith("#") or (stands_for_nothing(text) and "applicable" not in folded(text))


def _may_mean_no_event(cells: "pd.Series[str]") -> list[str]:
    """Such as “alive” or 9999-09-09, but not “unknown” or “Mar 2020”."""
    texts = cells.drop_duplicates()
    words = texts[forms.placeholders(texts) | ~texts.str.contains("[0-9]")] if len(texts) else ()
    return [text for text in words if not _says_unknown(text)]


def unknown(odd: "pd.Series[str]", emptied: "pd.Series[str]", form: str, as_format: int) -> "pd.Index[int]":
    """The rows whose event is unknown. Declared missing, a word or a code is a blank, but a broken date is not."""
    unread = odd if as_format > 3 else odd[~odd.isin(_may_mean_no_event(odd))]
    if emptied.empty:
        return unread.index
    is_code = emptied.str.fullmatch(r"-?[0-9]+") | pd.notna(forms.dates(emptied, form))
    return unread.index.union(emptied.index[~(is_code | emptied.isin(_may_mean_no_event(emptied)))])


def on_short_years(name: str, dates: "pd.Series[str]") -> Notes:
    short = next((text for text in dates.iloc[:200] if not re.search("[0-9]{3}", text)), None)
    text = f"Column {quoted(name)} has years of two digits, as in {quoted(short)}. Those up to "
    text += f"{forms.LAST_SHORT_YEAR} are read as 20{forms.LAST_SHORT_YEAR} or before, and the others as 19xx."
    return [Remark(text, None, name, is_quiet=True)] if short else []


def on_odd_cells(name: str, odd: "pd.Series[str]", named: str, entry: Entry, as_format: int) -> Notes:
    text = f"Column {quoted(name)} has no date in {counted(len(odd), 'cell')}: {named}. Such a cell is missing"
    if as_format > 3 and (doubtful := _may_mean_no_event(odd)):
        text += f", and not a blank. Does {listed(map(quoted, doubtful), 4)} mean that there was no event?"
        offer = Remedy.of("It means no event", missing=[*(entry.missing or ()), *doubtful])
        return [Remark(text, "codebook", name, offers=(offer,))]
    return [Remark(f"{text}. Correct it in the file, if you can.", None, name)] if len(odd) else []
