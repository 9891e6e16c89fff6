"""Which patients pass a condition, be it one column’s or a group."""

from functools import reduce

import numpy as np
import pandas as pd

from bmcm_core.question.conditions import Condition, Group, map_leaves
from bmcm_core.question.passing import Mask, Passing, evaluate_leaf, resolve_leaf


def any_missing(masks: list[Mask | None]) -> Mask | None:
    present = [mask for mask in masks if mask is not None]
    return reduce(np.logical_or, present) if present else None


def evaluate(condition: Condition, frame: pd.DataFrame) -> Passing:
    if isinstance(condition, Group):
        members = [evaluate(member, frame) for member in condition.members]
        join = np.logical_and if condition.operator == "and" else np.logical_or
        return Passing(
            reduce(join, [member.passed for member in members]),
            any_missing([member.missing for member in members]),
        )
    return evaluate_leaf(condition, frame)


def resolve(condition: Condition, frame: pd.DataFrame) -> Condition:
    """The condition with its columns spelled as the frame spells them. A mistyped level is an error."""
    return map_leaves(condition, lambda leaf: resolve_leaf(leaf, frame))
