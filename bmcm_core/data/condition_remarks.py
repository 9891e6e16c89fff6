"""What a condition does to the count that its author may not expect."""

import re
from collections.abc import Iterator
from functools import partial

import pandas as pd

from bmcm_core.data.follow_up import follow_up, followed_outcome, with_the_events_own_date
from bmcm_core.data.reader.raw import Remark, Remedy
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, plain
from bmcm_core.question.columns import find_column, patient_counts
from bmcm_core.question.conditions import (
    Condition,
    Derived,
    Flag,
    Formula,
    Group,
    Has,
    Leaf,
    Levels,
    Threshold,
    Within,
    leaves,
    negate,
    recipe_of,
)
from bmcm_core.question.cutoffs import order_for
from bmcm_core.question.evaluation import answers
from bmcm_core.question.events import Followed, followed
from bmcm_core.question.readings import code_of
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import intake_of
from bmcm_core.question.several import answers_in, holds_answer, split_answers
from bmcm_core.question.values import coded_levels, holds_numbers
from bmcm_core.question.words import truth

# As a number, such a code loses a zero.
_SPELLED = re.compile(r"0[0-9]+(?:\.[0-9]+)?|[0-9]+\.[0-9]+0")
USE_HAS = "has"
"""The ``option`` of a remark that ``with_has`` puts right."""


def condition_remarks(frame: pd.DataFrame, scenario: Scenario, afresh: bool = False) -> tuple[Remark, ...]:
    """A formula remembers the whole table that it was resolved against, with those whom a filter then shut out.

    ``afresh`` is for another table.
    """
    found = list(_shut_out(frame, scenario))
    composite = followed_outcome(frame, scenario.outcome) if isinstance(scenario.outcome, Group) else None
    for leaf in leaves(*scenario.conditions, *scenario.filters.values()):
        recipe = recipe_of(leaf.column)
        for name in (recipe.event.column, recipe.time) if isinstance(recipe, Within) else (leaf.column,):
            found += undefined_remarks(str(find_column(frame, name).name) if afresh else name)
        found += [*_numbers_for_codes(leaf, frame), *_yes_that_is_not_1(leaf, frame)]
        if isinstance(recipe, Within) and leaf in scenario.leaves:
            is_part = leaf in leaves(scenario.outcome)
            patients = composite if composite and is_part else followed(recipe, partial(find_column, frame))
            if text := follow_up_text(frame, patients, scenario.count):
                found.append(Remark(text, None, patients.within.time))
        elif isinstance(leaf, Threshold):
            found += _inside_a_level(leaf, frame)
        elif (better := with_has(leaf, frame)) != leaf:
            text = (
                f"Column {quoted(leaf.column)} has several answers in a cell, and {quoted(leaf)} compares the whole "
                f"cell. To look among its answers, write {quoted(better, 200)}."
            )
            found.append(Remark(text, USE_HAS, leaf.column))
    return tuple(dict.fromkeys(found))


def _shut_out(frame: pd.DataFrame, scenario: Scenario) -> Iterator[Remark]:
    if scenario.where is None or not (lacking := (intake := intake_of(frame)).patients_lacking(scenario.count)):
        return
    open_leaves = (
        leaf for leaf in leaves(scenario.where) if answers(leaf, intake.whole).undecided[intake.lacking].any()
    )
    columns = " or ".join(dict.fromkeys(quoted(leaf.column) for leaf in open_leaves))
    patients = counted(lacking, "row" if scenario.patient else "patient")
    yield Remark(f"Eligibility shuts out {patients} only for lacking a value of {columns}.")


def undefined_remarks(column: str) -> Iterator[Remark]:
    for cause, rows in recipe.undefined if isinstance(recipe := recipe_of(column), Formula) else ():
        text = f"The formula {quoted(column)} {cause} in {counted(rows, 'row')}, where its value counts as missing."
        yield Remark(text, None, column)


def follow_up_text(frame: pd.DataFrame, patients: Followed, count: str | None) -> str:
    """How many are unknown, and what leaving them out does. Empty if no one is."""
    within = patients.within
    events, event_free, censored, unrecorded, risk, *_ = follow_up(patients, patient_counts(frame, count))
    text, known = "", events + event_free
    if censored:
        text = f"For {counted(censored, 'patient')}, follow-up ended too soon to know the outcome. "
    if censored and events and risk is not None:
        text += (
            f"Leaving them out overstates the event’s rate: it is {events / known:.1%} ({events:,} of {known:,}) "
            f"without them, and {risk:.1%} by the Kaplan–Meier estimate, which counts them while they were followed. "
        )
    if unrecorded:
        text += f"For {counted(unrecorded, 'patient')}, the event or the time is missing, or the time is negative."
    if unrecorded and within.until and (better := with_the_events_own_date(frame, within)) != within:
        text += f" Another column has the missing dates: use {quoted(better, 200)}."
    return text.strip()


def _numbers_for_codes(leaf: Leaf, frame: pd.DataFrame) -> Iterator[Remark]:
    codes = [level for level in leaf.levels if _SPELLED.fullmatch(level)] if isinstance(leaf, Levels) else []
    if codes and leaf.column in frame and holds_numbers(frame[leaf.column]):
        text = f"Column {quoted(leaf.column)} is read as numbers, so {codes[0]} also takes in {plain(float(codes[0]))}."
        yield Remark(text, "codebook", leaf.column, offers=(Remedy.of("Read as codes", read_as="levels"),))


def _yes_that_is_not_1(leaf: Leaf, frame: pd.DataFrame) -> Iterator[Remark]:
    for name in recipe.columns if isinstance(recipe := recipe_of(leaf.column), Formula) else ():
        column = find_column(frame, name)
        for level in () if holds_numbers(column) else coded_levels(column)[1][:2]:
            if (code := code_of(level).number) not in (None, 1) and truth(level):
                yield Remark(
                    f"A formula uses the codes of {quoted(name)}, so {quoted(level)} counts as {code:g}.", None, name
                )


def _inside_a_level(leaf: Threshold, frame: pd.DataFrame) -> Iterator[Remark]:
    if leaf.axis.marks and leaf.cutoff % 1 and (order := order_for(leaf, find_column(frame, leaf.column))):
        edge = (order.span_of(leaf.cutoff_text) or (leaf.cutoff,) * 2)[leaf.equal_is_below]
        split = [
            quoted(level)
            for level, (low, high) in order.spans.items()
            if (low <= edge < high if leaf.equal_is_below else low < edge <= high)
        ]
        if split:
            text = f"The cutoff of {quoted(leaf)} lies inside {listed(split)}, so the answer is unknown for patients"
            yield Remark(f"{text} at that level. A cutoff between two levels answers for everyone.", None, leaf.column)


def with_has(leaf: Leaf, frame: pd.DataFrame) -> Condition:
    """``symptoms has fever`` for ``symptoms == fever``, if fever also stands beside other answers. Else the leaf."""
    if not isinstance(leaf, Levels) or holds_numbers(column := find_column(frame, leaf.column)):
        return leaf
    if not answers_in(levels := coded_levels(column)[1]):
        return leaf
    combined = [level for level in levels if len(split_answers(level)) > 1]
    is_single = all(len(split_answers(wanted)) == 1 for wanted in leaf.levels)
    if not (is_single and any(holds_answer(level, wanted) for level in combined for wanted in leaf.levels)):
        return leaf
    flags = tuple(Flag(Derived.of(Has(leaf.column, wanted))) for wanted in leaf.levels)
    either = flags[0] if len(flags) == 1 else Group("or", flags)
    return negate(either) if leaf.negated else either
