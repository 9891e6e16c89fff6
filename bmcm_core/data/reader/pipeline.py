"""The one reader behind the dashboard, the command line and ``read_table``."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from bmcm_core.data.codebook.conversion import Conversion
from bmcm_core.data.codebook.entries import NO_CODEBOOK, Codebook
from bmcm_core.data.codebook.proposals import ambiguity_remarks, sentinel_remarks
from bmcm_core.data.reader.cells import Unreadable
from bmcm_core.data.reader.raw import Notes, ReadOptions, Remark
from bmcm_core.data.reader.repeated_rows import one_row_each
from bmcm_core.data.reader.table import FileTable, read_cells, typing_keys
from bmcm_core.data.remarks import attach_remarks
from bmcm_core.question.values import takes_cutoff


@dataclass(frozen=True, eq=False)
class Reading:
    """The table to analyse, with what was assumed on the way. ``patient`` is the column that tells patients apart.

    ``codebook`` is the user's, and ``proposal`` fills in the rest. ``faults`` says which entries do not fit, and why.
    """

    frame: pd.DataFrame
    table: FileTable
    codebook: Codebook
    proposal: Codebook
    faults: dict[str, str]
    notes: Notes
    unreadable: list[Unreadable]
    patient: str | None

    @property
    def options(self) -> ReadOptions:
        return self.table.options

    @property
    def understood(self) -> dict[str, str]:
        return self.table.understood

    def with_codebook(self, codebook: Codebook) -> "Reading":
        if typing_keys(codebook) == self.table.typed_with:
            return _converted(self.table, codebook)
        return read(self.table.data, self.options, codebook)


def read(data: bytes, options: ReadOptions, codebook: Codebook = NO_CODEBOOK) -> Reading:
    return _converted(read_cells(data, options, codebook), codebook)


def _converted(table: FileTable, codebook: Codebook) -> Reading:
    options, own = table.options, codebook.spelled_as(table.frame.columns)
    is_sheet = table.understood["Format"] in ("workbook", "text table", "Parquet")
    in_workbook = table.understood["Format"] == "workbook"
    conversion = Conversion(own, dict(table.described), options.as_format, in_workbook, table.emptied)
    frame, patient, notes = one_row_each(conversion.to_table(table.frame), options)
    frame, faults = conversion.with_formulas(frame.reset_index(drop=True))
    notes = [*table.notes, *notes]
    for name, column in frame.items():
        said = [*table.column_notes.get(str(name), []), *conversion.notes.get(str(name), [])]
        if name != patient and not any(note.option == "missing_in" for note in said):
            said += [*sentinel_remarks(column), *ambiguity_remarks(column, conversion.entry(str(name)), is_sheet)]
        notes += said
    proposal = Codebook(conversion.proposal)
    attach_remarks(frame, notes, own.over(proposal))
    shown = [note for note in notes if not (isinstance(note, Remark) and note.is_quiet)]
    unreadable = [cells for cells in table.unreadable if _has_stray_cells(frame[cells.column])]
    return Reading(frame, table, own, proposal, faults, shown, unreadable, patient)


def _has_stray_cells(column: "pd.Series[Any]") -> bool:
    return column.dtype == object and not takes_cutoff(column)
