"""From the page's messages to the actions.

A control sends two texts, its target and its value. They become the action's arguments, by the types that it declares.
An action with one argument gets whichever of the two is not empty.
"""

import importlib
import json
import pkgutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import NoneType
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from bmcm_core.errors import InputError, quoted
from bmcm_core.question.parsing import parse_number
from dashboard import actions
from dashboard.state.session import Notice, Session

_Action = TypeVar("_Action", bound=Callable[..., None])
_ACTIONS: dict[str, Callable[..., None]] = {}
# Sent as "key/place": the key of the outcome, a variable or a filter, and the place of one condition within it.
LeafTarget = tuple[str, int]


class StaleAction(Exception):
    """The action does not fit the work, as when its target was removed while it was on its way."""


def action(function: _Action) -> _Action:
    """Lets the page call the function by its name."""
    _ACTIONS[function.__name__] = function
    return function


@cache
def all_actions() -> dict[str, Callable[..., None]]:
    for module in pkgutil.iter_modules(actions.__path__, f"{actions.__name__}."):
        importlib.import_module(module.name)
    return _ACTIONS


def number_from(name: str, text: str) -> float:
    if (value := parse_number(text)) is None:
        raise InputError(f"{name} must be a number, not {quoted(text)}." if text else f"{name} must be a number.")
    return value


def _argument(kind: Any, text: str) -> Any:
    """Converts a text to its declared type. A number's annotation is its name in the message for bad input."""
    origin, parts = get_origin(kind), get_args(kind)
    if NoneType in parts:
        return _argument(parts[0], text) if text.strip() else None
    if origin is Annotated:
        return number_from(parts[1], text)
    if kind is bool:
        return text == "true"
    try:
        if origin is Literal:
            return parts[parts.index(text)]
        if origin is tuple:
            return tuple(part(each) for part, each in zip(parts, text.split("/", 1), strict=True))
        return origin(json.loads(text)) if origin in (dict, list) else kind(text)
    except (TypeError, ValueError):
        raise StaleAction from None


def perform(session: Session, name: str, target: str, value: str) -> None:
    function = all_actions()[name]
    kinds = [kind for argument, kind in function.__annotations__.items() if argument not in ("session", "return")]
    function(session, *map(_argument, kinds, [target or value] if len(kinds) == 1 else [target, value]))


@contextmanager
def attempting(session: Session) -> Iterator[None]:
    """Bad input becomes a notice. An action changes nothing before it has checked its input."""
    session.notice = None
    try:
        yield
    except InputError as error:
        session.notice = Notice("bad", str(error))
    except StaleAction:
        pass


def dispatch(session: Session, batch: dict[str, Any]) -> None:
    """Performs each action once, although a batch repeats those that the page has no receipt for."""
    with session.lock:
        session.is_dragging = batch.get("isDragging", False)
        for message in batch["actions"]:
            client, number = session.answered
            if batch["client"] != client or message["number"] > number:
                session.answered = batch["client"], message["number"]
                # "rest", sent when a drag pauses, only asks for the whole page, so the notice must stay.
                if message["action"] != "rest":
                    with attempting(session):
                        perform(session, message["action"], message["target"], message["value"])
