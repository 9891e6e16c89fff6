"""A slider's results, worked out ahead of the drag, as in Falcon (Moritz, Howe and Heer, 2019).

A frame is the page as it would be with the slider at one stop: the slider's own action is taken on a copy of the
session, and the page's own code draws that copy. So a frame cannot differ from the page, and it changes nothing.
"""

import time
from typing import NamedTuple

from bmcm_core.errors import InputError
from dashboard.actions.dispatch import all_actions, dispatch
from dashboard.actions.editing import Gone
from dashboard.browser.bridge import collecting
from dashboard.parts.pieces import Pieces
from dashboard.shell import draw
from dashboard.state.session import Session
from dashboard.state.tabs import duplicate
from dashboard.state.trial import trying
from dashboard.state.turns import turns

# Slow frames still leave in good time, and the next visitor gets a turn.
_SECONDS_FOR_AN_ANSWER = 0.2


class Wish(NamedTuple):
    """``unanswered`` are the page's earlier drags, which the session may not have heard of yet."""

    client: str
    unanswered: list[dict[str, object]]
    page: str
    action: str
    target: str
    values: list[str]
    is_urgent: bool


def frame(session: Session, wish: Wish, value: str) -> dict[str, str] | None:
    """The HTML of each panel. None if the value is refused, which only a whole run can tell the user."""
    with session.lock:
        trial = duplicate(session)
        trial.caches = session.caches
    with trying(trial), collecting() as panels:
        dispatch(trial, {"client": wish.client, "actions": wish.unanswered, "isDragging": True})
        trial.last_control = None
        try:
            all_actions()[wish.action](trial, wish.target, value)
        except (InputError, Gone):
            return None
        draw(trial, wish.page)
    return panels


def frames(session: Session, wish: Wish) -> str:
    """For as many of the values as there is time for, from the first on."""
    pieces, found, due = Pieces(), [], time.monotonic() + _SECONDS_FOR_AN_ANSWER
    for value in wish.values:
        with turns.awaited() if wish.is_urgent else turns.spare():
            panels = frame(session, wish, value)
            found.append(panels and pieces.frame(panels))
        if time.monotonic() > due:
            break
    return pieces.json(found)
