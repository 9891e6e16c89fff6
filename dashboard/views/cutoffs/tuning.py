"""The search for a rule on the variables in use."""

from markupsafe import Markup

from dashboard.cards.aim import aim_control
from dashboard.cards.finding import rules_on_offer
from dashboard.parts.layout import card, note
from dashboard.parts.widgets import button
from dashboard.state import searching
from dashboard.state.searching import VARIABLES
from dashboard.state.session import Session


def tuning_card(session: Session) -> Markup:
    found = searching.offers(session, VARIABLES)
    offer = "Tunes the cutoffs and the rule together. Each variable keeps its direction, and some may be dropped."
    return card(
        "Find a rule on these variables",
        rules_on_offer(session, found, VARIABLES) if found else note(offer),
        aside=[aim_control(session.aim), not found and button("Find a rule", "find_rule", VARIABLES, kind="primary")],
    )
