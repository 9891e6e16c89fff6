"""One format for each kind of number, shared by the text summary, the pages and the report."""

import math

UNDEFINED = "–"


def plain(value: float) -> str:
    """The shortest text that reads back as the same number: ``45``, ``0.1``."""
    return repr(float(value) + 0.0).removesuffix(".0")


def decimal(value: float | None, places: int = 2) -> str:
    if value is None or math.isnan(value):
        return UNDEFINED
    return ("∞" if math.isinf(value) else f"{value:z,.{places}f}").replace("-", "−")


def percent(share: float | None) -> str:
    """Whole percent; but within 1% of none or all, two digits of what is left: ``0.23%``, ``99.96%``."""
    if share is None or math.isnan(share):
        return UNDEFINED
    if not 0 < (left := min(share, 1 - share)) < 0.01:
        return f"{share:.0%}"
    places = -1 - math.floor(math.log10(left))
    return f"{100 * share:.{places}f}".rstrip("0").removesuffix(".") + "%"


def percent_among(share: float | None, *others: float | None) -> str:
    """With the same decimals as the ``others``, of which the first is the estimate: ``97.9% to 99.2%``."""
    digits = (
        (place == 0) - 2 - math.floor(math.log10(left))
        for place, each in enumerate(others)
        if each is not None and 0 < (left := min(each, 1 - each)) < 0.01
    )
    return UNDEFINED if share is None or math.isnan(share) else f"{share:.{max(digits, default=0)}%}"


def p_value(p: float | None) -> str:
    if p is None or math.isnan(p):
        return "p undefined"
    if p < 0.0001:
        return "p < 0.0001"
    if p > 0.9995:
        return "p > 0.99"
    return f"p = {p:.4f}" if p < 0.00095 else f"p = {p:.3f}"


def counted(number: int, noun: str) -> str:
    """``1 patient``, ``1,200 patients``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
