"""The buttons that go back. They are never ``disabled``, which would take the focus from the one just used."""

from dashboard.parts.markup import Child
from dashboard.parts.widgets import button
from dashboard.state.session import Session


def history_buttons(session: Session) -> Child:
    return [
        button("Undo", "undo", kind="quiet", aria_disabled=not session.history and "true"),
        button("Redo", "redo", kind="quiet", aria_disabled=not session.future and "true"),
        button("Reset", "reset", kind="quiet"),
    ]
