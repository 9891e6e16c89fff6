"""How large a study must be."""

import bisect
import math
from typing import NamedTuple

from bmcm_core.method.measures import Z_95, wilson
from bmcm_core.method.table import Table

# Five points to each side. Half the width needs about four times the patients.
USUAL_WIDTH = 0.1


class Needed(NamedTuple):
    cases: int
    patients: int


def needed(table: Table, width: float, prevalence: float | None = None) -> Needed:
    """For a Wilson interval of sensitivity at most ``width`` wide, at the table's sensitivity."""
    sensitivity = table.tp / table.cases

    def is_enough(cases: int) -> bool:
        low, high = wilson(sensitivity * cases, cases)
        return high - low <= width

    cases = bisect.bisect_left(range(math.ceil((Z_95 / width) ** 2) + 2), True, lo=1, key=is_enough)
    return Needed(cases, math.ceil(round(cases / (prevalence or table.cases / table.total), 6)))
