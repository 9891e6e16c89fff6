"""The parts of a page that a drag does not redraw. The browser keeps what it shows there."""

from collections.abc import Callable

from markupsafe import Markup

from dashboard.parts.layout import on_request
from dashboard.parts.markup import Child, tag
from dashboard.state.session import Session

# With more rows than this, a pass over them at each stop takes longer than the rest of a frame.
LIVE_ROWS = 20_000


def deferred(session: Session, name: str, draw: Callable[[], Child], is_slow: bool = True) -> Markup:
    """A slow part is dimmed in a drag, and drawn again when the drag pauses."""
    if is_slow and session.is_dragging:
        return tag("div.deferred", data_key=name, data_kept=True, aria_busy="true")
    return tag("div.deferred", draw(), data_key=name)


def fold_body(session: Session, title: str, draw: Callable[[], Child]) -> Markup:
    """What a fold holds follows a drag only while the fold is open."""
    return deferred(session, title, draw, title not in session.open_folds)


def folded_card(session: Session, title: str, draw: Callable[[], Child], gist: Child = None) -> Markup:
    return on_request(title, fold_body(session, title, draw), gist=gist)


def kept_if(is_unchanged: bool, name: str, draw: Callable[[], Child]) -> Markup:
    """For controls that the drag does not change, which are therefore neither redrawn nor dimmed."""
    return tag("div.deferred", None if is_unchanged else draw(), data_key=name, data_kept=is_unchanged)
