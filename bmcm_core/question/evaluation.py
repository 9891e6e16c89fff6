"""Which patients pass a condition, be it one column's or a group."""

from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.question.conditions import Condition, Group, map_leaves
from bmcm_core.question.passing import Mask, Passing, evaluate_leaf, resolve_leaf


class Answers(NamedTuple):
    """A patient who is in neither lacks a value that would decide."""

    yes: Mask
    no: Mask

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
        return evaluate_leaf(condition, frame)
    members = [evaluate(member, frame) for member in condition.members]
    passed = at_least(condition.needed, [member.passed for member in members])
    return Passing(passed, any_missing([member.missing for member in members]))


def answers(condition: Condition, frame: pd.DataFrame) -> Answers:
    """For everyone: yes OR unknown is yes, and no AND unknown is no."""
    if isinstance(condition, Group):
        yes, no = map(list, zip(*(answers(member, frame) for member in condition.members), strict=True))
        return Answers(at_least(condition.needed, yes), at_least(len(no) - condition.needed + 1, no))
    passed, missing = evaluate_leaf(condition, frame)
    return Answers(passed, ~passed) if missing is None else Answers(passed & ~missing, ~(passed | missing))


def resolve(condition: Condition, frame: pd.DataFrame) -> Condition:
    """The condition with its columns spelled as the frame spells them. A mistyped level is an error."""
    return map_leaves(condition, lambda leaf: resolve_leaf(leaf, frame))
