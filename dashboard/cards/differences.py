"""Paired differences between two rules, as table cells."""

from bmcm_core.method.paired import DIFFERENCES, Paired
from dashboard.parts.markup import Child, tag


def difference(found: Paired, name: str) -> Child:
    value, _, interval = found.written(name).partition(" (")
    return [value, tag("small", interval.removesuffix(")"))]


def difference_cells(found: Paired) -> list[Child]:
    return [difference(found, name) for name in DIFFERENCES]
