"""Giving the report's columns names that a reader knows, where the need shows."""

from bmcm_core.errors import listed, quoted
from bmcm_core.question.conditions import columns_of
from dashboard.cards.codebook import editor, is_open, opener
from dashboard.parts.layout import on_request
from dashboard.parts.markup import Child, tag
from dashboard.state.session import Session


def naming_card(session: Session) -> Child:
    if session.desk.upload is None:
        return None
    dataset, columns = session.dataset, columns_of(*session.scenario.variables, session.scenario.outcome)
    unnamed = listed((quoted(column, 20) for column in columns if not dataset.entry(column).name), 3)
    return on_request(
        "Names, units and labels",
        tag("div.toolbar", (opener(session, "report", column, dataset.label(column).name) for column in columns)),
        (editor(session, column) for column in columns if is_open(session, "report", column)),
        gist=unnamed and f"Will your readers know {unnamed}?",
    )
