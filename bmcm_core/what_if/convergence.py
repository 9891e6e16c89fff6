"""How Monte Carlo counts approach the exact ones."""

import numpy as np
import pandas as pd

from bmcm_core.limits import MAX_ITERATIONS
from bmcm_core.method.monte_carlo import count_by_monte_carlo, draws_needed, saturation
from bmcm_core.method.patterns import PatternCounts

_STOPS = 16


def convergence(counts: PatternCounts, seed: int, most_draws: int) -> pd.DataFrame:
    """A row for each slot at rising numbers of iterations, as far as ``most_draws`` reach. It may be empty."""
    last = min(saturation(counts), most_draws // max(draws_needed(counts, 1), 1), MAX_ITERATIONS)
    rows = []
    for iterations in np.unique(np.geomspace(1, last, _STOPS).round().astype(int)).tolist() if last else []:
        sample = count_by_monte_carlo(counts, iterations, seed)
        rows += [(iterations, sample.coverage, slot, *pair) for slot, pair in enumerate(sample.faithful.T.tolist())]
    table = pd.DataFrame(rows, columns=["iterations", "coverage", "slot", "and", "or"])
    return table.assign(and_share=table["and"] / (table["and"] + table["or"]))
