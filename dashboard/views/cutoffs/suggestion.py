"""The search for a rule on the variables in use."""

import json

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
    offer = "Tunes the cutoffs and the rule together. Each variable keeps its direction, and some may be dropped."
    return card(
        "Suggest a rule",
        result or note(offer),
        aside=[aim_control(now.session.aim), not result and button("Suggest a rule", "suggest", kind="primary")],
    )


def _suggestion(now: Current) -> Child:
    """It stays on show while its own scenario or its result is the current one."""
    session, findings, names = now
    asked = session.suggestion_for
    is_applied = asked != session.scenario
    if asked is None or (is_applied and not (session.history and session.history[-1].scenario == asked)):
        return None
    found = cache.suggested(session.dataset, asked, session.aim)
    if is_applied and choice(found.scenario) != choice(session.scenario):
        return None
    apply = button("Apply this rule", "apply_rule", session.outcome_key, choice(found.scenario), "primary")
    rows = (
        row(term(name), apparent, tag("b", held_out), interval)
        for (name, apparent, held_out), interval in zip(found.comparison, found.interval_texts, strict=True)
    )
    turn = (
        bool(found.reversed)
        and not is_applied
        and button(
            "Turn and search again", "turn_and_suggest", session.outcome_key, json.dumps(found.reversed), "remedy"
        )
    )
    return tag(
        "div.halves.suggestion",
        tag(
            "div.side",
            tag("p.lead", inline_rule(found.rule, names)),
            bool(found.notes) and marked("mixed", " ".join(found.notes), " ", turn),
            note(
                f"To cross-validate it, the whole search was repeated in each of {found.folds} folds. "
                "New patients may give anything in the interval.",
                asked.tuned and " It does not allow for earlier choices made on these patients.",
                findings.missing > 0 and " A patient whom the rule cannot decide counts as a wrong answer.",
            ),
            tag("div.toolbar", [button("Undo", "undo"), tag("span.muted", "Applied")] if is_applied else apply),
        ),
        table(["", term("Apparent"), term("Cross-validated"), term("95% interval")], rows),
    )
