"""The cells of a column of dates that hold no date. A blank says that there was no event, and they may not."""

import re

import pandas as pd

from bmcm_core.data.codebook.entries import Entry
from bmcm_core.data.codebook.forms import LAST_SHORT_YEAR, PLACEHOLDER
from bmcm_core.data.reader import raw
from bmcm_core.data.reader.raw import Notes, Remark, Remedy
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.question.words import folded, stands_for_nothing


def cells_named(cells: "pd.Series[str]") -> str:
    return raw.cells_named(list(zip(cells.index[:4], cells.iloc[:4], strict=True)), len(cells))


def _says_unknown(text: str) -> bool:
    return text.startswith("#") or (stands_for_nothing(text) and "applicable" not in folded(text))


def _may_mean_no_event(cells: "pd.Series[str]") -> list[str]:
    """Such as “alive” or 9999-09-09, but not “unknown” or “Mar 2020”."""
    words = (text for text in cells.unique() if PLACEHOLDER.match(text) or not re.search("[0-9]", text))
    return [text for text in words if not _says_unknown(text)]


def unknown(odd: "pd.Series[str]", emptied: "pd.Series[str]", as_format: int) -> "pd.Index[int]":
    """The rows whose event is unknown. A code that is declared missing is a blank, unless it says “unknown”."""
    unread = odd if as_format > 3 else odd[~odd.isin(_may_mean_no_event(odd))]
    return unread.index.union(emptied.index[emptied.isin(list(filter(_says_unknown, emptied.unique())))])


def remarks(name: str, read: "pd.Series[str]", odd: "pd.Series[str]", entry: Entry, as_format: int) -> Notes:
    notes: Notes = []
    if short := next((text for text in read.iloc[:200] if not re.search("[0-9]{3}", text)), None):
        text = f"Column {quoted(name)} has years of two digits, as in {quoted(short)}. Those up to "
        text += f"{LAST_SHORT_YEAR} are read as 20{LAST_SHORT_YEAR} or before, and the others as 19xx."
        notes.append(Remark(text, None, name, is_quiet=True))
    if len(odd):
        text = f"Column {quoted(name)} has no date in {counted(len(odd), 'cell')}: {cells_named(odd)}. Such a cell is"
        doubtful, offers = _may_mean_no_event(odd), []
        if doubtful and as_format > 3:
            text += f" missing, and not a blank. Does {listed(map(quoted, doubtful), 4)} mean that there was no event?"
            offers.append(Remedy.of("It means no event", missing=[*(entry.missing or ()), *doubtful]))
        else:
            text += " missing. Correct it in the file, if you can."
        notes.append(Remark(text, "codebook" if offers else None, name, offers=tuple(offers)))
    return notes
