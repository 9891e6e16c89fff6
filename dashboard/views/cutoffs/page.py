from dashboard.browser.bridge import panel
from dashboard.parts.layout import columns
from dashboard.parts.markup import tag
from dashboard.state.current import current
from dashboard.views.cutoffs.cards import heat_card, sweep_card
from dashboard.views.cutoffs.suggestion import suggestion_card

now = current()
panel("sweep", tag("h1.unseen", "Cutoffs"), sweep_card(now))
panel("tuning", columns(heat_card(now), suggestion_card(now)))
