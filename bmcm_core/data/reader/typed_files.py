"""SPSS, Stata, SAS and Parquet files, which name, type and label their own columns."""

import io
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat

from bmcm_core.data.reader.raw import Note, RawTable, ReadOptions, check_size, check_unpacked
from bmcm_core.data.reader.text_files import decode_texts
from bmcm_core.errors import listed, quoted
from bmcm_core.limits import MAX_ROWS

# This encoding gives every byte a letter, so the bytes of a text can be recovered and decoded later.
_EVERY_BYTE = "ISO-8859-1"
# Each group is named for the unit that its date formats count in. In SPSS, all of them count seconds.
_DATE_FORMAT = re.compile(
    r"(?P<ms>%-?t[cC])|(?P<M>%-?tm)|(?P<s>DATETIME|DATEAMPM|DT[DMWY]|(?:[BE]|IS)8601[DL][NTXZ]|YMDHMS|MDYAMPM|NLDATM)"
    r"|(?P<D>%-?t?d|[AEJS]?DATE|YYM|DDMMYY|MM(?:DD)?YY|(?:[BE]|IS)8601DA|(?:WORD|WEEK|NL)DAT|MONYY|YYQ|(?:MO|Q|WK)YR)"
)
_LONG_STRING = re.compile(rb"GSO.{8}(?:.{4})?[\x81\x82]", re.DOTALL)
# Small, so that a file which unpacks to too much is refused before it fills the memory.
_BATCH_ROWS = 1024


def read_spss(data: bytes, options: ReadOptions) -> RawTable:
    return _read_decoded("SPSS", pyreadstat.read_sav, data, options, names_encoding=True)


def read_portable(data: bytes, options: ReadOptions) -> RawTable:
    return _raw_table("SPSS portable", *_load(pyreadstat.read_por, data, options))


def read_stata(data: bytes, options: ReadOptions) -> RawTable:
    """Stata has used UTF-8 since its format 118, and until then did not say."""
    is_unicode = bool(re.match(rb"<stata_dta><header><release>1(?!17)", data))
    start, end = data.find(b"<strls>"), data.rfind(b"</strls>")
    if 0 < start < end and (strings := len(_LONG_STRING.findall(data, start, end))):
        # A long text is stored once, and loaded for every row that has it.
        _, meta = pyreadstat.read_dta(io.BytesIO(data), metadataonly=True, encoding=_EVERY_BYTE)
        long_columns = sum(meta.variable_storage_width[name] <= 1 for name in meta.column_names)
        check_unpacked((end - start) // strings * (meta.number_rows or 0) * max(long_columns, 1), len(data))
    return _read_decoded("Stata", pyreadstat.read_dta, data, options, names_encoding=is_unicode)


def read_sas(data: bytes, options: ReadOptions) -> RawTable:
    return _read_decoded("SAS", pyreadstat.read_sas7bdat, data, options, names_encoding=True)


def read_transport(data: bytes, options: ReadOptions) -> RawTable:
    # The file states no number of rows, but it is made of whole lines of 80 bytes.
    if len(data) % 80:
        raise ValueError("cut short")
    return _read_decoded("SAS transport", pyreadstat.read_xport, data, options, names_encoding=False)


def _load(read: Any, data: bytes, options: ReadOptions, **keywords: Any) -> tuple[pd.DataFrame, Any]:
    """Declared missing values arrive as missing."""
    _, meta = read(io.BytesIO(data), metadataonly=True, **keywords)
    check_size(meta.number_rows or 0, meta.number_columns)
    # Room is set aside for the stated number of rows, and no compression packs a row this small.
    if (meta.number_rows or 0) * meta.number_columns > 2000 * len(data):
        raise ValueError("more rows are stated than the file can hold")
    if data.startswith(b"$FL3"):
        check_unpacked((meta.number_rows or 0) * sum(meta.variable_storage_width.values()) // 8, len(data))
    # Only a packed SPSS file can hold more cells than bytes.
    limit = {"row_limit": MAX_ROWS + 1} if not meta.number_rows and data.startswith(b"$FL") else {}
    try:
        frame, meta = read(io.BytesIO(data), **keywords, **limit)
        frame = _with_dates(frame, meta.original_variable_types, read) if options.as_format > 3 else frame
    except (OverflowError, ValueError):
        frame, meta = read(io.BytesIO(data), **keywords, **limit, disable_datetime_conversion=True)
        frame = _with_dates(frame, meta.original_variable_types, read)
    check_size(*frame.shape)
    return frame, meta


def _with_dates(frame: pd.DataFrame, formats: dict[str, str], read: Any) -> pd.DataFrame:
    """pyreadstat knows only some formats, and stops at a date beyond the calendar. Here that stays a number."""
    is_spss = read in (pyreadstat.read_sav, pyreadstat.read_por)
    start = "1582-10-14" if is_spss else "1960-01-01"
    for name, form in formats.items():
        if not (found := _DATE_FORMAT.match(form or "")) or frame[name].dtype.kind in "OM":
            continue
        unit, counts = "s" if is_spss else found.lastgroup, frame[name].astype(np.float64)
        is_date = counts.abs() < (1e14 if unit in ("s", "ms") else 1e7)
        elapsed = counts.where(is_date, 0).to_numpy().astype(f"timedelta64[{unit}]")
        moments = np.array(start, f"datetime64[{unit}]") + elapsed
        texts = pd.Series(np.datetime_as_string(moments, "s"), frame.index).str.removesuffix("T00:00:00")
        frame[name] = texts.where(is_date, frame[name].dropna().map(str))
    return frame


def _read_decoded(kind: str, read: Any, data: bytes, options: ReadOptions, names_encoding: bool) -> RawTable:
    """Where the file does not name its encoding, or names a wrong one, its texts are decoded as a text file's are."""
    load = partial(_load, read, data, options)
    if options.as_format_1 or (names_encoding and options.encoding is None):
        try:
            return _raw_table(kind, *load(encoding=options.encoding))
        except (pyreadstat.ReadstatError, UnicodeError):
            pass
    raw = _raw_table(kind, *load(encoding=_EVERY_BYTE))
    texts: dict[str, str] = {}
    _change_texts(raw, lambda text: texts.setdefault(text, text))
    if foreign := [text for text in texts if not text.isascii()]:
        decoded, raw.understood["Encoding"], notes = decode_texts(
            [text.encode(_EVERY_BYTE) for text in foreign], options.encoding, options.as_format
        )
        raw.notes += notes
        words = dict(zip(foreign, decoded, strict=True))
        _change_texts(raw, lambda text: words.get(text, text))
    return raw


def _change_texts(raw: RawTable, change: Callable[[str], str]) -> None:
    def changed(value: Any) -> Any:
        return change(value) if isinstance(value, str) else value

    raw.names = list(map(change, raw.names))
    raw.titles = {place: change(text) for place, text in raw.titles.items()}
    raw.value_labels = {
        place: {changed(code): change(label) for code, label in labels.items()}
        for place, labels in raw.value_labels.items()
    }
    for place, column in raw.cells.items():
        if column.dtype.kind == "O":
            raw.cells[place] = column.map({value: changed(value) for value in column.dropna().unique()})


def _raw_table(kind: str, frame: pd.DataFrame, meta: Any) -> RawTable:
    names = [str(name) for name in frame.columns]
    narrow = {name: np.float32 for name in names if meta.readstat_variable_types[name] == "float"}
    cells = frame.astype(narrow).set_axis(range(len(names)), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))

    def by_place(values: dict[str, Any]) -> dict[int, Any]:
        return {place: values[name] for place, name in enumerate(names) if values.get(name)}

    titles, labels = by_place(meta.column_names_to_labels), by_place(meta.variable_value_labels)
    return RawTable(names, cells, {"Format": kind}, titles=titles, value_labels=labels)


def read_parquet(data: bytes, options: ReadOptions) -> RawTable:
    """Text is read as a dictionary, which holds a repeated text once, as the file does."""
    file = pq.ParquetFile(pa.BufferReader(data))
    check_size(file.metadata.num_rows, len(file.schema_arrow))
    names = [field.name for field in file.schema_arrow if _is_one_value(field.type)]
    groups = [file.metadata.row_group(group) for group in range(file.num_row_groups)]
    chunks = [group.column(place) for group in groups for place in range(group.num_columns)]
    chunks = [chunk for chunk in chunks if chunk.path_in_schema in names]
    check_unpacked(sum(chunk.total_uncompressed_size for chunk in chunks), len(data))
    # A column of numbers that are all alike takes no room in the file.
    check_unpacked(2 * file.metadata.num_rows * len(names), len(data))
    texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
    # Text that is stored as differences cannot be read as a dictionary, and shows its size only on reading.
    deltas = {chunk.path_in_schema for chunk in chunks if any(name.endswith("BYTE_ARRAY") for name in chunk.encodings)}
    size = 0
    if deltas:
        for batch in file.iter_batches(_BATCH_ROWS, columns=sorted(deltas)):
            size += batch.nbytes
            check_unpacked(size, len(data))
    table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts - deltas).read(list(dict.fromkeys(names)))
    table.validate(full=True)
    frame = table.replace_schema_metadata().to_pandas()
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    raw = RawTable(table.column_names, cells, {"Format": "Parquet"})
    # An index with a name is data, such as the patient's number.
    raw.bookkeeping = [place for place, name in enumerate(raw.names) if re.fullmatch(r"__index_level_\d+__", name)]
    if others := [quoted(field.name) for field in file.schema_arrow if not _is_one_value(field.type)]:
        raw.notes.append(Note(f"Left out, as they hold lists or binary data: {listed(others)}."))
    return raw


def _is_one_value(kind: Any) -> bool:
    return not (pa.types.is_nested(kind) or "binary" in str(kind))
