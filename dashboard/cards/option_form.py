"""Where a rule is kept as an option."""

from markupsafe import Markup

from dashboard.actions.options import usual_name
from dashboard.parts.markup import tag
from dashboard.parts.widgets import form, form_box
from dashboard.state.session import Session


def option_form(session: Session, takes_a_rule: bool = True) -> Markup:
    """Its key changes with each option that is kept, which empties it. After a refusal, the text stays."""
    has_rule = bool(session.scenario.variables)
    example = "The rule on screen, or type another"
    if not has_rule:
        example = "Such as: age >= 65 and (crp > 50 or fever)"
    return form(
        "keep_option",
        takes_a_rule and form_box("Type a rule", "rule", placeholder=example),
        form_box("Name of the option", "name", placeholder=usual_name(session)),
        tag("button", "Keep as an option" if has_rule else "Use this rule"),
        data_key=f"option {len(session.desk.options)}",
    )
