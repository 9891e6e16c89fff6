"""Explore: what the rule does, and what a drag changes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from markupsafe import Markup

from bmcm_core.errors import InputError, listed
from bmcm_core.evidence.assessment import taken_apart
from bmcm_core.formatting import counted, decimal, prevalence_text
from bmcm_core.limits import MAX_DRAWS
from bmcm_core.method.counts import require_both_classes
from bmcm_core.method.steps import Findings
from bmcm_core.question.conditions import NUMBERS, Group, Threshold, has_several_cutoffs, other
from bmcm_core.question.options import Option
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import TEST_NAMES, Scenario
from bmcm_core.reporting.cautions import why_not_ranked
from bmcm_core.reporting.grids import measures_grid
from bmcm_core.what_if.comparison import Step, Trade
from dashboard.actions.search import ranked_choice
from dashboard.browser.bridge import panel
from dashboard.cards.deferred import deferred, folded_card
from dashboard.cards.fact_box import option_form, other_question
from dashboard.cards.messages import cautions_card
from dashboard.cards.rule import chips, inline_rule, rule_in_words
from dashboard.cards.steps import (
    adjusted_line,
    against_the_bars,
    by_chance,
    deciding_line,
    findings_card,
    measures_table,
    null_rows_card,
    operator_frequencies,
    slot_titles,
    table_card,
    table_test,
)
from dashboard.cards.validation import claim_control
from dashboard.parts.glossary import term, with_tip
from dashboard.parts.layout import card, columns, headline
from dashboard.parts.markup import Child, button, tag
from dashboard.parts.wording import Names, counts_text, trade_text
from dashboard.state import cache, options
from dashboard.state.cache import Current, current
from dashboard.state.session import Session

_INVITATION = "Move a cutoff to see what it changes."
_DECIDERS = {"best": "Highest J", "adjusted": "Adjusted test", "published": "Published test"}
# Seven conditions make 4,139 rules, which take about one frame to rank.
_RANKED_IN_A_DRAG = 7
_ORDER = "The order of testing"


def change_line(now: Current) -> Markup:
    try:
        baseline = options.baseline(now.session)
        said = _against_the_baseline(now, baseline) if baseline else _INVITATION
    except InputError as error:
        said = str(error)
    return tag("p.change", said, _turned_operators(now), data_change=True)


def _against_the_baseline(now: Current, baseline: Option) -> Child:
    session, findings, names = now
    dataset, rule = session.dataset, options.rule_of(session, baseline)
    name = baseline.name if session.workspace.options else "the start"
    named = with_tip("b.term", name, rule.written(names))
    if question := other_question(baseline, session.scenario, names):
        remedy = button("Compare on these", "compare_on_this_question", kind="remedy")
        return ["No comparison with ", named, f", which has {question}. ", remedy]
    own = Rule(findings.leading.variables, findings.leading.operators)
    if rule == own:
        return [bool(session.workspace.options) and ["This is ", named, ". "], _INVITATION]
    before = cache.analysis(dataset, session.scenario.with_rule(rule).only("operators"))
    table, estimates = findings.leading.table, (findings.leading.table, before.leading.table)
    if before.missing or findings.missing:
        pair = cache.compared(dataset, session.scenario, (("before", rule), ("now", own))).options["now"].paired
        table, estimates = pair.tables[0], pair.estimates
    require_both_classes(table.cases, table.controls)
    prevalence = replace(findings.sampling, unverified=None).prevalence_of(table)
    trade, unit = Trade.of(*estimates, prevalence), "row" if findings.sampling.patients else "patient"
    per = "per 1,000 with a known outcome" if findings.sampling.unverified else "per 1,000"
    is_estimated = findings.sampling.prevalence or findings.sampling.censored
    basis = tag("span.muted", f" At a prevalence of {prevalence_text(prevalence)}.") if is_estimated else None
    if not table.total == before.used == findings.used:
        shared = counted(table.total, unit)
        both = f": missing values leave out other patients. In the {shared} that both count, {per}: "
        return ["No exchange rate against ", named, both, tag("b", counts_text(trade, prevalence)), ".", basis]
    return ["Against ", named, f", {per}: ", tag("b", trade_text(trade, prevalence)), basis]


def _turned_operators(now: Current) -> Child:
    session, findings, names = now
    subjects = [names.subject(variable) for variable in session.scenario.variables]
    return [
        tag(
            "span.turn",
            f"Between {subjects[slot]} and {subjects[slot + 1]}, {was.upper()} has turned into {other(was).upper()}. ",
            button(f"Hold {was.upper()}", "set_operator", slot, was, "remedy"),
        )
        for slot, was in options.turned_operators(session, findings).items()
    ]


def sequence(steps: Sequence[Step], names: Names) -> Markup:
    def leaving(kind: str, words: str, patients: int, cases: int) -> Markup | None:
        if not patients:
            return None
        return tag(f"div.{kind}", tag("b", f"{patients:,}"), f" {words}", tag("small", f"{cases:,} with the outcome"))

    def line(place: int, step: Step) -> Markup:
        settled, left = step.settled, sum(later.settled.total for later in steps[place + 1 :])
        skipping = settled.total + left - step.needed.total
        return tag(
            "li",
            tag(
                "div.test",
                tag("b", listed(map(names.column, step.columns))),
                tag("small", f"{step.needed.total:,} tested", skipping > 0 and f"; {skipping:,} can skip it"),
            ),
            leaving("ruled-out", "ruled out", settled.cleared, settled.fn),
            leaving("ruled-in", "ruled in", settled.flagged, settled.tp),
            step is not steps[-1] and tag("div.go-on", f"{left:,} go on"),
        )

    return tag("ol.sequence", (line(*each) for each in enumerate(steps)))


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


def nearest_and_or_rule(session: Session, apart: Scenario, names: Names) -> Child:
    """The best rule of AND and OR on the conditions of a count."""
    aim = session.scenario.judged_by
    try:
        rule, cells, _ = cache.shortlist(session.dataset, apart, aim).best[0]
    except InputError:
        return None
    use = button("Use it", "apply_rule", session.outcome_key, ranked_choice(apart, rule, aim), "remedy")
    return [" The nearest AND/OR rule is ", inline_rule(rule, names), f" (J {decimal(cells.youden)}). ", use]


def verdicts(session: Session, findings: Findings) -> Child:
    found = cache.assessed(session.dataset, findings.scenario).verdicts
    return [headline(found["luck"]), findings.scenario.has_several_tests and headline(found["single"])]


def below_the_bars(findings: Findings, place: int) -> Child:
    """For an open slot, the test that decides it. For a held one, an offer to switch if the method disagrees."""
    slot, held = findings.slots[place], findings.scenario.operators[place]
    if not held:
        return [deciding_line(slot), against_the_bars(findings, place)]
    if slot.trend in (None, held) or (slot.decide == "best" and not slot.flip.value):
        return None
    word = other(held).upper()
    switch = button(f"Switch to {word}", "set_operator", place, other(held), "remedy")
    return tag("p.against", f"The {TEST_NAMES[slot.decide]} favours {word} here. ", switch)


def choose_number(session: Session, number: int) -> Child:
    return button(
        str(number), "set_joiner", session.keys[0], number, "remedy", aria_label=f"At least {number} findings"
    )


def beside_the_table(now: Current, steps: list[Step]) -> Child:
    """How the rule comes to its answer. A single test needs no card."""
    session, findings, names = now
    scenario, group = session.scenario, session.scenario.variables[0]
    if findings.slots:
        bars = operator_frequencies(findings, names, partial(below_the_bars, findings))
        return card("Operator frequencies", long_run_offer(session, findings), bars)
    if has_several_cutoffs(group):
        return card(_ORDER, sequence(steps, names))
    if isinstance(group, Group) and (apart := taken_apart(scenario)) != scenario:
        nearest = partial(nearest_and_or_rule, session, apart, names)
        is_slow = len(apart.variables) > _RANKED_IN_A_DRAG
        offer = None if why_not_ranked(findings.sampling) else deferred(session, "nearest", nearest, is_slow)
        members = cache.counts(session.dataset, apart)
        return findings_card(members, group, findings.sampling, partial(choose_number, session), offer)
    return None


def _chips_say_it_all(findings: Findings) -> bool:
    """Whether the rule's sentence can be folded away, because the chips or the card beside them say as much."""
    scenario = findings.scenario
    are_cutoffs = all(
        (isinstance(each, Threshold) and each.axis == NUMBERS) or has_several_cutoffs(each)
        for each in scenario.variables
    )
    return are_cutoffs and findings.rule is not None and scenario.where is None


def details(now: Current) -> Child:
    session, findings, names = now
    method: Child = None
    if findings.slots:
        titled = zip(slot_titles(findings, names), findings.slots, strict=True)
        tests = (tag("div.slot", tag("p.slot-title", title), adjusted_line(slot)) for title, slot in titled)
        method = [null_rows_card(findings), tag("div", tests), by_chance(findings), deciding_test(findings)]
    values = measures_table(measures_grid({"Value": findings.leading.metrics}))
    measures = [values, tag("p.test", table_test(findings)), claim_control(session.recorded)]
    sentence = _chips_say_it_all(findings) and tag("p.lead", rule_in_words(findings, names))
    return [sentence, columns(measures, method)]


def draw() -> None:
    session, findings, names = now = current()
    steps = cache.steps(session.dataset, session.scenario.with_rule(findings.leading))
    has_order = len(steps) > 1 and (bool(findings.slots) or not has_several_cutoffs(session.scenario.variables[0]))
    panel(
        "explore",
        tag(
            "header.hero",
            tag("h1.unseen", "The rule"),
            chips(findings, names, is_editable=True),
            not _chips_say_it_all(findings) and tag("p.lead", rule_in_words(findings, names)),
            change_line(now),
            tag(
                "div.toolbar",
                deferred(session, "verdicts", lambda: verdicts(session, findings), session.moves_outcome),
                tag("span.grow"),
                option_form(session, takes_a_rule=False),
            ),
        ),
        columns(
            beside_the_table(now, steps),
            table_card(findings, names),
            kind="steps" if len(findings.slots) == 2 else "steps.uneven",
        ),
        cautions_card(session, findings),
        has_order and folded_card(session, _ORDER, lambda: sequence(steps, names)),
        folded_card(session, "All measures and tests", lambda: details(now)),
    )
