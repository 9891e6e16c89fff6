"""A slider's results, worked out ahead of the drag, as in Falcon (Moritz, Howe and Heer, 2019).

A frame is the page as it would be with the slider at one stop: the slider's own action is taken on a copy of the
session, and the page's own code draws that copy. So a frame cannot differ from the page, and it changes nothing.
"""

import time
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

from bmcm_core.errors import InputError
from dashboard.actions.dispatch import StaleAction, dispatch, perform
from dashboard.browser.bridge import collecting
from dashboard.parts.pieces import Pieces
from dashboard.shell import draw
from dashboard.sidebar.menu import PAGES
from dashboard.state import cache
from dashboard.state.session import Session, trying
from dashboard.state.tabs import duplicate
from dashboard.state.turns import turns

# Slow frames still leave in good time, and the next visitor gets a turn.
_SECONDS_FOR_AN_ANSWER = 0.2
# Only these are sure to be quick, and to change nothing outside the copy.
_DRAGS = ("set_cutoff", "set_number", "set_prevalence", "set_dial", "move_variable")


class FrameRequest(NamedTuple):
    """``unanswered`` are the page's earlier drags, which the session may not have heard of yet."""

    client: str
    unanswered: list[dict[str, Any]]
    page: str
    action: str
    target: str
    values: list[str]
    is_urgent: bool
    open_folds: Sequence[str] = ()

    @property
    def is_well_formed(self) -> bool:
        if not all(isinstance(each, list | tuple) for each in (self.unanswered, self.values, self.open_folds)):
            return False
        are_texts = all(isinstance(each, str) for each in (self.client, self.target, *self.values, *self.open_folds))
        return are_texts and self.page in PAGES and self.action in _DRAGS and all(map(_is_drag, self.unanswered))


def _is_drag(message: object) -> bool:
    match message:
        case {"number": int(), "action": name, "target": str(), "value": str()}:
            return name in _DRAGS
    return False


def frame(session: Session, request: FrameRequest, value: str) -> dict[str, str] | None:
    """The HTML of each panel. None if the value is refused, which only a whole run can tell the user."""
    trial = duplicate(session)
    trial.caches, trial.open_folds = session.caches, request.open_folds
    with trying(trial), collecting() as panels:
        dispatch(trial, {"client": request.client, "actions": request.unanswered, "isDragging": True})
        trial.last_control = None
        try:
            perform(trial, request.action, request.target, value)
            if all(message["target"] == request.target for message in request.unanswered):
                trial.only_moved = _only_moved(trial, request)
        except (InputError, StaleAction):
            return None
        draw(trial, request.page)
    return panels


def _only_moved(session: Session, request: FrameRequest) -> str | None:
    """The key of the variable or outcome whose cutoff is dragged, if that does not change who is counted."""
    place = session.leaf_place(request.target) if request.action == "set_cutoff" else None
    if place is None or not cache.moving_cutoff(session.dataset, session.scenario, place):
        return None
    return request.target.partition("/")[0]


def frames(session: Session, request: FrameRequest) -> str:
    """For as many of the values as there is time for, from the first on."""
    pieces, found, due = Pieces(), [], time.monotonic() + _SECONDS_FOR_AN_ANSWER
    for value in request.values:
        if not request.is_urgent:
            turns.next_step()
        with turns.awaited() if request.is_urgent else nullcontext():
            panels = frame(session, request, value)
        found.append(panels and pieces.frame(panels))
        if time.monotonic() > due:
            break
    turns.end_turn()
    return pieces.json(found)
