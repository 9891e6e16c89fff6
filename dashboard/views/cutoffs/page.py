from dashboard.browser.bridge import panel
from dashboard.cards.deferred import LIVE_ROWS, deferred
from dashboard.parts.markup import tag
from dashboard.state.current import current
from dashboard.views.cutoffs.cards import heat_card, sweep_card


def draw() -> None:
    now = current()
    session = now.session
    is_slow = session.moves_outcome or len(session.dataset.frame) > LIVE_ROWS
    panel("sweep", tag("h1.unseen", "Cutoffs"), deferred(session, "sweep", lambda: sweep_card(now), is_slow))
    panel("heat", deferred(session, "heat", lambda: heat_card(now)))
