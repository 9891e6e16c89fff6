"""An event within a time, from whether it happened and how long each patient was followed."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.errors import InputError, quoted
from bmcm_core.question.conditions import Derived, Within
from bmcm_core.question.passing import evaluate_leaf
from bmcm_core.question.values import exact_numbers, holds_dates


def event_within(within: Within, event: "pd.Series[Any]", time: "pd.Series[Any]") -> "pd.Series[Any]":
    """1 if it happened by then, 0 if the patient was followed that long without it, and else missing."""
    if holds_dates(time):
        raise InputError(
            f"Column {quoted(time.name)} holds dates, not a length of time. "
            "Subtract the date on which follow-up began, as in died within 30 of last_seen - admitted."
        )
    within = Within(replace(within.event, column=str(event.name)), within.horizon, str(time.name))
    times, (happened, missing) = exact_numbers(time), evaluate_leaf(within.event, event)
    is_known = np.ones(len(times), bool) if missing is None else ~missing
    yes = is_known & happened & (times >= 0) & (times <= within.horizon)
    no = (times > within.horizon) | (is_known & ~happened & (times == within.horizon))
    return pd.Series(np.select([yes, no], [1.0, 0.0], np.nan), event.index, name=Derived.of(within))
