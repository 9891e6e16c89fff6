"""What the reading of a file has to say where a result is read."""

from collections.abc import Collection

import pandas as pd

from bmcm_core.data.codebook.applying import KNOWN_LATER
from bmcm_core.data.codebook.entries import Codebook, Entry
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import Remark
from bmcm_core.data.reader.reading import REMARKS, Remarks
from bmcm_core.data.reader.rows.patients import has_repeats, one_row_each
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import holds_numbers, numbers

__all__ = ["Remark", "known_later", "remarks", "with_repeats_noted"]


def remarks(frame: pd.DataFrame, columns: Collection[str]) -> tuple[Remark, ...]:
    """Those on the rows, and those on these columns. A frame that was not read from a file has none."""
    found = frame.attrs.get(REMARKS)
    if not isinstance(found, Remarks):
        return ()
    bearing = (remark for remark in found.all if remark.column in (None, *columns) or remark.option == "keep")
    return tuple(remark for remark in bearing if not _is_put_right(remark, frame, found.rows))


def known_later(frame: pd.DataFrame) -> Codebook:
    """What ``read_table`` was told of columns that are known only later."""
    marked = (remark.column for remark in remarks(frame, frame.columns.tolist()) if remark.option == KNOWN_LATER)
    return Codebook({str(column): Entry(known_later=True) for column in marked})


def with_repeats_noted(frame: pd.DataFrame) -> pd.DataFrame:
    """For a frame that did not come through the reader, which would have noticed several rows for one patient."""
    if (
        REMARKS in frame.attrs
        or not frame.columns.is_unique
        or not all(isinstance(name, str) for name in frame.columns)
    ):
        return frame
    if not (notes := [note for note in one_row_each(frame, ReadOptions())[2] if isinstance(note, Remark)]):
        return frame
    noted = frame.copy(deep=False)
    noted.attrs[REMARKS] = Remarks(tuple(notes), len(frame))
    return noted


def _is_put_right(remark: Remark, frame: pd.DataFrame, rows_read: int) -> bool:
    """A user of the library may have dropped the repeated rows, or replaced the codes."""
    if remark.column not in frame or not isinstance(column := frame[remark.column], pd.Series):
        return False
    if remark.option == "keep":
        return len(frame) != rows_read and not has_repeats(column)
    if remark.values and holds_numbers(column):
        return not any((numbers(column) == parse_number(value)).any() for value in remark.values)
    return False
