"""The 2^k categories that k yes/no variables make."""

import math

import numpy as np
import pandas as pd

from bmcm_core.method.findings import Findings
from bmcm_core.method.measures import Measure, likelihood_ratio
from bmcm_core.method.patterns import PatternCounts
from bmcm_core.method.table import Table


def first_variables(counts: PatternCounts, variables: int) -> PatternCounts:
    """The same patients, told apart by the first variables only."""
    patterns, places = np.unique(counts.patterns & ((1 << variables) - 1), return_inverse=True)
    sides = (np.bincount(places, side).astype(np.int64) for side in (counts.with_outcome, counts.without_outcome))
    return PatternCounts(variables, patterns, *sides)  # type: ignore[arg-type]


def categories(counts: PatternCounts, most: int) -> pd.DataFrame:
    """All the categories, empty ones too, if there are at most ``most``; else the ``most`` fullest.

    Those with more variables yes come first. Bit j of ``pattern`` is variable j.
    """
    table = pd.DataFrame(
        {"patients": counts.with_outcome + counts.without_outcome, "cases": counts.with_outcome}, counts.patterns
    )
    if 1 << counts.variables <= most:
        table = table.reindex(range(1 << counts.variables), fill_value=0)
    table = table.nlargest(most, "patients").sort_index().rename_axis("pattern").reset_index()
    table["rate"] = table["cases"] / table["patients"]
    return table.iloc[np.argsort(-np.bitwise_count(table["pattern"].to_numpy()).astype(int), kind="stable")]


def at_least(counts: PatternCounts) -> list[Table]:
    """For each number from 0 up, the 2×2 table of the rule that at least so many variables are yes."""
    found = np.bitwise_count(counts.patterns)
    return [counts.table(found >= needed) for needed in range(counts.variables + 1)]


def single_likelihood_ratios(findings: Findings) -> tuple[list[Measure], float]:
    """Each variable's LR+, and their product: the LR+ of all of them together, if they were independent."""
    ratios = [likelihood_ratio(table.tp, table.fp, table) for table in findings.singles]
    return ratios, math.prod(math.nan if ratio.value is None else ratio.value for ratio in ratios)
