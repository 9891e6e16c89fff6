"""How often an option is called clearly at least as good, in simulated studies."""

import numpy as np
from scipy import stats

from bmcm_core.evidence.recommendation import is_clearly_as_good
from bmcm_core.method.paired import paired


def recommended(gains, cases, correlation=0.6, runs=2000):
    """Today's rule has both rates at 70%, and the other these ``gains``. A quarter have the outcome."""
    rng, is_case = np.random.default_rng(0), np.arange(4 * cases) < cases
    today, other = stats.norm.ppf(0.7), stats.norm.ppf(0.7 + np.where(is_case, *gains))
    wins = 0
    for _ in range(runs):
        shared, noise = rng.normal(size=(2, len(is_case)))
        own = correlation * shared + np.sqrt(1 - correlation**2) * noise
        wins += is_clearly_as_good(paired((own < other) == is_case, (shared < today) == is_case, is_case))
    return wins / runs
