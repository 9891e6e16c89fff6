"""Further rows of the header: its second half, units, questions, and copies of it among the patients."""

import re
from collections import Counter
from itertools import takewhile

import pandas as pd

from bmcm_core.data.reader.raw import Note, RawTable, Remark
from bmcm_core.data.reader.rows.header import filled_places, is_description, text_rows, value_places
from bmcm_core.errors import listed, quoted
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.units import is_unit
from bmcm_core.question.words import folded, is_non_answer, is_truth_word

# Rows of labels, units or types under the names. Allowing more would risk dropping patients.
_MOST_ROWS = 6
# Enough patients to show what each column holds, and few enough to be quick in a wide file.
_COMPARED_ROWS = 60


def drop_headings(raw: RawTable, joins: bool, looks_above: bool) -> None:
    """``joins`` lets a second row complete the names; otherwise it only labels the columns."""
    if joins and looks_above and _is_upper_half(raw):
        raw.notes = [note for note in raw.notes if note.option != "header_row"]
        _join(raw, raw.above, raw.names, raw.header_row - 1, raw.header_row)
    elif looks_above:
        _label_by_groups(raw)
    skipped: dict[int, str] = {}
    for _ in range(_MOST_ROWS):
        if len(raw.cells) < 2:
            break
        number, [row] = int(raw.cells.index[0]), text_rows(raw.cells.head(1))
        is_lower_half = _completes(raw.names, row) and not skipped
        # Numbers tell a patient at once, unless they stand under a name that spans them, as visits may.
        if not is_lower_half and 4 * sum(parse_number(cell) is not None for cell in row) > len(filled_places(row)):
            break
        below = text_rows(raw.cells.iloc[1:_COMPARED_ROWS])
        if not (_describes(raw.names, row, below) or (is_lower_half and _fills_only_gaps(raw.names, row, below))):
            break
        if is_lower_half and joins:
            _join(raw, raw.names, row, raw.header_row, number)
        else:
            skipped[number] = row[min(filled_places(row))]
            _label(raw, row, filled_places(row))
        raw.cells = raw.cells.iloc[1:]
    copies = _copies(raw)
    raw.cells = raw.cells.drop(copies) if len(copies) else raw.cells
    if skipped := skipped | {int(number): raw.names[0] for number in copies}:
        rows = listed((f"row {number:,} ({quoted(text, 30)})" for number, text in skipped.items()), 4)
        raw.notes.append(Remark(f"Left out, as they describe the columns and are no patients: {rows}."))


def drop_portal_rows(raw: RawTable) -> None:
    """Below its names, cBioPortal has descriptions, types and priorities that start with #, and then short names."""
    if not raw.names[0].startswith("#"):
        return
    rows = text_rows(raw.cells.head(_MOST_ROWS))
    marked = [[row[0][1:], *row[1:]] for row in takewhile(lambda row: row[0].startswith("#"), rows)]
    types = [row for row in marked if set(row) - {""} <= {"STRING", "NUMBER", "BOOLEAN"}]
    if types and len(marked) < len(rows):
        meanings = [""] * len(raw.names) if marked[0] in types else marked[0]
        for place, (meaning, short) in enumerate(zip(meanings, rows[len(marked)], strict=True)):
            raw.meanings[place] = f"{meaning} ({short})" if meaning and short else meaning or short
        raw.names[0], raw.cells = raw.names[0][1:], raw.cells.iloc[len(marked) + 1 :]
        raw.notes.append(Note(f"Read the {len(marked) + 1} rows below the header as descriptions of the columns."))


def _label_by_groups(raw: RawTable) -> None:
    """Names that stand alone stay as they are, and a heading merged over some of them says what they mean."""
    for rows, columns in raw.formats.merged:
        heading = " ".join("".join(raw.above[columns.start : columns.start + 1]).split())
        if heading and raw.header_row - 1 in rows and len(filled_places(raw.above)) > 1:
            raw.meanings |= {place: raw.meanings.get(place, heading) for place in columns}


def _completes(upper: list[str], lower: list[str]) -> bool:
    """The lower row has a text for a column that the upper one leaves unnamed, or names as it does another."""
    uses = Counter(name.strip() for name in upper)
    return any(
        cell.strip() and (not name.strip() or uses[name.strip()] > 1) for name, cell in zip(upper, lower, strict=False)
    )


def _fills_only_gaps(upper: list[str], lower: list[str], below: list[list[str]]) -> bool:
    """The lower row is empty under each name that stands for one column, where no patient's is."""
    ends = [*upper[1:], "end"]
    single = {
        place for place, name in enumerate(upper) if name.strip() and ends[place].strip() and upper.count(name) < 2
    }
    always = set.intersection(*map(filled_places, below[:5]))
    return bool(single & always) and not single & filled_places(lower) and upper[min(filled_places(lower))] != ""


def _is_upper_half(raw: RawTable) -> bool:
    """The row above has a name for a column that the header lacks or repeats, and is no title."""
    above = [*raw.above, *[""] * len(raw.names)][: len(raw.names)]
    named = filled_places(above)
    if not named or value_places(above) == named or any(above[place].rstrip().endswith(":") for place in named):
        return False
    is_merged = any(raw.header_row - 1 == rows.start and len(rows) > 1 for rows, _ in raw.formats.merged)
    has_span = any(place + 1 not in named and all(raw.names[place : place + 2]) for place in named - {len(above) - 1})
    repeats = len(set(above) - {""}) < len(named)
    return is_merged or (len(named) > 1 and (has_span or repeats) and _completes(raw.names, above))


def _join(raw: RawTable, upper: list[str], lower: list[str], top: int, bottom: int) -> None:
    """A name in the upper row holds for the columns that it is merged over, or else up to the next name."""
    spans = [columns for rows, columns in raw.formats.merged if top in rows]
    lower = list(lower)
    for rows, columns in raw.formats.merged:
        if rows.start == bottom and bottom != raw.header_row:
            lower[columns.start : columns.stop] = [lower[columns.start] for _ in lower[columns.start : columns.stop]]
    upper, names, group = [*upper, *[""] * len(lower)][: len(lower)], [], ""
    for place, (name, cell) in enumerate(zip(upper, lower, strict=True)):
        is_spanned = any(place in columns for columns in spans) if spans else bool(cell.strip())
        group = name if name.strip() or not is_spanned else group
        is_alone = name.strip() and upper.count(name) < 2 and "".join(upper[place + 1 : place + 2] or "end").strip()
        if is_alone and is_description(cell):
            _label(raw, lower, {place})
            cell = ""
        names.append(f"{group} {'' if folded(cell) == folded(group) else cell}".strip())
        # A name with nothing under it spans nothing.
        group = group if cell.strip() else ""
    example = next((new for new, old in zip(names, upper, strict=True) if new and not old.strip()), names[0])
    joined = f"{top} {'and' if bottom == top + 1 else 'to'} {bottom}"
    raw.notes = [note for note in raw.notes if not note.text.startswith("Joined rows")]
    raw.notes.append(Note(f"Joined rows {joined} into one header, with names such as {quoted(example)}."))
    raw.names, raw.understood["Header row"] = names, joined


def _label(raw: RawTable, row: list[str], places: set[int]) -> None:
    for place in places:
        text = " ".join(row[place].split())
        if is_unit(unit := text.strip("()[] ")):
            raw.units.setdefault(place, unit)
        elif not text.startswith("{") and folded(text) != folded(raw.names[place]):
            raw.meanings.setdefault(place, text)


def _shape(text: str) -> str:
    return re.sub(r"\d+", "0", folded(text))


def _is_value(text: str) -> bool:
    return bool(re.match(r"[<>≤≥+−-]?=? ?\.?\d", text)) or is_truth_word(text)


def _describes(names: list[str], row: list[str], below: list[list[str]]) -> bool:
    """Its cells are unlike those below: words over numbers, or a unit or a question over anything."""
    like = unlike = described = 0
    for place in (filled := filled_places(row)):
        cell, column = row[place].strip(), [other[place].strip() for other in below if other[place].strip()]
        if folded(cell) == folded(names[place]):
            unlike += 1
        elif (
            _shape(cell) in map(_shape, column)
            or is_non_answer(cell)
            or parse_number(cell.lstrip("<>≤≥= ")) is not None
        ):
            like += 1
        elif 5 * sum(map(_is_value, column)) >= 3 * len(column) > 0 and not is_truth_word(cell):
            unlike, described = unlike + 1, described + is_description(cell)
        elif is_description(cell) and 2 * len(set(column)) <= len(column) + 1:
            unlike, described = unlike + 1, described + 1
    lacks_first = 0 not in filled and all(other[0].strip() for other in below)
    return unlike >= 4 * like and (unlike > 1 or (unlike == 1 and (described > 0 or lacks_first) and len(filled) <= 2))


def _copies(raw: RawTable) -> "pd.Index[int]":
    """Exports that were pasted below one another repeat their header."""
    found = raw.cells
    named = [place for place, name in enumerate(raw.names) if name.strip()]
    if len(named) < 2 or any(found[place].dtype.kind != "O" for place in named):
        return found.index[:0]
    for place in named:
        if (found := found[found[place] == raw.names[place]]).empty:
            break
    return found.index
