"""Telling a column that names the patients from one that measures them."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_ID_WORDS = frozenset({"id", "ids", "identifier", "mrn", "uid", "pid", "rownames", "seqn"})
_WHOLE_NAME = re.compile(
    r"(patient|pat|pt|subject|subj|u?subjid|participant|person|record|case|sample|study|row|obs|serial)"
    r"(id|no|nr|num|number|code|names?)?|index|unnamed"
)
# A column that is named like an identifier but has this few values is a category, such as ward_id.
_MOST_CODES = 12
# Where this many ties are expected, a measurement has none about once in 20,000 times.
_EXPECTED_TIES = 10


def words_in(name: str) -> list[str]:
    """``TimeToEvent_2`` has the words time, to, event and 2."""
    return [word.lower() for word in _WORD.findall(name)]


def is_identifier(name: str, values: NDArray[Any], is_one_row_each: bool) -> bool:
    """``values`` are the column's numbers in the order of the rows, without the missing ones."""
    if not (np.isfinite(values).all() and (values == np.floor(values)).all()):
        return False
    distinct = np.unique(values).astype(np.float64)
    is_unique = is_one_row_each and len(distinct) == len(values)
    words = [word for word in words_in(name) if not word.isdigit()]
    if _ID_WORDS & {*words[:1], *words[-1:]} or _WHOLE_NAME.fullmatch("".join(words)):
        return is_unique or len(distinct) > _MOST_CODES
    if not is_unique or len(values) < 5 or distinct[0] < 0 or distinct[-1] > 2**53:
        return False
    return bool((np.diff(values) == 1).all()) or _is_too_crowded(distinct) or _is_code(distinct)


def _is_too_crowded(distinct: NDArray[np.float64]) -> bool:
    """So many measurements in so narrow a range would have had ties."""
    step = np.gcd.reduce(np.diff(distinct).astype(np.int64))
    return bool(len(distinct) ** 2 / (2 * (distinct[-1] - distinct[0]) / step) > _EXPECTED_TIES)


def _is_code(distinct: NDArray[np.float64]) -> bool:
    """All of one length: very long, or long and with every first digit."""
    first, last = str(int(distinct[0])), str(int(distinct[-1]))
    return len(first) == len(last) and (len(first) >= 8 or (len(first) >= 5 and (first[0], last[0]) == ("1", "9")))
