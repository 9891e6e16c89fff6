"""An event within a time, from whether it happened and how long each patient was followed."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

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


class FollowUp(NamedTuple):
    """Patients by what is known of them at the horizon. ``risk`` is the Kaplan–Meier estimate of the event by then."""

    events: int
    event_free: int
    cut_short: int
    unrecorded: int
    risk: float


def follow_up(
    within: Within, event: "pd.Series[Any]", time: "pd.Series[Any]", people: NDArray[np.int64] | None
) -> FollowUp:
    people = np.ones(len(time), np.int64) if people is None else people
    outcome, times = event_within(within, event, time).to_numpy(), exact_numbers(time)
    missing = evaluate_leaf(within.event, event).missing
    is_short = np.isnan(outcome) & (times >= 0) & (True if missing is None else ~missing)
    is_early = is_short | (outcome == 1)
    events, event_free, cut_short = (int(people @ rows) for rows in (outcome == 1, outcome == 0, is_short))
    places = np.unique(times[is_early], return_inverse=True)[1]
    leaving, failing = (np.bincount(places, (people * rows)[is_early]) for rows in (is_early, outcome == 1))
    at_risk = event_free + leaving[::-1].cumsum()[::-1]
    risk = 1 - float(np.prod(1 - failing / at_risk.clip(min=1)))
    return FollowUp(events, event_free, cut_short, int(people.sum()) - events - event_free - cut_short, risk)
