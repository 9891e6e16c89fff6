"""Cards, charts and tables."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from markupsafe import Markup

from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.formatting import percent
from bmcm_core.method.counts import Table
from bmcm_core.method.measures import Measure
from bmcm_core.reporting.analysis import strict
from bmcm_core.reporting.grids import Cell, Grid, Row, as_cell
from dashboard.parts.charts import Figure
from dashboard.parts.glossary import with_tip
from dashboard.parts.markup import Child, join, tag

_MARKS = {"good": "✓", "mixed": "!", "bad": "✕"}


def card(title: Child, *body: Child, aside: Child = None, kind: str = "") -> Markup:
    return tag(f"section.card.{kind}", tag("header", tag("h2", title), aside and tag("div.aside", aside)), body)


def on_request(title: str, *body: Child, gist: Child = None, is_open: bool = False) -> Markup:
    """A card that shows only its title and ``gist`` until the reader opens it. Those two must hold no control."""
    summary = tag("summary", tag("h2", title), tag("span.muted", gist))
    return tag(
        "details.card.on-request", summary, tag("div.stack", body), data_key=title, open=is_open, data_open=is_open
    )


def columns(*children: Child, kind: str = "") -> Markup:
    return tag(f"div.columns.{kind}", (tag("div.stack", child) for child in children if child))


def note(*text: Child) -> Markup:
    return tag("p.note", text)


def chart(figure: Figure, action: str | None = None, target: str | None = None, only_to_save: bool = False) -> Markup:
    """With an ``action``, a click on a point sends that point's ``customdata``."""
    meta = figure["layout"]["meta"]
    plot = tag(
        "div",
        data_key=meta["name"],
        data_figure=json.dumps(strict(figure), ensure_ascii=False, separators=(",", ":")),
        data_action=action,
        data_target=target,
        hidden=only_to_save,
        role="img",
        aria_label=Markup(meta["title"]).unescape(),
        style=f"height:{figure['layout']['height']}px",
    )
    buttons = (
        tag("button", kind, type="button", value=kind.lower(), aria_label=f"Save the chart as {kind}")
        for kind in ("PNG", "SVG")
    )
    return tag("div.chart", plot, tag("div.save-image", buttons))


def row(*cells: Child, kind: str = "") -> Markup:
    """The first cell heads the row."""
    return tag(f"tr.{kind}", tag("th", cells[0], scope="row"), (tag("td", cell) for cell in cells[1:]))


def table(heads: Sequence[Child], rows: Iterable[Child], kind: str = "") -> Markup:
    head = tag("tr", (tag("th", text, scope="col") if text else tag("td") for text in heads))
    return tag(f"table.{kind}", tag("thead", head), tag("tbody", rows))


def grid_table(
    grid: Grid,
    kind: str = "grid",
    heading: Callable[[Row], Child] | None = None,
    keyed: str = "data_key",
    is_labelled: bool = False,
) -> Markup:
    """``heading`` writes a row's first cell. ``is_labelled`` repeats the heads in the cells, for small screens."""
    labels = [join(head).striptags() if is_labelled else None for head in grid.heads]

    def cell(content: str | Cell) -> Child:
        text, detail = as_cell(content)
        return [text, detail and [" ", tag("small", detail)]]

    def line(each: Row) -> Markup:
        (_, first), *others = zip(labels, map(cell, each.cells), strict=True)
        head = tag("th", heading(each) if heading else first, scope="row")
        cells = (tag("td", other, data_label=label) for label, other in others)
        return tag(f"tr.{each.kind}", head, cells, **{keyed: each.key or None})

    return table(grid.heads, map(line, grid.rows), kind)


def rate_cells(cells: Table) -> list[Child]:
    """Two cells of a table: sensitivity and specificity, each above the counts that give it."""
    return [
        [percent(cells.sensitivity), tag("small", f"{cells.tp:,}/{cells.cases:,}")],
        [percent(cells.specificity), tag("small", f"{cells.tn:,}/{cells.controls:,}")],
    ]


def measured_cells(measures: Mapping[str, Measure]) -> list[Child]:
    """As ``rate_cells``, from measures that allow for the study's design."""
    rates = (measures["sensitivity"], measures["specificity"])
    return [[percent(rate.value), tag("small", rate.people_text.replace(" of ", "/"))] for rate in rates]


def scrolling(name: str, *content: Child, kind: str = "") -> Markup:
    return tag(f"div.scroll.{kind}", content, tabindex=0, role="group", aria_label=name)


def marked(tone: str, *text: Child) -> Markup:
    return tag(f"div.marked.{tone}", tag("span.mark", _MARKS[tone], aria_hidden="true"), tag("div", text))


def verdict(found: Verdict, question: str = "") -> Markup:
    return marked(
        found.tone,
        question and tag("small.question", question),
        tag("b", found.headline),
        found.reason and note(found.reason),
    )


def headline(found: Verdict) -> Markup:
    return marked(found.tone, with_tip("b.term", found.headline, found.reason))


def meter(share: float, kind: str = "") -> Markup:
    """The share as a bar and in percent."""
    bar = tag("i", style=f"width:{0 if math.isnan(share) else 100 * share:.1f}%")
    return join(tag(f"span.meter.{kind}", bar, aria_hidden="true"), tag("span.rate", percent(share)))
