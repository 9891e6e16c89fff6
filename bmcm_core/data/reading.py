"""Reading a table of patients from a file."""

from os import PathLike

import pandas as pd

from bmcm_core.errors import InputError, quoted


def read_table(source: str | PathLike[str]) -> pd.DataFrame:
    try:
        with open(source, "rb") as file:  # noqa: PTH123
            return pd.read_csv(file)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {quoted(source)}: {error}") from None
