"""How long computations report back."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Called with the share done, from 0 to 1. It may raise to stop the work."""


def silent(share: float) -> None:
    """The progress callback of a caller who does not watch."""


def part(progress: Progress, index: int, parts: int) -> Progress:
    """The callback for one of several equal parts of the work."""
    return lambda share: progress((index + share) / parts)
