"""A cutoff on a column of dates or of ordered levels: whether it fits the column, and where it lies."""

import math
import re
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.conditions import NUMBERS, Axis, Threshold
from bmcm_core.question.dates import refuse_other_dates
from bmcm_core.question.orders import Order, given_order, order_in_words
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import by_level, coded_levels, holds_dates, is_listed_in_order, numbers, order_of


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
        _refuse(leaf, column)
    levels, known = coded_levels(column)[1], given_order([name for _, name in leaf.axis.marks])
    if len(known.spans) > 1 and known.spans.keys() >= given_order(levels).spans.keys():
        return known
    if is_listed_in_order(column) or not (order := order_in_words(levels, leaf.cutoff_text)):
        _refuse(leaf, column)
    return order


def _refuse(leaf: Threshold, column: "pd.Series[Any]") -> NoReturn:
    name, cutoff = quoted(column.name), leaf.cutoff_text
    refuse_other_dates(cutoff)
    if holds_dates(column):
        raise InputError(f"Column {name} holds dates, so its cutoff is a day such as 2021-07-01, not {quoted(cutoff)}.")
    if order := order_of(column):
        raise InputError(
            f"Column {name} has no level {quoted(cutoff)}. "
            f"From the lowest, its levels are {listed((quoted(level) for step in order.steps for level in step), 12)}."
        )
    numbers(column)
    hint = " To compare two columns, subtract one from the other, as in a - b > 0." * bool(leaf.axis.marks)
    if number := re.fullmatch(r"(-?[0-9.]+) ?(?:[^\W\d]|[%°]|/(?! ))[^*+]*", cutoff):
        hint = f" Write {number[1]} without its unit, and check that the column has the same unit."
    raise InputError(f"Column {name} holds numbers: expected a number as its cutoff, but found {quoted(cutoff)}.{hint}")


def axis_of(order: Order, equal_is_below: bool) -> Axis:
    return Axis(tuple(enumerate(order.names(is_top=equal_is_below))))


def placed(leaf: Threshold, column: "pd.Series[Any]") -> Threshold:
    """On ordered levels the cutoff becomes a rank, and keeps its text. Inside a band it lies halfway between two."""
    if (order := order_for(leaf, column)) is None or (named := order.span_of(leaf.cutoff_text)) is None:
        return leaf
    if order_of(column) is None:
        if (number := parse_number(leaf.cutoff_text)) is None:
            _refuse(leaf, column)
        return replace(leaf, cutoff=number, axis=NUMBERS)
    edge, is_top = named[leaf.equal_is_below], leaf.equal_is_below
    sides = [
        {end <= edge if is_top else end < edge for level in step for end in order.spans[level]} for step in order.steps
    ]
    below = sides.count({True})
    place = below + 0.5 - is_top if {True, False} in sides else float(below - is_top)
    marks = dict(axis_of(order, is_top).marks) | {place: leaf.cutoff_text}
    return replace(leaf, cutoff=place, axis=Axis(tuple(sorted(marks.items()))))


def numbers_on_axis(leaf: Threshold, column: "pd.Series[Any]") -> NDArray[Any]:
    """An ordered level gets the place of the last mark that it reaches, so any table gives it the same number."""
    if not leaf.axis.marks or (order := order_for(leaf, column)) is None:
        return numbers(column)
    marks = [(place, order.span_of(name)) for place, name in leaf.axis.marks if place % 1 == 0 or place == leaf.cutoff]
    places, edges = np.array([(place, span[leaf.equal_is_below]) for place, span in marks if span]).T
    places = np.array([places[0] - 1, *places, places[-1] + 1])
    values = {
        level: places[np.searchsorted(edges, high) + 1 if leaf.equal_is_below else np.searchsorted(edges, low, "right")]
        for level, (low, high) in order.spans.items()
    }
    return by_level(column, values)
