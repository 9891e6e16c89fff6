"""Step 1: the patients whose variables are all yes or all no."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from bmcm_core.method.patterns import PatternCounts
from bmcm_core.method.table import Table, yates


@dataclass(frozen=True)
class NullRows:
    """In ``table``, all-yes patients are the flagged row and all-no patients the cleared row."""

    table: Table
    chi2: float | None
    fisher_p: float
    rough_trend: bool

    @property
    def wrong_way(self) -> bool:
        return self.rough_trend and (self.table.youden or 0) < 0


def null_rows(counts: PatternCounts, alpha: float) -> NullRows:
    all_yes = counts.table(counts.patterns == counts.all_ones)
    all_no = counts.table(counts.patterns == 0)
    table = Table(tp=all_yes.tp, fp=all_yes.fp, fn=all_no.tp, tn=all_no.fp)
    fisher_p = float(stats.fisher_exact(np.array(table.cells)).pvalue)
    return NullRows(table, yates(table)[0], fisher_p, fisher_p < alpha)
