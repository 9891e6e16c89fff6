"""The search over the ticked columns."""

import json

from markupsafe import Markup

from bmcm_core.errors import InputError
from bmcm_core.formatting import counted
from bmcm_core.question.conditions import columns_of
from bmcm_core.search.eligibility import SUSPECT
from bmcm_core.search.offers import Offers
from bmcm_core.search.usable import OUTCOME
from dashboard.cards.aim import aim_control
from dashboard.cards.finding import rules_on_offer
from dashboard.parts.layout import card, marked
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.parts.wording import Names, lacking_text
from dashboard.state import searching, testing
from dashboard.state.searching import COLUMNS, KNOWN_IN_TIME
from dashboard.state.session import Session

# The others are folded, so that the list does not bury the rule.
_MOST_IN_SIGHT = 8


def finding_card(session: Session) -> Child:
    if session.desk.scenario is None:
        return None
    try:
        left_out = searching.left_out(session)
    except InputError:
        return None
    found, has_rule = searching.offers(session, COLUMNS), bool(session.scenario.variables)
    ticked = [column for column in session.dataset.frame.columns if column not in left_out]
    start = tag(
        "div.toolbar",
        button("Find a rule", "find_rule", COLUMNS, kind="" if has_rule else "primary"),
        tag("p.grow", f"in the {counted(len(ticked), 'column')} ticked below, or add variables yourself."),
        has_rule and button("See the rule", "go_to", value="Explore", kind="primary"),
    )
    return card(
        "Choose a rule" if found else "Find a rule",
        [rules_on_offer(session, found, COLUMNS), _known_in_time(session, found)]
        if found
        else [start, _gaps_ahead(session, ticked)],
        _left_out(session, left_out, found is not None),
        aside=aim_control(session.aim),
    )


def _known_in_time(session: Session, found: Offers) -> Child:
    """No guess catches every leak, so the user is asked once about each column that a rule on offer uses."""
    used = columns_of(*(offer.rule.condition for offer in (found.default, *found.ladder)))
    if not (asked := [column for column in used if f"{KNOWN_IN_TIME}/{column}" not in session.view]):
        return None
    names = Names(session.dataset)

    def line(column: str) -> Markup:
        name = names.column(column)
        no = button("No", "known_later", "", column, "remedy", aria_label=f"No, {name} was known only later")
        return tag("span.asked", name, " ", no)

    return tag(
        "div.callout.hint.known",
        tag("b", "Were these known when the decision is made?"),
        tag("div.grow", map(line, asked)),
        button("Yes, all of them", "known_in_time", value=json.dumps(asked)),
    )


def _left_out(session: Session, left_out: dict[str, str], is_searched: bool) -> Child:
    """What BMCM only suspects is in plain sight, each with a way back. The rest is a click away."""
    names = Names(session.dataset)

    def line(column: str) -> Markup:
        action, target, value = ("find_rule_with", "", column) if is_searched else ("tick", column, "true")
        back = button("Bring back", action, target, value, "remedy", aria_label=f"Bring back {names.column(column)}")
        return tag("li", tag("b", names.column(column)), f" {left_out[column]}. ", left_out[column] in SUSPECT and back)

    suspects = [column for column, reason in left_out.items() if reason in SUSPECT]
    others = [column for column, reason in left_out.items() if reason not in (*SUSPECT, OUTCOME)]
    shown, folded = suspects[:_MOST_IN_SIGHT], [*suspects[_MOST_IN_SIGHT:], *others]
    more = tag("summary", f"{counted(len(folded), 'further column' if shown else 'column')} left out of the search")
    return [
        bool(shown) and tag("div.left-out", tag("h3", "Left out of the search"), tag("ul", map(line, shown))),
        bool(folded) and tag("details.left-out", more, tag("ul", map(line, folded)), data_key="left-out"),
    ]


def _gaps_ahead(session: Session, ticked: list[str]) -> Child:
    """Said before the search, since a rule on such a column could hardly be tested."""
    scenario = session.scenario.with_variables(())
    if scenario.held_out is None or isinstance(scenario.held_out, float):
        return None
    try:
        lacking = testing.often_missing(session, scenario)
    except InputError:
        return None
    lacking = {column: patients for column, patients in lacking.items() if column in ticked}
    untick = button("Untick them", "untick", value=json.dumps(list(lacking)), kind="remedy")
    return bool(lacking) and marked("mixed", lacking_text(lacking, Names(session.dataset)), untick)
