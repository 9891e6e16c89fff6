"""Finding a table's header, and the other rows that describe columns: more names, units, questions and copies."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

import pandas as pd

from bmcm_core.data.reader.cells import BLANK_WORDS
from bmcm_core.data.reader.raw import Note, Notes, RawTable, ReadOptions, Remark
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.values import level_text
from bmcm_core.question.vocabulary import folded, is_non_answer, is_truth_word, is_unit

TextRows = Sequence[Sequence[str]]
_VALUE = re.compile(r"[<>≤≥+−–-]?[\d.,][\d.,:/'’\s-]*(?:[eE][+-]?\d+)?%?")
_DESCRIPTION = re.compile(r"\{.*\}|\[.*\]|\(.*\)|.*\?|.*\S ?[/=] ?\S.*|response|numeric|number|integer|text|string")
# Rows of labels, units or types under the names. Allowing more would risk dropping patients.
_MOST_ROWS = 6
# Enough patients to show what each column holds, and few enough to be quick in a wide file.
_COMPARED_ROWS = 60


def text_rows(cells: pd.DataFrame) -> list[list[str]]:
    return [[level_text(cell) if pd.notna(cell) else "" for cell in row] for row in cells.to_numpy(object)]


def without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.dropna(how="all") if all(column.hasnans for _, column in frame.items()) else frame


def filled_places(row: Sequence[str]) -> set[int]:
    return {place for place, cell in enumerate(row) if cell.strip().lower() not in BLANK_WORDS}


def value_places(row: Sequence[str]) -> set[int]:
    return {place for place, cell in enumerate(row) if _VALUE.fullmatch(cell.strip()) or is_truth_word(cell)}


def _is_description(cell: str) -> bool:
    """A unit, a question, a key such as ``1=yes``, or a type."""
    return is_unit(cell.strip()) or bool(_DESCRIPTION.fullmatch(folded(cell)))


def find_header(rows: TextRows, options: ReadOptions) -> tuple[int, Notes]:
    """The header's row number, counted from 1, or 0 when there is none."""
    filled = {place: cells for place, row in enumerate(rows) if (cells := filled_places(row))}
    if not filled:
        raise InputError("The file is empty.")
    if (chosen := options.header_row) is not None:
        if chosen and chosen - 1 not in filled:
            raise InputError(f"Row {chosen} is empty, so it cannot be the header. Choose another header row.")
        return chosen, []
    header = _likeliest_header(rows, filled, options.as_format_1)
    notes: Notes = []
    if above := [place for place in filled if place < header]:
        first = next(cell for cell in rows[above[0]] if cell.strip())
        skipped = f"{counted(len(above), 'row')} of text above it, starting with {quoted(first)}"
        notes.append(Note(f"Took row {header + 1} as the header, and skipped {skipped}.", "header_row"))
    numeric = [cell for cell in rows[header] if _VALUE.fullmatch(cell.strip())]
    if 2 * len(numeric) >= len(filled[header]):
        text = f"Took row {header + 1} as the header, although it holds numbers such as {quoted(numeric[0])}."
        notes.append(Remark(f"{text} If the file has no header, set the header row to 0.", "header_row"))
    return header + 1, notes


def _likeliest_header(rows: TextRows, filled: dict[int, set[int]], as_format_1: bool) -> int:
    """The fullest row of words above the first row that looks like a patient."""
    values = {place: value_places(rows[place]) for place in filled}
    body = list(filled)[len(filled) // 2 :]
    width = sorted(len(filled[place]) for place in body)[len(body) // 2]
    votes = Counter(column for place in body for column in values[place])
    value_columns = {column for column, number in votes.items() if 2 * number >= len(body)}

    def is_patient(place: int) -> bool:
        if not value_columns:
            return len(filled[place]) >= width
        return 2 * len(values[place] & value_columns) > len(value_columns) and 2 * len(filled[place]) > width

    def fullness(place: int) -> float:
        return len(filled[place]) - len(values[place]) / 2

    def describes(place: int, others: list[int]) -> bool:
        """Whether the row holds mostly units or questions, below a row of about as many names."""
        has_names = any(other < place and len(filled[other]) >= max(len(filled[place]) - 1, 3) for other in others)
        return has_names and 2 * sum(_is_description(rows[place][at]) for at in filled[place]) > len(filled[place])

    first_patient = next(filter(is_patient, filled), body[0])
    above = [place for place in filled if place < first_patient and len(filled[place]) >= min(max(2, width / 2), width)]
    # A row with numbers for names looks like a patient, but has more words than the patients below it.
    if not above or (not value_columns and fullness(first_patient) > 1 + max(map(fullness, above))):
        return first_patient
    if not as_format_1:
        above = [place for place in above if not describes(place, above)]
    best = [place for place in above if fullness(place) == max(map(fullness, above))]
    # Of equals, take the top of the last unbroken block: names stand above units, and a gap follows a title.
    return max(place for place in best if place - 1 not in best)


def distinct_names(names: Sequence[str], places: Sequence[int]) -> tuple[list[str], list[Note]]:
    """Tidy, distinct names. Every copy of a repeated name is numbered, so no condition picks one by accident."""
    tidied = [
        " ".join(re.sub("[\u200b\ufeff]", "", name).split()) or f"column {place + 1}"
        for name, place in zip(names, places, strict=True)
    ]
    repeated = [name for name, number in Counter(tidied).items() if number > 1]
    taken = set(tidied)
    for place, name in enumerate(tidied):
        if name in repeated:
            copies = (f"{name} ({number})" for number in range(1, len(taken) + 2))
            tidied[place] = next(copy for copy in copies if copy not in taken)
            taken.add(tidied[place])
    text = f"Columns that share a name are numbered (1), (2) and so on: {listed(map(quoted, repeated))}."
    return tidied, [Note(text)] if repeated else []


def drop_headings(raw: RawTable, options: ReadOptions) -> None:
    """Moves the rows that describe the columns out of ``raw.cells``, and into its names, units and meanings."""
    if options.as_format > 2:
        _drop_portal_rows(raw)
    joins, looks_above = not options.as_format_1, options.header_row is None
    if joins and looks_above and _is_upper_half(raw):
        raw.notes = [note for note in raw.notes if note.option != "header_row"]
        _join_names(raw, raw.above, raw.names, raw.header_row - 1, raw.header_row)
    elif looks_above:
        _describe_by_groups(raw)
    skipped: dict[int, str] = {}
    for _ in range(_MOST_ROWS):
        if len(raw.cells) < 2:
            break
        number, [row] = int(raw.cells.index[0]), text_rows(raw.cells.head(1))
        is_lower_half = _completes(raw.names, row) and not skipped
        # A row with many numbers is a patient, unless they stand under a name that spans them, as visits 1 and 2 may.
        if not is_lower_half and 4 * sum(parse_number(cell) is not None for cell in row) > len(filled_places(row)):
            break
        below = text_rows(raw.cells.iloc[1:_COMPARED_ROWS])
        if not (_is_heading(raw.names, row, below) or (is_lower_half and _fills_only_gaps(raw.names, row, below))):
            break
        if is_lower_half and joins:
            _join_names(raw, raw.names, row, raw.header_row, number)
        else:
            skipped[number] = row[min(filled_places(row))]
            _describe_columns(raw, row, filled_places(row))
        raw.cells = raw.cells.iloc[1:]
    if len(copies := _header_copies(raw)):
        raw.cells = raw.cells.drop(copies)
        skipped |= dict.fromkeys(copies, raw.names[0])
    if skipped:
        rows = listed((f"row {number:,} ({quoted(text, 30)})" for number, text in skipped.items()), 4)
        raw.notes.append(Remark(f"Left out, as they describe the columns and are no patients: {rows}."))


def _drop_portal_rows(raw: RawTable) -> None:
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


def _describe_by_groups(raw: RawTable) -> None:
    """A heading that is merged over several complete names becomes their meaning, and leaves the names alone."""
    for rows, columns in raw.formats.merged:
        heading = " ".join("".join(raw.above[columns.start : columns.start + 1]).split())
        if heading and raw.header_row - 1 in rows and len(filled_places(raw.above)) > 1:
            raw.meanings |= {place: raw.meanings.get(place, heading) for place in columns}


def _completes(upper: list[str], lower: list[str]) -> bool:
    """Whether the lower row has a text for a column whose name in the upper one is empty or repeated."""
    uses = Counter(name.strip() for name in upper)
    return any(
        cell.strip() and (not name.strip() or uses[name.strip()] > 1) for name, cell in zip(upper, lower, strict=False)
    )


def _fills_only_gaps(upper: list[str], lower: list[str], below: list[list[str]]) -> bool:
    """Whether the lower row is empty under each name that spans one column, while the patients' rows are not."""
    ends = [*upper[1:], "end"]
    single = {
        place for place, name in enumerate(upper) if name.strip() and ends[place].strip() and upper.count(name) < 2
    }
    always = set.intersection(*map(filled_places, below[:5]))
    return bool(single & always) and not single & filled_places(lower) and upper[min(filled_places(lower))] != ""


def _fitted(row: list[str], width: int) -> list[str]:
    return row[:width] + [""] * (width - len(row))


def _is_upper_half(raw: RawTable) -> bool:
    """Whether the row above the header is no title, and names a column that the header lacks or repeats."""
    above = _fitted(raw.above, len(raw.names))
    named = filled_places(above)
    if not named or value_places(above) == named or any(above[place].rstrip().endswith(":") for place in named):
        return False
    is_merged = any(raw.header_row - 1 == rows.start and len(rows) > 1 for rows, _ in raw.formats.merged)
    has_span = any(place + 1 not in named and all(raw.names[place : place + 2]) for place in named - {len(above) - 1})
    repeats = len(set(above) - {""}) < len(named)
    return is_merged or (len(named) > 1 and (has_span or repeats) and _completes(raw.names, above))


def _join_names(raw: RawTable, upper: list[str], lower: list[str], top: int, bottom: int) -> None:
    """A name in the upper row holds for the columns that it is merged over, or else up to the next name."""
    spans = [columns for rows, columns in raw.formats.merged if top in rows]
    lower = list(lower)
    for rows, columns in raw.formats.merged:
        if rows.start == bottom and bottom != raw.header_row:
            lower[columns.start : columns.stop] = [lower[columns.start] for _ in lower[columns.start : columns.stop]]
    upper, names, group = _fitted(upper, len(lower)), [], ""
    for place, (name, cell) in enumerate(zip(upper, lower, strict=True)):
        is_spanned = any(place in columns for columns in spans) if spans else bool(cell.strip())
        group = name if name.strip() or not is_spanned else group
        is_alone = name.strip() and upper.count(name) < 2 and "".join(upper[place + 1 : place + 2] or "end").strip()
        if is_alone and _is_description(cell):
            _describe_columns(raw, lower, {place})
            cell = ""
        names.append(f"{group} {'' if folded(cell) == folded(group) else cell}".strip())
        # A name with nothing under it spans nothing.
        group = group if cell.strip() else ""
    example = next((new for new, old in zip(names, upper, strict=True) if new and not old.strip()), names[0])
    joined = f"{top} {'and' if bottom == top + 1 else 'to'} {bottom}"
    raw.notes = [note for note in raw.notes if not note.text.startswith("Joined rows")]
    raw.notes.append(Note(f"Joined rows {joined} into one header, with names such as {quoted(example)}."))
    raw.names, raw.understood["Header row"] = names, joined


def _describe_columns(raw: RawTable, row: list[str], places: set[int]) -> None:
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


def _is_heading(names: list[str], row: list[str], below: list[list[str]]) -> bool:
    """Whether a row's cells are unlike those below: words over numbers, or a unit or a question over anything."""
    like, unlike, is_described = 0, 0, False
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
            unlike += 1
            is_described |= _is_description(cell)
        elif _is_description(cell) and 2 * len(set(column)) <= len(column) + 1:
            unlike += 1
            is_described = True
    lacks_first = 0 not in filled and all(other[0].strip() for other in below)
    return unlike >= 4 * like and (unlike > 1 or (unlike == 1 and (is_described or lacks_first) and len(filled) <= 2))


def _header_copies(raw: RawTable) -> "pd.Index[int]":
    """Exports that were pasted below one another repeat their header."""
    found = raw.cells
    named = [place for place, name in enumerate(raw.names) if name.strip()]
    if len(named) < 2 or any(found[place].dtype.kind != "O" for place in named):
        return found.index[:0]
    for place in named:
        if (found := found[found[place] == raw.names[place]]).empty:
            break
    return found.index
