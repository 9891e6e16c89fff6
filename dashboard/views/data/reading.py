"""What the reader understood of a file, and the means to correct it."""

from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.data.examples import EXAMPLES
from bmcm_core.data.reader.formats.decoding import ENCODINGS
from bmcm_core.data.reader.options import DECIMALS, LAST_HEADER_ROW, SEPARATORS, ReadOptions
from bmcm_core.data.reader.raw import Remark
from bmcm_core.data.reader.reading import Reading
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.saved.work import FORMAT
from dashboard.cards.messages import treat_as_missing
from dashboard.cards.remarks import code_matches, direct_remedy
from dashboard.parts.layout import card, marked, note
from dashboard.parts.markup import Child, definitions, join, tag
from dashboard.parts.widgets import button, field, number_box, select, switch, text_box
from dashboard.state.session import Session

# The others are folded, so that they do not push the columns off the screen.
_MOST_NOTES = 12


def examples(session: Session) -> Markup:
    buttons = (
        button(
            example.title,
            "open_example",
            value=name,
            aria_pressed=str(session.desk.source == name and not session.awaited).lower(),
        )
        for name, example in EXAMPLES.items()
    )
    return tag("div.toolbar", tag("span.muted", "Or an example:"), buttons)


def pending(session: Session) -> Markup:
    """A file that was refused, or saved settings that wait for theirs."""
    close = button("×", "dismiss", "file", kind="icon", aria_label="Dismiss")
    parts = []
    if session.awaited:
        needed = listed(map(quoted, session.awaited.scenario.columns), 31)
        text = f"Links and scenario files hold no patients. Upload the file, which needs the columns {needed}."
        parts.append(tag("div.callout.hint", tag("p.grow", tag("b", "These settings need their data. "), text), close))
    if session.refused:
        upload, reason = session.refused
        message = marked("bad", tag("b", f"{quoted(upload.name)} was not opened. "), reason)
        retry = tag("details.more", tag("summary", "Try other settings"), _options(upload.options, None))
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
        if not (said.option == "keep" and session.desk.scenario)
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
    controls = _options(reading.options, reading), matches, _missing_codes(reading.options)
    return join(len(sheets) > 1 and sheet, tag("details.more", summary, controls))


def _missing_codes(options: ReadOptions) -> Child:
    again = button("Count them again", "set_reading", "missing_in")
    return bool(options.missing_in) and tag("div.toolbar", field(f"Missing: {listed(options.missing_in)}", again))


def _options(options: ReadOptions, reading: Reading | None) -> Markup:
    def choose(name: str, option: str, choices: dict[str, str]) -> Child:
        return field(
            name,
            select(name, [("", "automatic"), *choices.items()], getattr(options, option) or "", "set_reading", option),
        )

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
    codes = text_box(
        "Further codes for a missing value",
        ", ".join(options.missing),
        "set_reading",
        "missing",
        placeholder="999, unknown",
    )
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
