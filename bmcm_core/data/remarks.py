"""What the reading of a file has to say where a result is read."""

from collections.abc import Collection

import pandas as pd

from bmcm_core.data.reader.raw import Remark

__all__ = ["Remark", "remarks"]


def remarks(frame: pd.DataFrame, columns: Collection[str]) -> tuple[Remark, ...]:
    """Those on the rows, and those on these columns."""
    return tuple(remark for remark in frame.attrs.get("bmcm_remarks", ()) if remark.column in (None, *columns))
