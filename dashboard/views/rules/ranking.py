"""Every rule, ranked."""

from dataclasses import replace

from markupsafe import Markup

from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.question.records import SearchRecord
from bmcm_core.question.rules import Rule
from bmcm_core.search.ranking import Ranked
from dashboard.actions.applying import choice
from dashboard.cards.aim import aim_control
from dashboard.cards.deferred import deferred
from dashboard.cards.rule import inline_rule
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, chart, columns, note, rate_cells, row, scrolling, table
from dashboard.parts.markup import tag
from dashboard.parts.widgets import button
from dashboard.state import cache
from dashboard.state.current import Current
from dashboard.views.rules.roc_chart import roc_chart


def _same_rule(first: Rule, second: Rule) -> bool:
    return {*map(frozenset, first.runs)} == {*map(frozenset, second.runs)}


def ranking_card(now: Current) -> Markup:
    session, findings, names = now
    scenario, aim = session.scenario, session.aim
    shortlist = cache.shortlist(session.dataset, scenario, aim)

    def value_of(rule: Rule) -> str:
        return choice(replace(scenario.with_rule(rule), search=SearchRecord(aim.by, aim.minimum), cross_validated=None))

    def line(ranked: Ranked) -> Markup:
        is_current, cells = _same_rule(ranked.rule, findings.leading), ranked.table
        pick = button(inline_rule(ranked.rule, names), "apply_rule", session.outcome_key, value_of(ranked.rule), "pick")
        return row(
            [
                pick,
                is_current and tag("span.badge.plain", "now"),
                not ranked.meets_minimum and tag("span.badge", "below the minimum"),
            ],
            *rate_cells(cells),
            percent(cells.accuracy) if aim.by == "accuracy" else decimal(cells.youden),
            kind="current" * is_current,
        )

    def roc() -> Markup:
        by_method = cache.live_analysis(session.dataset, scenario.with_variables(scenario.variables))
        return chart(
            roc_chart(shortlist, by_method, findings.leading, names, value_of), "apply_rule", session.outcome_key
        )

    heads = [
        "Rule",
        term("Sensitivity"),
        term("Specificity"),
        term("Accuracy" if aim.by == "accuracy" else "Youden’s J"),
    ]
    shown = f" The best {len(shortlist.best)} are listed." * (len(shortlist.best) < shortlist.ranked)
    return card(
        "Every rule",
        tag(
            "p.lead",
            f"Any order, operators and subset of these variables: {counted(shortlist.ranked, 'rule')}.{shown} ",
            shortlist.note,
        ),
        columns(
            scrolling("Ranked rules", table(heads, map(line, shortlist.best), "ranking"), kind="tall"),
            deferred(session, "roc", roc),
        ),
        note(
            ["Click a rule, in the list or in ", term("ROC space"), ", to apply it. "],
            ["These values are ", term("apparent"), ": the best of many rules owes some of its lead to luck."],
        ),
        aside=aim_control(aim),
    )
