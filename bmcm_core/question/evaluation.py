"""Which patients pass a condition, be it one column's or a group."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import (
    Condition,
    Formula,
    Group,
    Has,
    Leaf,
    Threshold,
    Within,
    map_leaves,
    recipe_of,
)
from bmcm_core.question.cutoffs import numbers_on_axis
from bmcm_core.question.passing import Mask, Passing, evaluate_leaf, resolve_leaf
from bmcm_core.question.several import split_answers
from bmcm_core.question.values import coded_levels
from bmcm_core.question.words import folded


class Answers(NamedTuple):
    """A patient who is in neither lacks a value that would decide."""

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
    """For complete rows: a group is missing wherever one of its members is."""
    if not isinstance(condition, Group):
        return evaluate_leaf(condition, find_column(frame, condition.column))
    members = [evaluate(member, frame) for member in condition.members]
    passed = at_least(condition.needed, [member.passed for member in members])
    return Passing(passed, any_missing([member.missing for member in members]))


def answers(condition: Condition, frame: pd.DataFrame) -> Answers:
    """For everyone: yes OR unknown is yes, and no AND unknown is no."""
    return combined(condition, lambda leaf: Answers.of(evaluate(leaf, frame)))


def combined(condition: Condition, of_leaf: Callable[[Leaf], Answers]) -> Answers:
    """A condition's answers from those of its leaves, by Kleene's three-valued logic."""
    if not isinstance(condition, Group):
        return of_leaf(condition)
    if len(condition.members) == 1:
        return combined(condition.members[0], of_leaf)
    yes, no = map(list, zip(*(combined(member, of_leaf) for member in condition.members), strict=True))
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
        given = {
            answer for level in coded_levels(find_column(frame, recipe.column))[1] for answer in split_answers(level)
        }
        if folded(recipe.answer) not in map(folded, given):
            raise InputError(
                f"Column {quoted(recipe.column)} has no answer {quoted(recipe.answer)}. "
                f"Its answers are {listed(map(quoted, sorted(given))) or 'all missing'}."
            )
    elif isinstance(recipe, Formula) and recipe.undefined and column.isna().all():
        raise InputError(f"The formula {quoted(column.name)} has no value for anyone: it {recipe.undefined[0][0]}.")
    return resolve_leaf(leaf, column)
