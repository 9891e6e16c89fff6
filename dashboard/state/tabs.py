"""The work of each browser tab, kept in memory across reloads and lost connections.

A page is known by a random key of its own, which never enters the address. Streamlit's session is only a
connection: it is closed soon after it breaks, and the work stays here.
"""

import copy
import gc
import itertools
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

from dashboard.browser import internals
from dashboard.state.session import Notice, Session, Workspace

# Work outlasts a lecture or a meeting with the laptop shut. Longer, or more of it, keeps patients' data in memory.
KEPT_HOURS = 4
MOST_BYTES = 2**30
# A flat charge for each tab, so that tabs without a file of their own are bounded too.
_BYTES_WITHOUT_DATA = 2**21


@dataclass
class _Tab:
    """``left`` is when its connection closed, by the wall clock, which runs on while the machine sleeps."""

    session: Session
    connection: str
    left: float | None = None
    size: int = 0


class Tabs:
    """``start`` is what every visitor starts on, if not the paper's example."""

    def __init__(self) -> None:
        self.start: Workspace | None = None
        self._tabs: dict[str, _Tab] = {}
        self._connections: set[str] = set()
        self._has_garbage = False
        self._lock = threading.Lock()

    def new_session(self) -> Session:
        return Session(self.start) if self.start else Session()

    def keep(self, key: str, connection: str, session: Session) -> None:
        with self._lock:
            self._tabs[key] = _Tab(session, connection)

    def find(self, key: str, connection: str) -> Session | None:
        with self._lock:
            self._connections.add(connection)
            if (tab := self._tabs.get(key)) is None:
                return None
            tab.connection, tab.left = connection, None
            return tab.session

    def session(self, key: str) -> Session | None:
        with self._lock:
            return tab.session if (tab := self._tabs.get(key)) else None

    def inherit(self, keys: Iterable[str]) -> Session | None:
        """The work of the page that a tab showed before. If that page is still open, the tab is a duplicate."""
        with self._lock:
            for key in filter(self._tabs.__contains__, keys):
                if not internals.is_open(self._tabs[key].connection):
                    return self._tabs.pop(key).session
                return duplicate(self._tabs[key].session)
        return None

    def own_files(self, session: Session) -> dict[int, bytes]:
        """The bytes of the visitor's uploads, by their ``id``. The file from the command line is not one of them."""
        uploads = [*(workspace.upload for workspace in _workspaces(session)), session.refused and session.refused[0]]
        shared = self.start and self.start.upload and self.start.upload.data
        return {id(upload.data): upload.data for upload in uploads if upload and upload.data is not shared}

    def forget(self, session: Session) -> None:
        """Empties the session, and every duplicate of its tab that holds one of its files."""
        with self._lock:
            files = self.own_files(session).keys()
            for tab in self._tabs.values():
                if tab.session is not session and files & self.own_files(tab.session).keys():
                    # A tab that was dropped instead would restore the work from its backup.
                    self._empty(tab.session)
                    tab.session.notice = Notice("good", "Your data was forgotten in another tab, and so in this one.")
                    internals.release_downloads(tab.connection)
            self._empty(session)

    def sweep(self) -> None:
        """Drops the work of tabs that have been away too long, or take too much room. Call it on the event loop."""
        now = time.time()
        with self._lock:
            for connection in list(itertools.filterfalse(internals.is_open, self._connections)):
                internals.close(connection)
                self._connections.remove(connection)
                self._has_garbage = True
            for tab in self._tabs.values():
                if tab.left is None and tab.connection not in self._connections:
                    tab.left, tab.size, tab.session.caches = now, self._size(tab.session), {}
            absent = sorted(((tab.left, key) for key, tab in self._tabs.items() if tab.left is not None), reverse=True)
            totals = list(itertools.accumulate(self._tabs[key].size for _, key in absent))
            for (left, key), total in zip(absent, totals, strict=True):
                # The last to leave is kept whatever their size: on one's own machine, that is oneself.
                if now - left > KEPT_HOURS * 3600 or total > max(MOST_BYTES, totals[0]):
                    self._empty(self._tabs.pop(key).session)
            has_garbage, self._has_garbage = self._has_garbage, False
        internals.remove_released_downloads()
        if has_garbage:
            gc.collect()

    def _size(self, session: Session) -> int:
        frames = {id(workspace.dataset.frame): workspace.dataset.frame for workspace in _workspaces(session)}
        frames.pop(id(self.start and self.start.dataset.frame), None)
        tables = sum(int(frame.memory_usage(deep=True).sum()) for frame in frames.values())
        return _BYTES_WITHOUT_DATA + tables + sum(map(len, self.own_files(session).values()))

    def _empty(self, session: Session) -> None:
        """Resets a session in place, as Streamlit may still refer to it, but keeps its count of the page's messages."""
        going_on = {name: getattr(session, name) for name in ("answered", "counter", "lock", "uploads")}
        vars(session).update(vars(replace(self.new_session(), **going_on)))
        self._has_garbage = True


def _workspaces(session: Session) -> list[Workspace]:
    firsts = [session.workspace, *session.history, *session.future]
    return [*firsts, *(each.second for each in firsts if each.second)]


def duplicate(session: Session) -> Session:
    """A copy of the session, with the same keys, that can change without changing the original."""
    other = copy.copy(session)
    changing = {name: copy.copy(part) for name, part in vars(session).items() if isinstance(part, list | dict | deque)}
    vars(other).update(changing, lock=threading.Lock())
    return other


tabs = Tabs()
