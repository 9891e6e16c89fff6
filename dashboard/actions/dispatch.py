"""From the page's messages to the actions."""

import importlib
import pkgutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from bmcm_core.errors import InputError
from dashboard import actions
from dashboard.actions.editing import Gone
from dashboard.state.session import Notice, Session

Action = Callable[[Session, str, str], None]


@cache
def all_actions() -> dict[str, Action]:
    modules = pkgutil.iter_modules(actions.__path__, f"{actions.__name__}.")
    found = (getattr(importlib.import_module(module.name), "ACTIONS", ()) for module in modules)
    return {action.__name__: action for listed in found for action in listed}


@contextmanager
def attempting(session: Session) -> Iterator[None]:
    """Bad input becomes a notice. An action changes nothing before it has checked its input."""
    session.notice = None
    try:
        yield
    except InputError as error:
        session.notice = Notice("bad", str(error))
    except Gone:
        pass


def dispatch(session: Session, batch: dict[str, Any]) -> None:
    """A batch repeats the actions that the page has no receipt for, and each must count once."""
    with session.lock:
        session.is_dragging = batch.get("isDragging", False)
        for message in batch["actions"]:
            client, number = session.answered
            if batch["client"] != client or message["number"] > number:
                session.answered = batch["client"], message["number"]
                # A rest only asks for the whole page, and leaves the notice standing.
                if message["action"] != "rest":
                    with attempting(session):
                        all_actions()[message["action"]](session, message["target"], message["value"])
