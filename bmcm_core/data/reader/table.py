"""From a file's bytes to its patients with typed cells. The first bytes tell the format, whatever the name says."""

import bz2
import lzma
import re
import zlib
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bmcm_core.data.codebook.entries import NO_ENTRY, Codebook, Entry
from bmcm_core.data.reader import typed_files
from bmcm_core.data.reader.cells import BLANK_WORDS, Unreadable, tidy, type_columns
from bmcm_core.data.reader.header import distinct_names, drop_headings, without_empty_rows
from bmcm_core.data.reader.raw import SHRINK, Notes, RawTable, ReadOptions
from bmcm_core.data.reader.summary_rows import without_summaries
from bmcm_core.data.reader.text_files import read_text
from bmcm_core.data.reader.workbooks import as_shown, read_workbook, without_faults
from bmcm_core.errors import InputError
from bmcm_core.limits import MAX_FILE_BYTES
from bmcm_core.question.values import level_text
from bmcm_core.question.vocabulary import folded, is_unit

_READERS: dict[bytes, tuple[str, Callable[[bytes, ReadOptions], RawTable]]] = {
    rb"PK[\x03\x05]|\xd0\xcf\x11\xe0": ("workbook", read_workbook),
    rb"\$FL[23]": ("SPSS file", typed_files.read_spss),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": ("Stata file", typed_files.read_stata),
    rb".{456,470}SPSSPORT": ("SPSS file", typed_files.read_portable),
    rb"\x00{12}\xc2\xea\x81\x60": ("SAS file", typed_files.read_sas),
    rb"HEADER RECORD\*{7}LIB": ("SAS file", typed_files.read_transport),
    rb"PAR1[\x00-\x08\x15]": ("Parquet file", typed_files.read_parquet),
}
_NOT_TABLES = {
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF.{4}WEBP|II\*\x00|MM\x00\*": "a picture",
    rb"\*\*COMPRESSED\*\*": "a SAS archive from PROC CPORT, which only SAS can open",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalog of formats",
    rb"%PDF-": "a PDF document",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ": "a compressed archive",
}
# A longer label would not fit beside a slider, so it only describes its column.
_LONGEST_NAME = 40


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"The file is larger than {MAX_FILE_BYTES >> 20:,} MB, the limit. {SHRINK}")


def _unpacked_start(data: bytes) -> bytes:
    """The first bytes, unpacked if need be: R packs its files with gzip, bzip2 or xz."""
    for unpacking in (zlib.decompressobj(wbits=31), bz2.BZ2Decompressor(), lzma.LZMADecompressor(memlimit=2**27)):
        with suppress(zlib.error, OSError, lzma.LZMAError):
            return unpacking.decompress(data[: 2**20], 20)
    return data[:20]


def read_raw(data: bytes, options: ReadOptions, as_text: Collection[str] = ()) -> RawTable:
    """The columns ``as_text`` keep the spelling of their numbers."""
    check_file_size(len(data))
    if re.match(rb"(?:RD[XA][23]\n)?(?:X\n\0\0\0[\2\3]|A\n[23]\n\d{5})", _unpacked_start(data)):
        raise InputError(
            "The file is in R’s own format (.rds or .RData), which BMCM cannot read. "
            'In R, load the table and export it with write.csv(table, "study.csv", row.names = FALSE).'
        )
    for signature, kind in _NOT_TABLES.items():
        if re.match(signature, data, re.DOTALL):
            raise InputError(f"The file is {kind}, not a table.")
    for signature, (kind, read) in _READERS.items():
        if re.match(signature, data, re.DOTALL):
            try:
                return read(data, options)
            except (InputError, KeyboardInterrupt, SystemExit):
                raise
            # Each library fails on damage in its own ways, and Rust's panic is not an Exception.
            except BaseException as error:
                raise InputError(f"The {kind} is damaged or incomplete, so save or export it again.") from error
    return read_text(data, options, as_text)


@dataclass(frozen=True, eq=False)
class FileTable:
    """The file's typed cells, before the codebook is applied. ``frame`` and ``emptied`` go by the file's rows.

    ``typed_with`` holds the user's keys that changed the typing, and ``described`` what the file says of its columns.
    ``emptied`` holds the cells that are missing in ``frame``, but were not blank in the file.
    """

    frame: pd.DataFrame
    data: bytes = field(repr=False)
    options: ReadOptions
    typed_with: Codebook
    described: dict[str, Entry]
    emptied: dict[str, "pd.Series[str]"]
    understood: dict[str, str]
    sheets: list[str]
    notes: Notes
    column_notes: dict[str, Notes]
    unreadable: list[Unreadable]


def typing_keys(codebook: Codebook) -> Codebook:
    """The keys that change how cells are typed. Any other can change without reading the file again."""
    return Codebook.parse(
        {name: {"missing": entry.missing or None, "read_as": entry.read_as} for name, entry in codebook.entries.items()}
    )


def read_cells(data: bytes, options: ReadOptions, codebook: Codebook) -> FileTable:
    as_text = {folded(name) for name, entry in codebook.entries.items() if entry.read_as in ("levels", "answers")}
    raw = read_raw(data, options, as_text)
    try:
        return _typed_table(data, raw, options, codebook)
    except InputError as error:
        for note in raw.notes:
            error.add_note(note.text)
        raise


def _typed_table(data: bytes, raw: RawTable, options: ReadOptions, codebook: Codebook) -> FileTable:
    cells, names = _patient_rows(raw, options)
    own = codebook.spelled_as(names.values())
    typed = type_columns(cells, names, raw, options, own)
    frame = pd.DataFrame({name: column.values for name, column in typed.items()}, copy=False).set_axis(cells.index)
    # Rows of nothing but spaces or dashes show as empty only once they are typed.
    is_declared = options.missing or options.missing_in or any(entry.missing for entry in own.entries.values())
    if not (is_declared or options.unreadable_as_missing):
        frame = without_empty_rows(frame)
    emptied = {
        name: _emptied(cells[place][pd.isna(typed[name].values)], raw.formats.faults.get(place, {}))
        for place, name in names.items()
        if typed[name].notes or cells[place].dtype.kind == "O" or place in raw.formats.faults
    }
    if frame.empty:
        raise InputError("The file has a header, but no rows of data below it.")
    uses = Counter(raw.titles.values())
    described = {name: typed[name].entry.over(_described(raw, place, uses)) for place, name in names.items()}
    return FileTable(
        frame,
        data,
        options,
        typing_keys(own),
        {name: entry for name, entry in described.items() if entry != NO_ENTRY},
        emptied,
        raw.understood,
        raw.sheets,
        raw.notes,
        {name: column.notes for name, column in typed.items()},
        [column.unreadable for column in typed.values() if column.unreadable],
    )


def _emptied(cells: "pd.Series[Any]", faults: dict[int, str]) -> "pd.Series[str]":
    texts = pd.concat([cells.dropna().astype("category").map(level_text).astype("str"), pd.Series(faults, dtype="str")])
    return texts[~tidy(texts).str.lower().isin(BLANK_WORDS - {"?"})] if len(texts) else texts


def _described(raw: RawTable, place: int, uses: Counter[str]) -> Entry:
    """The label “Age (years)” gives a name and a unit."""
    title, unit, meaning = raw.titles.get(place, ""), raw.units.get(place), raw.meanings.get(place)
    name = title
    if (parts := re.fullmatch(r"(.+?) ?(?:[(\[]|, )([^()]+?)[)\]]?", title)) and is_unit(parts[2]):
        name, unit = parts.groups()
    if len(name) > _LONGEST_NAME or uses[title] > 1 or name.endswith("?"):
        return Entry(None, unit, meaning or title)
    return Entry(name or None, unit, meaning)


def _patient_rows(raw: RawTable, options: ReadOptions) -> tuple[pd.DataFrame, dict[int, str]]:
    """The patients' cells as the file shows them, and a name for each column kept. Notes are added to ``raw``."""
    raw.cells = without_empty_rows(without_faults(raw.cells, raw.formats))
    if options.header_row != 0:
        drop_headings(raw, options)
    kept = [
        place
        for place, name in enumerate(raw.names)
        if place not in raw.bookkeeping and (name.strip() or raw.cells[place].notna().any())
    ]
    cells, summary_notes = without_summaries(raw.cells[kept])
    kept = [place for place in kept if raw.names[place].strip() or cells[place].notna().any()]
    distinct, name_notes = distinct_names([raw.names[place] for place in kept], kept)
    names = dict(zip(kept, distinct, strict=True))
    cells, format_notes = as_shown(cells[kept].infer_objects(), names, raw.formats, options)
    raw.notes += [*summary_notes, *name_notes, *format_notes]
    return cells, names
