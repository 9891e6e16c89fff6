"""Histograms as small pictures, violet with the outcome and gray without."""

from markupsafe import Markup

from bmcm_core.data.histograms import Histogram
from dashboard.parts.markup import tag

# In the picture's own units. A bin with any patient is at least _LEAST high, so that it can be seen.
_HEIGHT = 100
_LEAST = 3


def _outline(people: list[int], edges: list[float], base: float, per_patient: float) -> str:
    """Bars from ``base``, upward or, with a negative ``per_patient``, downward. Anyone at all shows."""
    sign = 1 if per_patient > 0 else -1
    tops = (base - sign * max(abs(per_patient) * each, _LEAST) * (each > 0) for each in people)
    steps = (f"V{top:.0f}H{1000 * edge:.0f}" for top, edge in zip(tops, edges[1:], strict=True))
    return f"M0 {base:.0f}{''.join(steps)}V{base:.0f}Z"


def _picture(kind: str, without: str, with_outcome: str) -> Markup:
    shapes = [tag("path.without", d=without), tag("path.with", d=with_outcome)]
    return tag(f"svg.{kind}", shapes, viewBox=f"0 0 1000 {_HEIGHT}", preserveAspectRatio="none", aria_hidden="true")


def magnification(cases: int, patients: int) -> int:
    """How many times a rare outcome's bars are enlarged, so that their shape shows."""
    return max((times for times in (1, 3, 5, 10, 30, 100) if 0 < times * cases <= 0.35 * patients), default=1)


def stacked(bins: Histogram, times: int = 1) -> Markup:
    cases = [times * each for each in bins.with_outcome]
    totals = [sum(pair) for pair in zip(cases, bins.without_outcome, strict=True)]
    per_patient = _HEIGHT / max(*totals, 1)
    return _picture("", *(_outline(side, bins.edges, _HEIGHT, per_patient) for side in (totals, cases)))


def mirrored(bins: Histogram) -> Markup:
    """Each class as shares of itself, so that a rare outcome's shape shows too."""
    sides = {-1: bins.without_outcome, 1: bins.with_outcome}
    tallest = max(max(side) / max(sum(side), 1) for side in sides.values()) or 1
    outlines = (
        _outline(side, bins.edges, _HEIGHT / 2, sign * _HEIGHT / 2 / tallest / max(sum(side), 1))
        for sign, side in sides.items()
    )
    return _picture("mirrored", *outlines)
