"""Subgroups in which the rule does clearly worse than in all patients."""

from collections.abc import Mapping
from typing import NamedTuple

from scipy import stats

from bmcm_core.errors import listed, quoted
from bmcm_core.evidence.max_statistic.permutation import LEVEL
from bmcm_core.evidence.validation.verdict import NOTABLE_FALL, rates
from bmcm_core.formatting import percent
from bmcm_core.method.table import Table


class Shortfall(NamedTuple):
    group: str
    rate: str
    hits: int
    people: int


def shortfalls(groups: Mapping[str, Table], overall: Table) -> list[Shortfall]:
    """Each rate of each group is one more chance to stray by luck, so they share the level between them."""
    usual = {rate: hits / people for rate, (hits, people) in rates(overall).items() if people}
    return [
        Shortfall(group, rate, hits, people)
        for group, cells in groups.items()
        for rate, (hits, people) in rates(cells).items()
        if people
        and hits / people < usual[rate] - NOTABLE_FALL
        and stats.binom.cdf(hits, people, usual[rate]) <= LEVEL / (2 * len(groups))
    ]


def shortfall_text(found: list[Shortfall], column: str) -> str:
    parts = (
        f"{rate} is only {percent(hits / people)} ({hits:,} of {people:,}) for {quoted(group)}"
        for group, rate, hits, people in found
    )
    return f" But it differs by {quoted(column)}: {listed(parts, 3)}." if found else ""
