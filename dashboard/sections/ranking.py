"""Every rule, and every order."""

import itertools

from markupsafe import Markup

from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.question.rules import Rule
from bmcm_core.search.ranking import Ranked
from bmcm_core.what_if.orders import Orders
from dashboard import cache
from dashboard.actions.applying import choice
from dashboard.charts.roc import roc_chart
from dashboard.controls.aim import aim_control
from dashboard.controls.widgets import button, field, select
from dashboard.current import Current
from dashboard.glossary import term
from dashboard.markup import Child, between, tag
from dashboard.sections.parts import card, chart, columns, note, rate_cells, row, scrolling, table
from dashboard.sections.rule import inline_rule

_ORDERS_A_PAGE = 60


def _same_rule(first: Rule, second: Rule) -> bool:
    return {*map(frozenset, first.runs)} == {*map(frozenset, second.runs)}


def ranking_card(now: Current) -> Markup:
    session, findings, names = now
    scenario, aim = session.scenario, session.aim
    shortlist = cache.shortlist(session.dataset, scenario, aim)
    by_method = cache.live_analysis(session.dataset, scenario.with_variables(scenario.variables))

    def value_of(rule: Rule) -> str:
        return choice(scenario.with_rule(rule))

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
            chart(roc_chart(shortlist, by_method, names, value_of), "apply_rule", session.outcome_key),
        ),
        note(
            ["Click a rule, in the list or in ", term("ROC space"), ", to apply it. "],
            ["These values are ", term("apparent"), ": the best of many rules owes some of its lead to luck."],
        ),
        aside=aim_control(aim),
    )


def orders_card(now: Current) -> Child:
    session, findings, _ = now
    if len(findings.slots) < 2:
        return None
    orders = cache.all_orders(session.dataset, session.scenario)
    total, rules, undecided = len(orders.places), len(set(orders.rules) - {None}), orders.rules.count(None)
    if undecided == total:
        lead = f"None of the {total:,} orders gives a rule."
    elif rules == 1 and not undecided:
        lead = f"All {total:,} orders give the same rule."
    else:
        answers = [counted(rules, "rule"), *([f"in {counted(undecided, 'order')} none"] * (undecided > 0))]
        lead = f"The order matters. Over {total:,} orders the method gives {', and '.join(answers)}."
    pages = {
        start: f"{start + 1:,} to {min(start + _ORDERS_A_PAGE, total):,}" for start in range(0, total, _ORDERS_A_PAGE)
    }
    start = session.choice("orders", pages)
    heads = [
        "Order",
        *(f"Slot {place + 1}" for place in range(len(findings.slots))),
        term("Accuracy"),
        term("Youden’s J"),
    ]
    return card(
        "Every order",
        tag("p.lead", lead, " ", orders.note),
        scrolling(
            "Orders",
            table(heads, _order_rows(now, orders, range(total)[start : start + _ORDERS_A_PAGE]), "orders"),
            kind="tall",
        ),
        note(
            "Each slot shows AND : OR and its ",
            term("χ²"),
            ", by ",
            term("exact counting"),
            ". An order and its reverse are the same. Click an order to use it.",
        ),
        aside=len(pages) > 1 and field("Orders", select("Orders shown", pages.items(), start, "set_view", "orders")),
    )


def _order_rows(now: Current, orders: Orders, shown: range) -> list[Markup]:
    session, findings, names = now
    scenario, slots = session.scenario, range(1, len(findings.slots) + 1)
    records = dict(zip(shown, orders.table.iloc[shown.start : shown.stop].to_dict("records"), strict=True))
    rows = []
    for rule, places in itertools.groupby(shown, orders.rules.__getitem__):
        title = inline_rule(rule, names) if rule else ["No rule; the accuracy is ", term("provisional")]
        number = tag("span.muted", f" · {counted(orders.rules.count(rule), 'order')}")
        rows.append(tag("tr.group", tag("th", tag("div", title, number), colspan=len(slots) + 3, scope="colgroup")))
        for place in places:
            record, variables = records[place], [scenario.variables[index] for index in orders.places[place]]
            label = between(", ", map(names.subject, variables))
            pick = button(label, "apply_order", session.outcome_key, choice(scenario.with_variables(variables)), "pick")
            counts = (
                [
                    f"{record[f'and_{slot}']:,} : {record[f'or_{slot}']:,}",
                    tag("small", f"χ² {decimal(record[f'chi2_{slot}'], 1)}"),
                ]
                for slot in slots
            )
            name = [pick, place == 0 and tag("span.badge.plain", "now")]
            rows.append(row(name, *counts, percent(record["accuracy"]), decimal(record["youden"])))
    return rows
