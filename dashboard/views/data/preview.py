"""The first rows of the data."""

import pandas as pd
from markupsafe import Markup

from bmcm_core.question.columns import level_text
from dashboard.parts.layout import card, scrolling, table
from dashboard.parts.markup import tag
from dashboard.parts.wording import Names
from dashboard.state import cache
from dashboard.state.session import Session

_PREVIEW_ROWS = 8
_PREVIEW_COLUMNS = 60


def preview_card(session: Session) -> Markup:
    frame = cache.patients(session.dataset, cache.visible_selection(session))
    head = frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    rows = (
        tag("tr", (tag("td", "–" if pd.isna(cell) else level_text(cell)[:40]) for cell in line))
        for line in head.to_numpy(object)
    )
    heads = [Names(session.dataset).column(column) for column in head.columns]
    cut = frame.shape[1] > _PREVIEW_COLUMNS and f"The first {_PREVIEW_COLUMNS} columns"
    is_split = cache.visible_selection(session).count is not None
    return card(
        "The first rows, less those set aside" if is_split else "The first rows, as read",
        scrolling("Preview", table(heads, rows, "preview")),
        aside=cut,
    )
