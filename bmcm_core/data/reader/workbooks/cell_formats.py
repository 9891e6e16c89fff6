"""Reading a sheet's cells as it shows them, and saying what it hides."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.reader.raw import CellFormats, Notes, Remark, cells_named
from bmcm_core.data.reader.values.cells import formula_remark
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, plain


def fill_merged(cells: pd.DataFrame, formats: CellFormats) -> tuple[pd.DataFrame, list[int]]:
    """A cell that is merged downwards holds for each of its rows. Also gives the columns that changed."""
    sources: dict[int, Any] = {}
    for rows, columns in formats.merged:
        top, end = map(int, cells.index.searchsorted([rows.start, rows.stop]))
        if end - top > 1 and cells.index[top] == rows.start and columns.start in cells:
            if columns.start not in sources:
                sources[columns.start] = np.arange(len(cells))
            sources[columns.start][top:end] = top
    cells = cells.copy(deep=False)
    for place, source in sources.items():
        cells[place] = cells[place].take(source).set_axis(cells.index)
    return cells, sorted(sources)


def in_percent(cells: pd.DataFrame, formats: CellFormats) -> pd.DataFrame:
    cells = cells.copy(deep=False)
    for place, rows in formats.percent_rows.items():
        if place in cells:
            column = cells[place].copy()
            shown = column.index.isin(rows)
            column[shown] = [_times_100(cell) if isinstance(cell, float) else cell for cell in column[shown]]
            cells[place] = column
    return cells


def _times_100(share: float) -> float:
    """To the 15 digits that a sheet keeps: 0.57 × 100 would fall short of 57."""
    return float(f"{share * 100:.15g}")


def without_faults(cells: pd.DataFrame, formats: CellFormats) -> pd.DataFrame:
    """Some programs store a 0 or a text for a formula that failed."""
    cells = cells.copy(deep=False)
    for place in formats.faults.keys() & set(cells.columns):
        cells[place] = cells[place].mask(cells.index.isin(list(formats.faults[place])))
    return cells


def _on_bare_fractions(others: "pd.Series[Any]") -> str:
    fractions = [(row, plain(cell)) for row, cell in others.items() if isinstance(cell, float) and 0 < cell < 1]
    named = cells_named(fractions, len(fractions))  # type: ignore[arg-type]
    return f" Cells without the percent format keep their value, which may be a fraction: {named}." if fractions else ""


def format_remarks(
    cells: pd.DataFrame, names: dict[int, str], formats: CellFormats, filled: list[int], scaled: bool
) -> Notes:
    """On the rows that are patients."""
    notes: Notes = []
    is_hidden = np.zeros(len(cells), bool)
    for rows in formats.hidden:
        is_hidden[slice(*cells.index.searchsorted([rows.start, rows.stop]))] = True
    if len(hidden := cells.index[is_hidden]):
        some = listed([f"{row:,}" for row in hidden], 5)
        text = f"The sheet hides or filters out {counted(len(hidden), 'row')} ({some}). Hidden rows are counted too"
        notes.append(Remark(f"{text}: to leave them out, copy the visible rows to a new sheet."))
    covered_rows = defaultdict(list)
    for rows, columns in formats.merged:
        for place in range(columns.start + 1, min(columns.stop, max(names, default=0) + 1)):
            covered_rows[place].append(rows.start)
    for place, name in names.items():
        column = f"Column {quoted(name)}"
        if place in filled:
            notes.append(Remark(f"{column} has merged cells, and each row that one spans takes its value.", None, name))
        if covered := [row for row in covered_rows.get(place, []) if row in cells.index]:
            text = (
                f"{column} is covered by a cell merged from the left, and so missing, in {counted(len(covered), 'row')}"
            )
            notes.append(
                Remark(f"{text} ({listed([f'{row:,}' for row in sorted(covered)], 5)}).", None, name, (), True)
            )
        if place in formats.percent_rows and len(shown := cells[place].reindex(formats.percent_rows[place]).dropna()):
            value = shown.iloc[0]
            if scaled:
                text = f"{column} is read as shown, so {plain(value)}% is {plain(value)}."
                notes.append(Remark(text + _on_bare_fractions(cells[place].drop(shown.index)), None, name))
            else:
                text = f"{column} reads a cell that shows {plain(_times_100(value))}% as {plain(value)}"
                mixed = ", but a percentage typed as text at its face value" if cells[place].dtype == object else ""
                notes.append(Remark(f"{text}{mixed}, as when this work was first saved.", "as_format_1", name))
        if faults := [(row, text) for row, text in formats.faults.get(place, {}).items() if row in cells.index]:
            notes.append(formula_remark(name, faults, len(faults)))
    return notes
