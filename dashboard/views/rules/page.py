from functools import partial

from bmcm_core.evidence.rivals import Rival
from bmcm_core.question.conditions import Group
from dashboard.actions.applying import choice
from dashboard.browser.bridge import panel
from dashboard.cards.deferred import deferred
from dashboard.cards.one_test import one_test_card
from dashboard.cards.resampling import operators_by_chance_card
from dashboard.cards.singles import singles_card
from dashboard.parts.layout import on_request
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.state import cache
from dashboard.state.current import Current, current
from dashboard.state.session import Session
from dashboard.views.rules.categories import categories_card
from dashboard.views.rules.orders import orders_card
from dashboard.views.rules.ranking import ranking_card

# With more, ranking every rule would slow a drag, so it waits for the whole run.
_LIVE_VARIABLES = 6


def drop(session: Session, rival: Rival) -> Child:
    shorter = choice(session.scenario.with_rule(rival.rule))
    return button("Drop", "shorten_rule", session.outcome_key, shorter, "remedy", aria_label=f"Drop {rival.text}")


def details(now: Current) -> Child:
    session, findings, names = now
    dataset, scenario = session.dataset, session.scenario
    assessment = cache.assessed(dataset, findings.scenario)
    gains = one_test_card(assessment, partial(drop, session))
    if not findings.slots:
        return gains
    chance = operators_by_chance_card(findings, cache.shuffled(dataset, scenario), cache.resampled(dataset, scenario))
    return [
        on_request(
            "What does each variable add?",
            gains,
            singles_card(findings, names),
            gist=assessment.verdicts["single"].headline,
        ),
        on_request("How sure are the operators?", chance, gist="Under shuffled outcomes, and in resamples."),
        orders_card(now),
        categories_card(cache.counts(dataset, scenario), findings, names),
    ]


def one_rule(session: Session) -> Child:
    if isinstance(session.scenario.variables[0], Group):
        dissolve = button("Dissolve the group", "dissolve_group", session.keys[0])
        offer = "The rule is one group. Dissolve it to rank every AND and OR of its members."
        return tag("div.callout.hint", tag("p.grow", offer), dissolve)
    return tag("div.callout.hint", "One variable makes one rule. Add another to rank their rules.")


def draw() -> None:
    session, findings, _ = now = current()
    is_slow = len(session.scenario.variables) > _LIVE_VARIABLES
    ranking = deferred(session, "ranking", lambda: ranking_card(now), is_slow) if findings.slots else one_rule(session)
    panel("ranking", tag("h1.unseen", "Rules"), ranking)
    panel("details", deferred(session, "details", lambda: details(now), bool(findings.slots) or session.moves_outcome))
