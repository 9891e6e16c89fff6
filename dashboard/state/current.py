"""What every page starts from."""

from typing import NamedTuple

from bmcm_core.errors import InputError
from bmcm_core.method.findings import Findings
from dashboard.parts.wording import Names
from dashboard.state import cache
from dashboard.state.session import Session
from dashboard.state.trial import current_session

__all__ = ["Current", "current", "current_session"]


class Current(NamedTuple):
    session: Session
    findings: Findings
    names: Names


def current() -> Current:
    """Raises InputError, which the shell shows in place of the page, while there is nothing to analyse."""
    session = current_session()
    if session.awaited:
        raise InputError("These settings were made on a file that is not open yet.")
    if unreadable := session.dataset.unreadable(session.scenario):
        raise InputError(unreadable)
    return Current(session, cache.live_analysis(session.dataset, session.scenario), session.names)
