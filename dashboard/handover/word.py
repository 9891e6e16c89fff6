"""The manuscript as a Word file, with real headings and tables that an author can edit."""

import io
import re
from datetime import UTC, datetime
from typing import Any

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph
from docx.text.run import Run

from bmcm_core.formatting import THEN_RIGHTWARDS, isolated
from bmcm_core.progress import Progress, silent
from bmcm_core.reporting.grids import Cell, Grid, as_cell
from dashboard.handover.document import Answer, Blank, Block, Heading, Listing, Picture, Point
from dashboard.handover.drawings import WIDTH_MM, drawn
from dashboard.handover.manuscript import REPRODUCTION, manuscript, title
from dashboard.handover.reproduction import SETTINGS_TITLE, reproduction
from dashboard.handover.study import Study
from dashboard.parts.wording import DISCLAIMER

_A4_MM, _MARGIN_MM = (210, 297), 22
# A table of more rows may run over a page's end, where its head is repeated.
_MOST_ROWS_KEPT_TOGETHER = 14
# Word refuses a longer title among a file's properties.
_LONGEST_PROPERTY = 255
_NOT_IN_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_TABLE_TEXT, _TABLE_NOTE, _CODE = "Table Text", "Table Note", "Code"
# Each style's size in points, whether it is bold, and the space above and below it.
_STYLES = {
    "Normal": (11, False, 0, 8),
    "Title": (18, True, 0, 10),
    "Heading 1": (14, True, 16, 6),
    "Heading 2": (11.5, True, 10, 3),
    "Caption": (10, False, 8, 6),
    "List Bullet": (11, False, 0, 4),
    "Footer": (8.5, False, 0, 0),
    _TABLE_TEXT: (9, False, 1.5, 1.5),
    _TABLE_NOTE: (8.5, False, 3, 10),
    _CODE: (8, False, 0, 8),
}


def report_docx(study: Study, progress: Progress = silent) -> bytes:
    document = _blank_document(title(study))
    blocks = manuscript(study)
    for place, block in enumerate(blocks):
        progress(place / len(blocks))
        _add_block(document, block, study)
    found = reproduction(study, "report.docx")
    document.add_heading(REPRODUCTION, 1).paragraph_format.page_break_before = True
    for name, digest in found.digests.items():
        _write(document.add_paragraph(style=_CODE), f"{name}: {digest}")
    for line, shells in found.commands.items():
        _write(document.add_paragraph(style=_TABLE_NOTE), f"{', '.join(shells) or 'The command'}:")
        document.add_paragraph(_clean(line), _CODE)
    if found.needs_settings:
        _write(document.add_paragraph(style=_TABLE_NOTE), f"{SETTINGS_TITLE}:")
        document.add_paragraph(_clean(found.settings), _CODE)
    document.save(file := io.BytesIO())
    return file.getvalue()


def _xml(name: str, inside: str = "", **values: object) -> Any:
    """An element that python-docx cannot make. Nothing is escaped, so no user's text may go through here."""
    attributes = "".join(f' w:{key}="{value}"' for key, value in values.items())
    return parse_xml(f"<w:{name} {nsdecls('w')}{attributes}>{inside}</w:{name}>")


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def _write(paragraph: Paragraph, text: str | Cell, is_bold: bool = False) -> Run:
    words, detail = as_cell(text)
    if isinstance(text, Blank):
        words = f"[Author: {words}]"
    elif detail:
        words += f"\n({detail})"
    run = paragraph.add_run(_clean(isolated(words, THEN_RIGHTWARDS)))
    if is_bold:
        run.bold = True
    if isinstance(text, Blank):
        run.font.highlight_color = WD_COLOR_INDEX.YELLOW
    return run


def _blank_document(heading: str) -> Document:
    document = docx.Document()
    properties, page = document.core_properties, document.sections[0]
    properties.title, properties.author, properties.comments = _clean(heading)[:_LONGEST_PROPERTY], "", ""
    properties.created = properties.modified = datetime.now(UTC)
    # The library's template is Word 2010's, which a later Word would open in its compatibility mode.
    document.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']")[0].set(qn("w:val"), "15")
    page.page_width, page.page_height = map(Mm, _A4_MM)
    page.left_margin = page.right_margin = Mm((_A4_MM[0] - WIDTH_MM) / 2)
    page.top_margin = page.bottom_margin = Mm(_MARGIN_MM)
    for name, (size, is_bold, above, below) in _STYLES.items():
        if name not in document.styles:
            document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style = document.styles[name]
        # The template's theme fonts would outrank the font that is set here.
        for inherited in style.element.xpath(".//w:rFonts | .//w:pBdr | .//w:contextualSpacing"):
            inherited.getparent().remove(inherited)
        font, spacing = style.font, style.paragraph_format
        font.name = "Courier New" if name == _CODE else "Calibri"
        font.size, font.bold, font.color.rgb = Pt(size), is_bold, RGBColor(0, 0, 0)
        spacing.space_before, spacing.space_after = Pt(above), Pt(below)
        spacing.line_spacing = 1.1 if size > 10 else 1
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer.add_run(f"{DISCLAIMER}  ·  Page ")
    footer._p.append(_xml("fldSimple", "<w:r><w:t>1</w:t></w:r>", instr="PAGE"))
    _write(document.add_paragraph(style="Title"), heading)
    return document


def _add_block(document: Document, block: Block, study: Study) -> None:
    match block:
        case Heading(text, level):
            document.add_heading(text, level)
        case Point(text, lead):
            paragraph = document.add_paragraph(style="Normal" if lead else "List Bullet")
            _write(paragraph, lead and f"{lead} ", is_bold=True)
            _write(paragraph, text)
        case Answer(question, verdict):
            _add_block(document, Point(f"{verdict.headline} {verdict.reason}", question), study)
        case Picture(name, label, caption):
            image, key = drawn(name, study, "png")
            paragraph = document.add_paragraph()
            paragraph.paragraph_format.keep_with_next, paragraph.paragraph_format.space_after = True, Pt(0)
            shape = paragraph.add_run().add_picture(io.BytesIO(image), Mm(WIDTH_MM))
            shape._inline.docPr.set("descr", _clean(caption))
            _caption(document, label, caption + key)
        case Listing(label, grid):
            _table(document, label, grid)
        case _:
            _write(document.add_paragraph(), block)


def _caption(document: Document, label: str, text: str) -> Paragraph:
    paragraph = document.add_paragraph(style="Caption")
    _write(paragraph, label and f"{label}. ", is_bold=True)
    _write(paragraph, text)
    return paragraph


def _table(document: Document, label: str, grid: Grid) -> None:
    """A journal's table: a rule above, below, and under the head. One without a caption is text, so flush left."""
    if grid.caption:
        _caption(document, label, grid.caption).paragraph_format.keep_with_next = True
    shares = grid.widths or [2, *[1] * (len(grid.heads) - 1)]
    widths = [Mm(WIDTH_MM * share / sum(shares)) for share in shares]
    table = document.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    lines = [(grid.heads, "head"), *((row.cells, row.kind) for row in grid.rows)]
    text_style = document.styles[_TABLE_TEXT].style_id
    for place, (texts, kind) in enumerate(lines):
        row, is_last = table.add_row(), place == len(lines) - 1
        row._tr.get_or_add_trPr().append(_xml("cantSplit"))
        sides = ["bottom"] if is_last else []
        if kind == "head":
            row._tr.get_or_add_trPr().append(_xml("tblHeader"))
            sides = ["top", "bottom"]
        stays_with_next = len(lines) <= _MOST_ROWS_KEPT_TOGETHER and (not is_last or bool(grid.note))
        for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            if sides:
                rules = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in sides)
                cell._tc.get_or_add_tcPr().append(_xml("tcBorders", rules))
            paragraph = cell.paragraphs[0]
            # The style is set by its id, because python-docx searches all styles for each name.
            paragraph._p.style = text_style
            layout = paragraph.paragraph_format
            layout.keep_with_next = stays_with_next or kind in ("head", "parent")
            if column and grid.caption:
                layout.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif kind == "member":
                layout.left_indent = Mm(4)
            _write(paragraph, text, is_bold=kind in ("head", "chosen"))
    _write(document.add_paragraph(style=_TABLE_NOTE), grid.note)
