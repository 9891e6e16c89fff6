"""Which columns a search leaves out, and why. The main reason is target leakage: a value that is known only later.

Only an unmistakable name decides alone. A vague one, such as ``time`` or ``status``, needs the data to agree.
"""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bmcm_core.data.codebook import forms
from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.codebook.proposals import FIRST_COMPACT_DATE
from bmcm_core.data.profiles import hints_for
from bmcm_core.formatting import plain
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.measures import Z_95
from bmcm_core.method.operator_rows import Floats, Places
from bmcm_core.progress import Progress, silent
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Flag, Threshold, columns_of
from bmcm_core.question.formulas import operands
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.settings import Candidates
from bmcm_core.question.values import holds_dates, numbers
from bmcm_core.question.vocabulary import folded
from bmcm_core.reporting.cautions import SMALL_CLASS
from bmcm_core.screening.columns import (
    IDENTIFIER,
    Column,
    drawn,
    each_column,
    known_patients,
    screened,
    separation,
    words_in,
)

Dates = Mapping[str, Floats]
"""Each column of dates, in days, and NaN where it is blank."""

FOLLOW_UP, LATER_EVENT, MEASURED_LATER, COPY, DATE = REASONS = (
    "looks like follow-up time",
    "looks like a later event",
    "looks like a later measurement",
    "looks like the outcome under another name",
    "is a date",
)
NOT_CHOSEN, KNOWN_LATER = "was not among the columns to search", "is known only later"
_ROLE_REASONS = {"patient": IDENTIFIER, "site": "may name the hospital or centre"}
SUSPECT = (*REASONS, *_ROLE_REASONS.values(), KNOWN_LATER)
"""The reasons for which a column that could be searched is left out by default."""

_MINUTES = {"min": 1, "h": 60, "d": 1440, "w": 10_080, "mo": 43_830, "y": 525_960}
_A_TIME = re.compile(r"\b(\d+) (min(?:ute)?|h(?:r|our)?|d(?:ay)?|w(?:k|eek)?|mo(?:nth)?|y(?:r|ear)?)s?\b")
# A date with fewer blanks is one that every patient should have, such as that of entry.
_FEW_BLANKS = 0.1
# A longer gap between two dates is an age, not follow-up.
_LONGEST_FOLLOW_UP = 15 * 365
# A time that was rounded to months still correlates this well with its days. With this many gaps, chance does not.
_SAME_TIME_CORRELATION, _FEWEST_GAPS = 0.99, 10
# Every pair of dates is tried, so this bounds the time.
_MOST_DATES = 20


def _pattern(*parts: str) -> re.Pattern[str]:
    """Whole words, in a name whose words are joined by spaces."""
    return re.compile(rf"\b(?:{'|'.join(parts)})\b", re.MULTILINE)


_UNITS = "d|days?|weeks?|wks?|m|mos?|months?|y|yrs?|years?"
# Overall, progression-free, disease-free survival and so on.
_ENDPOINTS = "os|pfs|dfs|rfs|efs|dss|dmfs|ttp|ttr|tte"
# These put even a relapse or a death before the decision, as in “prior relapse” or “risk of death”.
_EARLIER = _pattern(
    r"prior|previous|prev|past|history|hist|hx|family|fam|mother\w*|father\w*|parent\w*|risk|predicted",
    r"(?:post )?menopaus\w*|(?:after|post|from) (?:onset|symptoms?)",
)
# Words for what is usually known at the start. They outweigh a vague name, but not one that names a later time.
_USUAL_AT_THE_START = _pattern(
    r"baseline|bl|base|pre|preop|before|since|onset|age|admission|diag ?time|symptoms?|smok\w*|marital|performance",
    r"er|pr|her|hiv|score",
)
_LABORATORY_TIME = _pattern(
    r"pro ?time|\w*thromb\w*|a?ptt?|bleed\w*|clot\w*|coag\w*|refill|reaction|transit|doubling|decel\w*|peak",
    r"ischa?emi\w*|sleep|exercise|walk\w*|door|qt\w*",
)
_FOLLOW_UP = _pattern(
    r"follow\w*|fu|fup|fu ?time|len ?fol|surv\w*|los|stay|last (?:contact|seen|visit|alive|follow\w*)",
    rf"(?:time|{_UNITS}) (?:to|until|till)|^(?:{_ENDPOINTS})(?: ?time| (?:{_UNITS}))?$|^(?:time|t) ?\d?$",
)
# The time since onset is shorter in the gravest cases too, so it would pass for follow-up.
_OF_THE_ILLNESS = _pattern(r"onset|symptoms?")
_STAY = _pattern(r"los|stay|fu|fup")
_NAMED_TIME = _pattern(r"\w*times?|time\w+|^t[a-z]$")
_MAYBE_A_TIME = _pattern(rf"^(?:{_UNITS})|days\w*|weeks|months|years|dur|duration|stop|exit|end")
_EVENT = _pattern(
    r"deaths?|died|dead|deceased|dth|mortality|alive|surviv\w*|vital status|cens(?:or\w*)?|relapsed?|recur\w*",
    rf"progress\w*|re ?adm\w*|re ?hosp\w*|outcome|endpoint|complications?|^(?:{_ENDPOINTS})(?: (?:status|event))?$",
)
_MAYBE_AN_EVENT = _pattern(r"\w*stat|\w*status|events?|delta|response|remission|fail\w*|cause|discharged?")
_AFTERWARDS = _pattern(
    r"post ?op\w*|post|after|final|pod \d+|follow ?up|last contact|(?:at|of) discharge|discharge date",
    rf"[1-9]\d* (?:{_UNITS}) later|(?:day|week|month) [1-9]\d*",
)
# With these parts removed, an event and its time have the same name: ``pstat`` and ``ptime``, or ``d2`` and ``t2``.
_TIME_OR_EVENT = re.compile(r"time|status|stat|event|delta|^[td]| ")
# Enough values to tell dates from other numbers.
_DATE_SAMPLE = 200
# A time takes more values than a score does.
_FEWEST_TIMES = 10
# The shortest follow-up lies far below the median, while a laboratory time never lies near 0.
_LOWEST_OVER_MEDIAN = 0.25
# How often a patient with an event was followed for a shorter time than one without. The less a name says, the more
# the data must: few findings known at the start reach 0.8, and hardly any 0.9.
_SHORTER, _FAR_SHORTER, _ENDED = 0.58, 0.8, 0.9
# Follow-up of over five years, in days. No common measurement is a whole number in this range and lower in the ill.
_YEARS_IN_DAYS = 2000, 20_000
# A Youden's J that a status known at the start seldom reaches.
_TIED_TO_THE_OUTCOME = 0.3


def eligible_columns(
    known: Cohort,
    picked: Places,
    codebook: Codebook,
    chosen: Sequence[str] | None = None,
    progress: Progress = silent,
) -> tuple[list[Column], dict[str, str]]:
    """The columns to search, sorted by name, for the ``picked`` patients; and why each other column is left out.

    ``chosen`` columns are searched whatever they look like. By default, the scenario's candidates amend BMCM's choice.
    """
    frame, scenario = known.frame, known.scenario
    columns, reasons = [], {}
    for name, column in each_column(known, progress):
        if isinstance(column, str):
            reasons[name] = column
        else:
            columns.append(replace(column, values=column.values[picked]))
    judged = np.flatnonzero(known.is_counted[picked])
    rows = picked[judged]
    dates = {str(name): numbers(cells)[known.rows][rows] for name, cells in frame.items() if holds_dates(cells)}
    tested = [replace(column, values=column.values[judged]) for column in columns] if known.is_censored else columns
    suspects = _leaks(tested, known.is_case[rows], codebook, columns_of(scenario.outcome), dates)
    suspects |= {column.name: IDENTIFIER for column in columns if column.is_identifier}
    suspects |= {hint.column: _ROLE_REASONS[role] for role, hint in hints_for(frame, scenario).items() if hint.column}
    suspects |= {column.name: KNOWN_LATER for column in columns if codebook.entry(column.name).known_later}
    ticks, usable = scenario.candidates or Candidates(), {column.name for column in columns}
    wanted = (usable - suspects.keys() | {*ticks.added}) - {*ticks.removed}
    if chosen is not None:
        wanted = {str(find_column(frame, name).name) for name in chosen}
    reasons |= {name: suspects.get(name, NOT_CHOSEN) for name in usable - wanted}
    searched = sorted((column for column in columns if column.name in wanted), key=lambda column: column.name)
    return searched, {name: reasons[name] for name in map(str, frame.columns) if name in reasons}


def left_out(
    frame: pd.DataFrame, scenario: Scenario, codebook: Codebook, progress: Progress = silent
) -> dict[str, str]:
    """What a search would leave out, before it is run."""
    known = known_patients(frame, scenario)
    picked = drawn(known, known.outcome, len(frame.columns), np.random.default_rng(scenario.seed))
    return eligible_columns(known, picked, codebook, None, progress)[1]


def _leaks(
    columns: Sequence[Column], is_case: Mask, codebook: Codebook, outcome: Sequence[str], dates: Dates
) -> dict[str, str]:
    """A reason for each column that is suspect, by its values, its name and its readable name.

    A date is always left out, because every future patient lies on one side of it. An age from two dates is not.
    """
    reasons = {column.name: COPY for column in columns if _is_a_copy(column, is_case)}
    names = {column.name: _name_words(column.name, codebook) for column in columns}
    not_earlier = [column for column in columns if not _says_earlier(names[column.name])]
    may_be_later = [column for column in not_earlier if not _seems_usual(names[column.name])]
    times = [column for column in not_earlier if _is_follow_up(column, names[column.name], is_case, dates)]
    if times:
        # In a sheet that has one follow-up time, other times are mostly those of other events.
        named = (column for column in may_be_later if _NAMED_TIME.search(names[column.name]))
        times += [column for column in named if _could_be_follow_up(column, names[column.name])]
    events = [has for name, has in _later_events(dates).items() if not _is_early(_name_words(name, codebook))]
    outcome_time = min(filter(None, (_minutes_in(_name_words(name, codebook)) for name in outcome)), default=math.inf)
    for column in may_be_later:
        words = names[column.name]
        is_vague = _MAYBE_AN_EVENT.search(words)
        is_named = _EVENT.search(words) or (is_vague and (column.is_dates or _goes_with(column, is_case)))
        if is_named or any(_ends(time, column) for time in times) or any(_marks(column, has) for has in events):
            reasons.setdefault(column.name, LATER_EVENT)
        elif (
            _AFTERWARDS.search(words)
            or (_STAY.search(words) and isinstance(column.start, Threshold))
            or (_minutes_in(words) or 0) >= outcome_time
            or any(_comes_with(column, has) for has in events)
        ):
            reasons.setdefault(column.name, MEASURED_LATER)
    reasons |= {column.name: FOLLOW_UP for column in times}
    reasons = _through_formulas(reasons, list(names), outcome, codebook, dates)
    return reasons | {column.name: DATE for column in columns if column.is_dates or _are_compact_dates(column)}


def _says_earlier(words: str) -> bool:
    """The first word for a time decides: “history of post-op nausea”, but “post-op risk score”."""
    earlier, later = _EARLIER.search(words), _AFTERWARDS.search(words)
    return earlier is not None and (later is None or earlier.start() <= later.start())


def _seems_usual(words: str) -> bool:
    says_later = _EVENT.search(words) or _AFTERWARDS.search(words) or _STAY.search(words)
    return bool(_USUAL_AT_THE_START.search(words)) and not says_later


def _is_early(words: str) -> bool:
    return _says_earlier(words) or _seems_usual(words)


def _are_compact_dates(column: Column) -> bool:
    """In a table that did not come through the reader, 20210701 is still a number."""
    sample = pd.Series(column.values).dropna().iloc[:_DATE_SAMPLE]
    return bool(sample.min() > FIRST_COMPACT_DATE and pd.notna(forms.dates(sample.map(plain).astype("str"))).all())


def _through_formulas(
    reasons: dict[str, str], names: list[str], outcome: Sequence[str], codebook: Codebook, dates: Dates
) -> dict[str, str]:
    """A formula is as suspect as a column in it. The outcome's own columns give it away, but for its start date."""
    inputs = {
        folded(name): [*map(folded, operands(f"({entry.formula})"))]
        for name, entry in codebook.entries.items()
        if entry.formula
    }
    suspect = {folded(name): reason for name, reason in reasons.items()}
    given_away = set(map(folded, outcome))
    for name in reversed(inputs):
        given_away.update(inputs[name] if name in given_away else ())
    start = _start_among(given_away, {folded(name): days for name, days in dates.items()})
    suspect = dict.fromkeys(given_away - {start}, COPY) | suspect
    for name, used in inputs.items():
        if reason := next(filter(None, map(suspect.get, (name, *used))), None):
            suspect[name] = reason
    return {name: reason for name in names if (reason := reasons.get(name) or suspect.get(folded(name)))}


def _name_words(column: str, codebook: Codebook) -> str:
    """The words of the column's name on one line, and those of its readable name on the next."""
    return "\n".join(" ".join(words_in(name)) for name in (column, codebook.entry(column).name or ""))


def _is_a_copy(column: Column, is_case: Mask) -> bool:
    """In a handful of patients a true marker can separate perfectly too, so there a copy must have just two values."""
    fewer = min(is_case.sum(), (~is_case).sum())
    has_two_values = column.start == Flag(column.name) or len(column.levels) == 2
    return screened(column, is_case).gives_away and (has_two_values or fewer >= SMALL_CLASS)


def _could_be_follow_up(column: Column, words: str) -> bool:
    values = column.values[~np.isnan(column.values)]
    if not isinstance(column.start, Threshold) or _LABORATORY_TIME.search(words):
        return False
    if _FOLLOW_UP.search(words) and not _USUAL_AT_THE_START.search(words):
        return len(np.unique(values)) > 2
    return len(np.unique(values)) >= _FEWEST_TIMES and 0 <= values.min() <= _LOWEST_OVER_MEDIAN * np.median(values)


def _is_follow_up(column: Column, words: str, is_case: Mask, dates: Dates) -> bool:
    if not _could_be_follow_up(column, words) or (_seems_usual(words) and _OF_THE_ILLNESS.search(words)):
        return False
    shorter = 1 - separation(column.values, is_case)[0]
    is_a_time = _NAMED_TIME.search(words) or _MAYBE_A_TIME.search(words)
    if _seems_usual(words):
        if is_a_time and shorter >= _FAR_SHORTER:
            return True
    elif _FOLLOW_UP.search(words) or (is_a_time and shorter >= _SHORTER):
        return True
    is_in_days = _YEARS_IN_DAYS[0] < np.nanmax(column.values) < _YEARS_IN_DAYS[1] and not np.nansum(column.values % 1)
    if is_in_days and shorter >= _FAR_SHORTER:
        return True
    return shorter >= _SHORTER and _spans_two_dates(column.values, dates)


def _ends(time: Column, event: Column) -> bool:
    """Whether a yes/no column is the event that stops this time: by their names, or by how much shorter it is then."""
    if not (isinstance(event.start, Flag) or len(event.levels) == 2):
        return False
    own, other = (" ".join(words_in(column.name)) for column in (event, time))
    if _TIME_OR_EVENT.search(own.replace(" ", "")) and _TIME_OR_EVENT.sub("", own) == _TIME_OR_EVENT.sub("", other):
        return True
    known = ~np.isnan(event.values)
    auc, error = separation(time.values[known], event.values[known] > 0)
    return abs(auc - 0.5) >= _ENDED - 0.5 and abs(auc - 0.5) - Z_95 * error >= _FAR_SHORTER - 0.5


def _marks(column: Column, has_date: Mask) -> bool:
    """Whether it is a yes/no column that only says who has the date."""
    sides = [np.unique(column.values[rows]) for rows in (has_date, ~has_date)]
    return all(len(side) == 1 for side in sides) and not np.isnan(sides).any()


def _comes_with(column: Column, has_date: Mask) -> bool:
    """Whether most of those with the date have a value, and no one else has."""
    present = ~np.isnan(column.values)
    return bool(present[has_date].mean() > 0.5 and not present[~has_date].any())


def _goes_with(column: Column, is_case: Mask) -> bool:
    """Whether one of its few values is far more common on one side of the outcome."""
    values, places = np.unique(column.values, return_inverse=True)
    cases, controls = (np.bincount(places[side], minlength=len(values)) / side.sum() for side in (is_case, ~is_case))
    return len(values) < _FEWEST_TIMES and bool(np.abs(cases - controls).max() >= _TIED_TO_THE_OUTCOME)


def _minutes_in(words: str) -> int | None:
    """``pain 90 min`` was measured at 90 minutes."""
    if (found := _A_TIME.search(words)) is None:
        return None
    return int(found[1]) * next(minutes for unit, minutes in _MINUTES.items() if found[2].startswith(unit))


def _later_events(dates: Dates) -> dict[str, Mask]:
    """For each date that marks a later event, who has it: only some do, and it follows a date that nearly all have."""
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


def _spans_two_dates(values: Floats, dates: Dates) -> bool:
    """Whether the values are the time from one of the dates to another, in any unit, and too short to be an age."""
    for start, end in itertools.permutations(list(dates.values())[:_MOST_DATES], 2):
        known = ~np.isnan(values + (gaps := end - start))
        if known.sum() < _FEWEST_GAPS or not (np.ptp(gaps[known]) and np.ptp(values[known])):
            continue
        if (
            0 < np.median(gaps[known]) < _LONGEST_FOLLOW_UP
            and np.corrcoef(values[known], gaps[known])[0, 1] > _SAME_TIME_CORRELATION
        ):
            return True
    return False


def _start_among(names: Iterable[str], dates: Dates) -> str | None:
    """Of two or more dates that make up an outcome, the one on which follow-up began."""
    medians = {name: np.nanmedian(dates[name]) for name in names if name in dates and not np.isnan(dates[name]).all()}
    return min(medians, key=medians.__getitem__) if len(medians) > 1 else None
