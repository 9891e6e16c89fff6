"""Taking in a file: what the reader understood of it, the means to correct that, and its first rows."""

from functools import partial

import streamlit as st
from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.data.examples import EXAMPLES
from bmcm_core.data.reader.pipeline import Reading
from bmcm_core.data.reader.raw import DECIMALS, LAST_HEADER_ROW, SEPARATORS, ReadOptions, Remark
from bmcm_core.data.reader.text_files import ENCODINGS
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.limits import MAX_FILE_BYTES
from bmcm_core.saved.formats import MOST_BYTES, is_codebook, read_file, write_codebook
from bmcm_core.saved.work import FORMAT
from dashboard.actions.codebook import open_codebook
from dashboard.actions.files import open_file, open_work
from dashboard.cards.codebook import editor, is_open, opener, overview
from dashboard.cards.messages import code_matches, direct_remedy, treat_as_missing
from dashboard.parts.layout import card, marked, note, on_request, scrolling, table
from dashboard.parts.markup import (
    Child,
    button,
    definitions,
    field,
    join,
    menu,
    number_box,
    option_list,
    select,
    switch,
    tag,
    text_box,
)
from dashboard.parts.wording import cell_text
from dashboard.sidebar.uploader import uploader
from dashboard.state import cache
from dashboard.state.session import Session
from dashboard.state.tabs import KEPT_HOURS, tabs

# Further notes are folded, so that they do not push the columns off the screen.
_MOST_NOTES = 12
# Enough to see that the file was read rightly, while the page stays small.
_PREVIEW_ROWS = 8
_PREVIEW_COLUMNS = 60


def data_uploader(session: Session) -> None:
    label = "Your data: CSV, Excel, ODS, SPSS, Stata, SAS or Parquet"
    uploader(session, "data", label, partial(open_file, session), MAX_FILE_BYTES >> 20)


def privacy(session: Session) -> Child:
    if not tabs.own_files(session):
        return note(
            "A file that you upload stays in the memory of the computer that runs BMCM. "
            "It is not saved, and no other visitor sees it."
        )
    kept = note(f"Your data survives a reload, and stays in memory for up to {KEPT_HOURS} hours after you leave.")
    forget = button(
        "Forget my data", "forget", title="At once, with its settings and options. Undo cannot bring it back."
    )
    return tag("div.toolbar", kept, forget)


def scenario_uploader(session: Session) -> None:
    def take(_: str, data: bytes) -> None:
        if is_codebook(data):
            open_codebook(session, data)
        else:
            open_work(session, read_file(data))

    uploader(session, "scenario", "A saved scenario or codebook", take, MOST_BYTES >> 20)


def codebook_download(session: Session) -> None:
    make = partial(write_codebook, session.dataset)
    st.download_button("Codebook (JSON)", make, "bmcm-codebook.json", on_click="ignore", icon=":material/download:")


def examples(session: Session) -> Markup:
    shown = None if session.awaited else session.workspace.source
    buttons = (
        button(example.title, "open_example", value=name, aria_pressed=str(name == shown).lower())
        for name, example in EXAMPLES.items()
    )
    return tag("div.toolbar", tag("span.muted", "Or an example:"), buttons)


def pending(session: Session) -> Markup:
    """A file that was refused, or saved settings that wait for theirs."""
    close = button("×", "dismiss", "file", kind="icon", aria_label="Dismiss")
    parts = []
    if session.awaited:
        needed = listed(map(quoted, session.awaited.scenario.columns), 31)
        text = (
            f"Links and scenario files hold no patients. Upload the file that they were made with. They use {needed}."
        )
        parts.append(tag("div.callout.hint", tag("p.grow", tag("b", "These settings need their data. "), text), close))
    if session.refused:
        upload, reason = session.refused
        message = marked("bad", tag("b", f"{quoted(upload.name)} was not opened. "), reason)
        retry = tag("details.more", tag("summary", "Try other settings"), _reading_controls(upload.options, None))
        parts.append(tag("div.callout.bad", tag("div.grow", message, retry), close, role="alert"))
    return join(parts)


def reading_card(session: Session) -> Markup:
    dataset, reading = session.dataset, session.dataset.reading
    rows, columns = dataset.frame.shape
    size = f"{counted(rows, 'row')}, {counted(columns, 'column')}"
    if reading is None:
        return card(dataset.title, note(dataset.credit), aside=size)
    # Once there is an outcome, the questions about the design take over from the note on repeated rows.
    shown = [
        marked("mixed", said.text, isinstance(said, Remark) and said.option != "keep" and direct_remedy(said))
        for said in reading.notes
        if not (said.option == "keep" and session.workspace.scenario)
    ]
    shown += [marked("mixed", str(cells)) for cells in reading.unreadable]
    return card(
        dataset.title,
        definitions("facts", reading.understood),
        shown[:_MOST_NOTES],
        len(shown) > _MOST_NOTES
        and tag("details.more", tag("summary", f"{len(shown) - _MOST_NOTES:,} more notes"), shown[_MOST_NOTES:]),
        bool(reading.unreadable) and not session.refused and tag("div.toolbar", treat_as_missing()),
        not session.refused and _corrections(dataset, reading),
        aside=size,
    )


def _corrections(dataset: Dataset, reading: Reading) -> Markup:
    sheets = [(sheet, sheet) for sheet in reading.table.sheets]
    sheet = field("Sheet", select("Sheet", sheets, reading.understood.get("Sheet"), "set_reading", "sheet"))
    summary = tag("summary", "Correct the reading, or declare missing values")
    matches = code_matches(dataset, reading.options.missing, dataset.frame.columns.tolist())
    controls = _reading_controls(reading.options, reading), matches, _missing_codes(reading.options)
    return join(len(sheets) > 1 and sheet, tag("details.more", summary, controls))


def _missing_codes(options: ReadOptions) -> Child:
    again = button("Count them again", "set_reading", "missing_in")
    return bool(options.missing_in) and tag("div.toolbar", field(f"Missing: {listed(options.missing_in)}", again))


def _reading_controls(options: ReadOptions, reading: Reading | None) -> Markup:
    def choose(name: str, option: str, choices: dict[str, str]) -> Child:
        chosen = getattr(options, option) or ""
        return field(name, select(name, [("", "automatic"), *choices.items()], chosen, "set_reading", option))

    def applies(fact: str) -> bool:
        return reading is None or fact in reading.understood

    header = number_box(
        "Header row",
        options.header_row,
        "set_reading",
        "header_row",
        step=1,
        min=0,
        max=LAST_HEADER_ROW,
        placeholder="auto",
    )
    typed = ", ".join(options.missing)
    codes = text_box("Further codes for a missing value", typed, "set_reading", "missing", placeholder="999, unknown")
    has_encoding = reading is None or reading.understood["Format"] not in ("workbook", "Parquet", "SPSS portable")
    return tag(
        "div.toolbar",
        has_encoding and choose("Encoding", "encoding", ENCODINGS),
        applies("Separator") and choose("Separator", "separator", {name: name for name in SEPARATORS}),
        choose("Decimal mark", "decimal", {name: name for name in DECIMALS}),
        applies("Header row") and field("Header row (0 for none)", header),
        field("Also missing", codes),
        switch(
            "Cells without a number are missing", options.unreadable_as_missing, "set_reading", "unreadable_as_missing"
        ),
        options.as_format < FORMAT
        and switch("Read as when the work was first saved", True, "set_reading", f"as_format_{options.as_format}"),
    )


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
        bool(further)
        and tag("div.toolbar", menu("Edit a further column…", option_list(further), "set_view", "editing")),
        scrolling("Preview", table(heads, rows, "preview")),
        (editor(session, column) for column in frame.columns if is_open(session, "rows", column)),
        entries,
        gist="Check how the columns are read." if entries else "Names, units, labels and missing codes.",
        is_open=bool(entries),
    )
