"""Which of a column's levels lie on each side of a condition. It is read off the patients, as they are counted."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.question.columns import find_column, patient_counts
from bmcm_core.question.conditions import Condition, Flag, Leaf, Levels, Threshold, Within, recipe_of
from bmcm_core.question.evaluation import answers, any_missing
from bmcm_core.question.passing import evaluate_leaf, matching_levels
from bmcm_core.question.readings import code_of, span
from bmcm_core.question.values import coded_levels, factorized, holds_dates, holds_numbers, order_of

# About as many as one can choose from in a list. A column with more is free text.
MOST_LEVELS = 30
_PLAIN = ("0", "1", "true", "false", "yes", "no")
SIDES = ("yes", "no", "unknown")
_UNKNOWN = SIDES.index("unknown")


class LevelSplit(NamedTuple):
    """On each side, the levels in their own order with their patients."""

    condition: Leaf
    yes: dict[str, int]
    no: dict[str, int]
    unknown: dict[str, int]

    @property
    def sides(self) -> dict[str, dict[str, int]]:
        return {side: getattr(self, side) for side in SIDES}

    @property
    def is_plain(self) -> bool:
        """Whether it says no more than that yes is yes and 0 is no."""
        levels = [*self.yes, *self.no, *self.unknown]
        is_bare = all(level.lower() in _PLAIN and not code_of(level).names for level in levels)
        return isinstance(self.condition, Flag) and is_bare


def split_levels(
    leaf: Leaf, frame: pd.DataFrame, count: str | None = None, beside: Sequence[Condition] = ()
) -> LevelSplit | None:
    """None for a measurement, 0 and 1, a date or a derived column. An event within a time gives the event's.

    As in the 2×2 table, yes and no count only the patients who have an answer for every condition ``beside`` it.
    """
    if isinstance(recipe := recipe_of(leaf.column), Within):
        return split_levels(recipe.event, frame, count, beside)
    if recipe or not _has_levels(leaf, column := factorized(find_column(frame, leaf.column))):
        return None
    (places, levels), (passed, missing) = coded_levels(column), evaluate_leaf(leaf, column)
    # One bit for failing, one for being unknown, and one for lacking another value.
    states = (~passed).view(np.int8)
    for bit, rows in ((2, missing), (4, any_missing([answers(each, frame).undecided for each in beside]))):
        states = states if rows is None else states | bit * rows.view(np.int8)
    counts = np.bincount(8 * (places + np.intp(1)) + states, patient_counts(frame, count), 8 * len(levels) + 8)
    counts, rank = counts.reshape(-1, 8)[1:].astype(np.int64), _ranks(column, levels)
    found: list[Counter[str]] = [Counter() for _ in SIDES]
    for place, state in sorted(np.argwhere(counts).tolist(), key=lambda cell: rank[cell[0]]):
        side = _UNKNOWN if state & 2 else state & 1
        found[side][levels[place]] += int(counts[place, state]) if side == _UNKNOWN or state < 4 else 0
    return LevelSplit(leaf, *map(dict, found))


def _has_levels(leaf: Leaf, column: "pd.Series[Any]") -> bool:
    if (is_dates := holds_dates(column)) or not isinstance(leaf, Threshold):
        return not is_dates and (isinstance(leaf, Levels) or not holds_numbers(column))
    if holds_numbers(column) or len(levels := coded_levels(column)[1]) > MOST_LEVELS:
        return False
    return bool(leaf.axis.marks) or not all(span(level) and code_of(level).number is None for level in levels)


def _ranks(column: "pd.Series[Any]", levels: list[str]) -> list[Any]:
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
