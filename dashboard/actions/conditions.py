"""Editing one condition: its cutoff, its direction or its levels."""

from dataclasses import replace

import pandas as pd

from bmcm_core.data.profile import profile_column
from bmcm_core.errors import InputError
from bmcm_core.question.cohort import cohort
from bmcm_core.question.columns import coded_levels, find_column, numbers
from bmcm_core.question.conditions import SYMBOLS, Flag, Leaf, Levels, Threshold, negate
from bmcm_core.question.evaluation import answers
from dashboard.actions.editing import Gone, change, change_leaf, condition_at, number_from, with_condition
from dashboard.state.session import Session


def set_cutoff(session: Session, target: str, value: str) -> None:
    cutoff = number_from("A cutoff", value)
    change_leaf(session, target, (Threshold,), lambda leaf: replace(leaf, cutoff=cutoff), is_drag=True)


def set_comparison(session: Session, target: str, value: str) -> None:
    """``value`` is a comparison's sign, "is" or "not". A column of a few codes can change between the two."""

    def compared(leaf: Leaf) -> Leaf:
        if sign := next((sign for sign in SYMBOLS if sign == value), None):
            cutoff = leaf.cutoff if isinstance(leaf, Threshold) else _start(session, leaf, sign)
            return Threshold(leaf.column, sign, cutoff)
        return replace(_by_levels(session, leaf) if isinstance(leaf, Threshold) else leaf, negated=value == "not")

    change_leaf(session, target, (Threshold, Levels, Flag), compared)


def _start(session: Session, leaf: Leaf, sign: str) -> float:
    """“At least” starts at the lowest of the chosen levels, and “at most” at the highest."""
    frame = cohort(session.dataset.frame, session.scenario.selection)
    column = find_column(frame, leaf.column)
    chosen = pd.Series(numbers(column)[answers(leaf, frame).yes]).dropna()
    if sign in (">=", "<=") and len(chosen):
        return float(chosen.min() if sign == ">=" else chosen.max())
    return profile_column(column).round_median


def _by_levels(session: Session, leaf: Threshold) -> Levels:
    """The levels that pass the cutoff, so that the same patients do."""
    frame = session.dataset.frame
    codes, levels = coded_levels(find_column(frame, leaf.column))
    passing = sorted(levels[code] for code in set(codes[answers(leaf, frame).yes].tolist()))
    if not (chosen := passing or levels[-1:]):
        raise Gone
    return Levels(leaf.column, tuple(chosen))


def toggle_level(session: Session, target: str, level: str) -> None:
    def toggled(leaf: Levels) -> Leaf:
        levels = tuple(kept for kept in leaf.levels if kept != level) if level in leaf.levels else (*leaf.levels, level)
        # With two levels, a click on the other one can only mean “that one instead”.
        if len(levels) > 1 and len(levels) == session.dataset.frame[leaf.column].nunique():
            levels = (level,)
        if not levels:
            raise InputError("At least one level must stay chosen. Choose another level first.")
        return replace(leaf, levels=levels)

    change_leaf(session, target, (Levels,), toggled)


def turn_variable(session: Session, key: str, _: str) -> None:
    change(session, with_condition(session, key, negate(condition_at(session, key))))


ACTIONS = (set_cutoff, set_comparison, toggle_level, turn_variable)
