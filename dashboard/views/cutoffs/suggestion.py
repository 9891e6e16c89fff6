"""The search for a rule on the variables in use."""

from markupsafe import Markup

from bmcm_core.errors import InputError
from dashboard.actions.applying import choice
from dashboard.cards.aim import aim_control
from dashboard.cards.rule import inline_rule
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, marked, note, row, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.state import cache
from dashboard.state.current import Current


def suggestion_card(now: Current) -> Markup:
    try:
        result = _suggestion(now)
    except InputError as error:
        result = marked("mixed", str(error))
    return card(
        "Suggest a rule",
        tag(
            "p", "Tunes the cutoffs and the rule together. Each variable keeps its direction, and some may be dropped."
        ),
        tag("div.toolbar", aim_control(now.session.aim)),
        result or tag("div.toolbar", button("Suggest a rule", "suggest", kind="primary")),
    )


def _suggestion(now: Current) -> Child:
    """It stays on show while its own scenario or its result is the current one."""
    session, _, names = now
    asked = session.suggestion_for
    is_applied = asked != session.scenario
    if asked is None or (is_applied and not (session.history and session.history[-1].scenario == asked)):
        return None
    found = cache.suggested(session.dataset, asked, session.aim)
    if is_applied and found.scenario != session.scenario:
        return None
    apply = button("Apply this rule", "apply_rule", session.outcome_key, choice(found.scenario), "primary")
    rows = (row(term(name), apparent, tag("b", held_out)) for name, apparent, held_out in found.comparison)
    return tag(
        "div.suggestion",
        tag("p.lead", inline_rule(found.rule, names)),
        table(["", term("Apparent"), term("Cross-validated")], rows),
        note(
            f"Expect the right-hand column in new patients: the whole search was repeated in each of {found.folds} "
            "folds. ",
            " ".join(found.notes),
        ),
        tag(
            "div.toolbar", button("Undo", "undo") if is_applied else apply, is_applied and tag("span.muted", "Applied")
        ),
    )
