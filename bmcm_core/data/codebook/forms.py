"""Cells that write a quantity in parts: dates, durations, weeks+days and blood pressures.

Each function takes a column's distinct texts, and gives NaN or NaT for those of another form.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bmcm_core.data.reader.numerals import Floats

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = (
    r"(?:[ T:]|, )(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9])(?:\.[0-9]+)?)?"
    r" ?(?P<half>[ap]m)?(?:z|utc|[+-][0-9]{2}:?[0-9]{2})?"
)
_DAY, _MONTH, _YEAR = "(?P<day>[0-9]{1,2})", "(?P<month>[0-9]{1,2})", "(?P<year>[0-9]{4}|[0-9]{2})"
_NAMED_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_UNAMBIGUOUS = (
    f"(?P<year>[0-9]{{4}})[-/.年]{_MONTH}[-/.月]{_DAY}日?",
    f"{_DAY}[-/. ]*{_NAMED_MONTH}[-/ ]?{_YEAR}",
    f"{_NAMED_MONTH} {_DAY},? {_YEAR}",
)
_IN_ORDER = {"day first": f"{_DAY}[-/.] ?{_MONTH}[-/.] ?{_YEAR}", "month first": f"{_MONTH}[-/.]{_DAY}[-/.]{_YEAR}"}
_COMPACT = "^([0-9]{4})([0-9]{2})([0-9]{2})(?:([0-9]{2})([0-9]{2})(?:[0-9]{2})?)?$"
# A spreadsheet's count of days, in which 2021-07-01 is 44378: from 1927 to 2091, or at any time.
SERIAL, ANY_SERIAL = r"[1-6][0-9]{4}(?:\.[0-9]+)?", r"[0-9]{3,5}(?:\.[0-9]+)?"
# Excel reads the years 00 to 29 as 2000 to 2029, and the others as 1930 to 1999.
LAST_SHORT_YEAR = 29
# Beyond these a date is a code for “unknown”, such as 9999-09-09. Anonymised data is shifted up to about 2210.
_EARLIEST, _LATEST = np.datetime64("1800"), np.datetime64("2300")
# Spreadsheets and databases write these days where there is no date.
_FILLERS = np.array(["1899-12-30", "1899-12-31", "1900-01-01", "2099-12-31", "2100-01-01"], "datetime64[s]")
_SHEET_EPOCH = np.datetime64("1899-12-30", "s")


def _parts(texts: "pd.Series[str]", pattern: str) -> dict[str, Floats]:
    """Each named group as a number: NaN where the text does not fit, and 0 for a group that is left out."""
    found = pc.extract_regex(pa.chunked_array(pa.array(texts)), f"(?i)^(?:{pattern})$").combine_chunks()
    words = {"": 0, "am": 1, "pm": 2} | {month: number for number, month in enumerate(_MONTHS, 1)}
    parts = {}
    for group, values in zip(found.type, found.flatten(), strict=True):
        places, distinct = pd.factorize(values.to_pandas())
        parts[group.name] = np.array([*(words.get(text.lower(), text) for text in distinct), np.nan], float)[places]
    return parts


def dates(texts: "pd.Series[str]", order: str = "date", serial: str = SERIAL) -> NDArray[np.datetime64]:
    """Without an ``order``, 03/04/2021 is no date. A time zone is dropped, which keeps the time on the local clock."""
    found = _as_written(texts, order, serial)
    return np.where(_is_filler(found) | texts.str.startswith("0001").to_numpy(bool), np.datetime64("NaT"), found)


def placeholders(texts: "pd.Series[str]") -> NDArray[np.bool_]:
    """Which texts only stand in for a missing date, such as 9999-09-09, 01/01/1900 or 0."""
    found = texts.str.fullmatch(r"0[0\W]*|0001\W.*|[89\W]{8,10}").to_numpy(bool, copy=True)
    if (is_far := texts.str.contains("1899|1900|2099|2100|[2-9]999|8888").to_numpy(bool)).any():
        found[is_far] |= np.any([_is_filler(_as_written(texts[is_far], order, SERIAL)) for order in _IN_ORDER], axis=0)
    return found


def _is_filler(found: NDArray[np.datetime64]) -> NDArray[np.bool_]:
    return (found < _EARLIEST) | (found >= _LATEST) | np.isin(found, _FILLERS)


def _as_written(texts: "pd.Series[str]", order: str, serial: str) -> NDArray[np.datetime64]:
    with suppress(pa.ArrowInvalid):
        return np.asarray(pc.cast(pa.array(texts), pa.timestamp("s")).to_numpy(zero_copy_only=False))
    texts = texts.str.replace(_COMPACT, r"\1-\2-\3 \4:\5", regex=True).str.removesuffix(" :")
    found = np.full(len(texts), "NaT", "datetime64[s]")
    is_serial = texts.str.fullmatch(serial).to_numpy(bool)
    found[is_serial] = _SHEET_EPOCH + (texts[is_serial].astype(float).to_numpy() * 86_400).round().astype("m8[s]")
    patterns = (*_UNAMBIGUOUS, _IN_ORDER[order]) if order in _IN_ORDER else _UNAMBIGUOUS
    for pattern in patterns:
        if (is_open := np.isnat(found)).any():
            found[is_open] = _moments(**_parts(texts[is_open], f"{pattern}(?:{_TIME})?"))
    return found


def _moments(
    year: Floats, month: Floats, day: Floats, hour: Floats, minute: Floats, second: Floats, half: Floats
) -> NDArray[np.datetime64]:
    year = year + np.select([year <= LAST_SHORT_YEAR, year < 100], [2000, 1900])
    hour = np.where(half > 0, hour % 12 + 12 * (half - 1), hour)
    months = np.nan_to_num(12 * (year - 1970) + month - 1).astype(np.int64).astype("datetime64[M]")
    seconds = np.nan_to_num(((24 * (day - 1) + hour) * 60 + minute) * 60 + second).astype(np.int64)
    moments = months + seconds.astype("timedelta64[s]")
    is_real = (month >= 1) & (month <= 12) & (hour < 24) & (moments.astype("datetime64[M]") == months)
    return np.where(is_real, moments, np.datetime64("NaT"))


def hours(texts: "pd.Series[str]") -> Floats:
    """``6:30``, ``26:30:00`` or ``1 day, 2:30:00``"""
    pattern = r"(?:(?P<d>[0-9]+) days?,? )?(?P<h>[0-9]+):(?P<m>[0-5][0-9])(?::(?P<s>[0-5][0-9](?:\.[0-9]+)?))?"
    days, hour, minute, second = _parts(texts, pattern).values()
    return (((24 * days + hour) * 60 + minute) * 60 + second) / 3600


def weeks(texts: "pd.Series[str]") -> Floats:
    """``34+2``, ``34w2d``, ``34 2/7``, or whole weeks."""
    pattern = r"(?P<w>[0-9]{1,2}) ?(?:w(?:ks?|eeks?)?)?(?:(?: ?\+ ?| |w)(?P<d>[0-6])(?:/7| ?d(?:ays?)?)?)?"
    whole, days = _parts(texts, pattern).values()
    return whole + days / 7


def sums(texts: "pd.Series[str]") -> Floats:
    """``3+4``, ``3+4=7``, or the sum itself."""
    first, second = _parts(texts, r"(?P<a>[0-9]{1,2})(?: ?\+ ?(?P<b>[0-9]{1,2})(?: ?= ?[0-9]+)?)?").values()
    return first + second


def pressures(texts: "pd.Series[str]") -> dict[str, Floats]:
    return _parts(texts, r"(?P<systolic>[0-9]{2,3}) ?/ ?(?P<diastolic>[0-9]{1,3})(?: ?mm ?hg)?")


FORMS: dict[str, Callable[["pd.Series[str]"], NDArray[Any]]] = {
    **{order: partial(dates, order=order) for order in ("date", *_IN_ORDER)},
    "days": lambda texts: hours(texts) / 24,
    "hours": hours,
    "weeks+days": weeks,
    "sum": sums,
    "pressure": lambda texts: pressures(texts)["systolic"],
}
UNITS = {"days": "days", "hours": "hours", "weeks+days": "weeks"}
