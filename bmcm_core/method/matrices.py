"""The paper's matrices, written out for a few patients. The analysis itself never builds them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bmcm_core.errors import InputError
from bmcm_core.limits import whole_number
from bmcm_core.method.cohort import counted_cohort
from bmcm_core.question.conditions import OPERATORS, Operator
from bmcm_core.question.rules import holds, operator_row
from bmcm_core.question.scenario import Scenario

# The matrices are written out to be read, and double with each variable. The method itself needs only counts.
_MOST_ROWS = 10_000


@dataclass(frozen=True, eq=False)
class Matrices:
    """The result of `paper_matrices`. Patients and operator rows are numbered from 1.

    Attributes
    ----------
    a : DataFrame
        The variables x1, x2 and so on, and the outcome, as 0 and 1.
    a_minus : DataFrame
        The same without the null rows.
    b : DataFrame
        The operator rows.
    product : DataFrame
        A⁻⊗B: every pair of a patient and an operator row, with its result.
    faithful : DataFrame
        The pairs whose result is the outcome.

    Examples
    --------
    >>> from bmcm_core import load_example, paper_matrices
    >>> frame = load_example("diabetes")
    >>> paper_matrices(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"]).b.shape
    (4, 2)
    """

    a: pd.DataFrame
    a_minus: pd.DataFrame
    b: pd.DataFrame
    product: pd.DataFrame
    faithful: pd.DataFrame

    def _repr_html_(self) -> str:
        return "".join(f"<p>{name}</p>{matrix.to_html(max_rows=10)}" for name, matrix in vars(self).items())


def result_of(bits: Sequence[int], operators: Sequence[Operator]) -> bool:
    pattern = np.array([sum(bit << place for place, bit in enumerate(bits))], np.uint32)
    return bool(holds(pattern, operator_row(operators), len(bits))[0])


def first_patients(frame: pd.DataFrame, scenario: Scenario, patients: int) -> pd.DataFrame:
    """The matrix A. A row of a table of counts stands for as many patients as it says."""
    patients = whole_number("The number of patients", patients, 1, _MOST_ROWS)
    cohort = counted_cohort(frame, scenario)
    codes, weights = cohort.codes, cohort.weights
    if weights is not None:
        codes = codes[np.searchsorted(weights.cumsum(), np.arange(min(patients, weights.sum())), side="right")]
    codes = codes[:patients].astype(np.int64)
    columns = {f"x{place}": codes >> place & 1 for place in range(1, len(scenario.variables) + 1)}
    return pd.DataFrame({**columns, "outcome": codes & 1}, pd.RangeIndex(1, len(codes) + 1, name="patient"))


def build_matrices(a: pd.DataFrame) -> Matrices:
    variables = list(a.columns[:-1])
    a_minus = a[a[variables].nunique(axis=1) > 1]
    size = max(len(a_minus), 1) * 2 ** (len(variables) - 1)
    if size > _MOST_ROWS:
        raise InputError(
            f"A⁻⊗B would have {size:,} rows, and at most {_MOST_ROWS:,} can be shown. Use fewer patients or variables."
        )
    rows = list(itertools.product(OPERATORS, repeat=len(variables) - 1))
    slots = [f"slot{place}" for place in range(1, len(variables))]
    b = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="operator_row"), slots)
    product = a_minus.reset_index().merge(b.reset_index(), how="cross").set_index(["patient", "operator_row"])
    woven = [column for pair in zip(variables, [*slots, "outcome"], strict=True) for column in pair]
    results = [result_of(bits, row) for bits in a_minus[variables].to_numpy().tolist() for row in rows]
    return Matrices(a, a_minus, b, product[woven], product.loc[product["outcome"] == np.array(results, int), woven])
