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
    session.lessons[page] = ()


ACTIONS = (set_dial, undo_dial, reset_dials)
