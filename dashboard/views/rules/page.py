from bmcm_core.evidence.rivals import Rival
from dashboard.actions.applying import choice
from dashboard.browser.bridge import panel
from dashboard.cards.one_test import one_test_card
from dashboard.cards.resampling import chance_card, stability_card
from dashboard.cards.singles import singles_card
from dashboard.parts.layout import columns
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.state import cache
from dashboard.state.current import current
from dashboard.views.rules.categories import categories_card
from dashboard.views.rules.orders import orders_card
from dashboard.views.rules.ranking import ranking_card

session, findings, names = now = current()
dataset, scenario = session.dataset, session.scenario

panel("ranking", tag("h1.unseen", "Rules"), ranking_card(now))


def drop(rival: Rival) -> Child:
    shorter = choice(scenario.with_rule(rival.rule))
    return button("Drop", "shorten_rule", session.outcome_key, shorter, "remedy", aria_label=f"Drop {rival.text}")


panel("gains", one_test_card(cache.assessed(dataset, findings.scenario), drop))
if findings.slots:
    chance, stability = cache.shuffled(dataset, scenario), cache.resampled(dataset, scenario)
    panel("trust", columns(chance_card(findings, chance), stability_card(findings, stability)))
panel(
    "details",
    orders_card(now),
    columns(singles_card(findings, names), categories_card(cache.counts(dataset, scenario), findings, names)),
)
