from dataclasses import replace
from functools import partial

from bmcm_core.errors import InputError
from bmcm_core.evidence.rivals import taken_apart
from bmcm_core.formatting import counted, decimal
from bmcm_core.limits import MAX_DRAWS
from bmcm_core.method.findings import Findings
from bmcm_core.question.conditions import Group
from bmcm_core.question.records import SearchRecord
from bmcm_core.question.scenario import Scenario
from dashboard.actions.applying import choice
from dashboard.browser.bridge import panel
from dashboard.cards.claim import claim_control
from dashboard.cards.comparison import comparison_card, side_by_side
from dashboard.cards.deferred import deferred
from dashboard.cards.findings_counted import findings_card
from dashboard.cards.messages import cautions_card, demo_banner
from dashboard.cards.rule import chips, inline_rule, rule_in_words
from dashboard.cards.steps import null_rows_card, operators_card, table_card
from dashboard.parts.glossary import term
from dashboard.parts.layout import columns, headline
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.parts.wording import Names
from dashboard.state import cache, testing
from dashboard.state.current import current
from dashboard.state.session import Session

_DECIDERS = {"best": "Highest J", "adjusted": "Adjusted test", "published": "Published test"}
# Seven conditions make 4,139 rules, which take about one frame to rank.
_RANKED_IN_A_DRAG = 7


def long_run_offer(session: Session, findings: Findings) -> Child:
    scenario = session.scenario
    if findings.scenario.iterations == scenario.iterations:
        return None
    draws = cache.draws(session.dataset, scenario)
    is_possible = draws <= MAX_DRAWS
    why = "too many to follow your hand" if is_possible else f"over the limit of {MAX_DRAWS:,}"
    text = f"{counted(scenario.iterations or 0, 'iteration')} would take {draws:,} draws, {why}."
    run = is_possible and button("Run Monte Carlo", "run_monte_carlo")
    return tag("div.callout.hint", tag("p.grow", tag("b", "Counted exactly. "), text), run)


def deciding_test(findings: Findings) -> Child:
    buttons = (
        button(label, "set_choice", "decide", decide, aria_pressed=str(decide == findings.scenario.decide).lower())
        for decide, label in _DECIDERS.items()
    )
    label = tag("span.muted", term("Operators by"))
    return tag("div.deciding", label, buttons, role="group", aria_label="What picks the operators")


def nearest_with_slots(session: Session, apart: Scenario, names: Names) -> Child:
    """The best rule of AND and OR on the conditions of a count."""
    aim = session.scenario.judged_by
    try:
        rule, cells, _ = cache.shortlist(session.dataset, apart, aim).best[0]
    except InputError:
        return None
    chosen = replace(
        apart.with_rule(rule) if aim.floored else apart.with_variables(rule.variables), cross_validated=None
    )
    record = SearchRecord(aim.by, aim.minimum)
    use = button("Use it", "apply_rule", session.outcome_key, choice(replace(chosen, search=record)), "remedy")
    return [" The nearest AND/OR rule is ", inline_rule(rule, names), f" (J {decimal(cells.youden)}). ", use]


def verdicts(session: Session, findings: Findings) -> Child:
    return map(headline, cache.assessed(session.dataset, findings.scenario).verdicts.values())


def comparison(session: Session, names: Names) -> Child:
    pins = testing.pins(session)
    return comparison_card(cache.pinned(session.dataset, side_by_side(pins, session.scenario)), len(pins), names, True)


def how_it_came(session: Session, findings: Findings, names: Names) -> Child:
    scenario = session.scenario
    if isinstance(group := scenario.variables[0], Group) and (apart := taken_apart(scenario)) != scenario:
        nearest = partial(nearest_with_slots, session, apart, names)
        offer = deferred(session, "nearest", nearest, len(apart.variables) > _RANKED_IN_A_DRAG)
        return findings_card(cache.counts(session.dataset, apart), group, partial(choose_number, session), offer)
    return [
        operators_card(findings, names, long_run_offer(session, findings), deciding_test(findings)),
        bool(findings.slots) and null_rows_card(findings),
    ]


def choose_number(session: Session, number: int) -> Child:
    return button(
        str(number), "set_joiner", session.keys[0], number, "remedy", aria_label=f"At least {number} findings"
    )


def draw() -> None:
    session, findings, names = current()
    cautions, is_short = cautions_card(findings, names, session=session), len(findings.slots) < 2
    panel(
        "explore",
        demo_banner(session),
        tag(
            "header.hero",
            tag("h1.unseen", "The rule"),
            tag("div.top", chips(findings, names, is_editable=True), button("Pin to compare", "pin")),
            tag("p.lead", rule_in_words(findings, names)),
            tag(
                "div.toolbar",
                deferred(session, "verdicts", lambda: verdicts(session, findings), session.moves_outcome),
                tag("span.grow"),
                claim_control(session.scenario),
            ),
        ),
        columns(
            [how_it_came(session, findings, names), is_short and cautions],
            table_card(findings, names),
            kind=f"steps.{'short' if is_short else 'long' * (len(findings.slots) > 2)}",
        ),
        not is_short and cautions,
        bool(session.desk.pins) and deferred(session, "pins", lambda: comparison(session, names)),
    )
