"""What a sheet's dates, and the times in its names, say about when a column was measured."""

import itertools
import re
from collections.abc import Iterable, Mapping

import numpy as np

from bmcm_core.method.exact import Floats
from bmcm_core.question.passing import Mask

Dates = Mapping[str, Floats]
"""Each column of dates, in days, and NaN where it is blank."""

_MINUTES = {"min": 1, "h": 60, "d": 1440, "w": 10_080, "mo": 43_830, "y": 525_960}
_A_TIME = re.compile(r"\b(\d+) (min(?:ute)?|h(?:r|our)?|d(?:ay)?|w(?:k|eek)?|mo(?:nth)?|y(?:r|ear)?)s?\b")
# A date with fewer blanks is one that every patient should have, such as that of entry.
_FEW_BLANKS = 0.1
# A longer gap runs from birth, and everything follows that.
_LONGEST_FOLLOW_UP = 15 * 365
# A time that was rounded to months keeps this correlation with its days, which so many patients never reach by chance.
_SAME, _FEWEST_GAPS = 0.99, 10
# Every pair is tried, so this bounds the time.
_MOST_DATES = 20


def minutes_in(words: str) -> int | None:
    """``pain 90 min`` was measured at 90 minutes."""
    if (found := _A_TIME.search(words)) is None:
        return None
    return int(found[1]) * next(minutes for unit, minutes in _MINUTES.items() if found[2].startswith(unit))


def later_events(dates: Dates) -> dict[str, Mask]:
    """Who has each date that only some patients have, and that follows a date which nearly all have."""
    filled = {name: ~np.isnan(days) for name, days in dates.items()}
    starts = [dates[name] for name, has in filled.items() if has.mean() > 1 - _FEW_BLANKS]

    def follows(days: Floats, start: Floats) -> bool:
        gaps = (days - start)[~np.isnan(days - start)]
        return bool(gaps.size and 0 < np.median(gaps) < _LONGEST_FOLLOW_UP)

    return {
        name: has
        for name, has in filled.items()
        if _FEW_BLANKS <= has.mean() <= 1 - _FEW_BLANKS and any(follows(dates[name], start) for start in starts)
    }


def spans_two_dates(values: Floats, dates: Dates) -> bool:
    """Whether they are the time from one of the dates to another, in any unit. An age is too long to be follow-up."""
    for start, end in itertools.permutations(list(dates.values())[:_MOST_DATES], 2):
        known = ~np.isnan(values + (gaps := end - start))
        if known.sum() < _FEWEST_GAPS or not (np.ptp(gaps[known]) and np.ptp(values[known])):
            continue
        if 0 < np.median(gaps[known]) < _LONGEST_FOLLOW_UP and np.corrcoef(values[known], gaps[known])[0, 1] > _SAME:
            return True
    return False


def start_among(names: Iterable[str], dates: Dates) -> str | None:
    """Of two or more dates that make up an outcome, the one on which follow-up began."""
    medians = {name: np.nanmedian(dates[name]) for name in names if name in dates and not np.isnan(dates[name]).all()}
    return min(medians, key=medians.__getitem__) if len(medians) > 1 else None
