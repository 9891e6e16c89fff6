"""A table of patients with its name, its labels and its identity."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import pandas as pd

from bmcm_core.data.reader.format_1 import format_1_frame
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.reading import Reading, read
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.columns import folded
from bmcm_core.question.scenario import Scenario


class Label(NamedTuple):
    name: str
    unit: str = ""
    meaning: str = ""


@dataclass(frozen=True, eq=False)
class Dataset:
    """Two datasets are equal when every name, cell, code and remark is, so a dataset can be a cache key."""

    frame: pd.DataFrame
    title: str
    credit: str = ""
    labels: dict[str, Label] = field(default_factory=dict)
    reading: Reading | None = None

    @classmethod
    def from_file(cls, name: str, data: bytes, options: ReadOptions) -> Self:
        reading = read(data, options)
        units, meanings = reading.units, reading.meanings
        labels = {column: Label(column, units.get(column, ""), meanings.get(column, "")) for column in units | meanings}
        return cls(reading.frame, name, labels=labels, reading=reading)

    @cached_property
    def digest(self) -> str:
        return _digest(self.frame)

    @cached_property
    def file_digest(self) -> str:
        """Of the bytes that were read, which no later reader can change. Empty for data that is no file."""
        return hashlib.sha256(self.reading.data).hexdigest() if self.reading else ""

    @cached_property
    def format_1_digest(self) -> str:
        """What ``digest`` was for this file in work of format 1."""
        if self.reading is None or not self.reading.options.as_format_1:
            return self.digest
        return _digest(format_1_frame(self.reading.data, self.reading.options))

    def label(self, column: str) -> Label:
        return self.labels.get(column, Label(column))

    def fit(self, *scenarios: Scenario) -> list[Scenario]:
        """The scenarios with their columns spelled as here. The error names every column that is missing."""
        present = {folded(column) for column in self.frame.columns}
        wanted = dict.fromkeys(column for scenario in scenarios for column in scenario.columns)
        if len(missing := [column for column in wanted if folded(column) not in present]) > 1:
            raise InputError(
                f"The data has no columns {listed(map(quoted, missing), 30)}. "
                f"Its columns are {listed(map(quoted, self.frame.columns), 12)}."
            )
        return [scenario.resolved(self.frame) for scenario in scenarios]

    def unreadable(self, scenario: Scenario) -> str:
        """Which cells stop the scenario from being analysed, by their rows in the file; empty if none do."""
        columns = scenario.columns
        return " ".join(
            str(cells) for cells in (self.reading.unreadable if self.reading else []) if cells.column in columns
        )

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dataset) and (self.digest, self.frame.attrs) == (other.digest, other.frame.attrs)


def _digest(frame: pd.DataFrame) -> str:
    """SHA-256 over the column names and a hash of every cell."""
    digest = hashlib.sha256(ascii(list(frame.columns)).encode())
    for _, column in frame.items():
        digest.update(pd.util.hash_pandas_object(column, index=False).to_numpy().tobytes())
    return digest.hexdigest()
