"""How large a study must be."""

import bisect
import math
from typing import NamedTuple

from bmcm_core.method.measures import Z_95, wilson
from bmcm_core.method.table import Table

USUAL_WIDTH = 0.1


class Needed(NamedTuple):
    cases: int
    patients: int


def needed(table: Table, width: float) -> Needed:
    """For a Wilson interval of sensitivity at most ``width`` wide, if sensitivity and prevalence are the table's."""
    sensitivity = table.tp / table.cases

    def is_enough(cases: int) -> bool:
        low, high = wilson(sensitivity * cases, cases)
        return high - low <= width

    cases = bisect.bisect_left(range(math.ceil((Z_95 / width) ** 2) + 2), True, lo=1, key=is_enough)
    return Needed(cases, math.ceil(cases * table.total / table.cases))
