"""The lessons on simulated patients. They change only what is shown, never the work."""

from dashboard.state import classroom
from dashboard.state.session import Session


def tune_class_rule(session: Session, *_: str) -> None:
    session.view |= classroom.as_views(classroom.tuned("noise", classroom.sample(session)))


def new_class_patients(session: Session, *_: str) -> None:
    session.view |= classroom.as_views(classroom.START) | {"class sample": str(classroom.sample(session) + 1)}


ACTIONS = (tune_class_rule, new_class_patients)
