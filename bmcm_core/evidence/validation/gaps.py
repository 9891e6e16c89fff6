"""Which columns the held-out patients lack. It is told before the test, and reads no outcome."""

import pandas as pd

from bmcm_core.method.patterns import patients_in
from bmcm_core.question.cohort import number_of_patients
from bmcm_core.question.columns import patient_counts
from bmcm_core.question.conditions import leaves
from bmcm_core.question.evaluation import evaluate
from bmcm_core.question.scenario import Scenario

# A choice: a lower share would name the ordinary gaps of most studies, and a higher one would warn too late.
_OFTEN = 0.25


def often_missing(held_out: pd.DataFrame, scenario: Scenario) -> dict[str, int]:
    """The columns that a quarter or more of these patients lack, each with their number.

    A scenario without variables has all columns looked at.
    """
    weights, least = patient_counts(held_out, scenario.count), _OFTEN * number_of_patients(held_out, scenario.count)
    gaps = {leaf.column: evaluate(leaf, held_out).missing for leaf in leaves(*scenario.variables)}
    gaps = gaps or {column: values.isna().to_numpy() for column, values in held_out.items() if isinstance(column, str)}
    lacking = {column: patients_in(rows, weights) for column, rows in gaps.items() if rows is not None}
    return {column: patients for column, patients in lacking.items() if patients and patients >= least}
