"""An event within a time, from whether it happened and how long each patient was followed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, quoted
from bmcm_core.question.conditions import Derived, Flag, Within
from bmcm_core.question.dates import SECONDS_A_DAY
from bmcm_core.question.passing import Mask, evaluate_leaf
from bmcm_core.question.values import exact_numbers, holds_dates, seconds


class Followed(NamedTuple):
    """Each row's time to the event, or to the end of follow-up. It is NaN where the row says nothing of the horizon.

    With ``is_absence``, the outcome is that the event did not happen. In a sample, a row ``stands_for`` so many others.
    """

    within: Within
    times: NDArray[np.float64]
    happened: Mask
    is_absence: bool = False
    stands_for: NDArray[np.float64] | None = None

    @property
    def has_event(self) -> Mask:
        return self.happened & (self.times <= self.within.horizon)

    @property
    def is_censored(self) -> Mask:
        return ~self.happened & (self.times < self.within.horizon)

    def among(self, rows: Any) -> "Followed":
        stands_for = None if self.stands_for is None else self.stands_for[rows]
        return self._replace(times=self.times[rows], happened=self.happened[rows], stands_for=stands_for)

    def outcome(self, index: "pd.Index[Any]") -> "pd.Series[Any]":
        """1 if it happened by the horizon, 0 if the patient was followed that long without it, and else missing."""
        known = [self.has_event, self.times >= self.within.horizon]
        return pd.Series(np.select(known, [1.0, 0.0], np.nan), index, name=Derived.of(self.within))


def followed(within: Within, find: Callable[[str], "pd.Series[Any]"]) -> Followed:
    """``find`` gives a column by its name."""
    event, time = find(within.event.column), find(within.time)
    happened, missing = evaluate_leaf(within.event, event)
    within = replace(within, event=replace(within.event, column=str(event.name)), time=str(time.name))
    is_dated = holds_dates(event) and within.event == Flag(within.event.column)
    if within.until:
        within = replace(within, until=str((until := find(within.until)).name))
        ends = np.where(happened, seconds(event), _moments(until)) if is_dated else _moments(until)
        times = (ends - _moments(time)) / SECONDS_A_DAY
    elif holds_dates(time):
        raise InputError(
            f"Column {quoted(time.name)} holds dates, not a length of time. Add the date of the last contact, as in "
            "died within 30 of admitted until last_seen."
        )
    else:
        times = exact_numbers(time)
    if missing is not None:
        # An event with a date of its own may have come at any time before the last contact.
        is_open = missing & (is_dated | (times <= within.horizon))
        happened, times = happened & ~missing, np.where(is_open, np.nan, times)
    return Followed(within, np.where(times < 0, np.nan, times), happened)


def _moments(column: "pd.Series[Any]") -> NDArray[np.float64]:
    if not holds_dates(column):
        raise InputError(
            f"With “until”, follow-up runs from one date to another, and column {quoted(column.name)} holds no dates."
        )
    return seconds(column)
