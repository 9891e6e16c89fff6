"""What a column holds and how it spreads, a condition to start with, and hints of the study's design."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.reader.repeated_rows import has_repeats, likely_patient_column, plain_name
from bmcm_core.data.scales import MOST_CODES, Scale, date_scale, roundest_between, scale_of
from bmcm_core.errors import quoted
from bmcm_core.question.columns import MOST_SITES, find_column, numbered_patients, patient_counts
from bmcm_core.question.conditions import (
    DATES,
    NUMBERS,
    Comparison,
    Condition,
    Derived,
    Flag,
    Has,
    Leaf,
    Levels,
    Threshold,
    columns_of,
    date_text,
)
from bmcm_core.question.evaluation import MOST_LEVELS, answers, naming
from bmcm_core.question.leaf_evaluation import axis_of
from bmcm_core.question.levels import Order
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import (
    coded_levels,
    decided_range,
    factorized,
    holds_dates,
    holds_numbers,
    is_listed_in_order,
    level_text,
    numbers,
    order_of,
    takes_cutoff,
)
from bmcm_core.question.vocabulary import answers_in, grade, is_graded, is_yes_no, one_spelling, unanswered

Kind = Literal["number", "date", "yes/no", "category", "text", "empty"]
# Codes span less than this. Checking the range first saves finding the distinct values of most measurements.
_WIDEST_CODES = 100
# More bins would be noisy in a small study, and too thin to see above a slider.
_MOST_BINS = 44
_SITE = re.compile(
    "(?:study|trial|recruiting|clinical)?(?:site|hosp(?:ital)?|cent(?:er|re|ro)|zentrum|clinic|klinik|institution|inst"
    "|facility|practice|country|cohort|dataset|施設|医院)(?:id|no|nr|num|number|code|name)?|redcapdataaccessgroup"
)
_CASE_CONTROL = re.compile("case.?control|controls?", re.IGNORECASE)
# With this many cases, and up to this many controls for each, an exact ratio is unlikely to be an accident.
_FEWEST_MATCHED, _MOST_CONTROLS_A_CASE = 20, 5


@dataclass(frozen=True)
class Profile:
    """``levels`` is filled for a column with few distinct values, and ``answers`` for one with several in a cell.

    The rest is for a column that takes a cutoff. Dates are days there, and levels with an ``order`` are ranks.
    """

    column: str
    kind: Kind
    missing: int
    levels: tuple[str, ...] = ()
    extent: tuple[float, float] | None = None
    scale: Scale | None = None
    round_median: float = 0.0
    extent_text: str = ""
    order: Order | None = None
    answers: tuple[str, ...] = ()
    comparison: Comparison = ">"

    @property
    def starting_conditions(self) -> list[Leaf]:
        """A category gives one for each level, because only the user can say which is positive."""
        if self.kind == "yes/no":
            return [Flag(self.column)]
        if self.kind in ("number", "date"):
            return [self.threshold(self.comparison, self.round_median)]
        return [Flag(Derived.of(Has(self.column, answer))) for answer in self.answers] or self.level_conditions

    def threshold(self, comparison: Comparison, cutoff: float) -> Threshold:
        leaf = Threshold(self.column, comparison, cutoff, DATES if self.kind == "date" else NUMBERS)
        return replace(leaf, axis=axis_of(self.order, leaf.equal_is_below)) if self.order else leaf

    @property
    def level_conditions(self) -> list[Leaf]:
        return [Levels(self.column, (naming(level, list(self.levels)),)) for level in self.levels]


def profile_column(cells: "pd.Series[Any]") -> Profile:
    column = factorized(cells)
    name, missing = str(column.name), int(column.isna().sum())
    if missing == len(column):
        return Profile(name, "empty", missing)
    if holds_dates(column):
        return _date_profile(name, numbers(column))
    # An unordered Categorical gets no order from its words, and two levels gain nothing from an order.
    order = order_of(column) if cells.dtype != "category" or is_listed_in_order(cells) else None
    if order and len(order.steps) > 2 and np.isfinite(ranks := numbers(column)).any():
        return _ordered_profile(name, order, coded_levels(column)[1], ranks)
    answers = () if holds_numbers(column) else answers_in(coded_levels(column)[1])
    if cells.dtype.kind in "iufm" or (cells.dtype == object and not answers):
        read = pd.Series(numbers(cells)) if cells.dtype.kind == "m" else pd.to_numeric(cells, errors="coerce")
        values = read.to_numpy(np.float64, na_value=np.nan)
        if (finite := values[np.isfinite(values)]).size:
            return _numeric_profile(name, missing, np.sort(finite))
    levels = sorted(coded_levels(column)[1])
    if not is_yes_no(levels) and takes_cutoff(column) and np.isfinite(values := numbers(column)).any():
        numeric = _numeric_profile(name, missing, np.sort(values[np.isfinite(values)]))
        # Numbers among laboratory limits are a measurement. Labelled codes are levels that take a cutoff.
        has_limits = np.isfinite(decided_range(column)).any()
        if len(levels) > MOST_LEVELS or (has_limits and any(parse_number(level) is not None for level in levels)):
            return replace(numeric, kind="number", levels=(), extent_text=_extent_as_written(column, values))
        if is_graded(levels):
            return replace(numeric, kind="number", levels=tuple(sorted(levels, key=_by_grade)))
        kind: Kind = "number" if is_listed_in_order(column) and len(levels) > 2 else "category"
        return replace(numeric, kind=kind, levels=tuple(coded_levels(column)[1]))
    if len(levels) > MOST_LEVELS:
        return Profile(name, "text", missing, answers=answers)
    distinct = tuple(dict.fromkeys(one_spelling(levels).values()))
    missing += int(column.isin(unanswered(levels)).sum())
    return Profile(name, "yes/no" if is_yes_no(levels) else "category", missing, distinct, answers=answers)


def _ordered_profile(name: str, order: Order, levels: list[str], ranks: NDArray[np.float64]) -> Profile:
    known, top = np.sort(ranks[~np.isnan(ranks)]), len(order.steps) - 1
    scale = Scale(0, top, stops=tuple(map(float, range(top + 1))))
    missing, rising = len(ranks) - len(known), tuple(order.rising(levels))
    found = Profile(name, "number", missing, rising, None, scale, _halving_stop(known, scale), order=order)
    # A band such as (40, 60] has a number for its top, and none for its bottom.
    tops, bottoms = (sum(map(bool, map(parse_number, order.names(is_top)))) for is_top in (True, False))
    if order.is_bands and tops > bottoms + 1:
        return replace(found, round_median=found.round_median - 1)
    return replace(found, comparison=">=")


def _date_profile(name: str, days: NDArray[np.float64]) -> Profile:
    known = np.sort(days[~np.isnan(days)])
    scale, span = date_scale(known), " to ".join(date_text(int(day)) for day in known[[0, -1]])
    missing, middle = len(days) - len(known), _halving_stop(known, scale)
    return Profile(name, "date", missing, scale=scale, round_median=middle, extent_text=span, comparison=">=")


def _halving_stop(ordered: NDArray[np.float64], scale: Scale) -> float:
    """The stop, other than the first, that comes nearest to having half of the patients at it or above."""
    below = np.searchsorted(ordered, scale.stops[1:])
    return scale.stops[1 + int(np.abs(below - len(ordered) / 2).argmin())]


def _by_grade(level: str) -> float:
    return np.inf if (number := grade(level)) is None else number


def _extent_as_written(column: "pd.Series[Any]", values: NDArray[Any]) -> str:
    """A laboratory limit is shown as the limit, and not as the number that stands in for it."""
    places, levels = coded_levels(column)
    return " to ".join(levels[places[row]] for row in (np.nanargmin(values), np.nanargmax(values)))


def _numeric_profile(name: str, missing: int, ordered: NDArray[np.float64]) -> Profile:
    low, high = float(ordered[0]), float(ordered[-1])
    kind: Kind = "number"
    levels: tuple[str, ...] = ()
    if ((ordered == low) | (ordered == high)).all() and (low == high or low % 1 == high % 1 == 0):
        levels = tuple(dict.fromkeys(map(level_text, (low, high))))
        kind = "yes/no" if is_yes_no(list(levels)) else "category"
    elif high - low < _WIDEST_CODES and len(codes := np.unique(ordered)) <= MOST_CODES and (codes % 1 == 0).all():
        levels = tuple(map(level_text, codes))
    scale, extent_text = scale_of(ordered), f"{low:,.6g} to {high:,.6g}"
    return Profile(name, kind, missing, levels, (low, high), scale, _round_median(ordered, scale), extent_text)


def _round_median(ordered: NDArray[np.float64], scale: Scale) -> float:
    """A round cutoff in the middle fifth of the patients, which some of them exceed."""
    low, median, high = (float(ordered[len(ordered) * tenths // 10]) for tenths in (4, 5, 6))
    below_top = ordered[ordered < ordered[-1]]
    ceiling = float(below_top[-1]) if below_top.size else scale.low
    return roundest_between(min(low, ceiling), min(high, ceiling), min(median, ceiling))


@dataclass(frozen=True, eq=False)
class Bins:
    """Each row's bin, and the bins' edges as shares of the scale. Rows without a value lie past the last bin.

    A bin's number is doubled, so that adding the outcome, 0 or 1, gives the row's cell of the histogram.
    """

    doubled: NDArray[np.uint8]
    edges: list[float]


@dataclass(frozen=True)
class Histogram:
    edges: list[float]
    with_outcome: list[int]
    without_outcome: list[int]


def bin_column(frame: pd.DataFrame, column: str, scale: Scale) -> Bins:
    """A bin is a whole number of steps wide, or rounded data would draw a comb."""
    width = math.ceil((scale.steps + 1) / _MOST_BINS)
    bins = scale.steps // width + 1
    places = np.floor((scale.places(numbers(find_column(frame, column))) + 0.5) / width)
    doubled = 2 * np.nan_to_num(np.minimum(places, bins - 1), nan=bins).astype(np.uint8)
    edges = [min(max((place * width - 0.5) / scale.steps, 0), 1) for place in range(bins + 1)]
    return Bins(doubled, edges)


def bin_levels(frame: pd.DataFrame, column: str, levels: tuple[str, ...]) -> Bins:
    codes, found = coded_levels(find_column(frame, column))
    usual = one_spelling(found)
    places = [levels.index(usual[level]) if usual[level] in levels else len(levels) for level in found]
    edges = [place / len(levels) for place in range(len(levels) + 1)]
    return Bins(2 * np.array([*places, len(levels)], np.uint8)[codes], edges)


def histogram(
    frame: pd.DataFrame, bins: Bins, outcome: Condition, count: str | None, among: Condition | None = None
) -> Histogram:
    """Counts the patients who have both a value and a known outcome: all, or those who meet ``among``."""
    said = answers(outcome, frame)
    size = 2 * (len(bins.edges) - 1)
    codes = bins.doubled + said.yes
    codes[said.undecided] = size
    if among is not None:
        codes[~answers(among, frame).yes] = size
    cells = np.bincount(codes, patient_counts(frame, count), size)[:size].astype(np.int64)
    return Histogram(bins.edges, cells[1::2].tolist(), cells[::2].tolist())


class Hint(NamedTuple):
    """Why a setting may be needed, and the column to set it to, if it takes one."""

    reason: str
    column: str = ""


def hints_for(frame: pd.DataFrame, scenario: Scenario) -> dict[str, Hint]:
    """Hints that the table gives of the study's design, for each setting that the scenario leaves open."""
    frame = frame.rename(columns=str)
    frame = frame.loc[:, ~frame.columns.duplicated()]
    found = {
        "patient": _patient_hint(frame) if scenario.count is None else None,
        "site": _site_hint(frame, scenario),
        "prevalence": _case_control_hint(frame, scenario),
    }
    return {setting: hint for setting, hint in found.items() if hint and getattr(scenario, setting) is None}


def _patient_hint(frame: pd.DataFrame) -> Hint | None:
    name = likely_patient_column(frame)
    if name is None or not has_repeats(frame[name]):
        return None
    patients = int(numbered_patients(frame[name]).max()) + 1
    return Hint(f"The {len(frame):,} rows have only {patients:,} different values of {quoted(name)}.", name)


def _site_hint(frame: pd.DataFrame, scenario: Scenario) -> Hint | None:
    for name in frame.columns:
        if _SITE.fullmatch(plain_name(name)) and name not in (*columns_of(scenario.outcome), scenario.patient):
            sites = frame[name].nunique()
            if 2 <= sites <= min(MOST_SITES, len(frame) / 2):
                return Hint(f"Column {quoted(name)} may name {sites:,} sites.", name)
    return None


def _case_control_hint(frame: pd.DataFrame, scenario: Scenario) -> Hint | None:
    for name in columns_of(scenario.outcome):
        values = find_column(frame, name).iloc[:10_000].unique()[:20]
        if any(_CASE_CONTROL.fullmatch(str(text)) for text in (name, *values)):
            return Hint("The outcome speaks of controls, as in a case–control study.")
    people = patient_counts(frame, scenario.count)
    sides = answers(scenario.outcome, frame)
    cases, controls = (int(np.sum(side if people is None else people[side])) for side in sides)
    is_cut = bool(scenario.thresholds.keys() & scenario.leaf_places(0))  # A cut at the median gives 1 to 1 too.
    if not is_cut and cases >= _FEWEST_MATCHED and controls in range(cases, (_MOST_CONTROLS_A_CASE + 1) * cases, cases):
        ratio = controls // cases
        return Hint(f"The {controls:,} controls are exactly {ratio} for each case, as in a case–control study.")
    return None
