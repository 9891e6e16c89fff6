"""A new column from a formula, with a preview."""

import pandas as pd
from markupsafe import Markup

from bmcm_core.data.condition_remarks import undefined_remarks
from bmcm_core.data.profile import profile_column
from bmcm_core.errors import InputError, listed
from bmcm_core.formatting import counted
from bmcm_core.question.columns import find_column, formula_column
from bmcm_core.question.conditions import stored_columns
from bmcm_core.question.formulas import FUNCTIONS
from bmcm_core.question.values import level_text
from dashboard.parts.layout import card, marked, note, scrolling, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, menu, text_box
from dashboard.parts.wording import shortened
from dashboard.state import cache
from dashboard.state.session import Session

# Enough to check a formula by hand.
_PREVIEW_ROWS = 5


def formula_card(session: Session) -> Markup:
    name, text = (session.view.get(key, "") for key in ("formula name", "formula"))
    usable = [
        (column, column)
        for column, profile in cache.visible_profiles(session).items()
        if not profile.order and (profile.scale or profile.kind == "yes/no")
    ]
    try:
        preview, is_sound = text.strip() and _preview(session, name.strip(), text), bool(text.strip())
    except InputError as error:
        preview, is_sound = marked("mixed", str(error)), False
    return card(
        "A new column from a formula",
        tag(
            "div.toolbar.new-column",
            text_box("Name of the new column", name, "set_view", "formula name", placeholder="BMI", data_live=True),
            "=",
            text_box("Formula", text, "set_view", "formula", placeholder="weight / (height / 100)^2", data_live=True),
            menu("Insert a column…", usable, "extend_formula"),
            is_sound and button("Add the column", "add_formula", kind="primary"),
        ),
        tag("div.worked-out", preview, role="status"),
        note(f"Use + − * / ^, parentheses, and {listed(FUNCTIONS, 20)}. One date minus another gives days."),
    )


def _preview(session: Session, name: str, text: str) -> Child:
    """Of the patients who are not set aside."""
    frame, names = cache.visible_patients(session), session.names
    result = formula_column(frame, text)
    formula, profile = str(result.name), profile_column(result)
    inputs = list(dict.fromkeys(stored_columns(formula)))
    shown = [*(find_column(frame, column).head(_PREVIEW_ROWS) for column in inputs), result.head(_PREVIEW_ROWS)]
    rows = (
        tag("tr", (tag("td", _cell(cell)) for cell in cells), tag("td", tag("b", _cell(last))))
        for *cells, last in zip(*shown, strict=True)
    )
    heads = [*map(names.column, inputs), name or shortened(names.with_unit(formula), 40)]
    span = f"{profile.extent_text} {names.label(formula).unit}".strip()
    return [
        scrolling("Preview of the formula", table(heads, rows, "preview")),
        tag(
            "p",
            f"It runs from {span}. " if span else "It has no value for anyone. ",
            bool(span and profile.missing) and f"It is missing in {counted(profile.missing, 'row')}.",
        ),
        (marked("mixed", remark.text) for remark in undefined_remarks(formula)),
    ]


def _cell(value: object) -> str:
    if pd.isna([value]).all():
        return "–"
    return f"{value:,.6g}" if isinstance(value, float) else level_text(value)
