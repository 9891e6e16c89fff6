from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.deferred import LIVE_ROWS, deferred
from dashboard.parts.markup import tag
from dashboard.state import options
from dashboard.state.current import current
from dashboard.views.compare.cutoffs import heat_card, sweep_card
from dashboard.views.compare.options import changes_card, changes_download, options_card
from dashboard.views.compare.ranking import ranking_card


def draw() -> None:
    session, findings, _ = now = current()
    rules = options.side_by_side(session, findings)
    panel(
        "options",
        tag("h1.unseen", "Compare"),
        options_card(now, rules),
        deferred(session, "changes", lambda: changes_card(now, rules)),
    )
    if can_draw_widgets():
        changes_download(now, rules)
    is_slow = session.moves_outcome or len(session.dataset.frame) > LIVE_ROWS
    panel("sweep", deferred(session, "sweep", lambda: sweep_card(now), is_slow))
    panel("others", deferred(session, "others", lambda: [heat_card(now), ranking_card(now)]))
