"""Wilson's interval at any level and for fractions of patients, which SciPy's does not take."""

import math

from bmcm_core.method.measures import Z_95


def wilson_reach(hits: float, people: float, z: float = Z_95) -> tuple[float, float]:
    """How far the interval runs below the rate and above it."""
    shift = z * z * (0.5 - hits / people) / (people + z * z)
    half = z * math.sqrt(hits * (people - hits) / people + z * z / 4) / (people + z * z)
    return max(half - shift, 0), max(half + shift, 0)
