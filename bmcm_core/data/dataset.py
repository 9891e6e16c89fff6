"""A table of patients with its name, codebook and digest, and its conditions carried over to another codebook."""

import hashlib
import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.conversion import Conversion
from bmcm_core.data.codebook.entries import NO_CODEBOOK, Codebook, Entry
from bmcm_core.data.codebook.labels import in_the_file
from bmcm_core.data.reader.format_1 import format_1_frame
from bmcm_core.data.reader.pipeline import Reading, read
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.data.remarks import attach_remarks
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.columns import lacking_columns
from bmcm_core.question.conditions import Axis, Derived, Leaf, Levels, Threshold, Within, columns_of, recipe_of
from bmcm_core.question.evaluation import MOST_LEVELS, Answers, LevelSplit, answers, naming, resolve, split_levels
from bmcm_core.question.parsing import parse_condition
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels, holds_numbers


class Label(NamedTuple):
    name: str
    unit: str = ""
    meaning: str = ""


@dataclass(frozen=True, eq=False)
class Dataset:
    """Two datasets are equal when every cell and all that is known of it is, so a dataset can be a cache key.

    ``codebook`` holds what the user has set, and ``proposal`` what the source says or BMCM proposes. ``faults`` says
    which of the user's entries do not fit. ``origin`` is the dataset without the codebook, if it is no file.
    """

    frame: pd.DataFrame
    title: str
    credit: str = ""
    proposal: Codebook = NO_CODEBOOK
    codebook: Codebook = NO_CODEBOOK
    faults: dict[str, str] = field(default_factory=dict)
    reading: Reading | None = None
    origin: "Dataset | None" = None

    @classmethod
    def from_file(cls, name: str, data: bytes, options: ReadOptions, codebook: Codebook = NO_CODEBOOK) -> Self:
        return cls._of(name, read(data, options, codebook))

    @classmethod
    def _of(cls, name: str, reading: Reading) -> Self:
        return cls(reading.frame, name, "", reading.proposal, reading.codebook, reading.faults, reading)

    def with_codebook(self, codebook: Codebook) -> "Dataset":
        if codebook.spelled_as(self.cells.columns) == self.codebook:
            return self
        if self.reading:
            return self._of(self.title, self.reading.with_codebook(codebook))
        origin = self.origin or self
        conversion = Conversion(codebook.spelled_as(origin.frame.columns), dict(origin.proposal.entries))
        frame, faults = conversion.with_formulas(conversion.to_table(origin.frame))
        proposal = Codebook(conversion.proposal)
        attach_remarks(frame, itertools.chain(*conversion.notes.values()), conversion.own.over(proposal))
        return Dataset(frame, self.title, self.credit, proposal, conversion.own, faults, None, origin)

    def entry(self, column: str) -> Entry:
        return self.whole_codebook.entry(column)

    @cached_property
    def whole_codebook(self) -> Codebook:
        return self.codebook.over(self.proposal)

    @cached_property
    def known_later(self) -> frozenset[str]:
        """The columns that are not known when the decision is made."""
        return frozenset(column for column in self.frame.columns if self.entry(column).known_later)

    @property
    def cells(self) -> pd.DataFrame:
        """The table before the codebook was applied."""
        return self.reading.table.frame if self.reading else (self.origin or self).frame

    @cached_property
    def digest(self) -> str:
        return _digest(self.frame)

    @cached_property
    def file_digest(self) -> str:
        """The digest of the file's bytes, which stays the same if the reader changes. Empty without a file."""
        return hashlib.sha256(self.reading.table.data).hexdigest() if self.reading else ""

    @cached_property
    def format_1_digest(self) -> str:
        """What ``digest`` was for this file in work of format 1."""
        if self.reading is None or not self.reading.options.as_format_1:
            return self.digest
        return _digest(format_1_frame(self.reading.table.data, self.reading.options))

    def split(self, leaf: Leaf) -> LevelSplit | None:
        """The levels on each side of a condition, in the whole table. Cached, as a page asks for them many times."""
        if leaf.column not in self.frame or (isinstance(leaf, Threshold) and leaf.column in self._numeric):
            return None
        if leaf not in self._splits:
            with suppress(InputError):
                self._splits[leaf] = split_levels(leaf, self.frame)
        return self._splits.get(leaf)

    @cached_property
    def _numeric(self) -> frozenset[str]:
        return frozenset(str(name) for name, column in self.frame.items() if holds_numbers(column))

    @cached_property
    def _splits(self) -> dict[Leaf, LevelSplit | None]:
        return {}

    def label(self, column: str) -> Label:
        entry = self.entry(column)
        return Label(entry.name or column, entry.unit or "", entry.meaning or "")

    def fit(self, *scenarios: Scenario) -> list[Scenario]:
        """The scenarios with their columns spelled as here. The error names every column that is missing."""
        if len(missing := lacking_columns(self.frame, (column for each in scenarios for column in each.columns))) > 1:
            raise InputError(
                f"The data has no columns {listed(map(quoted, missing), 30)}. "
                f"Its columns are {listed(map(quoted, self.frame.columns), 12)}."
            )
        return [scenario.resolved(self.frame) for scenario in scenarios]

    def unreadable(self, *scenarios: Scenario) -> str:
        """Which cells stop the scenarios from being analysed, by their rows in the file; empty if none do."""
        columns = {column for each in scenarios for column in each.columns}
        unreadable = self.reading.unreadable if self.reading else []
        return " ".join(str(cells) for cells in unreadable if cells.column in columns)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dataset) and self._identity == other._identity

    @property
    def _identity(self) -> tuple[object, ...]:
        return self.digest, self.frame.attrs, self.proposal, self.codebook


def _digest(frame: pd.DataFrame) -> str:
    """SHA-256 over the column names and a hash of every cell."""
    digest = hashlib.sha256(ascii(list(frame.columns)).encode())
    for _, column in frame.items():
        digest.update(pd.util.hash_pandas_object(column, index=False).to_numpy().tobytes())
    return digest.hexdigest()


def with_same_patients(leaf: Leaf, old: Dataset, new: Dataset) -> Leaf:
    """The condition, reworded so that it gives each patient the same answer under the new codebook.

    New missing codes or ``blank_means_no`` may make an answer unknown or known, but never turn a yes into a no. Under
    a new ``read_as`` or formula the values differ, so the condition stays as written. Raises InputError if none fits.
    """
    if isinstance(within := recipe_of(leaf.column), Within):
        leaf = replace(leaf, column=Derived.of(replace(within, event=with_same_patients(within.event, old, new))))
        return cast(Leaf, resolve(leaf, new.frame))
    # By way of its text, a cutoff among ordered levels finds its place in their new order.
    as_written = cast(Leaf, parse_condition(str(leaf)))
    try:
        before = answers(leaf, old.frame)
    except InputError:
        return cast(Leaf, resolve(as_written, new.frame))  # It was invalid before, which this edit may mend.
    if _is_changed(leaf, old, new, "read_as", "formula"):
        fitted = cast(Leaf, resolve(as_written, new.frame))
        answers(fitted, new.frame)  # Raises if the new values do not suit it.
        return fitted
    may_empty, errors = _is_changed(leaf, old, new, "missing", "blank_means_no"), []
    for candidate in _rewordings(as_written, before, new):
        try:
            fitted = cast(Leaf, resolve(candidate, new.frame))
            after = answers(fitted, new.frame)
        except InputError as error:
            errors.append(error)
            continue
        is_crossed = (before.yes & after.no).any() or (before.no & after.yes).any()
        if np.array_equal(before, after) or (may_empty and not is_crossed):
            return fitted
    raise errors[0] if errors and may_empty else InputError(f"{quoted(leaf)} would count other patients.")


def _is_changed(leaf: Leaf, old: Dataset, new: Dataset, *keys: str) -> bool:
    """Whether one of the keys differs for the condition's columns; or for any column, if it uses a formula."""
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
    if old.equals(new):
        return True
    if (holds_numbers(old) and holds_numbers(new)) or len(old) != len(new):
        return False
    cells = (np.array([*map(in_the_file, levels), ""])[places] for places, levels in map(coded_levels, (old, new)))
    return np.array_equal(*cells)
