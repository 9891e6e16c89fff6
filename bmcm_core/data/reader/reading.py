"""The one reader behind the dashboard, the command line and ``read_table``."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import pandas as pd

from bmcm_core.data.reader.cells import Cells, Typed, Unreadable, is_plain_numbers, type_numbers
from bmcm_core.data.reader.formats import check_file_size, read_raw
from bmcm_core.data.reader.header import distinct_names, without_footer
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import Note, RawTable
from bmcm_core.errors import InputError, quoted
from bmcm_core.limits import MAX_FILE_BYTES

Source = str | os.PathLike[str] | bytes | IO[bytes]


@dataclass(frozen=True, eq=False)
class Reading:
    """A table, with what was understood and assumed on the way."""

    frame: pd.DataFrame
    options: ReadOptions
    understood: dict[str, str]
    notes: list[Note]
    unreadable: list[Unreadable]
    sheets: list[str]
    meanings: dict[str, str]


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
) -> pd.DataFrame:
    """Read a text table, a workbook, or an SPSS, Stata or Parquet file, from a path, bytes or a binary file.

    Whatever had to be assumed is said in a ``UserWarning``, and a keyword overrides it. ``missing`` lists further
    codes for a missing value, such as 999. A cell such as ``<0.5`` in a numeric column stays as it is, and a
    cutoff on that column raises ``InputError``, unless ``unreadable_as_missing`` is set.
    """
    options = ReadOptions(sheet, encoding, separator, decimal, header_row, missing, unreadable_as_missing)  # type: ignore[arg-type]
    reading = read(file_bytes(source), options)
    fixes = [Note(str(cells), "unreadable_as_missing") for cells in reading.unreadable]
    for text, option in [*reading.notes, *fixes]:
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
    kept = [place for place, name in enumerate(raw.names) if name.strip() or raw.cells[place].notna().any()]
    cells, footer_notes = without_footer(_without_empty_rows(raw.cells[kept]))
    names, name_notes = distinct_names([raw.names[place] for place in kept], kept)
    typed = _type_columns(cells.set_axis(names, axis=1), raw, options)
    frame = pd.DataFrame({name: column.values for name, column in typed.items()}, copy=False)
    # Rows of nothing but spaces or dashes show as empty only once they are typed.
    if not options.missing and not options.unreadable_as_missing:
        frame = _without_empty_rows(frame).reset_index(drop=True)
    if frame.empty:
        raise InputError("The file has a header, but no rows of data below it.")
    notes = [*raw.notes, *footer_notes, *name_notes, *(note for column in typed.values() for note in column.notes)]
    unreadable = [column.unreadable for column in typed.values() if column.unreadable]
    return Reading(frame, options, raw.understood, notes, unreadable, raw.sheets, raw.meanings)


def _without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.dropna(how="all") if all(column.hasnans for _, column in frame.items()) else frame


def _type_columns(cells: pd.DataFrame, raw: RawTable, options: ReadOptions) -> dict[str, Typed]:
    texts = {name: Cells(name, cells[name], options) for name in cells.columns if not is_plain_numbers(cells[name])}
    numeric = {name: column for name, column in texts.items() if column.is_numeric}
    marks = {mark for column in numeric.values() for mark in column.numerals.marks}
    if "comma" in marks:
        raw.understood["Decimal mark"] = "comma" if len(marks) == 1 else "comma and point"

    def typed(name: str) -> Typed:
        if name in numeric:
            return numeric[name].as_numbers(marks, comma_is_usual=raw.understood.get("Separator") == "semicolon")
        return texts[name].as_levels() if name in texts else type_numbers(cells[name], options)

    return {name: typed(name) for name in cells.columns}
