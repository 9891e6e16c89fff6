from dashboard.components.bridge import panel
from dashboard.current import current
from dashboard.markup import tag
from dashboard.sections.cutoffs import heat_card, suggestion_card, sweep_card
from dashboard.sections.parts import columns

now = current()
panel("sweep", tag("h1.unseen", "Cutoffs"), sweep_card(now))
panel("tuning", columns(heat_card(now), suggestion_card(now)))
