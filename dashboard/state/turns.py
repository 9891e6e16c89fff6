"""All visitors share one core, so work that someone is waiting for goes before work that is done ahead."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Longer than a usual run, and short enough that another visitor's search only slows the work ahead.
_LONGEST_WAIT_SECONDS = 0.05


class Turns:
    def __init__(self) -> None:
        self._awaited = 0
        self._changed = threading.Condition()

    @contextmanager
    def awaited(self) -> Iterator[None]:
        with self._changed:
            self._awaited += 1
        try:
            yield
        finally:
            with self._changed:
                self._awaited -= 1
                self._changed.notify_all()

    @contextmanager
    def spare(self) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: not self._awaited, _LONGEST_WAIT_SECONDS)
        yield


turns = Turns()
