"""Reading a table or a codebook from what a program has: a path, bytes or an open file."""

import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from bmcm_core.data.codebook.entries import NO_CODEBOOK, Codebook
from bmcm_core.data.reader.pipeline import read
from bmcm_core.data.reader.raw import Note, ReadOptions, Remark
from bmcm_core.data.reader.table import check_file_size
from bmcm_core.errors import InputError, as_codebook, quoted
from bmcm_core.limits import MAX_FILE_BYTES

FileSource = str | os.PathLike[str] | bytes | IO[bytes]
CodebookSource = FileSource | Mapping[str, Mapping[str, Any]]


def read_table(
    source: FileSource,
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
    codebook: CodebookSource | None = None,
) -> pd.DataFrame:
    """Read a text table, a workbook, or an SPSS, Stata, SAS or Parquet file.

    A ``UserWarning`` says whatever had to be assumed, and a keyword overrides it. What bears on who is counted stays
    with the table, and `analyze` repeats it in its warnings.

    Parameters
    ----------
    source : path, bytes or binary file
        The file. Its format is told from its content.
    sheet : str, optional
        The sheet of a workbook.
    encoding : str, optional
        The encoding of a text file, such as "utf-8" or "cp1252".
    separator : {"comma", "semicolon", "tab", "bar", "space"}, optional
        What lies between the cells of a text file.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    header_row : int, optional
        The row that names the columns, counted from 1; 0 if there is none.
    missing : list, optional
        Further codes for a missing value in every column, such as 999.
    unreadable_as_missing : bool, default=False
        Whether a cell such as "see note" among numbers is missing. Otherwise a cutoff on its column is an error.
    missing_in : dict, optional
        Codes for a missing value in single columns, such as ``{"chol": [0]}``.
    keep : {"first-row", "last-row", "first", "last"}, optional
        Reduces several rows for one patient to that row; or to that value in each column, which may mix visits.
    patient : str, optional
        The column that tells patients apart, if its name does not say so.
    codebook : dict or path, optional
        What the columns mean: a dict, or the JSON file that the dashboard saves.

    Returns
    -------
    DataFrame
        A row for each patient. Labels and orders are part of its columns, so they survive a ``merge``.

    Examples
    --------
    >>> from bmcm_core import read_table
    >>> table = read_table(b"cp,age\\n4,61\\n1,47\\n", codebook={"cp": {"labels": {1: "typical", 4: "asymptomatic"}}})
    >>> [str(level) for level in table["cp"]]
    ['asymptomatic', 'typical']
    """
    if not isinstance(missing_in, Mapping | None):
        raise InputError(f'missing_in must be like {{"chol": [0]}}, not {quoted(missing_in)}.')
    entries = tuple(
        f"{column}={code}"
        for column, codes in (missing_in or {}).items()
        for code in (codes if isinstance(codes, list | tuple) else [codes])
    )
    options = ReadOptions(sheet, encoding, separator, decimal, header_row, missing, unreadable_as_missing)  # type: ignore[arg-type]
    own = NO_CODEBOOK if codebook is None else read_codebook(codebook)
    reading = read(file_bytes(source), replace(options, missing_in=entries, keep=keep, patient=patient), own)
    if reading.faults:
        raise InputError(next(iter(reading.faults.values())))
    fixes = [Note(str(cells), "unreadable_as_missing") for cells in reading.unreadable]
    for note in [*reading.notes, *fixes]:
        warnings.warn(with_advice(note, "the keyword {}".format), stacklevel=2)
    return reading.frame


def typed_path(name: str | os.PathLike[str]) -> Path:
    """``~/a.csv`` lies in the home folder, but ``~a.csv`` is a file's own name."""
    path = Path(name)
    return path if len(path.parts) == 1 and path.name != "~" else Path(os.path.expanduser(path))  # noqa: PTH111


def file_bytes(source: FileSource) -> bytes:
    if isinstance(source, bytes):
        return source
    try:
        if isinstance(source, str | os.PathLike):
            path = typed_path(source)
            check_file_size(path.stat().st_size)
            with path.open("rb") as file:
                return file.read(MAX_FILE_BYTES + 1)
        data: bytes | str = source.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot open {quoted(source, 200)}: {str(error.strerror or error).lower()}.") from None
    except InputError:
        raise
    except (AttributeError, ValueError, RuntimeError):
        raise InputError(f"A file is read from a path, bytes or an open file, not {quoted(source)}.") from None
    return data.encode() if isinstance(data, str) else data


def with_advice(note: Note | Remark, setting: Callable[[str], str]) -> str:
    """The note's text, and how to answer it. ``setting`` names an option as the user would give it."""
    if isinstance(note, Remark) and note.offers:
        entry = as_codebook(note.column, **json.loads(note.offers[0].changes))
        return f"{note.text} For {quoted(note.offers[0].label)}, give {setting('codebook')} {entry}."
    return f"{note.text} See {setting(note.option)}." if note.option else note.text


def read_codebook(source: CodebookSource) -> Codebook:
    """From a dict, from JSON itself, or from a file of it."""
    if isinstance(source, str) and source.lstrip().startswith("{"):
        return Codebook.from_json(source.encode(errors="replace"))
    is_file = isinstance(source, str | os.PathLike | bytes) or hasattr(source, "read")
    return Codebook.from_json(file_bytes(source)) if is_file else Codebook.parse(source)  # type: ignore[arg-type]
