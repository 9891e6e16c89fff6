"""Each table is built once, as a ``Grid`` of text, and laid out here for a terminal or a notebook."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import pandas as pd
from markupsafe import escape

from bmcm_core.formatting import DIRECTION_MARKS, decimal, fine_percent, isolated, p_value
from bmcm_core.method.counts import Table
from bmcm_core.method.measures import MEASURE_NAMES, Measure
from bmcm_core.method.steps import Findings
from bmcm_core.question.conditions import Namer, Operator

# Characters in a line of the terminal.
WIDTH = 100
_STAND_INS = {"χ": "chi", "²": "^2", "−": "-", "≥": ">=", "≤": "<=", "α": "alpha", "’": "'", "×": "x"}
_STAND_INS |= dict.fromkeys("“”", '"') | dict.fromkeys(DIRECTION_MARKS, "")


class Cell(NamedTuple):
    """The ``detail`` stands below the text, or in brackets after it."""

    text: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.text} ({self.detail})" if self.detail else self.text


class Row(NamedTuple):
    """A ``parent`` heads the ``member`` rows below it. The ``key`` names a row for programs."""

    cells: Sequence[str | Cell]
    kind: Literal["", "parent", "member", "chosen"] = ""
    key: str = ""


class Grid(NamedTuple):
    """A table of text. ``widths`` are the columns' relative widths on paper; by default the first is the widest."""

    heads: Sequence[str]
    rows: Sequence[Row]
    caption: str = ""
    note: str = ""
    widths: Sequence[float] = ()


Section = str | Grid
"""A line of text, which is empty between two paragraphs; or a table."""


def as_cell(content: str | Cell) -> Cell:
    return content if isinstance(content, Cell) else Cell(content)


def _grid_lines(grid: Grid) -> Iterator[str]:
    """In a wide table, the details get a line of their own."""
    rows = [[as_cell(cell) for cell in row.cells] for row in grid.rows]
    names, *others = ([row[place] for row in rows] for place in range(len(grid.heads)))
    lines = _aligned([grid.heads, *zip(map(str, names), *map(_side_by_side, others), strict=True)])
    if max(map(len, lines)) > WIDTH:
        lines = _aligned([grid.heads, *(half for row in rows for half in zip(*row, strict=True))])
    return filter(None, lines)


def _side_by_side(column: Sequence[Cell]) -> list[str]:
    """Pads the details to one width, so that the figures line up when the column is flush right."""
    details = [f" ({cell.detail})" if cell.detail else "" for cell in column]
    width = max(map(len, details), default=0)
    return [cell.text + detail.ljust(width) for cell, detail in zip(column, details, strict=True)]


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column is flush left, and the others flush right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["   ".join([f"  {head.ljust(first)}", *map(str.rjust, cells, others)]).rstrip() for head, *cells in rows]


def estimate(measure: Measure) -> Cell:
    """``58.6% (49.3% to 67.3%)``"""
    value, low, high = (measure.written(number, places=1) for number in (measure.value, measure.low, measure.high))
    return Cell(value, measure.reason or ("" if measure.low is None else f"{low} to {high}"))


def rate_cells(table: Table) -> list[Cell]:
    """Sensitivity and specificity, with their patients."""
    return [
        Cell(fine_percent(table.sensitivity), f"{table.tp:,} of {table.cases:,}"),
        Cell(fine_percent(table.specificity), f"{table.tn:,} of {table.controls:,}"),
    ]


def measured_rates(measures: Mapping[str, Measure]) -> list[Cell]:
    """Sensitivity and specificity from measures, which may allow for the design."""
    rates = (measures["sensitivity"], measures["specificity"])
    return [Cell(fine_percent(rate.value), rate.people_text or rate.reason or "") for rate in rates]


def measures_grid(columns: Mapping[str, Mapping[str, Measure]]) -> Grid:
    """A column for each set of patients."""

    def cell(measure: Measure) -> Cell:
        value, interval = estimate(measure)
        return Cell(value, "; ".join(filter(None, [interval, measure.people_text])))

    rows = [
        Row([title, *(cell(measures[name]) for measures in columns.values())], key=name)
        for name, title in MEASURE_NAMES.items()
    ]
    return Grid(["Measure (95% interval)", *columns], rows, widths=[2, *[3] * len(columns)])


def counts_grid(tables: Mapping[str, Table], yes: str = "Rule yes", no: str = "Rule no") -> Grid:
    """A 2×2 table for each set of patients. One that has no name gets no heading."""
    rows = []
    for name, cells in tables.items():
        if name:
            rows.append(Row([name, "", "", ""], "parent"))
        lines = {yes: (cells.tp, cells.fp), no: (cells.fn, cells.tn), "Total": (cells.cases, cells.controls)}
        rows += [Row([text, *(f"{n:,}" for n in (*pair, sum(pair)))], "member") for text, pair in lines.items()]
    return Grid(["", "Outcome", "No outcome", "Total"], rows)


def trend_text(trend: Operator | None) -> str:
    return trend.upper() if trend else "no trend"


def slots_grid(findings: Findings, name: Namer = str) -> Grid:
    rows = []
    for place, (left, right) in enumerate(pairwise(map(name, findings.scenario.variables))):
        slot = findings.slots[place]
        cells = [
            Cell(f"Slot {place + 1}", f"{left} | {right}"),
            Cell(f"{slot.and_count:,}", f"by chance {decimal(slot.expected_and, 1)}"),
            Cell(f"{slot.or_count:,}", f"by chance {decimal(slot.expected_or, 1)}"),
            Cell(f"χ² {decimal(slot.chi2, 1)}: {trend_text(slot.published_trend)}", p_value(slot.p)),
            Cell(f"z {decimal(slot.adjusted.z)}: {trend_text(slot.adjusted.trend)}", p_value(slot.adjusted.p)),
            Cell(slot.operator.upper(), "held" if findings.scenario.operators[place] else ""),
        ]
        rows.append(Row(cells))
    heads = ["", "AND", "OR", "Published test", "Chance-adjusted test", "In the rule"]
    return Grid(heads, rows, widths=(3.6, 2.6, 2.6, 3, 3.2, 1.6))


class Result:
    """Prints its ``_sections`` as text, or shows them as HTML in a notebook."""

    def _sections(self) -> Iterable[Section]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return _printable(as_text(self._sections()))

    def _repr_html_(self) -> str:
        shown = "".join(part for section in self._sections() for part in _html(section))
        # Otherwise a notebook takes two dollar signs in a column's name for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{isolated(shown)}</div>'


def as_text(sections: Iterable[Section]) -> str:
    lines: list[str] = []
    for each in sections:
        if isinstance(each, Grid):
            lines += filter(None, [each.caption, *_grid_lines(each), each.note and f"  {each.note}"])
        else:
            lines.append(each)
    return isolated("\n".join(lines))


def _html(section: Section) -> Iterator[str]:
    if isinstance(section, Grid):
        yield from _html(section.caption)
        cells = [[str(cell) for cell in row.cells] for row in section.rows]
        yield pd.DataFrame(cells, columns=list(section.heads)).to_html(index=False)
        yield from _html(section.note)
    elif section:
        yield f"<p>{escape(section)}</p>"


def _printable(text: str) -> str:
    """The text with stand-ins for what the console cannot write, such as χ in redirected output on Windows."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    lacking = {sign: plain for sign, plain in _STAND_INS.items() if not sign.encode(encoding, "ignore")}
    return text.translate(str.maketrans(lacking)).encode(encoding, "replace").decode(encoding)
