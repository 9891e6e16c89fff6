"""What the visitor has asked the search, and which columns it may use."""

from dataclasses import replace

from bmcm_core.question.scenario import Scenario
from bmcm_core.search.ladder import Request
from bmcm_core.search.suggestions import Offers
from dashboard.state import cache
from dashboard.state.session import Search, Session

# The two scopes of a search.
COLUMNS, VARIABLES = "columns", "variables"
# A key of the session's view: the text of the found rule whose columns the user is asked about.
CONFIRMING = "confirming"


def chosen_scope(session: Session) -> str:
    return VARIABLES if session.view.get("scope") == VARIABLES and session.scenario.variables else COLUMNS


def _over_columns(scenario: Scenario) -> Scenario:
    return replace(scenario.with_variables(()).only("seed", "candidates"), if_missing="not_met")


def search(session: Session, scope: str) -> Search:
    given = replace(session.scenario.only("seed", "tuned", "fixed"), if_missing="not_met")
    asked = _over_columns(session.scenario) if scope == COLUMNS else given
    found = cache.offers(session.dataset, asked, Request(session.aim, codebook=session.dataset.whole_codebook))
    return Search(asked, left_out(session) if scope == COLUMNS else {}, found)


def left_out(session: Session) -> dict[str, str]:
    """Why each column that the search would not use is left out."""
    return cache.left_out(session.dataset, _over_columns(session.scenario))


def offers(session: Session, scope: str) -> Offers | None:
    """The last search's rules; None once the outcome, the patients, the aim or what was searched has changed."""
    if (last := session.searches.get(scope)) is None:
        return None
    scenario, found = session.scenario, last.found
    if (_over_columns(last.asked), found.request.aim) != (_over_columns(scenario), session.aim):
        return None
    if scope == COLUMNS:
        return found if last.left_out.keys() == left_out(session).keys() else None
    in_use = [last.asked.variables, *(offer.rule.variables for offer in found.ladder)]
    return found if scenario.variables in in_use else None
