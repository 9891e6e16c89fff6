"""Outcomes with a follow-up time: their Kaplan–Meier estimates, and a proposal for their horizon."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from bmcm_core.data.profiles import profile_column
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.columns import Followed, find_column, followed
from bmcm_core.question.conditions import (
    Condition,
    Flag,
    Group,
    Leaf,
    Within,
    columns_of,
    earliest,
    leaves,
    negate,
    recipe_of,
)
from bmcm_core.question.evaluation import answers
from bmcm_core.question.leaf_evaluation import Mask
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


def followed_outcome(frame: pd.DataFrame, outcome: Condition) -> Followed | None:
    """The follow-up behind an outcome.

    Events that are joined by OR and share a horizon are one composite event, which comes with the first of them. Any
    other mixture has no Kaplan–Meier estimate.
    """
    is_absence = all(isinstance(leaf, Flag) and leaf.negated for leaf in leaves(outcome))
    event = negate(outcome) if is_absence else outcome
    parts = []
    for part in event.members if isinstance(event, Group) and event.needed == 1 else [event]:
        if not (isinstance(part, Flag) and not part.negated and isinstance(within := recipe_of(part.column), Within)):
            return None
        parts.append(followed(within, partial(find_column, frame)))
    if len({part.within.horizon for part in parts}) > 1:
        return None
    if len(parts) == 1:
        return parts[0]._replace(is_absence=is_absence)
    first_event = np.min([np.where(part.has_event, part.times, np.inf) for part in parts], axis=0)
    happened, last_seen = np.isfinite(first_event), np.min([part.times for part in parts], axis=0)
    return Followed(parts[0].within, np.where(happened, first_event, last_seen), happened, is_absence)


def _life_table(patients: Followed, weights: NDArray[Any] | None) -> tuple[NDArray[Any], ...]:
    """The distinct times, and at each: those at risk, those who leave, and those who leave with the event."""
    people = np.ones(len(patients.times)) if weights is None else weights
    rows = ~np.isnan(patients.times) & (people > 0)
    places, times = pd.factorize(patients.times[rows], sort=True)
    leaving = np.bincount(places, people[rows], len(times))
    failing = np.bincount(places, (people * patients.happened)[rows], len(times))
    return times, leaving[::-1].cumsum()[::-1], leaving, failing


def kaplan_meier(patients: Followed, weights: NDArray[Any] | None) -> tuple[float, float]:
    """The risk by the horizon, and its effective sample size.

    That size is the number of uncensored patients whose binomial variance would equal Greenwood's. If the last patient
    leaves before the horizon, the risk stays where it was then.
    """
    times, at_risk, leaving, failing = _life_table(patients, weights)
    early = times <= patients.within.horizon
    at_risk, failing = at_risk[early], failing[early]
    survival = float(np.prod(1 - failing / at_risk))
    if not 0 < survival < 1:
        return 1 - survival, float(failing.sum() or leaving[times >= patients.within.horizon].sum())
    return 1 - survival, (1 - survival) / survival / float((failing / (at_risk * (at_risk - failing))).sum())


def follow_up(patients: Followed, weights: NDArray[Any] | None) -> FollowUp:
    times, at_risk, leaving, failing = _life_table(patients, weights)
    horizon = patients.within.horizon
    events, censored = int(failing[times <= horizon].sum()), int((leaving - failing)[times < horizon].sum())
    event_free = int(leaving.sum()) - events - censored
    unrecorded = int((len(patients.times) if weights is None else weights.sum()) - leaving.sum())
    halved = times[np.cumprod(1 - (leaving - failing) / at_risk) <= 0.5]
    # Past the last patient's time, the estimate is known only if that patient had the event.
    is_reached = event_free > 0 or (events > 0 and failing[-1] == leaving[-1])
    risk, size = kaplan_meier(patients, weights) if is_reached else (None, 0)
    interval = None if risk is None else _log_log_interval(risk, size)
    return FollowUp(events, event_free, censored, unrecorded, risk, interval, float(halved[0]) if halved.size else None)


def _log_log_interval(risk: float, size: float) -> tuple[float, float] | None:
    if not 0 < (survival := 1 - risk) < 1:
        return None
    spread = math.sqrt(risk / (survival * size)) / -math.log(survival)
    low, high = (1 - survival ** math.exp(special.ndtri(share) * spread) for share in (0.025, 0.975))
    return low, high


def proposed_within(frame: pd.DataFrame, event: Leaf, time: str) -> Within:
    """The event within a horizon that about half of the patients reach.

    If ``time`` is a start date, follow-up ends at the later date that most patients have.
    """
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
    """Ends follow-up at the event's own date too, if another column holds it.

    Some sheets have the date of the event in one column, and the last contact of the other patients in another.
    """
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
    fitting = {name: days[~np.isnan(days)] for name, days in dates.items() if fills_the_gaps(~np.isnan(days))}
    if not fitting:
        return within
    # Several columns may fit, such as the dates of relapse and of death. Take the fullest, and then the latest.
    own = max(fitting, key=lambda name: (len(fitting[name]), np.median(fitting[name])))
    return replace(within, until=str(find_column(frame, earliest([own, within.until])).name))
