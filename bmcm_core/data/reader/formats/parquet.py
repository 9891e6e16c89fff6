"""Parquet files."""

import re
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import Note, RawTable, check_size, check_unpacked
from bmcm_core.errors import listed, quoted

# Small, so that a file which unpacks to too much is refused before it fills the memory.
_BATCH_ROWS = 1024


def read_parquet(data: bytes, options: ReadOptions) -> RawTable:
    """Text is read as a dictionary, which holds a repeated text once, as the file does."""
    file = pq.ParquetFile(pa.BufferReader(data))
    check_size(file.metadata.num_rows, len(file.schema_arrow))
    groups = [file.metadata.row_group(group) for group in range(file.num_row_groups)]
    chunks = [group.column(place) for group in groups for place in range(group.num_columns)]
    names = [field.name for field in file.schema_arrow if _is_one_value(field.type)]
    chunks = [chunk for chunk in chunks if chunk.path_in_schema in names]
    check_unpacked(sum(chunk.total_uncompressed_size for chunk in chunks), len(data))
    # A column of numbers that are all alike takes no room in the file.
    check_unpacked(2 * file.metadata.num_rows * len(names), len(data))
    texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
    # Text that is stored as differences cannot be read as a dictionary, and shows its size only on reading.
    deltas = {chunk.path_in_schema for chunk in chunks if any(name.endswith("BYTE_ARRAY") for name in chunk.encodings)}
    size = 0
    for batch in file.iter_batches(_BATCH_ROWS, columns=sorted(deltas)) if deltas else ():
        check_unpacked(size := size + batch.nbytes, len(data))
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
