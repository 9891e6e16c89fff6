"""The editor of a column's entry in the codebook, which opens where the column is shown."""

import json
from collections import Counter

from markupsafe import Markup

from bmcm_core.data.codebook.entries import READ_AS, Entry
from bmcm_core.data.codebook.labels import values_of
from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import listed, quoted
from bmcm_core.question.levels import code_of
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import coded_levels
from bmcm_core.question.vocabulary import is_graded, is_yes_no
from dashboard.cards.messages import code_matches
from dashboard.parts.layout import note, row, scrolling, table
from dashboard.parts.markup import Child, button, join, select, switch, tag, text_box
from dashboard.state import cache
from dashboard.state.session import Session

# Each level gets a row in the editor, and more are too many to label by hand.
_MOST_LEVELS = 30
# This keeps the page small for a file with thousands of columns.
_MOST_LISTED = 200
_GUESSED = ("missing", "read_as", "order")
_PROPOSED = tag("span.badge.plain", "proposed")
# Smaller numbers are not offered as dates: in a spreadsheet's count of days, this one is in 1902.
_FIRST_DAY = 1000


def is_open(session: Session, place: str, column: str) -> bool:
    return session.view.get("editing") == f"{place}/{column}"


def opener(session: Session, place: str, column: str, text: Child) -> Markup:
    """The column's name as a button. ``place`` tells apart the lists that show the column."""
    is_shown, name = is_open(session, place, column), f"Edit {session.dataset.label(column).name}"
    value = "" if is_shown else f"{place}/{column}"
    return button(text, "set_view", "editing", value, "edit", aria_label=name, aria_expanded=str(is_shown).lower())


def editor_row(session: Session, place: str, column: str, width: int) -> Child:
    if not is_open(session, place, column):
        return None
    return tag("tr.editing", tag("td", editor(session, column), colspan=width), data_key="editing")


def editor(session: Session, column: str) -> Markup:
    dataset = session.dataset
    entry, own = dataset.entry(column), dataset.codebook.entry(column)

    def titled(title: str, key: str, control: Markup) -> Markup:
        return tag("label.entry-field", tag("span", title, _proposed(dataset, column, key)), control)

    def box(title: str, key: str, text: str | None, example: str, below: Child = None) -> Markup:
        control = text_box(f"{title} of {column}", text or "", "set_entry", f"{key}/{column}", placeholder=example)
        return titled(title, key, join(control, below))

    def tick(title: str, key: str) -> Markup:
        return switch(title, bool(getattr(entry, key)), "set_entry", f"{key}/{column}")

    forms = _ways_to_read(dataset, column)
    read_as = select(f"Read {column} as", forms, entry.read_as or "", "set_entry", f"read_as/{column}")
    has_blanks = entry.blank_means_no or (dataset.frame[column].hasnans and _may_be_yes_no(dataset, column))
    codes = entry.missing or ()
    matches = code_matches(dataset, codes, [column])
    fields = tag(
        "div.entry-fields",
        box("Name", "name", entry.name, column),
        box("Unit", "unit", entry.unit, "such as mg/L"),
        box("Description", "meaning", entry.meaning, "what was measured, and how"),
        bool(entry.formula) and box("Formula", "formula", entry.formula, ""),
        box("Missing codes", "missing", ", ".join(codes), "such as 999, not done", matches),
        len(forms) > 1 and titled("Read as", "read_as", read_as),
        tag(
            "div.entry-switches",
            tick("Known only later: keep it out of the search", "known_later"),
            has_blanks and tick("Blank means no", "blank_means_no"),
        ),
    )
    is_changed = own.to_dict().keys() - {"formula"}
    return tag(
        "div.entry",
        tag("div.entry-parts", fields, _levels_editor(session, column)),
        tag(
            "div.toolbar",
            button("Done", "set_view", "editing"),
            bool(is_changed) and button("Clear my changes", "reset_entry", column, kind="quiet"),
            bool(entry.formula) and button("Remove this column", "remove_formula", column, kind="quiet"),
        ),
        role="group",
        aria_label=f"The codebook’s entry for {column}",
    )


def _proposed(dataset: Dataset, column: str, key: str) -> Child:
    is_open_to_guess = key in _GUESSED and getattr(dataset.codebook.entry(column), key) is None
    return is_open_to_guess and bool(getattr(dataset.proposal.entry(column), key)) and _PROPOSED


def _may_be_yes_no(dataset: Dataset, column: str) -> bool:
    cells = dataset.frame[column]
    return cells.nunique() <= 2 or (cells.dtype == "category" and not dataset.entry(column).labels)


def _ways_to_read(dataset: Dataset, column: str) -> list[tuple[str, str]]:
    """The options of “Read as” that could fit the column's cells."""
    entry, cells = dataset.entry(column), dataset.cells.get(column)
    if cells is None or (cells.dtype.kind == "O" and not cells.iloc[:1000].astype("str").str.contains("[0-9]").any()):
        fitting = []
    elif cells.dtype.kind == "O":
        fitting = list(READ_AS)
    elif entry.read_as in ("days", "hours"):
        fitting = ["number", "days", "hours"]
    else:
        fitting = ["date"] if cells.min() > _FIRST_DAY else []
        if cells.nunique() <= _MOST_LEVELS and not entry.labels:
            fitting.append("levels")
            if cells.dtype.kind == "f" and (cells % 1 > 0).any():
                fitting.append("answers")
    shown = [(form, words) for form, words in READ_AS.items() if form in fitting or form == entry.read_as]
    return [("", "Automatic"), *shown]


def _levels_editor(session: Session, column: str) -> Child:
    dataset = session.dataset
    entry, cells = dataset.entry(column), dataset.frame[column]
    if cells.dtype.kind == "M" or entry.read_as not in (None, "levels", "number") or cells.nunique() > _MOST_LEVELS:
        return None
    levels = coded_levels(cells)[1]
    if not levels or any((number := parse_number(level)) is not None and number % 1 for level in levels):
        return None
    levels = levels if cells.dtype == "category" else sorted(levels, key=lambda level: parse_number(level) or 0)
    places, visible = coded_levels(cache.visible_patients(session)[column])
    rows_with = {visible[place]: rows for place, rows in Counter(places.tolist()).items() if place >= 0}
    has_words = cells.dtype == "category" and any(parse_number(level) is None for level in levels)
    can_order = has_words and len(levels) > 2 and not is_yes_no(levels) and not is_graded(levels)
    rows = []
    for place, level in enumerate(levels):
        for rank, value in enumerate(values_of(level)):
            label, target = (entry.labels or {}).get(value, ""), json.dumps([column, value])
            box = text_box(f"Label of {value} in {column}", label, "set_label", target, placeholder="")
            can_move = can_order and bool(entry.order) and place > 0 and rank == 0
            move = button("↑", "move_level", column, level, "icon", aria_label=f"Move {level} lower in the order")
            name = f"Treat {value} as missing"
            drop = button("Set missing", "declare_missing", column, value, "quiet", aria_label=name)
            rows.append(
                row(value, box, "merged" if rank else f"{rows_with.get(level, 0):,}", [can_move and move, drop])
            )
    order = switch(
        ["In order, lowest first", _proposed(dataset, column, "order")], bool(entry.order), "set_ordered", column
    )
    is_text = has_words and all(code_of(level).number is None for level in levels)
    return tag(
        "div.entry-levels",
        table(["In the file", "Label", "Rows", ""], rows),
        can_order and order,
        is_text and note("To merge two spellings, give one the other as its label."),
    )


def overview(session: Session) -> Child:
    """Every entry that changes a value or the search, so that no proposal goes unseen."""
    dataset = session.dataset
    said = {column: words for column in dataset.frame.columns if (words := _in_words(dataset.entry(column)))}
    rows: list[Child] = []
    for column, words in list(said.items())[:_MOST_LISTED]:
        badge = any(_proposed(dataset, column, key) for key in _GUESSED) and _PROPOSED
        rows.append(row(opener(session, "book", column, dataset.label(column).name), [words, badge]))
        rows.append(editor_row(session, "book", column, 2))
    return bool(said) and scrolling("Codebook", table(["Column", "How it is read"], rows, "codebook"))


def _in_words(entry: Entry) -> str:
    labels = listed((f"{value} is {quoted(label)}" for value, label in (entry.labels or {}).items()), 4)
    order = [(entry.labels or {}).get(level, level) for level in entry.order or ()]
    parts = (
        entry.formula and f"Computed as {entry.formula}",
        entry.read_as not in (None, "date") and READ_AS[str(entry.read_as)],
        labels,
        order and f"In order: {' < '.join(dict.fromkeys(order))}",
        entry.missing and f"Missing: {listed(entry.missing)}",
        entry.blank_means_no and "Blank means no",
        entry.known_later and "Known only later",
    )
    return " · ".join(part for part in parts if isinstance(part, str) and part)
