"""From the page's messages to the actions."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from bmcm_core.errors import InputError
from dashboard.actions import applying, conditions, history, opening, reading, settings
from dashboard.state.session import Notice, Session

Action = Callable[[Session, str, str], None]
ACTIONS: dict[str, Action] = {
    action.__name__: action
    for module in (applying, conditions, history, opening, reading, settings)
    for action in module.ACTIONS
}


@contextmanager
def attempting(session: Session) -> Iterator[None]:
    """Bad input becomes a notice. An action changes nothing before it has checked its input."""
    session.notice = None
    try:
        yield
    except InputError as error:
        session.notice = Notice("bad", str(error))
    except conditions.Gone:
        pass


def dispatch(session: Session, batch: dict[str, Any]) -> None:
    """A batch repeats the actions that the page has no receipt for, and each must count once."""
    with session.lock:
        for message in batch["actions"]:
            client, number = session.answered
            if batch["client"] != client or message["number"] > number:
                session.answered = batch["client"], message["number"]
                with attempting(session):
                    ACTIONS[message["action"]](session, message["target"], message["value"])
