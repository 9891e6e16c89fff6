"""All visitors share one core, so a quick answer goes before long work and before work that is done ahead."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

# Work that has taken longer is a search or the like. It shares the core, or no slider would get ready meanwhile.
_QUICK_SECONDS = 0.3
# The web server still has to send an answer once it is worked out.
_SECONDS_TO_SEND = 0.004


class Turns:
    def __init__(self) -> None:
        self._first_until: dict[object, float] = {}
        self._sending_until = 0.0

    @contextmanager
    def awaited(self) -> Iterator[None]:
        self._first_until[work := object()] = time.monotonic() + _QUICK_SECONDS
        try:
            yield
        finally:
            self._sending_until = time.monotonic() + _SECONDS_TO_SEND
            del self._first_until[work]

    def give_way(self, _: float = 0) -> None:
        """Long work calls this between its steps. It waits only for a while, so that it ends even in a full class."""
        latest = time.monotonic() + _QUICK_SECONDS
        while time.monotonic() < min(latest, max([self._sending_until, *self._first_until.values()])):
            time.sleep(_SECONDS_TO_SEND)


turns = Turns()
