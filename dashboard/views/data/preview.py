"""The first rows of the data, under headings that open the codebook."""

from markupsafe import Markup

from dashboard.cards.codebook import editor, is_open, opener, overview
from dashboard.parts.layout import note, on_request, scrolling, table
from dashboard.parts.markup import tag
from dashboard.parts.widgets import menu
from dashboard.parts.wording import cell_text
from dashboard.state import cache
from dashboard.state.session import Session

# Enough to see that the file was read rightly, while the page stays small.
_PREVIEW_ROWS = 8
_PREVIEW_COLUMNS = 60


def preview_card(session: Session) -> Markup:
    frame, names = cache.visible_patients(session), session.names
    head = frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    rows = (tag("tr", (tag("td", cell_text(cell)) for cell in line)) for line in head.to_numpy(object))
    heads = [opener(session, "rows", column, names.column(column)) for column in head.columns]
    further = [(f"rows/{column}", names.column(column)) for column in frame.columns[_PREVIEW_COLUMNS:]]
    is_split = cache.visible_selection(session).count is not None
    entries = overview(session)
    return on_request(
        "First rows and codebook",
        note(
            "Click a column’s name to give it a readable name, a unit, labels or missing codes.",
            is_split and " The patients who are set aside are not shown.",
        ),
        bool(further) and tag("div.toolbar", menu("Edit a further column…", further, "set_view", "editing")),
        scrolling("Preview", table(heads, rows, "preview")),
        (editor(session, column) for column in frame.columns if is_open(session, "rows", column)),
        entries,
        gist="Check how the columns are read." if entries else "Names, units, labels and missing codes.",
        is_open=bool(entries),
    )
