"""A file's patients with typed cells, before the codebook gives them their meaning."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bmcm_core.data.codebook.entries import Codebook, Entry
from bmcm_core.data.reader.formats.detection import read_raw
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import Notes, RawTable
from bmcm_core.data.reader.rows.header import distinct_names, without_empty_rows
from bmcm_core.data.reader.rows.headings import drop_headings, drop_portal_rows
from bmcm_core.data.reader.rows.summaries import without_summaries
from bmcm_core.data.reader.values.cells import BLANK_WORDS, Unreadable, tidy
from bmcm_core.data.reader.values.columns import type_columns
from bmcm_core.data.reader.workbooks.cell_formats import fill_merged, format_remarks, in_percent, without_faults
from bmcm_core.errors import InputError
from bmcm_core.question.units import is_unit
from bmcm_core.question.values import level_text
from bmcm_core.question.words import folded

# A longer label would not fit beside a slider, so it only describes its column.
_LONGEST_NAME = 40


@dataclass(frozen=True, eq=False)
class FileTable:
    """``described`` is what the file says of its columns, and ``asked`` what of the user's codebook was obeyed.

    ``emptied`` holds the cells that are missing now but were no blanks. It and ``frame`` go by the file's rows.
    """

    frame: pd.DataFrame
    data: bytes = field(repr=False)
    options: ReadOptions
    asked: Codebook
    described: Codebook
    emptied: dict[str, "pd.Series[str]"]
    understood: dict[str, str]
    sheets: list[str]
    notes: Notes
    column_notes: dict[str, Notes]
    unreadable: list[Unreadable]


def asked_of_reader(codebook: Codebook) -> Codebook:
    """The keys that change how cells are typed. Any other can change without reading the file again."""
    return Codebook.parse(
        {name: {"missing": entry.missing or None, "read_as": entry.read_as} for name, entry in codebook.entries.items()}
    )


def read_cells(data: bytes, options: ReadOptions, codebook: Codebook) -> FileTable:
    as_text = {folded(name) for name, entry in codebook.entries.items() if entry.read_as in ("levels", "answers")}
    raw = read_raw(data, options, as_text)
    try:
        return _table(data, raw, options, codebook)
    except InputError as error:
        for note in raw.notes:
            error.add_note(note.text)
        raise


def _table(data: bytes, raw: RawTable, options: ReadOptions, codebook: Codebook) -> FileTable:
    cells, names = _patient_rows(raw, options)
    asked = asked_of_reader(own := codebook.spelled_as(names.values()))
    typed = type_columns(cells, names, raw, options, own)
    frame = pd.DataFrame({name: column.values for name, column in typed.items()}, copy=False).set_axis(cells.index)
    # Rows of nothing but spaces or dashes show as empty only once they are typed.
    is_declared = options.missing or options.missing_in or any(entry.missing for entry in asked.entries.values())
    if not (is_declared or options.unreadable_as_missing):
        frame = without_empty_rows(frame)
    emptied = {
        name: _emptied(cells[place][pd.isna(typed[name].values)], raw.formats.faults.get(place, {}))
        for place, name in names.items()
        if typed[name].notes or cells[place].dtype.kind == "O" or place in raw.formats.faults
    }
    if frame.empty:
        raise InputError("The file has a header, but no rows of data below it.")
    uses = Counter(raw.titles.values())
    described = {name: typed[name].entry.over(_described(raw, place, uses)).to_dict() for place, name in names.items()}
    return FileTable(
        frame,
        data,
        options,
        asked,
        Codebook({name: Entry(**entry) for name, entry in described.items() if entry}),
        emptied,
        raw.understood,
        raw.sheets,
        raw.notes,
        {name: column.notes for name, column in typed.items()},
        [column.unreadable for column in typed.values() if column.unreadable],
    )


def _emptied(cells: "pd.Series[Any]", faults: dict[int, str]) -> "pd.Series[str]":
    texts = pd.concat([cells.dropna().astype("category").map(level_text).astype("str"), pd.Series(faults, dtype="str")])
    return texts[~tidy(texts).str.lower().isin(BLANK_WORDS - {"?"})] if len(texts) else texts


def _described(raw: RawTable, place: int, uses: Counter[str]) -> Entry:
    """The label “Age (years)” gives a name and a unit."""
    title, unit, meaning = raw.titles.get(place, ""), raw.units.get(place), raw.meanings.get(place)
    if (parts := re.fullmatch(r"(.+?) ?(?:[(\[]|, )([^()]+?)[)\]]?", title)) and is_unit(parts[2]):
        name, unit = parts.groups()
    else:
        name = title
    if len(name) > _LONGEST_NAME or uses[title] > 1 or name.endswith("?"):
        return Entry(None, unit, meaning or title)
    return Entry(name or None, unit, meaning)


def _patient_rows(raw: RawTable, options: ReadOptions) -> tuple[pd.DataFrame, dict[int, str]]:
    """Their cells as the file shows them, and a name for each column that is kept. Notes are added to ``raw``."""
    raw.cells = without_empty_rows(without_faults(raw.cells, raw.formats))
    if options.header_row != 0:
        if options.as_format > 2:
            drop_portal_rows(raw)
        drop_headings(raw, joins=not options.as_format_1, looks_above=options.header_row is None)
    kept = [
        place
        for place, name in enumerate(raw.names)
        if place not in raw.bookkeeping and (name.strip() or raw.cells[place].notna().any())
    ]
    cells, summary_notes = without_summaries(raw.cells[kept])
    kept = [place for place in kept if raw.names[place].strip() or cells[place].notna().any()]
    distinct, name_notes = distinct_names([raw.names[place] for place in kept], kept)
    names = dict(zip(kept, distinct, strict=True))
    cells, filled = fill_merged(cells[kept].infer_objects(), raw.formats)
    scaled = not options.as_format_1
    cells = in_percent(cells, raw.formats) if scaled else cells
    raw.notes += [*summary_notes, *name_notes, *format_remarks(cells, names, raw.formats, filled, scaled)]
    return cells, names
