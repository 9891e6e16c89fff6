"""Deferred rendering: slow parts of a page wait for the hand to rest."""

from collections.abc import Callable

from markupsafe import Markup

from dashboard.parts.markup import Child, tag
from dashboard.state.session import Session

# With more rows than this, a pass over them at each stop takes longer than the rest of a frame.
LIVE_ROWS = 20_000


def deferred(session: Session, name: str, draw: Callable[[], Child], is_slow: bool = True) -> Markup:
    """In a drag the browser keeps what it shows here, dimmed, and asks for it again once the drag pauses."""
    waits = is_slow and session.is_dragging
    return tag("div.deferred", None if waits else draw(), data_key=name, aria_busy=waits and "true")
