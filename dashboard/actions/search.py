"""Searching for a rule, and taking over a setting from a search, a chart or a list, which marks the rule as tuned."""

import json
from dataclasses import replace
from typing import Any, cast

from bmcm_core.data.codebook.entries import Codebook, Entry
from bmcm_core.question.conditions import Leaf, Operator, negate
from bmcm_core.question.provenance import Record
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.settings import Aim, Candidates, SearchRecord
from bmcm_core.search.suggestions import Offer, Offers
from dashboard.actions.codebook import edit_entry, use_codebook
from dashboard.actions.dispatch import StaleAction, action
from dashboard.actions.edits import apply, change, change_whole, checked, note_tuning
from dashboard.state import cache, search_setup
from dashboard.state.search_setup import COLUMNS, CONFIRMING, VARIABLES
from dashboard.state.session import Session


def ranked_choice(scenario: Scenario, rule: Rule, aim: Aim) -> str:
    """The value of the ``apply_rule`` action for a rule that was picked from a ranking by this aim."""
    saved = replace(scenario.with_rule(rule), search=SearchRecord(aim.by, aim.minimum), cross_validated=None).to_dict()
    names = ("outcome", "variables", "operators", "tuned", "cross_validated", "search", "if_missing")
    return json.dumps({name: saved[name] for name in names})


def _require_shown(session: Session, key: str) -> None:
    if key != session.outcome_key:
        raise StaleAction


def _adopt(session: Session, chosen: Scenario) -> None:
    """Takes a rule that was picked by its results: it is marked as tuned, and its operators are held."""
    # With "best", the page offers another operator only if it would raise Youden's J.
    scenario = replace(session.scenario, variables=chosen.variables, operators=chosen.operators, decide="best")
    scenario = replace(scenario, if_missing=chosen.if_missing)
    scenario = replace(checked(session, scenario), tuned=True)
    note_tuning(session, scenario)
    fixed = "nothing" if chosen.search and chosen.search.columns else scenario.fixed
    apply(session, replace(scenario, cross_validated=chosen.cross_validated, search=chosen.search, fixed=fixed))


@action
def apply_rule(session: Session, key: str, settings: dict[str, Any]) -> None:
    _require_shown(session, key)
    _adopt(session, Scenario.parse(**settings).resolved(session.dataset.frame))


@action
def apply_cutoffs(session: Session, target: str, chosen: dict[str, float]) -> None:
    """``target`` is a key and the operators on screen, which hold. The cutoffs are given by place in ``leaves``."""
    key, *shown = target.split()
    _require_shown(session, key)
    cutoffs = {int(place): cutoff for place, cutoff in chosen.items()}
    scenario = session.scenario
    if not cutoffs.keys() <= scenario.thresholds.keys() or len(shown) != len(scenario.operators):
        raise StaleAction
    operators: tuple[Operator, ...] = tuple("or" if word == "or" else "and" for word in shown)
    change_whole(session, replace(scenario.with_cutoffs(cutoffs), operators=operators, tuned=True))


@action
def find_rule(session: Session, scope: str) -> None:
    """The current rule stays until the user takes another."""
    scope = VARIABLES if scope == VARIABLES else COLUMNS
    search = session.searches[scope] = search_setup.search(session, scope)
    session.note(Record(seen=(cache.in_view(session.dataset, search.asked.selection),)) | search.found.record)
    session.view["scope"], session.next_page = scope, "Data"
    session.view.pop(CONFIRMING, None)


def _offered(session: Session, scope: str, text: str) -> tuple[Offers, Offer]:
    if found := search_setup.offers(session, scope):
        for offer in found.ladder:
            if offer.rule.text == text:
                return found, offer
    raise StaleAction


@action
def use_rule(session: Session, scope: str, text: str) -> None:
    """First asks whether the rule's columns were known in time, as no guess catches every late one."""
    found, offer = _offered(session, scope, text)
    if found.to_confirm(offer, session.dataset.whole_codebook):
        session.view[CONFIRMING] = text
        return
    session.view.pop(CONFIRMING, None)
    _adopt(session, offer.scenario)
    session.next_page = "Explore"


@action
def known_in_time(session: Session, scope: str, text: str) -> None:
    """The answer “yes” for all of a rule's columns. It goes into the codebook, and so is saved with the work."""
    found, offer = _offered(session, scope, text)
    columns = found.to_confirm(offer, session.dataset.whole_codebook)
    use_codebook(session, Codebook(dict.fromkeys(columns, Entry(known_later=False))).over(session.dataset.codebook))
    use_rule(session, scope, text)


@action
def turn_and_find(session: Session) -> None:
    """Turns the variables that point the wrong way."""
    found, scenario = search_setup.offers(session, VARIABLES), session.scenario
    if found is None or session.searches[VARIABLES].asked.variables != scenario.variables:
        raise StaleAction
    turned = {place: cast(Leaf, negate(scenario.leaves[place])) for place in found.reversed}
    change_whole(session, scenario.with_leaves(turned))
    find_rule(session, VARIABLES)


def _set_ticks(session: Session, columns: list[str], is_ticked: bool) -> None:
    """The scenario stores only the ticks that differ from BMCM's own choice."""
    for column in session.dataset.known_later & {*columns} if is_ticked else ():
        edit_entry(session, column, known_later=False)
    scenario = session.scenario
    left_out = cache.left_out(session.dataset, scenario.with_variables(()).only("seed"))
    before = scenario.candidates or Candidates()
    added, removed = {*before.added} - {*columns}, {*before.removed} - {*columns}
    if is_ticked:
        added |= {*columns} & left_out.keys()
    else:
        removed |= {*columns} - left_out.keys()
    ticks = Candidates(tuple(sorted(added)), tuple(sorted(removed)))
    change(session, replace(scenario, candidates=ticks if added or removed else None))


@action
def tick(session: Session, column: str, is_ticked: bool) -> None:
    _set_ticks(session, [column], is_ticked)


@action
def tick_all(session: Session, is_ticked: bool) -> None:
    """Ticking all does not bring back what BMCM has a reason to leave out."""
    if is_ticked:
        change(session, replace(session.scenario, candidates=None))
    else:
        _set_ticks(session, list(session.dataset.frame.columns), False)


@action
def find_rule_without(session: Session, columns: list[str]) -> None:
    _set_ticks(session, columns, False)
    find_rule(session, COLUMNS)


@action
def find_rule_with(session: Session, column: str) -> None:
    _set_ticks(session, [column], True)
    find_rule(session, COLUMNS)


@action
def known_later(session: Session, column: str) -> None:
    """The answer “no” to whether a column was known when the decision is made."""
    edit_entry(session, column, known_later=True)
    if (ticks := session.scenario.candidates) and column in ticks.added:
        _set_ticks(session, [column], False)
    find_rule(session, COLUMNS)
