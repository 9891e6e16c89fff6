"""Where a published rule is typed in: to be validated, or to stand beside the user's own."""

from markupsafe import Markup

from dashboard.parts.glossary import term
from dashboard.parts.markup import tag
from dashboard.parts.widgets import button, text_box
from dashboard.state.session import Session


def published_control(session: Session) -> Markup:
    def box(name: str, key: str, example: str) -> Markup:
        return text_box(name, session.view.get(key, ""), "set_view", key, placeholder=example, data_live=True)

    is_typed, has_own = bool(session.view.get("published", "").strip()), bool(session.scenario.variables)
    return tag(
        "div.side.published",
        tag("b", "Validate a published rule", has_own and ", or compare with it"),
        box("The published rule", "published", "Type or paste it: age >= 65 and (crp > 50 or fever)"),
        is_typed
        and tag(
            "div.toolbar",
            button("It was fixed beforehand: validate it", "validate_published", kind="primary"),
            term("What this claims", "External validation"),
        ),
        is_typed
        and has_own
        and tag(
            "div.toolbar",
            button("Or show it beside my rule", "compare_with_published"),
            box("The published rule’s name", "published name", "Its name, such as qSOFA"),
        ),
    )
