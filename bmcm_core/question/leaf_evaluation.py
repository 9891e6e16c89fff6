"""A condition on one column: fitting its cutoff or levels to that column, and finding the patients who pass."""

import math
import re
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.conditions import (
    DATES,
    NUMBERS,
    Axis,
    Flag,
    Leaf,
    Levels,
    Threshold,
    parse_date,
    refuse_other_dates,
)
from bmcm_core.question.levels import Order, code_of, edge_of, given_order, order_in_words, span
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import (
    by_level,
    coded_levels,
    coded_spans,
    factorized,
    holds_dates,
    holds_numbers,
    is_listed_in_order,
    numbers,
    order_of,
    seconds,
    takes_cutoff,
    unknown_dates,
)
from bmcm_core.question.vocabulary import (
    folded,
    grade,
    is_graded,
    is_non_answer,
    is_yes_no,
    likely_positive,
    spellings,
    stands_for_nothing,
    truth,
    unanswered,
)

Mask = NDArray[np.bool_]
_COMPARE = {">": np.greater, ">=": np.greater_equal, "<": np.less, "<=": np.less_equal}
# 512 kB of floats, which fit in a processor's cache.
_BLOCK = 1 << 16
_WITH_UNIT = re.compile(r"(-?[0-9]+(?:[.,][0-9]+)?)(?: |(?=[^\W\d]{2}|°))[^\d\s]\S*")


def order_for(leaf: Threshold, column: "pd.Series[Any]") -> Order | None:
    """The order in which the leaf's cutoff has a place; None for numbers and dates. A misfit is an error.

    A few new patients may not show the order, so the one that the leaf was made with serves too.
    """
    order = order_of(column)
    if math.isinf(leaf.cutoff) or (order and order.span_of(leaf.cutoff_text)):
        return order
    if order is None and not leaf.axis.marks:
        if leaf.axis.is_dates == holds_dates(column) or column.isna().all():
            return None
        _refuse_cutoff(leaf, column)
    levels, known = coded_levels(column)[1], given_order([name for _, name in leaf.axis.marks])
    if len(known.spans) > 1 and known.spans.keys() >= given_order(levels).spans.keys():
        return known
    if is_listed_in_order(column) or not (order := order_in_words(levels, leaf.cutoff_text)):
        _refuse_cutoff(leaf, column)
    return order


def _refuse_cutoff(leaf: Threshold, column: "pd.Series[Any]") -> NoReturn:
    name, cutoff = quoted(column.name), leaf.cutoff_text
    refuse_other_dates(cutoff)
    if holds_dates(column):
        raise InputError(f"Column {name} holds dates, so its cutoff is a day such as 2021-07-01, not {quoted(cutoff)}.")
    if order := order_of(column):
        raise InputError(
            f"Column {name} has no level {quoted(cutoff)}. "
            f"From the lowest, its levels are {listed((quoted(level) for step in order.steps for level in step), 12)}."
        )
    numbers(column)  # Raises a better message if the column does not hold numbers.
    hint = " To compare two columns, subtract one from the other, as in a - b > 0." if leaf.axis.marks else ""
    if number := re.fullmatch(r"(-?[0-9.]+) ?(?:[^\W\d]|[%°]|/(?! ))[^*+]*", cutoff):
        hint = f" Write {number[1]} without its unit, and check that the column has the same unit."
    raise InputError(f"Column {name} holds numbers: expected a number as its cutoff, but found {quoted(cutoff)}.{hint}")


def axis_of(order: Order, equal_is_below: bool) -> Axis:
    return Axis(tuple(enumerate(order.names(is_top=equal_is_below))))


def _as_rank(leaf: Threshold, column: "pd.Series[Any]") -> Threshold:
    """On ordered levels the cutoff becomes a rank, and keeps its text. Inside a band it lies halfway between two."""
    if (order := order_for(leaf, column)) is None or (named := order.span_of(leaf.cutoff_text)) is None:
        return leaf
    if order_of(column) is None:
        if (number := parse_number(leaf.cutoff_text)) is None:
            _refuse_cutoff(leaf, column)
        return replace(leaf, cutoff=number, axis=NUMBERS)
    is_top = leaf.equal_is_below
    edge = edge_of(named, is_top)
    sides = [
        {end <= edge if is_top else end < edge for level in step for end in order.spans[level]} for step in order.steps
    ]
    below = sides.count({True})
    place = float(below - 1 if is_top else below)
    if {True, False} in sides:
        place += 0.5
    marks = dict(axis_of(order, is_top).marks) | {place: leaf.cutoff_text}
    return replace(leaf, cutoff=place, axis=Axis(tuple(sorted(marks.items()))))


def numbers_on_axis(leaf: Threshold, column: "pd.Series[Any]") -> NDArray[Any]:
    """An ordered level gets the place of the last mark that it reaches, so any table gives it the same number."""
    if not leaf.axis.marks or (order := order_for(leaf, column)) is None:
        return numbers(column)
    marks = [(place, order.span_of(name)) for place, name in leaf.axis.marks if place % 1 == 0 or place == leaf.cutoff]
    places, edges = np.array([(place, edge_of(span, leaf.equal_is_below)) for place, span in marks if span]).T
    places = np.array([places[0] - 1, *places, places[-1] + 1])
    values = {
        level: places[np.searchsorted(edges, high) + 1 if leaf.equal_is_below else np.searchsorted(edges, low, "right")]
        for level, (low, high) in order.spans.items()
    }
    return by_level(column, values)


class Passing(NamedTuple):
    """``passed`` means nothing where ``missing`` is set. ``missing`` is None when no value is.

    A value is missing too where it does not answer this condition: “Unknown”, or ``>20`` at a cutoff of 30.
    """

    passed: Mask
    missing: Mask | None


def blocks(rows: int) -> list[slice]:
    """Parts small enough to stay in the processor's cache for a second pass."""
    return [slice(start, start + _BLOCK) for start in range(0, rows, _BLOCK)]


def evaluate_leaf(condition: Leaf, column: "pd.Series[Any]") -> Passing:
    """Where a column of dates is used as a yes/no column, a date says yes, a blank no, and any other cell neither."""
    column = factorized(column)
    if isinstance(condition, Flag) and holds_dates(column):
        unknown = unknown_dates(column)
        return Passing(np.isnan(seconds(column)) == condition.negated, unknown if unknown.any() else None)
    if not isinstance(condition, Threshold):
        codes, levels = coded_levels(column)
        if isinstance(condition, Flag):
            answers = _flag_answers(condition, levels)
        else:
            answers = _level_answers(condition, levels, holds_dates(column))
        unknown = np.array([*(answer is None for answer in answers), True])
        return _passing_by_level(codes, np.array([*map(bool, answers), False]) != condition.negated, unknown)
    cutoff = condition.cutoff
    if order := order_for(condition, column):
        codes, levels = coded_levels(column)
        low, high = np.array([*(order.spans.get(level, (np.nan,) * 2) for level in levels), (np.nan,) * 2]).T
        if named := order.span_of(condition.cutoff_text):
            cutoff = edge_of(named, condition.equal_is_below)
    elif holds_numbers(column) or holds_dates(column):
        return _compare(condition, numbers(column))
    else:
        codes, (low, high, *_) = coded_spans(column)
    at_low, at_high = (_COMPARE[condition.comparison](end, cutoff) for end in (low, high))
    return _passing_by_level(codes, at_low & at_high, (at_low != at_high) | np.isnan(low))


def _passing_by_level(codes: NDArray[Any], passes: Mask, unknown: Mask) -> Passing:
    """``passes`` and ``unknown`` have an entry for each level, and a last one for the missing rows."""
    missing = unknown.take(codes) if unknown[:-1].any() else codes < 0
    return Passing(passes.take(codes), missing if missing.any() else None)


def _compare(condition: Threshold, values: NDArray[Any]) -> Passing:
    passed, has_gaps = np.empty(len(values), bool), False
    with np.errstate(over="ignore"):
        for block in blocks(len(values)):
            _COMPARE[condition.comparison](values[block], condition.cutoff, out=passed[block])
            has_gaps = has_gaps or math.isnan(values[block].min())
    return Passing(passed, np.isnan(values) if has_gaps else None)


def _flag_answers(condition: Flag, levels: list[str]) -> list[bool | None]:
    if is_yes_no(levels):
        return [truth(level) for level in levels]
    if {code_of(level).number for level in levels} <= {0, 1}:
        return [None if is_non_answer(level) else code_of(level).number == 1 for level in levels]
    level = likely_positive(levels)
    example = "" if level is None else f", as in {quoted(Levels(condition.column, (level,)))}"
    raise InputError(
        f"Column {quoted(condition.column)} is not a yes/no column: it holds "
        f"{listed(map(quoted, levels), 5)}. Say which level is positive{example}, or give a cutoff."
    )


def _is_numbered(levels: list[str]) -> bool:
    return all(code_of(level).number is not None for level in levels)


def matching_levels(wanted: str, levels: list[str]) -> list[str]:
    """The levels that ``wanted`` names. Its own spelling comes first: “AA” is not “Aa”, and 250.10 is not 250.1."""
    number = parse_number(wanted)
    if number is not None and _is_numbered(levels):
        coded = [level for level in levels if code_of(level).number == number]
        return coded or [level for level in levels if wanted in code_of(level).names]
    if truth(wanted) is not None and is_yes_no(levels):
        return [level for level in levels if truth(level) == truth(wanted)]
    if is_graded(levels) and (value := number if grade(wanted) is None else grade(wanted)) is not None:
        return [level for level in levels if grade(level) == value]
    if parse_date(day := wanted.removesuffix(" 00:00:00")) is not None and wanted not in levels:
        return [level for level in levels if level == day or (day == wanted and level.startswith(f"{day} "))]
    if wanted in levels:
        return spellings(wanted, levels) if number is None else [wanted]
    if (allowed := span(wanted)) and (same := [level for level in levels if span(level) == allowed]):
        return same
    named = [level for level in levels if folded(wanted) in map(folded, (level, *code_of(level).names))]
    # The file wrote “5 mg” where the column now holds 5.
    if not named and (dose := _WITH_UNIT.fullmatch(wanted)) and all(map(span, levels)):
        return [level for level in levels if parse_number(level) == float(dose[1].replace(",", "."))]
    return named


def _level_answers(condition: Levels, levels: list[str], are_dates: bool) -> list[bool | None]:
    named = {level for wanted in condition.levels for level in matching_levels(wanted, levels)}
    # Whether a result is “invalid” is known for everyone. Whether it is “Yes” is not known where it is invalid.
    unknown = set(filter(is_non_answer, levels) if are_dates else unanswered(levels))
    if named and named <= unknown:
        unknown = set()
    if not _is_numbered(levels):
        asked = [number for number in map(parse_number, condition.levels) if number is not None]
        limits = {level: ends for level in levels if level.startswith(tuple("<>≤≥")) and (ends := span(level))}
        unknown |= {level for level, (low, high) in limits.items() if any(low <= number <= high for number in asked)}
    unknown -= named
    return [None if level in unknown else level in named for level in levels]


def resolve_leaf(leaf: Leaf, column: "pd.Series[Any]") -> Leaf:
    leaf = replace(leaf, column=str(column.name))
    if isinstance(leaf, Levels):
        _check_levels(leaf, coded_levels(column)[1])
    if isinstance(leaf, Threshold):
        column = factorized(column)
        for fitted in (_as_date, _as_label, _as_number, _as_rank):
            leaf = fitted(leaf, column)
    return leaf


def _as_date(leaf: Threshold, column: "pd.Series[Any]") -> Threshold:
    """On dates, a cutoff may be written as a file writes them: 20210701."""
    digits = leaf.cutoff_text
    days = parse_date(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}")
    return replace(leaf, cutoff=days, axis=DATES) if days is not None and holds_dates(column) else leaf


def _as_label(leaf: Threshold, column: "pd.Series[Any]") -> Threshold:
    """A cutoff that names a level by its word in the file becomes the label that the codebook gave that level."""
    if not leaf.axis.marks or holds_numbers(column) or leaf.cutoff_text in (levels := coded_levels(column)[1]):
        return leaf
    label = next((level for level in levels if leaf.cutoff_text in code_of(level).values), None)
    return leaf if label is None else replace(leaf, cutoff=0, axis=Axis(((0, str(label)),)))


def _as_number(leaf: Threshold, column: "pd.Series[Any]") -> Threshold:
    """A cutoff that names a level with a number, as in ``protein >= 2+``, becomes that number."""
    if not leaf.axis.marks or holds_numbers(column) or not takes_cutoff(column):
        return leaf
    levels, found = coded_levels(column)[1], coded_spans(column)[1]
    if is_graded(levels) and (pluses := grade(leaf.cutoff_text)) is not None:
        return replace(leaf, cutoff=pluses, axis=NUMBERS)
    named = (found.stand_in[levels.index(level)] for level in matching_levels(leaf.cutoff_text, levels))
    cutoff = next((float(number) for number in named if not math.isnan(number)), None)
    return leaf if cutoff is None else replace(leaf, cutoff=cutoff, axis=NUMBERS)


def _check_levels(condition: Levels, levels: list[str]) -> None:
    numeric = all(map(span, levels)) and any(parse_number(level) is not None for level in levels or ["0"])
    for wanted in condition.levels:
        could_occur = (
            (parse_number(wanted) is not None and numeric)
            or (truth(wanted) is not None and is_yes_no(levels))
            or (grade(wanted) is not None and is_graded(levels))
            or (condition.negated and stands_for_nothing(wanted))
            or (parse_date(wanted) is not None and all(parse_date(level[:10]) is not None for level in levels))
        )
        if not could_occur and not matching_levels(wanted, levels):
            hint = " Put an event between parentheses: (status == 2) within 365 of time."
            raise InputError(
                f"Column {quoted(condition.column)} has no level {quoted(wanted)}. "
                f"Its levels are {listed(map(quoted, levels)) or 'all missing'}.{hint if ' within ' in wanted else ''}"
            )
