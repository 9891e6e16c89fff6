"""What the visitor has asked the search, and which columns it may use."""

from bmcm_core.question.scenario import Scenario
from bmcm_core.search.offers import Offers
from bmcm_core.search.plans import Request
from dashboard.state import cache
from dashboard.state.session import Session

COLUMNS, VARIABLES = "columns", "variables"
"""The two things that can be searched."""
KNOWN_IN_TIME = "known in time"


def chosen_scope(session: Session) -> str:
    return VARIABLES if session.view.get("scope") == VARIABLES and session.scenario.variables else COLUMNS


def _over_columns(scenario: Scenario) -> Scenario:
    return scenario.with_variables(()).only("seed", "candidates")


def _request(session: Session) -> Request:
    return Request(session.aim, codebook=session.dataset.whole_codebook)


def question(session: Session, scope: str) -> tuple[Scenario, Request]:
    """All that a search started now would depend on."""
    given = session.scenario.only("seed", "tuned", "fixed")
    return _over_columns(session.scenario) if scope == COLUMNS else given, _request(session)


def left_out(session: Session) -> dict[str, str]:
    """Why each column that the search would not use is left out."""
    return cache.left_out(session.dataset, _over_columns(session.scenario))


def offers(session: Session, scope: str) -> Offers | None:
    """The last search's rules. They show for as long as its question stands."""
    if (asked := session.searches.get(scope)) is None:
        return None
    if (_over_columns(asked[0]), asked[1]) != (_over_columns(scenario := session.scenario), _request(session)):
        return None
    found = cache.offers(session.dataset, *asked)
    in_use = [asked[0].variables, *(offer.rule.variables for offer in found.ladder)]
    return found if scope == COLUMNS or scenario.variables in in_use else None
