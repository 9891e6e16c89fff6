"""Going back."""

from dataclasses import replace

from bmcm_core.errors import quoted
from dashboard.actions.dispatch import action
from dashboard.state.session import Notice, Session


@action
def reset(session: Session) -> None:
    session.jump(replace(session.desk, scenario=session.desk.start, applied=None))


@action
def undo(session: Session) -> None:
    if session.history:
        left = session.desk
        session.future.append(left)
        session.show(session.history.pop())
        if (left.upload or left.options) and not left.shares_data(session.desk):
            closed = quoted(left.dataset.title) + (" with its options" if left.options else "")
            session.notice = Notice("mixed", f"Undo has closed {closed}. Redo opens it again.")


@action
def redo(session: Session) -> None:
    if session.future:
        session.history.append(session.desk)
        session.show(session.future.pop())
