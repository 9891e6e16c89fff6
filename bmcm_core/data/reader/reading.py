"""The one reader behind the dashboard, the command line and ``read_table``."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, NamedTuple, Self

import pandas as pd

from bmcm_core.data.reader.formats.detection import check_file_size, read_raw
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import Note, Notes, RawTable, Remark
from bmcm_core.data.reader.rows.header import distinct_names, without_empty_rows
from bmcm_core.data.reader.rows.headings import drop_headings
from bmcm_core.data.reader.rows.patients import one_row_each
from bmcm_core.data.reader.rows.summaries import without_summaries
from bmcm_core.data.reader.values.cells import Unreadable
from bmcm_core.data.reader.values.columns import type_columns
from bmcm_core.data.reader.values.sentinels import sentinel_remarks
from bmcm_core.data.reader.workbooks.cell_formats import fill_merged, format_remarks, in_percent, without_faults
from bmcm_core.errors import InputError, quoted
from bmcm_core.limits import MAX_FILE_BYTES
from bmcm_core.question.columns import takes_cutoff
from bmcm_core.question.readings import CODEBOOK, Codebook

REMARKS = "bmcm_remarks"
Source = str | os.PathLike[str] | bytes | IO[bytes]


class Remarks(NamedTuple):
    """They lie in ``DataFrame.attrs``, which pandas copies at every step."""

    all: tuple[Remark, ...]
    rows: int

    def __deepcopy__(self, _: object) -> Self:
        return self


@dataclass(frozen=True, eq=False)
class Reading:
    """A table, with what was understood and assumed on the way. ``patient`` is the column that tells patients apart."""

    frame: pd.DataFrame
    data: bytes = field(repr=False)
    options: ReadOptions
    understood: dict[str, str]
    notes: Notes
    unreadable: list[Unreadable]
    sheets: list[str]
    meanings: dict[str, str]
    units: dict[str, str]
    patient: str | None


def read_table(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    missing: Sequence[str | float] = (),
    unreadable_as_missing: bool = False,
    missing_in: Mapping[str, Sequence[str | float]] | None = None,
    keep: str | None = None,
    patient: str | None = None,
) -> pd.DataFrame:
    """Read a text table, a workbook, or an SPSS, Stata, SAS or Parquet file, from a path, bytes or a binary file.

    Whatever had to be assumed is said in a ``UserWarning``, and a keyword overrides it. What bears on who is
    counted stays with the table, and is repeated in the warnings of ``analyze``.

    ``missing`` lists further codes for a missing value, such as 999, and ``missing_in={"chol": [0]}`` does so for
    one column. A cell such as ``pending`` in a numeric column stays as it is, and a cutoff on that column raises
    ``InputError``, unless ``unreadable_as_missing`` is set. ``keep="first"`` or ``"last"`` reduces several rows for
    one patient to that value in every column; ``patient`` names the column that tells patients apart.
    """
    if not isinstance(missing_in, Mapping | None):
        raise InputError(f'missing_in must be like {{"chol": [0]}}, not {quoted(missing_in)}.')
    entries = tuple(
        f"{column}={code}"
        for column, codes in (missing_in or {}).items()
        for code in (codes if isinstance(codes, list | tuple) else [codes])
    )
    options = ReadOptions(sheet, encoding, separator, decimal, header_row, missing, unreadable_as_missing)  # type: ignore[arg-type]
    reading = read(file_bytes(source), replace(options, missing_in=entries, keep=keep, patient=patient))
    fixes = [Note(str(cells), "unreadable_as_missing") for cells in reading.unreadable]
    for text, option, *_ in [*reading.notes, *fixes]:
        warnings.warn(f"{text} See the keyword {option}." if option else text, stacklevel=2)
    return reading.frame


def file_bytes(source: Source) -> bytes:
    if isinstance(source, bytes):
        return source
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            check_file_size(path.stat().st_size)
            with path.open("rb") as file:
                return file.read(MAX_FILE_BYTES + 1)
        data: bytes | str = source.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot open {quoted(source, 200)}: {str(error.strerror or error).lower()}.") from None
    except InputError:
        raise
    except (AttributeError, ValueError, RuntimeError):
        raise InputError(f"A table is read from a path, bytes or an open file, not {quoted(source)}.") from None
    return data.encode() if isinstance(data, str) else data


def read(data: bytes, options: ReadOptions) -> Reading:
    raw = read_raw(data, options)
    try:
        return _reading(data, raw, options)
    except InputError as error:
        for note in raw.notes:
            error.add_note(note.text)
        raise


def _reading(data: bytes, raw: RawTable, options: ReadOptions) -> Reading:
    cells, names = _patient_rows(raw, options)
    typed = type_columns(cells, names, raw, options)
    frame = pd.DataFrame({name: column.values for name, column in typed.items()}, copy=False)
    # Rows of nothing but spaces or dashes show as empty only once they are typed.
    if not (options.missing or options.missing_in or options.unreadable_as_missing):
        frame = without_empty_rows(frame).reset_index(drop=True)
    if frame.empty:
        raise InputError("The file has a header, but no rows of data below it.")
    frame, patient, notes = one_row_each(frame, options)
    if codes := {name: column.codes for name, column in typed.items() if column.codes}:
        frame.attrs[CODEBOOK] = Codebook(codes)
    notes = [*raw.notes, *notes]
    for name, column in typed.items():
        is_doubted = name == patient or any(note.option == "missing_in" for note in column.notes)
        notes += [*column.notes, *([] if is_doubted else sentinel_remarks(frame[name]))]
    if remarks := tuple(note for note in notes if isinstance(note, Remark)):
        frame.attrs[REMARKS] = Remarks(remarks, len(frame))
    units = {names[place]: unit for place, unit in raw.units.items() if place in names}
    return Reading(
        frame,
        data,
        options,
        raw.understood,
        [note for note in notes if not (isinstance(note, Remark) and note.is_quiet)],
        [column.unreadable for name, column in typed.items() if column.unreadable and not takes_cutoff(frame[name])],
        raw.sheets,
        {names[place]: meaning for place, meaning in raw.meanings.items() if place in names},
        units | {name: column.unit for name, column in typed.items() if column.unit},
        patient,
    )


def _patient_rows(raw: RawTable, options: ReadOptions) -> tuple[pd.DataFrame, dict[int, str]]:
    """Their cells as the file shows them, and a name for each column that is kept. Notes are added to ``raw``."""
    raw.cells = without_empty_rows(without_faults(raw.cells, raw.formats))
    if options.header_row != 0:
        drop_headings(raw, joins=not options.as_format_1, looks_above=options.header_row is None)
    kept = [
        place
        for place, name in enumerate(raw.names)
        if place not in raw.bookkeeping and (name.strip() or raw.cells[place].notna().any())
    ]
    cells, summary_notes = without_summaries(raw.cells[kept])
    kept = [place for place in kept if raw.names[place].strip() or cells[place].notna().any()]
    distinct, name_notes = distinct_names([raw.names[place] for place in kept], kept)
    names = dict(zip(kept, distinct, strict=True))
    cells, filled = fill_merged(cells[kept].infer_objects(), raw.formats)
    scaled = not options.as_format_1
    cells = in_percent(cells, raw.formats) if scaled else cells
    raw.notes += [*summary_notes, *name_notes, *format_remarks(cells, names, raw.formats, filled, scaled)]
    return cells, names
