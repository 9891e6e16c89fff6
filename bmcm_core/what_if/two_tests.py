"""Two tests in series (AND) and in parallel (OR). Within each class, their latent values are bivariate normal."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from bmcm_core.method.patterns import PatternCounts
from bmcm_core.method.table import Table

# In each class. So many keep every rate to six decimals, and whole numbers keep equal tables equal.
_PATIENTS = 1_000_000


class Accuracy(NamedTuple):
    sensitivity: float
    specificity: float

    def table(self, cases: int, controls: int) -> Table:
        tp, tn = round(self.sensitivity * cases), round(self.specificity * controls)
        return Table(tp=tp, fp=controls - tn, fn=cases - tp, tn=tn)


class TwoTests(NamedTuple):
    """The 2×2 table of each way to use them, in the same patients."""

    first: Table
    second: Table
    series: Table
    parallel: Table


def two_tests(first: Accuracy, second: Accuracy, correlation: float) -> TwoTests:
    cases = _patterns(first.sensitivity, second.sensitivity, correlation)
    controls = _patterns(1 - first.specificity, 1 - second.specificity, correlation)
    counts = PatternCounts(2, np.arange(4, dtype=np.uint32), np.array(cases), np.array(controls))
    a, b = counts.passes(0), counts.passes(1)
    return TwoTests(*map(counts.table, (a, b, a & b, a | b)))


def _patterns(first: float, second: float, correlation: float) -> list[int]:
    """How many pass neither test, only the first, only the second, and both; from the share that passes each."""
    share = min(first, second)
    if correlation < 1:
        covariance = [[1, correlation], [correlation, 1]]
        share = float(stats.multivariate_normal.cdf(special.ndtri([first, second]), cov=covariance))
    a, b, both = (round(_PATIENTS * each) for each in (first, second, share))
    return [_PATIENTS - a - b + both, a - both, b - both, both]
