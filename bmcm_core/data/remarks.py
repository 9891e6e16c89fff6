"""What the reading of a file has to say where a result is read."""

from collections.abc import Collection

import pandas as pd

from bmcm_core.data.reader.raw import Remark
from bmcm_core.data.reader.reading import REMARKS, Remarks
from bmcm_core.data.reader.rows.patients import has_repeats
from bmcm_core.question.columns import holds_numbers, numbers
from bmcm_core.question.parsing import parse_number

__all__ = ["Remark", "remarks"]


def remarks(frame: pd.DataFrame, columns: Collection[str]) -> tuple[Remark, ...]:
    """Those on the rows, and those on these columns. A frame that was not read from a file has none."""
    found = frame.attrs.get(REMARKS)
    if not isinstance(found, Remarks):
        return ()
    bearing = (remark for remark in found.all if remark.column in (None, *columns) or remark.option == "keep")
    return tuple(remark for remark in bearing if not _is_put_right(remark, frame, found.rows))


def _is_put_right(remark: Remark, frame: pd.DataFrame, rows_read: int) -> bool:
    """A user of the library may have dropped the repeated rows, or replaced the codes."""
    if remark.column not in frame or not isinstance(column := frame[remark.column], pd.Series):
        return False
    if remark.option == "keep":
        return len(frame) != rows_read and not has_repeats(column)
    if remark.values and holds_numbers(column):
        return not any((numbers(column) == parse_number(value)).any() for value in remark.values)
    return False
