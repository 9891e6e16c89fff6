"""Moves on the Learn page. They change a lesson's dials, and never the work."""

from dashboard.state.session import Session


def set_dial(session: Session, target: str, value: str) -> None:
    """``target`` is ``page/dial``. Successive moves of one dial count as one."""
    page, _, name = target.partition("/")
    moves = session.lessons.get(page, ())
    session.lessons[page] = (*(moves[:-1] if moves and moves[-1][0] == name else moves), (name, value))


def undo_dial(session: Session, page: str, _: str) -> None:
    session.lessons[page] = session.lessons.get(page, ())[:-1]


def reset_dials(session: Session, page: str, _: str) -> None:
    """A move without a dial, which Undo takes back like any other."""
    set_dial(session, f"{page}/", "")


def settings_of(session: Session) -> dict[str, dict[str, str]]:
    """Of each page that has moves: the dials that have been set since its last Reset."""
    settings: dict[str, dict[str, str]] = {}
    for page, moves in session.lessons.items():
        for name, value in moves:
            settings[page] = settings.get(page, {}) | {name: value} if name else {}
    return settings


ACTIONS = (set_dial, undo_dial, reset_dials)
