"""Moves on the Learn page. They change a lesson's dials, and never the work."""

from dashboard.actions.dispatch import action
from dashboard.state.session import Session


@action
def set_dial(session: Session, target: tuple[str, str], value: str) -> None:
    """``target`` is a page and its dial. Successive moves of one dial count as one."""
    page, name = target
    moves = session.lessons.get(page, ())
    session.lessons[page] = (*(moves[:-1] if moves and moves[-1][0] == name else moves), (name, value))


@action
def undo_dial(session: Session, page: str) -> None:
    session.lessons[page] = session.lessons.get(page, ())[:-1]


@action
def reset_dials(session: Session, page: str) -> None:
    """A move without a dial, which Undo takes back like any other."""
    set_dial(session, (page, ""), "")


def settings_of(session: Session) -> dict[str, dict[str, str]]:
    """Of each page that has moves: the dials that have been set since its last Reset."""
    settings: dict[str, dict[str, str]] = {}
    for page, moves in session.lessons.items():
        for name, value in moves:
            settings[page] = settings.get(page, {}) | {name: value} if name else {}
    return settings
