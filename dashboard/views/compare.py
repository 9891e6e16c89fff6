"""Compare: which option is best, who changes sides, and what other rules the variables can make."""

from collections.abc import Iterator, Mapping
from functools import partial

import streamlit as st
from markupsafe import Markup

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.evidence.claims import is_prespecified
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.question.columns import patient_counts
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.options import unused_name
from bmcm_core.question.rules import Rule
from bmcm_core.question.settings import AIMS
from bmcm_core.reporting.cautions import why_not_ranked
from bmcm_core.search.ranking import Ranked
from bmcm_core.what_if.comparison import CHANGES
from dashboard.actions.search import ranked_choice
from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.deferred import LIVE_ROWS, deferred
from dashboard.cards.fact_box import circularity, fact_box, judged_anew, option_form
from dashboard.cards.rule import inline_rule
from dashboard.handover.exports import changes_csv
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, marked, note, on_request, rate_cells, row, scrolling, table
from dashboard.parts.markup import Child, button, field, form, form_box, select, switch, tag
from dashboard.parts.wording import cell_text
from dashboard.state import cache, options
from dashboard.state.cache import Current, current
from dashboard.state.search_setup import VARIABLES
from dashboard.views.compare_cutoffs import heat_card, sweep_card

# Patients listed for each kind of change. The download has them all.
_MOST_LISTED = 50
_MEANINGS = dict(zip(CHANGES, ("with the outcome", "with the outcome", "without it", "without it"), strict=True))
# The ranked rules that show before a click on “Show more”.
_LISTED_AT_FIRST = 5


def options_card(now: Current, rules: Mapping[str, Rule]) -> Markup:
    session, findings, names = now
    scenario, shown = session.scenario.with_rule(findings.leading), dict(rules)
    has_tests = scenario.has_several_tests
    with_single, with_model = has_tests and session.view.get("single") == "true", session.view.get("model") == "true"
    try:
        if with_single:
            shown[unused_name("Best single test", rules)] = cache.best_single_test(session.dataset, scenario)
        model = unused_name("Regression", rules) if with_model else None
        compared = cache.compared(session.dataset, scenario, tuple(shown.items()), model)
        box: Child = fact_box(compared, scenario, findings.sampling, names, partial(_option_heading, now, shown))
    except InputError as error:
        box = [marked("mixed", str(error)), (_option_heading(now, rules, name) for name in rules)]

    can_list = len(rules) > 1 and not _lists_changes(now, rules)
    changes = can_list and button("Who changes sides?", "set_view", "sides", "open")
    return card(
        "Options",
        box,
        _scarcest_test(now, rules),
        _provenance(now, rules),
        tag("div.toolbar", option_form(session), changes),
        aside=[
            has_tests and switch("Best single test", with_single, "set_view", "single"),
            switch("Regression", with_model, "set_view", "model"),
        ],
    )


def _provenance(now: Current, rules: Mapping[str, Rule]) -> Iterator[Child]:
    """Notes on how the rules came about: which were tuned, use the outcome, or were kept for another question."""
    session, _, names = now
    scenario, kept = session.scenario, options.shown(session)
    if scenario.held_out is not None:
        yield note("These are the first patients. The held-out ones take no part here.")
    # As in the report, a rule that differs from every kept option was set with the results in view.
    is_own_tuned = scenario.tuned or (bool(session.workspace.options) and not is_prespecified(session.recorded))
    is_tuned = {each.name: each.is_adjusted or each.scenario.tuned for each in kept}
    if tuned := listed(quoted(name) for name in rules if is_tuned.get(name, is_own_tuned)):
        yield note(f"Tuned on these patients, and so likely to do worse in others: {tuned}.")
    for option in kept:
        if text := circularity(option, scenario):
            yield marked("bad", text)
        if text := judged_anew(option, scenario, names):
            yield note(text, " ", button("Open it as it was", "restore_option", option.name, kind="remedy"))


def _scarcest_test(now: Current, rules: Mapping[str, Rule]) -> Child:
    """Names the most often missing column if only some options use it, as it costs the others their patients."""
    session, _, names = now
    used = {name: columns_of(rule.condition) for name, rule in rules.items()}
    profile = partial(cache.profile, session.dataset, session.scenario.selection)
    missing = {column: profile(column).missing for columns in used.values() for column in columns}
    column = max(missing, key=missing.__getitem__)
    users = [quoted(name) for name, columns in used.items() if column in columns]
    if not missing[column] or len(users) == len(rules):
        return None
    return note(
        f"{names.column(column)} is missing in {counted(missing[column], 'row')}. It is used by {listed(users)}."
    )


def _option_heading(now: Current, rules: Mapping[str, Rule], name: str) -> Markup:
    session, findings, _ = now
    kept = [each.name for each in session.workspace.options]
    if name in kept and session.view.get("renaming") == name:
        box = form_box(f"New name of {name}", "name", value=name, data_focus=True)
        cancel = button("Cancel", "set_view", "renaming", kind="quiet")
        return form("rename_option", box, tag("button", "Rename"), cancel, data_target=name)

    def control(label: str, action: str, target: str = name, value: str = "") -> Markup:
        return button(label, action, target, value, "quiet", aria_label=f"{label}: {name}")

    is_on_screen = name in rules and rules[name].text == findings.leading.text
    is_option = name in kept or (session.workspace.baseline is not None and name == session.workspace.baseline.name)
    return tag(
        "div.option-name",
        tag("b", name),
        is_option and (tag("span.badge.plain", "on screen") if is_on_screen else control("Show", "show_option")),
        name in kept[1:] and control("Make baseline", "make_baseline"),
        name in kept and control("Rename", "set_view", "renaming", name),
        name in kept and button("×", "remove_option", name, kind="icon", aria_label=f"Remove {name}", title="Remove"),
    )


def _lists_changes(now: Current, rules: Mapping[str, Rule]) -> bool:
    return len(rules) > 1 and now.session.view.get("sides") == "open"


def _pair(now: Current, rules: Mapping[str, Rule]) -> tuple[str, str]:
    """The two options to compare. By default they are the baseline, and the rule on screen or the last option."""
    view = now.session.view
    before = view["before"] if view.get("before") in rules else next(iter(rules))
    others = [name for name in rules if name != before]
    usual = next((name for name in others if rules[name].text == now.findings.leading.text), others[-1])
    return before, view["after"] if view.get("after") in others else usual


def changes_card(now: Current, rules: Mapping[str, Rule]) -> Child:
    if not _lists_changes(now, rules):
        return None
    session, _, names = now
    scenario, (before, after) = session.scenario, _pair(now, rules)
    changes, total = cache.changing_sides(session.dataset, scenario, rules[before], rules[after])
    patients = cache.visible_patients(session)
    # A table's first column usually names its patients.
    naming = [scenario.patient or patients.columns[0], *filter(None, [scenario.count])]
    used = columns_of(rules[before].condition, rules[after].condition, scenario.outcome)
    columns = list(dict.fromkeys([*naming, *used]))
    totals, rows = [], []
    for change, meaning in _MEANINGS.items():
        moved = patients.loc[changes.index[changes == change]]
        people = patient_counts(moved, scenario.count)
        size = len(moved) if people is None else int(people.sum())
        totals.append(tag("li", tag("b", f"{size:,}"), f" {change.lower()}", tag("small", meaning), data_side=change))
        for place, *cells in moved[columns].head(_MOST_LISTED).itertuples():
            rows.append(row(change, f"{place + 1:,}", *map(cell_text, cells)))
    heads = ["Change", "Row", *map(names.with_unit, columns)]
    return card(
        "Who changes sides",
        tag("ul.changes", totals, tabindex=-1, data_focus=True),
        bool(rows) and scrolling("Patients who change sides", table(heads, rows, "preview"), kind="tall"),
        note(
            f"These are counts, not figures per 1,000: among the {total:,} whom both options count. ",
            "No report or link holds this list.",
            len(rows) < len(changes) and f" The download has all {counted(len(changes), 'row')}.",
        ),
        aside=[
            field("From", select("From the option", ((name, name) for name in rules), before, "set_view", "before")),
            field("to", select("To the option", ((n, n) for n in rules if n != before), after, "set_view", "after")),
            button("×", "set_view", "sides", kind="icon", aria_label="Close the list"),
        ],
    )


def changes_download(now: Current, rules: Mapping[str, Rule]) -> None:
    if not _lists_changes(now, rules):
        return
    session = now.session
    changes, _ = cache.changing_sides(session.dataset, session.scenario, *(rules[name] for name in _pair(now, rules)))
    if len(changes):
        make = partial(changes_csv, cache.visible_patients(session), changes)
        st.download_button("Download these patients (CSV)", make, "bmcm-changes.csv", on_click="ignore")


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

    def line(ranked: Ranked) -> Markup:
        is_current, cells = _same_rule(ranked.rule, findings.leading), ranked.table
        value = ranked_choice(scenario, ranked.rule, aim)
        pick = button(inline_rule(ranked.rule, names), "apply_rule", session.outcome_key, value, "pick")
        return row(
            [
                pick,
                is_current and tag("span.badge.plain", "now"),
                not ranked.meets_minimum and tag("span.badge", "below the minimum"),
            ],
            *rate_cells(cells),
            percent(cells.accuracy) if aim.by == "accuracy" else decimal(cells.youden),
            kind="current" if is_current else "",
        )

    measure = "Accuracy" if aim.by == "accuracy" else "Youden’s J"
    heads = ["Rule", term("Sensitivity"), term("Specificity"), term(measure)]
    places = (place for place, each in enumerate(shortlist.best, 1) if _same_rule(each.rule, findings.leading))
    place, listed = next(places, None), len(shortlist.best)
    standing = tag("b", f"number {place}" if place else f"not among the best {listed}")
    is_whole = session.view.get("ranking") == "whole"
    shown = [each for at, each in enumerate(shortlist.best, 1) if is_whole or at <= _LISTED_AT_FIRST or at == place]
    more = len(shown) < listed and button(f"Show {listed - len(shown)} more", "set_view", "ranking", "whole")
    floor = "" if aim.minimum is None else f" of {percent(aim.minimum)}"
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


def draw() -> None:
    session, findings, _ = now = current()
    rules = options.side_by_side(session, findings)
    panel(
        "options",
        tag("h1.unseen", "Compare"),
        options_card(now, rules),
        deferred(session, "changes", lambda: changes_card(now, rules)),
    )
    if can_draw_widgets():
        changes_download(now, rules)
    is_slow = session.moves_outcome or len(session.dataset.frame) > LIVE_ROWS
    panel("sweep", deferred(session, "sweep", lambda: sweep_card(now), is_slow))
    panel("others", deferred(session, "others", lambda: [heat_card(now), ranking_card(now)]))
