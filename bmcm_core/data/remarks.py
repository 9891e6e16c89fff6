"""Remarks beside a result: what was assumed in reading the file, and what a condition counts that may surprise."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import pandas as pd

from bmcm_core.data.codebook.entries import NO_CODEBOOK, Codebook, Entry
from bmcm_core.data.follow_up import follow_up, followed_outcome, with_the_events_own_date
from bmcm_core.data.reader.cells import BLANK_WORDS
from bmcm_core.data.reader.numerals import read_numerals
from bmcm_core.data.reader.raw import Note, ReadOptions, Remark, Remedy
from bmcm_core.data.reader.repeated_rows import has_repeats, one_row_each
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, plain
from bmcm_core.question.columns import Followed, find_column, followed, patient_counts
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
from bmcm_core.question.evaluation import answers
from bmcm_core.question.formulas import operands
from bmcm_core.question.leaf_evaluation import order_for
from bmcm_core.question.levels import code_of
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import intake_of
from bmcm_core.question.values import coded_levels, holds_numbers, numbers
from bmcm_core.question.vocabulary import answers_in, folded, holds_answer, split_answers, truth

# The key in ``DataFrame.attrs``.
REMARKS = "bmcm_remarks"
# The ``option`` of a remark on a column that is known only later, and of one that ``with_has`` puts right.
KNOWN_LATER, USE_HAS = "known_later", "has"
# As a number, such a code loses a zero.
_SPELLED = re.compile(r"0[0-9]+(?:\.[0-9]+)?|[0-9]+\.[0-9]+0")


class Remarks(NamedTuple):
    """A table's remarks, and its number of rows then. pandas copies ``attrs`` at every step, so this is shared."""

    all: tuple[Remark, ...]
    rows: int

    def __deepcopy__(self, _: object) -> Self:
        return self


def attach_remarks(frame: pd.DataFrame, notes: Iterable[Note | Remark], codebook: Codebook) -> None:
    """Stores the notes that are remarks in the table, with one on each column that is known only later."""
    found = [note for note in notes if isinstance(note, Remark)]
    for name, entry in codebook.entries.items():
        if entry.known_later:
            text = "is known only later, so no rule that uses it can guide the decision."
            offer = Remedy.of("It is known in time", known_later=False)
            found.append(Remark.on(name, text, KNOWN_LATER, is_quiet=True, offers=(offer,)))
    if found or REMARKS in frame.attrs:
        frame.attrs[REMARKS] = Remarks(tuple(found), len(frame))


def remarks(frame: pd.DataFrame, columns: Collection[str]) -> tuple[Remark, ...]:
    """The table's remarks on its rows, and on these columns. A table that was not read from a file has none."""
    found = frame.attrs.get(REMARKS)
    if not isinstance(found, Remarks):
        return ()
    bearing = (remark for remark in found.all if remark.column in (None, *columns) or remark.option == "keep")
    return tuple(remark for remark in bearing if not _is_put_right(remark, frame, found.rows))


def with_marks(frame: pd.DataFrame, given: Codebook) -> tuple[pd.DataFrame, Codebook]:
    """Applies a codebook's names and ``known_later`` to a user's table, and returns it with the whole codebook.

    That adds the columns which ``read_table`` marked as known later, and the formulas that use any such column.
    """
    read = remarks(frame, frame.columns.tolist())
    marked = Codebook({str(each.column): Entry(known_later=True) for each in read if each.option == KNOWN_LATER})
    if not given:
        return frame, marked
    codebook = given.spelled_as(map(str, frame.columns)).over(marked)
    for name, entry in codebook.entries.items():
        used = operands(f"({entry.formula})") if entry.formula and entry.known_later is None else []
        if any(codebook.entry(column).known_later for column in used):
            codebook = codebook.with_entry(name, replace(entry, known_later=True))
    # This comes first, because ``with_repeats_noted`` skips a table that has remarks.
    noted = codebook.naming(with_repeats_noted(frame))
    others = [each for each in remarks(noted, noted.columns.tolist()) if each.option != KNOWN_LATER]
    attach_remarks(noted, others, codebook)
    return noted, codebook


def cells_matched(
    frame: pd.DataFrame, codes: Sequence[str], columns: Collection[str], codebook: Codebook
) -> dict[str, int]:
    """How many cells of these columns each code for a missing value has matched: as text, as a number or as a label."""

    def spellings(text: str) -> set[object]:
        numerals = read_numerals(pd.Series([text], dtype="str"))
        return {folded(text), *filter(math.isfinite, (numerals.with_point[0], numerals.with_comma[0]))}

    found: Counter[tuple[str, str]] = Counter()
    for remark in remarks(frame, columns):
        labels = codebook.entry(str(remark.column)).labels or {}
        found.update({(value, labels.get(value, value)): cells for value, cells in remark.matched})
    known = [(spellings(value) | {folded(label)}, cells) for (value, label), cells in found.items()]
    matched = {code: sum(cells for names, cells in known if names & spellings(code)) for code in codes}
    # “NA” is missing before any code is looked for, so it would seem to match nothing.
    return {code: cells for code, cells in matched.items() if cells or code.lower() not in BLANK_WORDS}


def with_repeats_noted(frame: pd.DataFrame) -> pd.DataFrame:
    """Adds the reader's remark on several rows for one patient, to a table that did not come through the reader."""
    has_plain_names = frame.columns.is_unique and all(isinstance(name, str) for name in frame.columns)
    if REMARKS in frame.attrs or not has_plain_names:
        return frame
    _, _, notes = one_row_each(frame, ReadOptions())
    if notes:
        frame = frame.copy(deep=False)
        attach_remarks(frame, notes, NO_CODEBOOK)
    return frame


def _is_put_right(remark: Remark, frame: pd.DataFrame, rows_read: int) -> bool:
    """A user of the library may have dropped the repeated rows, or replaced the codes."""
    if remark.column not in frame or not isinstance(column := frame[remark.column], pd.Series):
        return False
    if remark.option == "keep":
        return len(frame) != rows_read and not has_repeats(column)
    if remark.values and holds_numbers(column):
        return not any((numbers(column) == parse_number(value)).any() for value in remark.values)
    return False


def condition_remarks(frame: pd.DataFrame, scenario: Scenario, afresh: bool = False) -> tuple[Remark, ...]:
    """Remarks on what the scenario's conditions count.

    A formula keeps its count of undefined rows from the whole table that it was resolved against, before any filter.
    With ``afresh`` they are counted again in ``frame``, as a second table needs.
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
    undecided = [leaf for leaf in leaves(scenario.where) if answers(leaf, intake.whole).undecided[intake.lacking].any()]
    columns = " or ".join(dict.fromkeys(quoted(leaf.column) for leaf in undecided))
    patients = counted(lacking, "row" if scenario.patient else "patient")
    yield Remark(f"Eligibility shuts out {patients} only for lacking a value of {columns}.")


def undefined_remarks(column: str) -> Iterator[Remark]:
    if not isinstance(recipe := recipe_of(column), Formula):
        return
    for cause, rows in recipe.undefined:
        text = f"The formula {quoted(column)} {cause} in {counted(rows, 'row')}, where its value counts as missing."
        yield Remark(text, None, column)


def follow_up_text(frame: pd.DataFrame, patients: Followed, count: str | None) -> str:
    """How many patients have no known outcome, and what leaving them out does. Empty if all have one."""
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
    if not isinstance(recipe := recipe_of(leaf.column), Formula):
        return
    for name in recipe.columns:
        column = find_column(frame, name)
        levels = [] if holds_numbers(column) else coded_levels(column)[1]
        for level in levels[:2]:
            if (code := code_of(level).number) not in (None, 1) and truth(level):
                text = f"A formula uses the codes of {quoted(name)}, so {quoted(level)} counts as {code:g}."
                yield Remark(text, None, name)


def _inside_a_level(leaf: Threshold, frame: pd.DataFrame) -> Iterator[Remark]:
    if leaf.axis.marks and leaf.cutoff % 1 and (order := order_for(leaf, find_column(frame, leaf.column))):
        bottom, top = order.span_of(leaf.cutoff_text) or (leaf.cutoff, leaf.cutoff)
        edge = top if leaf.equal_is_below else bottom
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
