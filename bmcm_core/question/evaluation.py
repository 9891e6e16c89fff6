"""Which patients pass a condition or a group, and which of a column's levels those on each side have."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.columns import find_column, patient_counts
from bmcm_core.question.conditions import (
    Condition,
    Flag,
    Formula,
    Group,
    Has,
    Leaf,
    Levels,
    Threshold,
    Within,
    map_leaves,
    recipe_of,
)
from bmcm_core.question.leaf_evaluation import (
    Mask,
    Passing,
    evaluate_leaf,
    matching_levels,
    numbers_on_axis,
    resolve_leaf,
)
from bmcm_core.question.levels import code_of, span
from bmcm_core.question.values import coded_levels, factorized, holds_dates, holds_numbers, order_of
from bmcm_core.question.vocabulary import folded, split_answers


class Answers(NamedTuple):
    """Who meets a condition and who does not. A patient who is in neither mask lacks a value that would decide."""

    yes: Mask
    no: Mask

    @staticmethod
    def of(leaf: Passing) -> "Answers":
        passed, missing = leaf
        return Answers(passed, ~passed) if missing is None else Answers(passed & ~missing, ~(passed | missing))

    @property
    def undecided(self) -> Mask:
        return ~(self.yes | self.no)


def any_missing(masks: list[Mask | None]) -> Mask | None:
    present = [mask for mask in masks if mask is not None]
    return reduce(np.logical_or, present) if present else None


def at_least(needed: int, masks: list[Mask]) -> Mask:
    if needed in (1, len(masks)):
        return reduce(np.logical_or if needed == 1 else np.logical_and, masks)
    held = np.zeros(len(masks[0]), np.min_scalar_type(len(masks)))
    for mask in masks:
        held += mask
    return held >= needed


def evaluate(condition: Condition, frame: pd.DataFrame) -> Passing:
    """Who passes, among the complete rows: a group is missing wherever one of its members is."""
    if not isinstance(condition, Group):
        return evaluate_leaf(condition, find_column(frame, condition.column))
    members = [evaluate(member, frame) for member in condition.members]
    passed = at_least(condition.needed, [member.passed for member in members])
    return Passing(passed, any_missing([member.missing for member in members]))


def answers(condition: Condition, frame: pd.DataFrame) -> Answers:
    """Who passes, also among the incomplete rows: yes OR unknown is yes, and no AND unknown is no."""
    return combined(condition, lambda leaf: Answers.of(evaluate(leaf, frame)))


def combined(condition: Condition, of_leaf: Callable[[Leaf], Answers]) -> Answers:
    """A condition's answers from those of its leaves, by Kleene's three-valued logic."""
    if not isinstance(condition, Group):
        return of_leaf(condition)
    members = [combined(member, of_leaf) for member in condition.members]
    yes, no = [member.yes for member in members], [member.no for member in members]
    return Answers(at_least(condition.needed, yes), at_least(len(no) - condition.needed + 1, no))


def leaf_numbers(frame: pd.DataFrame, leaf: Threshold) -> NDArray[Any]:
    """Each row's value in the terms of the leaf's cutoff, NaN where missing."""
    return numbers_on_axis(leaf, find_column(frame, leaf.column))


def resolve(condition: Condition, frame: pd.DataFrame) -> Condition:
    """The condition with its columns spelled as the frame spells them. A mistyped level is an error."""
    return map_leaves(condition, lambda leaf: _resolved(leaf, frame))


def _resolved(leaf: Leaf, frame: pd.DataFrame) -> Leaf:
    column = find_column(frame, leaf.column)
    recipe = recipe_of(str(column.name))
    if isinstance(recipe, Within):
        _resolved(recipe.event, frame)
    elif isinstance(recipe, Has):
        levels = coded_levels(find_column(frame, recipe.column))[1]
        given = {answer for level in levels for answer in split_answers(level)}
        if folded(recipe.answer) not in map(folded, given):
            raise InputError(
                f"Column {quoted(recipe.column)} has no answer {quoted(recipe.answer)}. "
                f"Its answers are {listed(map(quoted, sorted(given))) or 'all missing'}."
            )
    elif isinstance(recipe, Formula) and recipe.undefined and column.isna().all():
        raise InputError(f"The formula {quoted(column.name)} has no value for anyone: it {recipe.undefined[0][0]}.")
    return resolve_leaf(leaf, column)


# About as many as one can choose from in a list. A column with more is free text.
MOST_LEVELS = 30
_PLAIN = ("0", "1", "true", "false", "yes", "no")
# The bits of a row's state in ``split_levels``.
_FAILS, _IS_UNKNOWN, _LACKS_ANOTHER = 1, 2, 4
_STATES = 8


class LevelSplit(NamedTuple):
    """The levels on each side of a condition, in their own order, each with its number of patients."""

    condition: Leaf
    yes: dict[str, int]
    no: dict[str, int]
    unknown: dict[str, int]

    @property
    def sides(self) -> dict[str, dict[str, int]]:
        return {"yes": self.yes, "no": self.no, "unknown": self.unknown}

    @property
    def is_plain(self) -> bool:
        """Whether it says no more than that yes is yes and 0 is no."""
        levels = [*self.yes, *self.no, *self.unknown]
        is_bare = all(level.lower() in _PLAIN and not code_of(level).names for level in levels)
        return isinstance(self.condition, Flag) and is_bare


def split_levels(
    leaf: Leaf, frame: pd.DataFrame, count: str | None = None, beside: Sequence[Condition] = ()
) -> LevelSplit | None:
    """Which levels lie on each side of the leaf, or of its event if it is an event within a time.

    None for a measurement, a column of 0 and 1, a date, or any other derived column.
    As in the 2×2 table, yes and no count only the patients who have an answer for every condition ``beside`` it.
    """
    if isinstance(recipe := recipe_of(leaf.column), Within):
        return split_levels(recipe.event, frame, count, beside)
    if recipe or not _has_levels(leaf, column := factorized(find_column(frame, leaf.column))):
        return None
    (places, levels), (passed, missing) = coded_levels(column), evaluate_leaf(leaf, column)
    lacks_another = any_missing([answers(each, frame).undecided for each in beside])
    states = (~passed).view(np.int8)
    for bit, rows in ((_IS_UNKNOWN, missing), (_LACKS_ANOTHER, lacks_another)):
        if rows is not None:
            states = states | bit * rows.view(np.int8)
    cells = _STATES * (places + np.intp(1)) + states
    counts = np.bincount(cells, patient_counts(frame, count), _STATES * (len(levels) + 1))
    counts, rank = counts.reshape(-1, _STATES)[1:].astype(np.int64), _sort_keys(column, levels)
    split = LevelSplit(leaf, {}, {}, {})
    for place, state in sorted(np.argwhere(counts).tolist(), key=lambda cell: rank[cell[0]]):
        if state & _IS_UNKNOWN:
            side, patients = split.unknown, counts[place, state]
        else:
            side = split.no if state & _FAILS else split.yes
            patients = 0 if state & _LACKS_ANOTHER else counts[place, state]
        side[levels[place]] = side.get(levels[place], 0) + int(patients)
    return split


def _has_levels(leaf: Leaf, column: "pd.Series[Any]") -> bool:
    if holds_dates(column):
        return False
    if not isinstance(leaf, Threshold):
        return isinstance(leaf, Levels) or not holds_numbers(column)
    if holds_numbers(column) or len(levels := coded_levels(column)[1]) > MOST_LEVELS:
        return False
    return bool(leaf.axis.marks) or not all(span(level) and code_of(level).number is None for level in levels)


def _sort_keys(column: "pd.Series[Any]", levels: list[str]) -> list[Any]:
    if all(map(span, levels)):
        return [span(level) for level in levels]
    rising = order.rising(levels) if len(levels) <= MOST_LEVELS and (order := order_of(column)) else None
    return [rising.index(level) for level in levels] if rising else list(range(len(levels)))


def naming(level: str, levels: list[str]) -> str:
    """What a condition must call the level. A label that is a number would be taken for another level's code."""
    if not code_of(level).values:
        return str(level)
    names = (level, *code_of(level).values)
    return str(next((name for name in names if matching_levels(name, levels) == [level]), level))
