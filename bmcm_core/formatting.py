"""How numbers and right-to-left text are written, alike in the terminal, the pages and the report."""

import math
import re

UNDEFINED = "–"
DIRECTION_MARKS = "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
THEN_RIGHTWARDS = "{}\u200e"
"""For ``isolated``, where the isolates of Unicode 6.3 may be drawn as boxes: in Word, and in a figure's font."""
_LETTER = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
_RIGHT_TO_LEFT = re.compile(f"{_LETTER}(?:[ '\"./_\u200c\u200d-]*{_LETTER})*")
_MARK = re.compile(f"[{DIRECTION_MARKS}]")


def isolated(text: str, around: str = "\u2068{}\u2069") -> str:
    """Wraps words in a right-to-left script, which would reorder the signs and numbers beside them."""
    if text.isascii():
        return text
    return _RIGHT_TO_LEFT.sub(lambda words: around.format(words[0]), without_direction_marks(text))


def without_direction_marks(text: str) -> str:
    return _MARK.sub("", text)


def plain(value: float) -> str:
    """The shortest text that reads back as the same number: ``45``, ``0.1``."""
    return repr(float(value) + 0.0).removesuffix(".0")


def decimal(value: float | None, places: int = 2) -> str:
    if value is None or math.isnan(value):
        return UNDEFINED
    return ("∞" if math.isinf(value) else f"{value:z,.{places}f}").replace("-", "−")


def prevalence_text(prevalence: float) -> str:
    return f"{100 * prevalence:.3g}%"


def percent(share: float | None) -> str:
    """A whole percentage, but with two significant digits of a gap below 1% to 0 or 100: ``0.23%``, ``99.96%``."""
    if share is None or math.isnan(share):
        return UNDEFINED
    if not 0 < (left := min(share, 1 - share)) < 0.01:
        return f"{share:.0%}"
    places = -1 - math.floor(math.log10(left))
    return f"{100 * share:.{places}f}".rstrip("0").removesuffix(".") + "%"


def percent_among(share: float | None, *others: float | None, places: int = 0) -> str:
    """With as many decimals as the ``others`` need, so that the figures of an interval match: ``97.9% to 99.2%``.

    A gap below 1% to 0 or 100 shows one significant digit, or two for the first of the ``others``, the estimate.
    """
    if share is None or math.isnan(share):
        return UNDEFINED
    for index, each in enumerate(others):
        if each is not None and 0 < (gap := min(each, 1 - each)) < 0.01:
            digits = 2 if index == 0 else 1
            places = max(places, digits - 3 - math.floor(math.log10(gap)))
    return f"{share:.{places}%}"


def fine_percent(share: float | None) -> str:
    """For tables and manuscripts: one decimal, or more within 1% of none or all."""
    return percent_among(share, share, places=1)


def signed(number: float | None, places: int = 2) -> str:
    text = decimal(number, places)
    return f"+{text}" if number and round(number, places) > 0 else text


def span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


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
