"""A table of patients with its name, its labels and its identity."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import pandas as pd

from bmcm_core.data.options import ReadOptions
from bmcm_core.data.reading import Reading, read


class Label(NamedTuple):
    name: str
    unit: str = ""
    meaning: str = ""


@dataclass(frozen=True, eq=False)
class Dataset:
    """Two datasets are equal when every name and cell is, so a dataset can be a cache key."""

    frame: pd.DataFrame
    title: str
    credit: str = ""
    labels: dict[str, Label] = field(default_factory=dict)
    reading: Reading | None = None

    @classmethod
    def from_file(cls, name: str, data: bytes, options: ReadOptions) -> Self:
        reading = read(data, options)
        labels = {column: Label(column, meaning=meaning) for column, meaning in reading.meanings.items()}
        return cls(reading.frame, name, labels=labels, reading=reading)

    @cached_property
    def digest(self) -> str:
        """SHA-256 over the column names and a hash of every cell."""
        digest = hashlib.sha256(ascii(list(self.frame.columns)).encode())
        for _, column in self.frame.items():
            digest.update(pd.util.hash_pandas_object(column, index=False).to_numpy().tobytes())
        return digest.hexdigest()

    def label(self, column: str) -> Label:
        return self.labels.get(column, Label(column))

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dataset) and self.digest == other.digest
