"""How far a sheet reaches, known before it is loaded."""

from dataclasses import dataclass

from bmcm_core.data.reader.raw import check_size, is_mostly_empty
from bmcm_core.errors import InputError, quoted


@dataclass
class Extent:
    rows: int = 0
    columns: int = 0
    filled: int = 0

    def reach(self, rows: int, columns: int) -> None:
        self.filled += 1
        if rows > self.rows:
            self.rows = rows
        if columns > self.columns:
            self.columns = columns

    def check(self, sheet: str) -> None:
        if is_mostly_empty(self.rows * self.columns, self.filled):
            raise InputError(
                f"The sheet {quoted(sheet)} reaches to row {self.rows:,} and column {self.columns:,}, but is nearly "
                "empty. Delete any stray cells, or copy the table to a new workbook."
            )
        check_size(self.rows, self.columns)
