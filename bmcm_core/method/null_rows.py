"""Step 1: the patients whose variables are all yes or all no."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from bmcm_core.method.patterns import PatternCounts
from bmcm_core.method.table import Table, yates

# SciPy's Fisher test takes longer than the rest of an analysis. Up to this size, listing every table is quicker.
_MOST_PATIENTS_LISTED = 10_000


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
    fisher_p = fisher_exact(table)
    return NullRows(table, yates(table)[0], fisher_p, fisher_p < alpha)


def fisher_exact(table: Table) -> float:
    """The two-sided p: the chance of a table with these margins that is at most as likely."""
    if table.total > _MOST_PATIENTS_LISTED:
        return float(stats.fisher_exact(np.array(table.cells)).pvalue)
    tp = np.arange(max(table.tp - table.tn, 0), min(table.cases, table.flagged) + 1)
    cells = np.array([tp, table.flagged - tp, table.cases - tp, table.tn - table.tp + tp])
    log_chances = -special.gammaln(cells + 1).sum(axis=0)
    chances = np.exp(log_chances - log_chances.max())
    # As in R, tables that differ only by rounding count as equally likely.
    is_as_rare = log_chances <= log_chances[table.tp - tp[0]] + 1e-7
    return float(chances[is_as_rare].sum() / chances.sum())
