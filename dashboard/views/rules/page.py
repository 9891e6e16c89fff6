from dashboard.browser.bridge import panel
from dashboard.cards.resampling import chance_card, stability_card
from dashboard.cards.singles import singles_card
from dashboard.parts.layout import columns
from dashboard.parts.markup import tag
from dashboard.state import cache
from dashboard.state.current import current
from dashboard.views.rules.categories import categories_card
from dashboard.views.rules.orders import orders_card
from dashboard.views.rules.ranking import ranking_card

session, findings, names = now = current()
dataset, scenario = session.dataset, session.scenario

panel("ranking", tag("h1.unseen", "Rules"), ranking_card(now))
if findings.slots:
    chance, stability = cache.shuffled(dataset, scenario), cache.resampled(dataset, scenario)
    panel("trust", columns(chance_card(findings, chance), stability_card(findings, stability)))
panel(
    "details",
    orders_card(now),
    columns(singles_card(findings, names), categories_card(cache.counts(dataset, scenario), findings, names)),
)
