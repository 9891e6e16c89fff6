"""What the sender may change in the report: its title and line, the prevalence, and the names of its columns."""

from bmcm_core.errors import listed, quoted
from bmcm_core.question.conditions import columns_of
from dashboard.cards.codebook import editor, is_open, opener
from dashboard.cards.validation import claim_control
from dashboard.handover.brief import Brief
from dashboard.parts.layout import card, note
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, form, form_box
from dashboard.sidebar.prevalence import prevalence_control
from dashboard.state.current import Current
from dashboard.state.session import Session


def _columns(session: Session) -> list[str]:
    scenarios = [session.scenario, *(each.scenario for each in session.desk.options)]
    used = columns_of(*(variable for each in scenarios for variable in each.variables), session.scenario.outcome)
    return used if session.desk.upload else []


def _unnamed(session: Session) -> list[str]:
    return [column for column in _columns(session) if not session.dataset.entry(column).name]


def edit_button(session: Session) -> Child:
    label = "Edit title and names" if _unnamed(session) else "Edit title"
    return not session.view.get("editing") and button(label, "set_view", "editing", "open", "quiet")


def editing_card(now: Current, brief: Brief) -> Child:
    session, findings, _ = now
    if not session.view.get("editing"):
        return None
    dataset, columns, own = session.dataset, _columns(session), session.desk.headline
    title = form_box("Title", "title", value=own.title, placeholder=brief.title, data_focus=True)
    line = form_box("A line beneath it", "line", value=own.line, placeholder=brief.line)
    boxes = (tag("label", "Title", title), tag("label", "A line beneath it", line), tag("button.primary", "Save"))
    unnamed = listed((quoted(column, 20) for column in _unnamed(session)), 3)
    return card(
        "Before you send it",
        form("set_headline", boxes),
        tag(
            "div.toolbar", prevalence_control(session.scenario, findings, slides=False), claim_control(session.recorded)
        ),
        unnamed and note(f"Will your readers know {unnamed}? Give a column its name and unit:"),
        tag("div.toolbar", (opener(session, "report", column, dataset.label(column).name) for column in columns)),
        (editor(session, column) for column in columns if is_open(session, "report", column)),
        aside=button("×", "set_view", "editing", kind="icon", aria_label="Close the editing"),
        kind="editing",
    )
