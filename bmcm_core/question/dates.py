"""Dates as days since 1970. In a condition a date has one spelling, which no country reads in another way."""

import re
from contextlib import suppress
from datetime import date

from bmcm_core.errors import InputError, quoted

ISO_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
SECONDS_A_DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
YEAR_LAST = re.compile(r"([0-9]{1,2})([./-])([0-9]{1,2})\2(?:[0-9]{2}|[0-9]{4})")


def parse_date(text: str) -> int | None:
    if re.fullmatch(ISO_DATE, text):
        with suppress(ValueError):
            return date.fromisoformat(text).toordinal() - _EPOCH
    return None


def date_text(days: int) -> str:
    return date.fromordinal(min(max(days + _EPOCH, 1), date.max.toordinal())).isoformat()


def refuse_other_dates(text: str) -> None:
    """Says what is wrong with text that looks like a date, and that ``parse_date`` does not read."""
    if re.fullmatch(ISO_DATE, text) and parse_date(text) is None:
        raise InputError(f"The calendar has no day {quoted(text)}. Write a date as year-month-day, such as 2021-07-01.")
    if parts := YEAR_LAST.fullmatch(text):
        is_open = int(parts[1]) != int(parts[3]) and max(int(parts[1]), int(parts[3])) <= 12
        fault = "could have the day or the month first" if is_open else "does not start with its year"
        raise InputError(f"The date {quoted(text)} {fault}. Write it as year-month-day, such as 2021-07-01.")
