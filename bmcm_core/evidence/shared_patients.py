"""Whether some patients have rows both among the first patients and among the held-out ones."""

import numpy as np
import pandas as pd

from bmcm_core.data.remarks import remarks
from bmcm_core.question.cohort import SECOND_FILE
from bmcm_core.question.columns import find_column
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.words import folded

# A few rows can agree by chance, and more of them where the first file has twins of its own.
_FEWEST_COPIES, _CHANCE_COPIES = 3, 0.02


def shares_patients(first: pd.DataFrame, held_out: pd.DataFrame, scenario: Scenario) -> bool:
    column = scenario.patient or next((each.column for each in remarks(first, ()) if each.option == "keep"), None)
    if held_out.empty:
        return False
    if scenario.held_out == SECOND_FILE:
        is_named_again = scenario.patient is not None and _has_the_same_names(first, held_out, scenario.patient)
        return is_named_again or (scenario.count is None and _has_copied_rows(first, held_out))
    if column is None or (scenario.patient and isinstance(scenario.held_out, float)):
        return False
    return isinstance(scenario.held_out, float) or bool(_names(held_out, column).isin(_names(first, column)).any())


def _names(frame: pd.DataFrame, patient: str) -> "pd.Series[str]":
    return find_column(frame, patient).dropna().astype(str).str.removesuffix(".0")


def _has_the_same_names(first: pd.DataFrame, second: pd.DataFrame, patient: str) -> bool:
    """A second file that numbers its own patients from 1 says nothing by sharing those numbers."""
    names = _names(second, patient)
    numbers = pd.to_numeric(names, errors="coerce")
    is_numbering = numbers.notna().all() and numbers.min() <= 1 and numbers.max() <= 2 * numbers.nunique()
    return not is_numbering and bool(names.isin(_names(first, patient)).any())


def _has_copied_rows(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    shared = {folded(str(name)) for name in second.columns}
    names = [str(name) for name in first.columns if folded(str(name)) in shared]
    own, other = (_fingerprints(frame, names) for frame in (first, second))
    copies = int(other.isin(own).sum())
    return copies >= _FEWEST_COPIES and copies / len(other) > _CHANCE_COPIES + 3 * float(
        own.duplicated(keep=False).mean()
    )


def _fingerprints(frame: pd.DataFrame, names: list[str]) -> "pd.Series[int]":
    columns = (find_column(frame, name) for name in names)
    alike = [column.astype(np.float64) if column.dtype.kind in "biuf" else column.astype(str) for column in columns]
    return pd.util.hash_pandas_object(pd.concat([each.reset_index(drop=True) for each in alike], axis=1), index=False)
