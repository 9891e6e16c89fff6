"""A table of patients with its name, its codebook and its identity."""

import hashlib
import itertools
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import pandas as pd

from bmcm_core.data.codebook.applying import Applying
from bmcm_core.data.codebook.entries import NO_CODEBOOK, Codebook, Entry
from bmcm_core.data.reader.format_1 import format_1_frame
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.reading import Reading, read
from bmcm_core.data.remarks import attach_remarks
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.columns import lacking_columns
from bmcm_core.question.conditions import Leaf, Threshold
from bmcm_core.question.level_split import LevelSplit, split_levels
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import holds_numbers


class Label(NamedTuple):
    name: str
    unit: str = ""
    meaning: str = ""


@dataclass(frozen=True, eq=False)
class Dataset:
    """Two datasets are equal when every cell and all that is known of it is, so a dataset can be a cache key.

    ``codebook`` holds what the user has set, and ``proposal`` what the source says or BMCM proposes. ``faults`` are
    the user's entries that have no column here. ``origin`` is the dataset without the codebook, if it is no file.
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
            return self._of(self.title, self.reading.under(codebook))
        origin = self.origin or self
        applying = Applying(codebook.spelled_as(origin.frame.columns), dict(origin.proposal.entries))
        frame, faults = applying.with_formulas(applying.to_table(origin.frame))
        proposal = Codebook(applying.proposal)
        attach_remarks(frame, itertools.chain(*applying.notes.values()), applying.own.over(proposal))
        return Dataset(frame, self.title, self.credit, proposal, applying.own, faults, None, origin)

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
        """As they were before the codebook, which datasets that differ only in it share."""
        return self.reading.table.frame if self.reading else (self.origin or self).frame

    @cached_property
    def digest(self) -> str:
        return _digest(self.frame)

    @cached_property
    def file_digest(self) -> str:
        """Of the bytes that were read, which no later reader can change. Empty for data that is no file."""
        return hashlib.sha256(self.reading.table.data).hexdigest() if self.reading else ""

    @cached_property
    def format_1_digest(self) -> str:
        """What ``digest`` was for this file in work of format 1."""
        if self.reading is None or not self.reading.options.as_format_1:
            return self.digest
        return _digest(format_1_frame(self.reading.table.data, self.reading.options))

    def split(self, leaf: Leaf) -> LevelSplit | None:
        """In the whole table. A page words each condition many times, so the answer is kept."""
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
        return " ".join(
            str(cells) for cells in (self.reading.unreadable if self.reading else []) if cells.column in columns
        )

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
