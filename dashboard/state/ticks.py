"""Which columns the search may use. Each starts ticked, unless it gives the outcome away."""

from bmcm_core.errors import InputError
from dashboard.state import cache
from dashboard.state.session import Session

ALL = "ticks"


def name_of(column: str) -> str:
    return f"{ALL}/{column}"


def ticks(session: Session) -> dict[str, bool]:
    """For each ranked column. A column's own tick overrides the last click on all of them."""
    ranked, view = cache.screened(session.dataset, session.scenario.with_variables(())), session.view
    usual = view.get(ALL, "true") == "true"
    return {
        column: view[name_of(column)] == "true" if name_of(column) in view else usual and not gives_away
        for column, gives_away in zip(ranked["column"], ranked["gives_away"], strict=True)
    }


def ticked_columns(session: Session) -> list[str]:
    """In the file's order, on which the folds depend, so that the command line finds the same."""
    is_ticked = ticks(session)
    if not (columns := [column for column in session.dataset.frame.columns if is_ticked.get(column)]):
        raise InputError("No column is ticked. Tick those that the rule may use.")
    return columns
