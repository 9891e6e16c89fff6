"""Sizes past which input is refused, and the checks of a number against its bounds. docs/data.md lists the sizes."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from bmcm_core.errors import InputError, quoted

# An operator row and a patient's pattern each fit in 32 bits.
MAX_VARIABLES = 30
# No one can say a longer rule aloud, and it does no better in new patients.
MAX_FOUND_CONDITIONS = 8
# Far beyond what anyone writes. They keep the parsers, which are recursive, quick and within Python's stack.
MAX_GROUP_DEPTH = 8
MAX_CONDITION_LENGTH = 10_000
MAX_FORMULA_LENGTH = 500
MAX_FORMULA_DEPTH = 8
# These bound how long one request can run. Exact counting gives what endless iterations would.
MAX_ITERATIONS = 100_000
MAX_DRAWS = 5_000_000_000
MAX_RESAMPLES = 100_000
# The most Monte Carlo draws that a page makes unasked. More would make a slider lag.
LIVE_DRAWS = 3_000_000
# The customary range of a seed, which a number box in a browser holds exactly.
MAX_SEED = 2**32 - 1
# Fisher's test multiplies two totals in 64 bits.
MAX_PATIENTS = 3_000_000_000

# The first equals Streamlit's maxUploadSize. The others bound the memory: MAX_CELLS floats take 800 MB.
MAX_FILE_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 1000 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {quoted(value)}.")
    return int(value)


def texts(name: str, value: object) -> tuple[str, ...]:
    items = None if isinstance(value, str | bytes | dict) or not isinstance(value, Iterable) else tuple(value)
    if items is None or not all(isinstance(item, str) for item in items):
        raise InputError(f"{name} must be a list of names, not {quoted(value)}.")
    return tuple(map(str, items))


def is_between(value: Any, low: float, high: float) -> bool:
    """The value is not converted first, because a whole number from a file may be too large for a float."""
    return isinstance(value, Real) and not isinstance(value, bool) and bool(low <= value <= high)  # type: ignore[operator]


def percent_hint(value: Any) -> str:
    """A sentence to add to an error if the value looks like a percentage where a share is needed."""
    return f" For {value:g}%, write {value / 100:g}." if is_between(value, 2, 99.999) else ""


def share(name: str, value: Any) -> float:
    if not is_between(value, 0, 1) or value in (0, 1):
        raise InputError(f"{name} must be a number between 0 and 1, not {quoted(value)}.{percent_hint(value)}")
    return float(value)
