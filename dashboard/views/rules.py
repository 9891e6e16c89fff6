from dashboard import cache
from dashboard.components.bridge import panel
from dashboard.current import current
from dashboard.markup import tag
from dashboard.sections.parts import columns
from dashboard.sections.ranking import orders_card, ranking_card
from dashboard.sections.resampling import chance_card, stability_card
from dashboard.sections.singles import categories_card, singles_card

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
