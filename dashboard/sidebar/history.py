"""The buttons that go back."""

from dashboard.parts.markup import Child
from dashboard.parts.widgets import button
from dashboard.state.session import Session


def history_buttons(session: Session) -> Child:
    return [
        button("Undo", "undo", kind="quiet", disabled=not session.history),
        button("Redo", "redo", kind="quiet", disabled=not session.future),
        button("Reset", "reset", kind="quiet"),
    ]
