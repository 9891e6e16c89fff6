from bmcm_core.evidence.verdicts import chance_verdict, single_verdict
from bmcm_core.formatting import counted
from bmcm_core.limits import MAX_DRAWS
from dashboard.browser.bridge import panel
from dashboard.cards.comparison import comparison_card, side_by_side
from dashboard.cards.messages import cautions_card, demo_banner
from dashboard.cards.rule import chips, rule_in_words
from dashboard.cards.steps import null_rows_card, operators_card, table_card
from dashboard.parts.layout import columns, verdict
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.state import cache
from dashboard.state.current import current

session, findings, names = current()
scenario, pins = session.scenario, session.desk.pins


def long_run_offer() -> Child:
    if findings.scenario.iterations == scenario.iterations:
        return None
    draws = cache.draws(session.dataset, scenario)
    is_possible = draws <= MAX_DRAWS
    why = "too many to follow your hand" if is_possible else f"over the limit of {MAX_DRAWS:,}"
    text = f"{counted(scenario.iterations or 0, 'iteration')} would take {draws:,} draws, {why}."
    run = is_possible and button("Run Monte Carlo", "run_monte_carlo")
    return tag("div.callout.hint", tag("p.grow", tag("b", "Counted exactly. "), text), run)


verdicts = [chance_verdict(findings), *([single_verdict(findings, names)] if findings.slots else [])]
panel(
    "explore",
    demo_banner(session),
    tag(
        "header.hero",
        tag("h1.unseen", "The rule"),
        tag("div.top", chips(findings, names, is_editable=True), button("Pin to compare", "pin")),
        tag("p.lead", rule_in_words(findings, names)),
        tag("div.toolbar", (verdict(found, with_reason=False) for found in verdicts)),
    ),
    columns(
        [operators_card(findings, names, long_run_offer()), null_rows_card(findings)],
        [table_card(findings), cautions_card(findings, names)],
        kind=f"steps.{'long' * (len(findings.slots) > 3)}",
    ),
    bool(pins) and comparison_card(cache.pinned(session.dataset, side_by_side(pins, scenario)), len(pins), names, True),
)
