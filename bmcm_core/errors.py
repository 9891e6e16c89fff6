"""The one exception that bad input raises, and the helpers that word its messages."""

import json
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input, which a user can put right. The message names the cause and the value received.

    Examples
    --------
    >>> from bmcm_core import InputError, analyze, load_example
    >>> try:
    ...     analyze(load_example("diabetes"), "y > 210", ["bmi > 25"], alpha=5)
    ... except InputError as error:
    ...     print("write 0.05" in str(error))
    True
    """


def quoted(value: object, longest: int = 60) -> str:
    """A user's value as it appears in a message: on one line, and of bounded length."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[: longest + 1])
    return f"“{text[:longest]}…”" if len(text) > longest else f"“{text}”"


def listed(items: Iterable[str], most: int = 8) -> str:
    """``a, b and c``, cut off after ``most`` items."""
    words = list(items)
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return "".join(words) if len(words) < 2 else f"{', '.join(words[:-1])} and {words[-1]}"


def as_codebook(column: object, **keys: object) -> str:
    """The JSON of a codebook with these keys for one column, for a message to suggest."""
    return json.dumps({str(column): keys}, ensure_ascii=False)
