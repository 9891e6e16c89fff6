"""The rule among the others that its variables can make."""

from dataclasses import replace

from markupsafe import Markup

from bmcm_core.errors import InputError
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.question.aims import AIMS
from bmcm_core.question.records import SearchRecord
from bmcm_core.question.rules import Rule
from bmcm_core.reporting.design import why_not_ranked
from bmcm_core.search.ranking import Ranked
from dashboard.actions.applying import choice
from dashboard.cards.rule import inline_rule
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, note, on_request, rate_cells, row, scrolling, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.state import cache
from dashboard.state.current import Current
from dashboard.state.searching import VARIABLES

# As many rows as fit beside the plot.
_LISTED_AT_FIRST = 5


def _same_rule(first: Rule, second: Rule) -> bool:
    return {*map(frozenset, first.runs)} == {*map(frozenset, second.runs)}


def ranking_card(now: Current) -> Child:
    session, findings, names = now
    if not findings.slots:
        return None
    search = button("Find a rule, cross-validated", "find_rule", VARIABLES)
    if why := why_not_ranked(findings.sampling):
        said = f"Other rules and pairs of cutoffs are not ranked for this study, because {why}."
        return card("Try another rule", note(said), tag("div.toolbar", search))
    scenario, aim = session.scenario, session.aim
    try:
        shortlist = cache.shortlist(session.dataset, scenario, aim)
    except InputError as error:
        return note(str(error))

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

    heads = [
        "Rule",
        term("Sensitivity"),
        term("Specificity"),
        term("Accuracy" if aim.by == "accuracy" else "Youden’s J"),
    ]
    places = (place for place, each in enumerate(shortlist.best, 1) if _same_rule(each.rule, findings.leading))
    place, listed = next(places, None), len(shortlist.best)
    standing = tag("b", f"number {place}" if place else f"not among the best {listed}")
    is_whole = session.view.get("ranking") == "whole"
    shown = [each for at, each in enumerate(shortlist.best, 1) if is_whole or at <= _LISTED_AT_FIRST or at == place]
    more = len(shown) < listed and button(f"Show {listed - len(shown)} more", "set_view", "ranking", "whole")
    floor = f" of {percent(aim.minimum)}" * (aim.minimum is not None)
    gist = [
        [f"These variables and cutoffs make {counted(shortlist.ranked, 'rule')}. "],
        [f"By {AIMS[aim.by]}{floor} in these patients, this one is ", standing, ". ", shortlist.note],
    ]
    listing = scrolling("Ranked rules", table(heads, map(line, shown), "ranking"), kind="tall")
    advice = note(
        ["Click a rule to try it. These values are ", term("apparent")],
        ": the best of many rules owes some of its lead to luck.",
        findings.used < findings.everyone.worst.total
        and " A rule that drops a test may count more patients on Explore, who lack that test.",
    )
    ways = tag("div.toolbar", more, search)
    return on_request("Try another rule", listing, advice, ways, gist=gist)
