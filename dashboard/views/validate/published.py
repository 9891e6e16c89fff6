"""Where a published rule is typed in, to be validated."""

from markupsafe import Markup

from dashboard.parts.glossary import term
from dashboard.parts.markup import tag
from dashboard.parts.widgets import button, text_box
from dashboard.state.session import Session


def published_control(session: Session) -> Markup:
    text, example = session.view.get("published", ""), "Type or paste it: age >= 65 and (crp > 50 or fever)"
    return tag(
        "div.side.published",
        tag("b", "Validate a published rule"),
        text_box("The published rule", text, "set_view", "published", placeholder=example, data_live=True),
        bool(text.strip())
        and tag(
            "div.toolbar",
            button("It was fixed beforehand: validate it", "validate_published", kind="primary"),
            term("What this claims", "External validation"),
        ),
    )
