"""The method under every order of the variables."""

import itertools

from markupsafe import Markup

from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.what_if.orders import Orders
from dashboard.actions.applying import choice
from dashboard.cards.rule import inline_rule
from dashboard.parts.glossary import term
from dashboard.parts.layout import note, on_request, row, scrolling, table
from dashboard.parts.markup import Child, between, tag
from dashboard.parts.widgets import button, field, select
from dashboard.state import cache
from dashboard.state.current import Current

# All the orders of 5 variables, not counting reverses.
_ORDERS_A_PAGE = 60


def orders_card(now: Current) -> Child:
    session, findings, _ = now
    if len(findings.slots) < 2:
        return None
    orders = cache.all_orders(session.dataset, session.scenario)
    total, rules, undecided = len(orders.places), len(set(orders.rules) - {None}), orders.rules.count(None)
    if undecided == total:
        lead = f"Not one of the {total:,} orders gives a rule."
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
    return on_request(
        "Does the order matter?",
        len(pages) > 1 and field("Orders", select("Orders shown", pages.items(), start, "set_view", "orders")),
        scrolling(
            "Orders",
            table(heads, _order_rows(now, orders, range(total)[start : start + _ORDERS_A_PAGE]), "orders"),
            kind="tall",
        ),
        note(
            "Each slot shows AND : OR and its ",
            term("z" if session.scenario.decide == "adjusted" else "χ²"),
            ", by ",
            term("exact counting"),
            ". An order and its reverse are the same. Click an order to use it.",
        ),
        gist=[lead, " ", orders.note],
    )


def _order_rows(now: Current, orders: Orders, shown: range) -> list[Markup]:
    session, findings, names = now
    scenario, slots = session.scenario, range(1, len(findings.slots) + 1)
    records = dict(zip(shown, orders.table.iloc[shown.start : shown.stop].to_dict("records"), strict=True))
    rows, is_adjusted = [], scenario.decide == "adjusted"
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
                    tag(
                        "small",
                        f"z {decimal(record[f'z_{slot}'])}"
                        if is_adjusted
                        else f"χ² {decimal(record[f'chi2_{slot}'], 1)}",
                    ),
                ]
                for slot in slots
            )
            # With other operators on screen, the order is the current one but its figures are not.
            is_now = all(record[cell] == count for cell, count in vars(findings.leading.table).items())
            name = [pick, place == 0 and tag("span.badge.plain", "now" if is_now else "your order")]
            rows.append(row(name, *counts, percent(record["accuracy"]), decimal(record["youden"])))
    return rows
