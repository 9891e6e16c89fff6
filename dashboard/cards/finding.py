"""A search's result, with the buttons that take a rule from it."""

from bmcm_core.search.offers import Offer, Offers
from dashboard.cards.ladder import ladder_table
from dashboard.parts.layout import marked
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.parts.wording import Names
from dashboard.state.searching import VARIABLES
from dashboard.state.session import Session


def rules_on_offer(session: Session, found: Offers, scope: str) -> Child:
    scenario, names = session.scenario, Names(session.dataset)

    def control(offer: Offer) -> Child:
        if (scenario.variables, scenario.search) == (offer.rule.variables, offer.scenario.search):
            return tag("span.muted", "In use")
        kind, name = "primary" * (offer is found.default), f"Use this rule: {offer.rule.written(names)}"
        return button("Use this rule", "use_rule", scope, offer.rule.text, kind, aria_label=name)

    can_turn = bool(found.reversed) and session.searches[VARIABLES][0].variables == scenario.variables
    turn = can_turn and button("Turn and search again", "turn_and_find", kind="remedy")
    return [
        bool(found.notes) and marked("mixed", " ".join(found.notes), " ", turn),
        ladder_table(found, names, control),
    ]
