"""The path through the pages: the bar that comes first on every page, and the next step that ends it."""

from markupsafe import Markup

from dashboard.parts.markup import Child, button, tag
from dashboard.state.session import Session

PAGES = ("Data", "Explore", "Compare", "Validate", "Report", "Learn")
# Released addresses, and the page that each opens now.
FORMER_PAGES = {"Cutoffs": "Compare", "Rules": "Compare"}
HOME = "Explore"
_FOR_READING = ("Data", "Validate")
_ONWARD = {
    "Data": ("Explore", "Next: see the rule"),
    "Explore": ("Validate", "Next: does it hold elsewhere?"),
    "Compare": ("Validate", "Next: does it hold elsewhere?"),
    "Validate": ("Report", "Next: read the report"),
}


def shows_sidebar(session: Session, title: str) -> bool:
    return _has_sidebar(title) and session.view.get("sidebar") != "hidden"


def _has_sidebar(title: str) -> bool:
    """A lesson and the report bring the controls that they need."""
    return title not in ("Learn", "Report")


def _has_rule(session: Session) -> bool:
    return not session.awaited and bool(session.workspace.scenario and session.scenario.variables)


def menu(session: Session, title: str) -> Markup:
    """Where the links have no room, the style sheet folds them into a list under the button."""
    links = []
    for page in PAGES:
        address = "./" if page == HOME else page.lower()
        links.append(tag("a", page, href=address, data_page=page, aria_current=page == title and "page"))
    label, toggled = ("Hide controls", "hidden") if shows_sidebar(session, title) else ("Show controls", "shown")
    # On a small screen, these pages hide the controls until asked, unless the rule has yet to be set.
    starts_undocked = title in _FOR_READING and "sidebar" not in session.view and _has_rule(session)
    return tag(
        "div.menu",
        tag(
            "nav",
            tag("button.unfold", "Menu", type="button", popovertarget="bmcm-pages"),
            tag("div.pages", links, id="bmcm-pages", popover=True),
            tag("b.here", title),
            aria_label="Pages",
        ),
        tag("button.skip", "Skip to the results", type="button"),
        starts_undocked and button("Show controls", "set_view", "sidebar", "shown", "quiet.undocked"),
        _has_sidebar(title) and button(label, "set_view", "sidebar", toggled, "quiet"),
    )


def next_step(session: Session, title: str) -> Child:
    """The button to the next page. A lesson has its own, and without a rule the page asks for what is missing."""
    if title == "Learn" or not _has_rule(session):
        return None
    if title == "Report":
        send = tag("button.primary", "Next: download the report", type="button", data_opens=".st-key-downloads button")
        return tag("div.toolbar.onward", send)
    page, invitation = _ONWARD[title]
    detour = title == "Explore" and button("Compare options", "go_to", value="Compare", kind="quiet")
    return tag("div.toolbar.onward", detour, button(invitation, "go_to", value=page, kind="primary"))
