"""Finding the header among the first rows of a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import pandas as pd

from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import Note, Notes, Remark
from bmcm_core.data.reader.values.cells import BLANK_WORDS
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.question.units import is_unit
from bmcm_core.question.values import level_text
from bmcm_core.question.words import folded, is_truth_word

TextRows = Sequence[Sequence[str]]
_VALUE = re.compile(r"[<>≤≥+−–-]?[\d.,][\d.,:/'’\s-]*(?:[eE][+-]?\d+)?%?")
_DESCRIPTION = re.compile(r"\{.*\}|\[.*\]|\(.*\)|.*\?|.*\S ?[/=] ?\S.*|response|numeric|number|integer|text|string")


def text_rows(cells: pd.DataFrame) -> list[list[str]]:
    return [[level_text(cell) if pd.notna(cell) else "" for cell in row] for row in cells.to_numpy(object)]


def without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.dropna(how="all") if all(column.hasnans for _, column in frame.items()) else frame


def filled_places(row: Sequence[str]) -> set[int]:
    return {place for place, cell in enumerate(row) if cell.strip().lower() not in BLANK_WORDS}


def value_places(row: Sequence[str]) -> set[int]:
    return {place for place, cell in enumerate(row) if _VALUE.fullmatch(cell.strip()) or is_truth_word(cell)}


def is_description(cell: str) -> bool:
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
    header = _likeliest(rows, filled, options.as_format_1)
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


def _likeliest(rows: TextRows, filled: dict[int, set[int]], as_format_1: bool) -> int:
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
        """It holds mostly units or questions, and a row of about as many names stands above it."""
        has_names = any(other < place and len(filled[other]) >= max(len(filled[place]) - 1, 3) for other in others)
        return has_names and 2 * sum(is_description(rows[place][at]) for at in filled[place]) > len(filled[place])

    first_patient = next(filter(is_patient, filled), body[0])
    above = [place for place in filled if place < first_patient and len(filled[place]) >= min(max(2, width / 2), width)]
    # A row with numbers for names looks like a patient, but has more words than the patients below it.
    if not above or (not value_columns and fullness(first_patient) > 1 + max(map(fullness, above))):
        return first_patient
    if not as_format_1:
        above = [place for place in above if not describes(place, above)]
    best = [place for place in above if fullness(place) == max(map(fullness, above))]
    # Of equals, take the top of the last unbroken block: names stand above units, and a gap follows a title.
    blocks = [[place for _, place in block] for _, block in groupby(enumerate(best), lambda pair: pair[1] - pair[0])]
    return blocks[-1][0]


def distinct_names(names: Sequence[str], places: Sequence[int]) -> tuple[list[str], list[Note]]:
    """Tidy names, never the same twice. Every copy of a repeated name is numbered, so none answers to it."""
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
    if not repeated:
        return tidied, []
    return tidied, [
        Note(f"Columns that share a name are numbered (1), (2) and so on: {listed(map(quoted, repeated))}.")
    ]
