"""Files that name and type their own columns: SPSS, Stata and Parquet."""

import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat

from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import SHRINK, Note, RawTable, check_size
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import plain
from bmcm_core.limits import MAX_ROWS, MAX_UNPACKED_BYTES


def read_spss(data: bytes, options: ReadOptions) -> RawTable:
    return _labelled("SPSS", pyreadstat.read_sav, data, options)


def read_stata(data: bytes, options: ReadOptions) -> RawTable:
    return _labelled("Stata", pyreadstat.read_dta, data, options)


def _labelled(kind: str, read: Any, data: bytes, options: ReadOptions) -> RawTable:
    """Declared missing values arrive as missing. A column whose every value has a label takes the labels."""
    _, meta = read(io.BytesIO(data), metadataonly=True, encoding=options.encoding)
    check_size(meta.number_rows or 0, meta.number_columns)
    # Room is set aside for the stated number of rows, and no compression packs a row this small.
    if (meta.number_rows or 0) * meta.number_columns > 2000 * len(data):
        raise ValueError("more rows are stated than the file can hold")
    limit = {} if meta.number_rows else {"row_limit": MAX_ROWS + 1}
    frame, meta = read(io.BytesIO(data), encoding=options.encoding, **limit)
    check_size(*frame.shape)
    notes = []
    for name in frame:
        if meta.readstat_variable_types[name] == "float":
            frame[name] = frame[name].astype(np.float32)
        labels = meta.variable_value_labels.get(name, {})
        codes = [code for code in labels if _code_text(code) in options.missing]
        column = frame[name].mask(frame[name].isin(codes))
        present = column.dropna().unique()
        if labels and all(value in labels for value in present):
            frame[name] = column.map(labels)
        elif used := [f"{_code_text(value)} ({quoted(labels[value])})" for value in labels if value in present]:
            text = f"Column {quoted(name)} keeps its codes, as only some have a label: {listed(used, 4)}."
            notes.append(Note(f"{text} If one stands for a missing value, declare it.", "missing"))
    raw = _raw(kind, frame)
    raw.notes, raw.meanings = notes, {name: label for name, label in meta.column_names_to_labels.items() if label}
    return raw


def _code_text(code: float | str) -> str:
    return code if isinstance(code, str) else plain(code)


def read_parquet(data: bytes, options: ReadOptions) -> RawTable:
    file = pq.ParquetFile(pa.BufferReader(data))
    check_size(file.metadata.num_rows, len(file.schema_arrow))
    size = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The file unpacks to {size >> 20:,} MB; the limit is {MAX_UNPACKED_BYTES >> 20:,} MB. {SHRINK}"
        )
    table = file.read()
    table.validate(full=True)
    flat = [place for place, field in enumerate(table.schema) if _is_one_value(field.type)]
    raw = _raw("Parquet", table.select(flat).replace_schema_metadata().to_pandas())
    if others := [quoted(name) for place, name in enumerate(table.column_names) if place not in flat]:
        raw.notes.append(Note(f"Left out, as they hold lists or binary data: {listed(others)}."))
    return raw


def _is_one_value(kind: Any) -> bool:
    return not (pa.types.is_nested(kind) or "binary" in str(kind))


def _raw(kind: str, frame: pd.DataFrame) -> RawTable:
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return RawTable([str(name) for name in frame.columns], cells, {"Format": kind})
