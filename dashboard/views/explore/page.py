from bmcm_core.formatting import counted, percent
from bmcm_core.limits import MAX_DRAWS
from dashboard.browser.bridge import panel
from dashboard.cards.claim import claim_control
from dashboard.cards.comparison import comparison_card, side_by_side
from dashboard.cards.later import later
from dashboard.cards.messages import cautions_card, demo_banner
from dashboard.cards.rule import chips, rule_in_words
from dashboard.cards.steps import null_rows_card, operators_card, table_card
from dashboard.parts.layout import columns, headline, note
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, switch
from dashboard.parts.wording import NEARLY_BALANCED
from dashboard.state import cache, testing
from dashboard.state.current import current

session, findings, names = current()
scenario, pins = session.scenario, testing.pins(session)


def long_run_offer() -> Child:
    if findings.scenario.iterations == scenario.iterations:
        return None
    draws = cache.draws(session.dataset, scenario)
    is_possible = draws <= MAX_DRAWS
    why = "too many to follow your hand" if is_possible else f"over the limit of {MAX_DRAWS:,}"
    text = f"{counted(scenario.iterations or 0, 'iteration')} would take {draws:,} draws, {why}."
    run = is_possible and button("Run Monte Carlo", "run_monte_carlo")
    return tag("div.callout.hint", tag("p.grow", tag("b", "Counted exactly. "), text), run)


def deciding_test() -> Child:
    cells = findings.leading.table
    share = cells.cases / cells.total
    why = f"{percent(share)} have the outcome, so the published test leans to {'AND' if share < 0.5 else 'OR'}"
    if abs(share - 0.5) < NEARLY_BALANCED:
        why = "The published test counts each patient many times, and finds trends"
    is_adjusted = scenario.decide == "adjusted"
    control = switch("The chance-adjusted test picks the operators", is_adjusted, "set_decide")
    return tag("div.deciding", control, is_adjusted and note(f"{why} whatever the variables say."))


def verdicts() -> Child:
    return map(headline, cache.assessed(session.dataset, findings.scenario).verdicts.values())


def comparison() -> Child:
    return comparison_card(cache.pinned(session.dataset, side_by_side(pins, scenario)), len(pins), names, True)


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
            later(session, "verdicts", verdicts, session.moves_outcome),
            tag("span.grow"),
            claim_control(scenario),
        ),
    ),
    columns(
        [operators_card(findings, names, long_run_offer(), deciding_test()), null_rows_card(findings)],
        [table_card(findings, names), cautions_card(findings, names, session=session)],
        kind=f"steps.{'long' * (len(findings.slots) > 3)}",
    ),
    bool(pins) and later(session, "pins", comparison),
)
