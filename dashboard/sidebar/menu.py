"""The bar of pages. It comes first on every page, so that the Tab key reaches it first."""

from markupsafe import Markup

from dashboard.parts.markup import tag
from dashboard.parts.widgets import button
from dashboard.state.session import Session

PAGES = ("Explore", "Cutoffs", "Rules", "Validate", "Learn", "Report", "Data")


def shows_sidebar(session: Session, title: str) -> bool:
    return _has_sidebar(title) and session.view.get("sidebar") != "hidden"


def _has_sidebar(title: str) -> bool:
    """A lesson brings the controls that it needs."""
    return title != "Learn"


def menu(session: Session, title: str) -> Markup:
    """Where the links have no room, the style sheet folds them into a list under the button."""
    links = (
        tag(
            "a",
            each,
            href="./" if each == PAGES[0] else each.lower(),
            data_page=each,
            aria_current=each == title and "page",
        )
        for each in PAGES
    )
    label, wish = ("Hide controls", "hidden") if shows_sidebar(session, title) else ("Show controls", "")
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
        _has_sidebar(title) and button(label, "set_view", "sidebar", wish, "quiet"),
    )
