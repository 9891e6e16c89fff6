"""People as dots, and histograms as silhouettes. Violet has the outcome and gray does not; a full dot is flagged."""

import math
from collections.abc import Iterator, Sequence
from functools import cache

from markupsafe import Markup

from bmcm_core.data.profiles import Histogram
from bmcm_core.method.counts import Table
from dashboard.parts.markup import tag

# From one dot to the next, in the SVG's units. With 10, every dot lies at whole numbers.
_PITCH = 10
# More dots would be too small to tell apart, so past this each stands for several patients.
_MOST_DOTS = 600
# A histogram's height, in the SVG's units.
_HEIGHT = 100
# A bin with any patient is at least this high, so that it can be seen.
_LOWEST_BAR = 3


def people_per_dot(patients: int) -> int:
    """1, 2, 5, 10, 20, ...: the least that keeps the dots countable."""
    sizes: Iterator[int] = (digit * 10**power for power in range(12) for digit in (1, 2, 5))
    return next(size for size in sizes if size * _MOST_DOTS >= patients)


def dots(groups: Sequence[tuple[str, int]], across: int, per_dot: int = 1) -> Markup:
    """``groups`` pairs a cell of the 2×2 table with its patients. A cell with any patient gets at least one dot."""
    shapes, start = [], 0
    for cell, patients in groups:
        number = max(round(patients / per_dot), 1) if patients > 0 else 0
        rows = "".join(_rows(start, start + number, across))
        shapes += [_pattern(cell), tag("path", d=rows, fill=f"url(#dot-{cell})")]
        start += number
    width, height = _PITCH * across, _PITCH * max(math.ceil(start / across), 1)
    return tag("svg.dots", shapes, viewBox=f"0 0 {width} {height}", aria_hidden="true")


@cache
def _pattern(cell: str) -> Markup:
    """One dot, to tile the rows with. Thousands of separate dots would be too slow to paint in a drag."""
    circle = tag(f"circle.{cell}", cx=_PITCH // 2, cy=_PITCH // 2, r=_PITCH / 3)
    return tag("pattern", circle, id=f"dot-{cell}", width=_PITCH, height=_PITCH, patternUnits="userSpaceOnUse")


def _rows(start: int, stop: int, across: int) -> Iterator[str]:
    """The path of each row's rectangle, which covers the dots from ``start`` up to ``stop``."""
    while start < stop:
        line, column = divmod(start, across)
        number = min(stop - start, across - column)
        yield f"M{_PITCH * column} {_PITCH * line}h{_PITCH * number}v{_PITCH}H{_PITCH * column}z"
        start += number


def cells_of(table: Table, *names: str) -> list[tuple[str, int]]:
    return [(name, getattr(table, name)) for name in names]


def dot(cell: str) -> Markup:
    return tag(f"i.dot.{cell}")


def _outline(people: list[int], edges: list[float], base: float, per_patient: float) -> str:
    """The SVG path of bars that rise from ``base``, or hang from it if ``per_patient`` is negative."""
    sign = 1 if per_patient > 0 else -1
    tops = (base - sign * max(abs(per_patient) * each, _LOWEST_BAR) if each > 0 else base for each in people)
    steps = (f"V{top:.0f}H{1000 * edge:.0f}" for top, edge in zip(tops, edges[1:], strict=True))
    return f"M0 {base:.0f}{''.join(steps)}V{base:.0f}Z"


def _silhouettes(kind: str, without: str, with_outcome: str) -> Markup:
    shapes = [tag("path.without", d=without), tag("path.with", d=with_outcome)]
    return tag(f"svg.{kind}", shapes, viewBox=f"0 0 1000 {_HEIGHT}", preserveAspectRatio="none", aria_hidden="true")


def magnification(cases: int, patients: int) -> int:
    """How many times a rare outcome's bars are enlarged, so that their shape shows."""
    return max((times for times in (1, 3, 5, 10, 30, 100) if 0 < times * cases <= 0.35 * patients), default=1)


def stacked(bins: Histogram, times: int = 1) -> Markup:
    """A histogram with the cases at the foot of each bar, enlarged ``times`` times."""
    cases = [times * each for each in bins.with_outcome]
    totals = [sum(pair) for pair in zip(cases, bins.without_outcome, strict=True)]
    per_patient = _HEIGHT / max(*totals, 1)
    return _silhouettes("", *(_outline(side, bins.edges, _HEIGHT, per_patient) for side in (totals, cases)))


def mirrored(bins: Histogram) -> Markup:
    """Cases above the line and controls below it, each as shares of their own total, so that rare cases show."""
    sides = {-1: bins.without_outcome, 1: bins.with_outcome}
    tallest = max(max(side) / max(sum(side), 1) for side in sides.values()) or 1
    outlines = (
        _outline(side, bins.edges, _HEIGHT / 2, sign * _HEIGHT / 2 / tallest / max(sum(side), 1))
        for sign, side in sides.items()
    )
    return _silhouettes("mirrored", *outlines)
