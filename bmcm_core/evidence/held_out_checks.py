"""What can spoil a test: a second file that does not match, values that the held-out patients lack, and shared rows."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from bmcm_core.data.remarks import condition_remarks, remarks
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.method.counts import patients_in
from bmcm_core.question.columns import find_column, patient_counts
from bmcm_core.question.conditions import NUMBERS, Levels, Threshold, leaves
from bmcm_core.question.evaluation import evaluate
from bmcm_core.question.leaf_evaluation import matching_levels
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import SECOND_FILE, number_of_patients
from bmcm_core.question.values import coded_levels, numbers
from bmcm_core.question.vocabulary import folded, is_yes_no

# Pounds are 2.2 kilograms. Skewed markers overlap widely even in other units, so they need the larger factor.
_FACTOR_APART = 1.8
_FACTOR_ALONE = 5
# Quartiles need no more, and this bounds the time for a long file.
_SAMPLE = 20_000
# A choice: a lower share would name the ordinary gaps of most studies, and a higher one would warn too late.
_OFTEN = 0.25
# A few rows can agree by chance, and more of them where the first file has twins of its own.
_FEWEST_COPIES, CHANCE_COPIES = 3, 0.02


@contextmanager
def about_second_file(is_about: bool = True) -> Iterator[None]:
    """Says which of the two files an error is about."""
    try:
        yield
    except InputError as error:
        raise (InputError(f"In the second file: {error}") if is_about else error) from None


def mismatches(first: pd.DataFrame, second: pd.DataFrame, scenario: Scenario) -> list[str]:
    """Warnings of differences between the files. One that would surely make the results wrong is an InputError."""
    require_columns(second, scenario)
    found: list[str] = []
    for leaf in leaves(*scenario.conditions):
        with about_second_file():
            evaluate(leaf, second)
            if isinstance(leaf, Levels):
                known, levels = (coded_levels(find_column(each, leaf.column))[1] for each in (first, second))
                found += _unknown_levels(leaf, known, levels)
        if isinstance(leaf, Threshold) and leaf.axis == NUMBERS:
            found += _other_units(leaf.column, first, second)
    return list(dict.fromkeys(found))


def reading_remarks(second: pd.DataFrame, scenario: Scenario) -> list[str]:
    columns = [str(find_column(second, column).name) for column in scenario.columns]
    read = (remark for remark in remarks(second, columns) if not (remark.option == "keep" and scenario.patient))
    found = (*read, *condition_remarks(second, scenario, afresh=True))
    return [f"In the second file: {remark.text}" for remark in found]


def _unknown_levels(leaf: Levels, known: list[str], levels: list[str]) -> Iterator[str]:
    if not (new := [level for level in levels if not matching_levels(level, known)]):
        return
    name, strangers = quoted(leaf.column), listed(map(quoted, new), 6)
    lost = [wanted for wanted in leaf.levels if matching_levels(wanted, known) and not matching_levels(wanted, levels)]
    are_codes = all(parse_number(level) is not None for level in (*known, *levels)) and not is_yes_no(known)
    if lost and not are_codes:
        raise InputError(
            f"Column {name} has {strangers}, and no {listed(map(quoted, lost))}. Spell them as the first file does."
        )
    side = "pass" if leaf.negated else "fail"
    yield f"In the second file, {name} has levels that the first lacks: {strangers}. They {side} {quoted(leaf)}."


def _other_units(column: str, *frames: pd.DataFrame) -> Iterator[str]:
    """Warns if the column's quartiles differ by a large factor. Zeros are zero in any unit, so they are left out."""
    samples = (numbers(find_column(frame, column))[:: len(frame) // _SAMPLE + 1].astype(np.float64) for frame in frames)
    here, there = (values[np.isfinite(values) & (values != 0)] for values in samples)
    if not (here.size and there.size):
        return
    quartiles = [np.quantile(np.abs(values), [0.25, 0.5, 0.75]) for values in (here, there)]
    lower, upper = sorted(quartiles, key=lambda each: each[1])
    factors = upper / lower
    if factors.min() >= _FACTOR_ALONE or (factors[1] >= _FACTOR_APART and upper[0] > lower[2]):
        yield (
            f"Column {quoted(column)} may be in other units: a typical value is {np.median(here):,.4g} in the first "
            f"file and {np.median(there):,.4g} in the second."
        )


def require_columns(second: pd.DataFrame, scenario: Scenario) -> None:
    present = {folded(str(column)) for column in second.columns}
    if lacking := [column for column in scenario.columns if folded(column) not in present]:
        raise InputError(
            f"The second file lacks {listed(map(quoted, lacking), 30)}. "
            f"Its columns are {listed(map(quoted, second.columns), 12)}. Rename them to match the first file."
        )


def often_missing(held_out: pd.DataFrame, scenario: Scenario) -> dict[str, int]:
    """The columns that a quarter or more of these patients lack, each with their number.

    A scenario without variables has all columns looked at.
    """
    weights, least = patient_counts(held_out, scenario.count), _OFTEN * number_of_patients(held_out, scenario.count)
    gaps = {leaf.column: evaluate(leaf, held_out).missing for leaf in leaves(*scenario.variables)}
    gaps = gaps or {column: values.isna().to_numpy() for column, values in held_out.items() if isinstance(column, str)}
    lacking = {column: patients_in(rows, weights) for column, rows in gaps.items() if rows is not None}
    return {column: patients for column, patients in lacking.items() if patients and patients >= least}


def shares_patients(first: pd.DataFrame, held_out: pd.DataFrame, scenario: Scenario) -> bool:
    column = scenario.patient or next((each.column for each in remarks(first, ()) if each.option == "keep"), None)
    if held_out.empty:
        return False
    if scenario.held_out == SECOND_FILE:
        is_named_again = scenario.patient is not None and _has_the_same_names(first, held_out, scenario.patient)
        return is_named_again or (scenario.count is None and _has_copied_rows(first, held_out))
    if column is None or (scenario.patient and isinstance(scenario.held_out, float)):
        return False
    return isinstance(scenario.held_out, float) or bool(
        _patient_names(held_out, column).isin(_patient_names(first, column)).any()
    )


def _patient_names(frame: pd.DataFrame, patient: str) -> "pd.Series[str]":
    return find_column(frame, patient).dropna().astype(str).str.removesuffix(".0")


def _has_the_same_names(first: pd.DataFrame, second: pd.DataFrame, patient: str) -> bool:
    """A second file that numbers its own patients from 1 says nothing by sharing those numbers."""
    names = _patient_names(second, patient)
    numbers = pd.to_numeric(names, errors="coerce")
    is_numbering = numbers.notna().all() and numbers.min() <= 1 and numbers.max() <= 2 * numbers.nunique()
    return not is_numbering and bool(names.isin(_patient_names(first, patient)).any())


def _has_copied_rows(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    shared = {folded(str(name)) for name in second.columns}
    names = [str(name) for name in first.columns if folded(str(name)) in shared]
    own, other = (_fingerprints(frame, names) for frame in (first, second))
    copies = int(other.isin(own).sum())
    twins = float(own.duplicated(keep=False).mean())
    return copies >= _FEWEST_COPIES and copies / len(other) > CHANCE_COPIES + 3 * twins


def _fingerprints(frame: pd.DataFrame, names: list[str]) -> "pd.Series[int]":
    columns = (find_column(frame, name) for name in names)
    alike = [column.astype(np.float64) if column.dtype.kind in "biuf" else column.astype(str) for column in columns]
    return pd.util.hash_pandas_object(pd.concat([each.reset_index(drop=True) for each in alike], axis=1), index=False)
