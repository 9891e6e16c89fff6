from functools import partial

from bmcm_core.evidence.rivals import taken_apart
from bmcm_core.formatting import counted, percent
from bmcm_core.limits import MAX_DRAWS
from bmcm_core.method.findings import Findings
from bmcm_core.question.conditions import Group
from dashboard.browser.bridge import panel
from dashboard.cards.claim import claim_control
from dashboard.cards.comparison import comparison_card, side_by_side
from dashboard.cards.deferred import deferred
from dashboard.cards.findings_counted import findings_card
from dashboard.cards.messages import cautions_card, demo_banner
from dashboard.cards.rule import chips, rule_in_words
from dashboard.cards.steps import null_rows_card, operators_card, table_card
from dashboard.parts.layout import columns, headline, note
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, switch
from dashboard.parts.wording import NEARLY_BALANCED, Names
from dashboard.state import cache, testing
from dashboard.state.current import current
from dashboard.state.session import Session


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
    cells = findings.leading.table
    share = cells.cases / cells.total
    why = f"{percent(share)} have the outcome, so the published test leans to {'AND' if share < 0.5 else 'OR'}"
    if abs(share - 0.5) < NEARLY_BALANCED:
        why = "The published test counts each patient many times, and finds trends"
    is_adjusted = findings.scenario.decide == "adjusted"
    control = switch("The chance-adjusted test picks the operators", is_adjusted, "set_decide")
    return tag("div.deciding", control, is_adjusted and note(f"{why} whatever the variables say."))


def verdicts(session: Session, findings: Findings) -> Child:
    return map(headline, cache.assessed(session.dataset, findings.scenario).verdicts.values())


def comparison(session: Session, names: Names) -> Child:
    pins = testing.pins(session)
    return comparison_card(cache.pinned(session.dataset, side_by_side(pins, session.scenario)), len(pins), names, True)


def how_it_came(session: Session, findings: Findings, names: Names) -> Child:
    scenario = session.scenario
    if isinstance(group := scenario.variables[0], Group) and (apart := taken_apart(scenario)) != scenario:
        return findings_card(cache.counts(session.dataset, apart), group, partial(choose_number, session))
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
            [table_card(findings, names), not is_short and cautions],
            kind=f"steps.{'short' if is_short else 'long' * (len(findings.slots) > 3)}",
        ),
        bool(session.desk.pins) and deferred(session, "pins", lambda: comparison(session, names)),
    )
