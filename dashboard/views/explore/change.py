"""What the rule on screen gains and costs against the baseline."""

from dataclasses import replace

from markupsafe import Markup

from bmcm_core.errors import InputError
from bmcm_core.formatting import counted, prevalence_text
from bmcm_core.method.table import require_both_classes
from bmcm_core.question.conditions import other
from bmcm_core.question.options import Option
from bmcm_core.question.rules import Rule
from bmcm_core.what_if.comparison import Trade
from dashboard.cards.fact_box import other_question
from dashboard.parts.markup import Child, tag
from dashboard.parts.trades import counts_text, trade_text
from dashboard.parts.widgets import button
from dashboard.state import cache, options
from dashboard.state.current import Current

_INVITATION = "Move a cutoff to see what it changes."


def change_line(now: Current) -> Markup:
    try:
        baseline = options.baseline(now.session)
        said = _against(now, baseline) if baseline else _INVITATION
    except InputError as error:
        said = str(error)
    return tag("p.change", said, _turns(now), data_change=True)


def _against(now: Current, baseline: Option) -> Child:
    session, findings, names = now
    dataset, rule = session.dataset, options.rule_of(session, baseline)
    name = baseline.name if session.desk.options else "the start"
    named = tag("b.term", name, tabindex=0, data_tip=rule.written(names), aria_describedby="bmcm-tip")
    if question := other_question(baseline, session.scenario, names):
        remedy = button("Compare on these", "compare_on_this_question", kind="remedy")
        return ["No comparison with ", named, f", which has {question}. ", remedy]
    own = Rule(findings.leading.variables, findings.leading.operators)
    if rule == own:
        return [bool(session.desk.options) and ["This is ", named, ". "], _INVITATION]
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
    at = is_estimated and f" At a prevalence of {prevalence_text(prevalence)}."
    basis = tag("span.muted", at) if at else None
    if not table.total == before.used == findings.used:
        both = (
            f": missing values leave out other patients. In the {counted(table.total, unit)} that both count, {per}: "
        )
        return ["No exchange rate against ", named, both, tag("b", counts_text(trade, prevalence)), ".", basis]
    return ["Against ", named, f", {per}: ", tag("b", trade_text(trade, prevalence)), basis]


def _turns(now: Current) -> Child:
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
