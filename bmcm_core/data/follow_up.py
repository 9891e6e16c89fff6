"""What a follow-up study shows while it counts the censored patients too: the Kaplan–Meier estimates."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from bmcm_core.data.profile import profile_column
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.columns import find_column, patient_counts
from bmcm_core.question.conditions import Leaf, Within, columns_of, earliest
from bmcm_core.question.evaluation import answers
from bmcm_core.question.events import followed
from bmcm_core.question.passing import Mask
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import holds_dates, numbers

# In days: from a week to ten years, as studies report them.
_USUAL_HORIZONS = (7, 30, 90, 180, 365, 730, 1096, 1826, 3652)


class FollowUp(NamedTuple):
    """Patients by what is known of them at the horizon, and the event's ``risk`` by then.

    ``interval`` is the risk's, at 95%, by Greenwood's variance on the log–log scale. ``median`` is the median
    follow-up, by the reverse Kaplan–Meier method. Each is None where the patients do not give it.
    """

    events: int
    event_free: int
    censored: int
    unrecorded: int
    risk: float | None
    interval: tuple[float, float] | None
    median: float | None


def follow_up(frame: pd.DataFrame, within: Within, count: str | None, among: Mask | None = None) -> FollowUp:
    _, times, happened = followed(within, partial(find_column, frame))
    people = patient_counts(frame, count)
    people = (np.ones(len(frame), np.int64) if people is None else people) * (True if among is None else among)
    rows = ~np.isnan(times) & (people > 0)
    distinct, places = np.unique(times[rows], return_inverse=True)
    leaving, failing = (np.bincount(places, (people * each)[rows]) for each in (rows, happened))
    at_risk, early = leaving[::-1].cumsum()[::-1], distinct <= within.horizon
    events, censored = int(failing[early].sum()), int((leaving - failing)[distinct < within.horizon].sum())
    event_free, unrecorded = int(leaving.sum()) - events - censored, int(people[~rows].sum())
    halved = distinct[np.cumprod(1 - (leaving - failing) / at_risk) <= 0.5]
    # Past the last patient's time, the estimate is known only if that patient had the event.
    is_reached = event_free > 0 or (events > 0 and failing[-1] == leaving[-1])
    risk, interval = _risk(failing[early], at_risk[early]) if is_reached else (None, None)
    return FollowUp(events, event_free, censored, unrecorded, risk, interval, float(halved[0]) if halved.size else None)


def _risk(failing: NDArray[Any], at_risk: NDArray[Any]) -> tuple[float, tuple[float, float] | None]:
    survival = float(np.prod(1 - failing / at_risk))
    if not 0 < survival < 1:
        return 1 - survival, None
    spread = math.sqrt((failing / (at_risk * (at_risk - failing))).sum()) / -math.log(survival)
    low, high = (1 - survival ** math.exp(special.ndtri(share) * spread) for share in (0.025, 0.975))
    return 1 - survival, (low, high)


def proposed_within(frame: pd.DataFrame, event: Leaf, time: str) -> Within:
    """A horizon that about half the patients reach. From a start date, follow-up ends at the fullest, latest date."""
    if not holds_dates(start := find_column(frame, time)):
        middle = profile_column(start).round_median
        return Within(event, middle if middle > 0 else 1, time)
    others = (name for name in frame.columns if name not in (time, *columns_of(event)) and holds_dates(frame[name]))
    gaps = {name: pd.Series(numbers(frame[name]) - numbers(start)).dropna() for name in others}
    if not (later := {name: (len(days), days.median()) for name, days in gaps.items() if (days > 0).any()}):
        raise InputError(f"No other date follows {quoted(time)}. Choose the date on which follow-up began.")
    # A date that only those with the event have cannot end the follow-up of the others.
    event_free = answers(event, frame).no
    ends_all = {name: bool((event_free & ~np.isnan(numbers(frame[name]))).any()) for name in later}
    until = max(later, key=lambda name: (later[name][1] > 0, ends_all[name], *later[name]))
    horizon = max((days for days in _USUAL_HORIZONS if days <= later[until][1]), default=1)
    return with_the_events_own_date(frame, Within(event, horizon, time, until))


def with_the_events_own_date(frame: pd.DataFrame, within: Within) -> Within:
    """For a sheet that has the date of the event in one column, and that of the others' last contact in another."""
    if holds_dates(find_column(frame, within.event.column)):
        return within
    has_event = answers(within.event, frame).yes
    has_end = ~np.isnan(numbers(find_column(frame, within.until)))

    def fills_the_gaps(has_date: Mask) -> bool:
        is_the_events = any(not (has & ~has_event).any() for has in (has_date, has_end))
        return bool(has_date.any() and is_the_events and not (has_date & has_end).any())

    dates = {
        str(name): numbers(cells) for name, cells in frame.items() if name not in within.columns and holds_dates(cells)
    }
    if not (fitting := {name: days[has] for name, days in dates.items() if fills_the_gaps(has := ~np.isnan(days))}):
        return within
    # A relapse may have been dated only in those who died, too. The event's own date is fuller, or later.
    own = max(fitting, key=lambda name: (len(fitting[name]), np.median(fitting[name])))
    return replace(within, until=str(find_column(frame, earliest([own, within.until])).name))


def population_prevalence(frame: pd.DataFrame, scenario: Scenario) -> float | None:
    """The one that was given. Or else the Kaplan–Meier risk, where leaving out the censored would overstate it."""
    if scenario.prevalence is not None or (within := scenario.timed) is None:
        return scenario.prevalence
    found = follow_up(frame, within, scenario.count)
    return found.risk if found.censored and found.events and found.event_free else None
