"""Whether a second file speaks the first one's language: the same columns, levels and units."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from bmcm_core.data.condition_remarks import condition_remarks
from bmcm_core.data.remarks import remarks
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import NUMBERS, Levels, Threshold, leaves
from bmcm_core.question.evaluation import evaluate
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.passing import matching_levels
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels, numbers
from bmcm_core.question.words import folded, is_yes_no

# Pounds are 2.2 kilograms. Skewed markers overlap widely even in other units, so they need the larger factor.
_FACTOR_APART = 1.8
_FACTOR_ALONE = 5
# Quartiles need no more, and this bounds the time for a long file.
_SAMPLE = 20_000


@contextmanager
def about_second_file(is_about: bool = True) -> Iterator[None]:
    """Says which of the two files an error is about."""
    try:
        yield
    except InputError as error:
        raise (InputError(f"In the second file: {error}") if is_about else error) from None


def mismatches(first: pd.DataFrame, second: pd.DataFrame, scenario: Scenario) -> list[str]:
    """What may make the results wrong. What would surely do so is an InputError."""
    require_columns(second, scenario)
    found: list[str] = []
    for leaf in leaves(*scenario.conditions):
        with about_second_file():
            evaluate(leaf, second)
            if isinstance(leaf, Levels):
                found += _levels(leaf, *(coded_levels(find_column(each, leaf.column))[1] for each in (first, second)))
        if isinstance(leaf, Threshold) and leaf.axis == NUMBERS:
            found += _scale(leaf.column, first, second)
    return list(dict.fromkeys(found))


def reading_remarks(second: pd.DataFrame, scenario: Scenario) -> list[str]:
    columns = [str(find_column(second, column).name) for column in scenario.columns]
    read = (remark for remark in remarks(second, columns) if not (remark.option == "keep" and scenario.patient))
    found = (*read, *condition_remarks(second, scenario, afresh=True))
    return [f"In the second file: {remark.text}" for remark in found]


def _levels(leaf: Levels, known: list[str], levels: list[str]) -> Iterator[str]:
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


def _scale(column: str, *frames: pd.DataFrame) -> Iterator[str]:
    """Zeros are zero in any unit, so they are left out."""
    samples = (numbers(find_column(frame, column))[:: len(frame) // _SAMPLE + 1].astype(np.float64) for frame in frames)
    here, there = (values[np.isfinite(values) & (values != 0)] for values in samples)
    if not (here.size and there.size):
        return
    lower, upper = sorted(
        (np.quantile(np.abs(values), [0.25, 0.5, 0.75]) for values in (here, there)), key=lambda q: q[1]
    )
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
