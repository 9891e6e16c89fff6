"""A condition under another codebook, put so that it counts the patients that it did."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.levels import in_the_file
from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.conditions import Axis, Derived, Leaf, Levels, Threshold, Within, columns_of, recipe_of
from bmcm_core.question.evaluation import Answers, answers, resolve
from bmcm_core.question.level_split import MOST_LEVELS, naming
from bmcm_core.question.parsing import parse_condition
from bmcm_core.question.values import coded_levels, holds_numbers


def with_same_patients(leaf: Leaf, old: Dataset, new: Dataset) -> Leaf:
    """Labels and orders move no patient. Other keys may make a value missing or known, but move no one across.

    Only another way to read a column, or another formula, gives other values. Raises InputError if nothing fits.
    """
    if isinstance(within := recipe_of(leaf.column), Within):
        leaf = replace(leaf, column=Derived.of(replace(within, event=with_same_patients(within.event, old, new))))
        return cast(Leaf, resolve(leaf, new.frame))
    # By way of its text, a cutoff among ordered levels finds its place in their new order.
    as_written = cast(Leaf, parse_condition(str(leaf)))
    try:
        before = answers(leaf, old.frame)
    except InputError:
        return cast(Leaf, resolve(as_written, new.frame))  # It counted no one, and this edit may be its mend.
    if _is_changed(leaf, old, new, "read_as", "formula"):
        answers(fitted := cast(Leaf, resolve(as_written, new.frame)), new.frame)
        return fitted
    may_empty, errors = _is_changed(leaf, old, new, "missing", "blank_means_no"), []
    for candidate in _rewordings(as_written, before, new):
        try:
            after = answers(fitted := cast(Leaf, resolve(candidate, new.frame)), new.frame)
        except InputError as error:
            errors.append(error)
            continue
        is_crossed = (before.yes & after.no).any() or (before.no & after.yes).any()
        if np.array_equal(before, after) or (may_empty and not is_crossed):
            return fitted
    raise errors[0] if errors and may_empty else InputError(f"{quoted(leaf)} would count other patients.")


def _is_changed(leaf: Leaf, old: Dataset, new: Dataset, *keys: str) -> bool:
    """A named formula may depend on any column."""
    own = columns_of(leaf)
    columns = [*old.frame.columns] if any(old.entry(column).formula for column in own) else own
    entries = [(old.codebook.entry(column), new.codebook.entry(column)) for column in columns]
    return any(getattr(before, key) != getattr(after, key) for before, after in entries for key in keys)


def _rewordings(leaf: Leaf, before: Answers, new: Dataset) -> Iterator[Leaf]:
    """The condition itself first; then a cutoff at each level; then the levels that its patients now have."""
    yield leaf
    if leaf.column not in new.frame:
        return
    places, levels = coded_levels(new.frame[leaf.column])
    yes, no = ([levels[place] for place in np.unique(places[side]) if place >= 0] for side in before)
    if not (yes and no) or (isinstance(leaf, Threshold) and len(levels) > MOST_LEVELS):
        return
    if isinstance(leaf, Threshold):
        yield from (replace(leaf, cutoff=0, axis=Axis(((0, level),))) for level in levels)
    # A level that has become missing would come back on the side that the condition does not name.
    lost_yes, lost_no = ((places[side] < 0).any() for side in before)
    is_negated = bool(lost_yes) if lost_yes != lost_no else isinstance(leaf, Levels) and leaf.negated
    for negated in (is_negated, not is_negated):
        if len(named := no if negated else yes) <= MOST_LEVELS:
            yield Levels(leaf.column, tuple(naming(level, levels) for level in named), negated)


def has_same_values(old: "pd.Series[Any]", new: "pd.Series[Any]") -> bool:
    """Whether two readings of a column differ at most in the labels of its levels."""
    if old.equals(new) or (holds_numbers(old) and holds_numbers(new)) or len(old) != len(new):
        return old.equals(new)
    cells = (np.array([*map(in_the_file, levels), ""])[places] for places, levels in map(coded_levels, (old, new)))
    return np.array_equal(*cells)
