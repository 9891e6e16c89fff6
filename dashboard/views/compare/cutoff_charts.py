"""The sweep over one cutoff, and the heat map over two. A click applies a point's ``customdata``."""

from typing import Any

import pandas as pd

from bmcm_core.data.scales import Scale
from bmcm_core.formatting import counted, decimal
from bmcm_core.question.conditions import Threshold
from dashboard.actions.applying import cutoffs_choice
from dashboard.parts.figures import (
    CARD,
    PRIMARY,
    TEXT,
    WITH_OUTCOME,
    WITHOUT_OUTCOME,
    Figure,
    axis,
    figure,
    literal,
    vertical_line,
)
from dashboard.parts.wording import Names

_LINES = {
    "sensitivity": ("Sensitivity", {"color": WITH_OUTCOME, "width": 2}),
    "specificity": ("Specificity", {"color": WITHOUT_OUTCOME, "width": 2, "dash": "4px,2px"}),
    "youden": ("Youden’s J", {"color": PRIMARY, "width": 3.5}),
}
# The least range of J that the heat map's colours cover.
_LEAST_SPAN = 0.15
_LUCK = "var(--st-yellow-color)"


def _said(leaf: Threshold, cutoff: float) -> str:
    return literal(leaf.text_of(cutoff))


def _hover(table: pd.DataFrame) -> list[str]:
    columns = zip(*(table[name].tolist() for name in ("tp", "fn", "fp", "youden")), strict=True)
    return [
        f"finds {tp:,} of {tp + fn:,}<br>{counted(fp, 'false alarm')}<br>Youden’s J {decimal(youden)}"
        for tp, fn, fp, youden in columns
    ]


def _choices(table: pd.DataFrame, places: dict[str, int]) -> list[str]:
    rows = zip(*(table[column].tolist() for column in places), strict=True)
    return [cutoffs_choice(dict(zip(places.values(), cutoffs, strict=True))) for cutoffs in rows]


def sweep_chart(
    table: pd.DataFrame, place: int, leaf: Threshold, names: Names, uneven: Scale | None, luck: float | None
) -> Figure:
    """On an ``uneven`` scale the axis counts the slider's stops."""
    cutoffs = table["cutoff"].tolist()
    xs = uneven.places(cutoffs).round(3).tolist() if uneven else cutoffs
    current = cutoffs.index(leaf.cutoff)
    here, youden = xs[current], table["youden"].iloc[current]
    ticks = (dict(enumerate(uneven.stops)) if leaf.axis.marks else uneven.ticks(7)) if uneven else {}
    labels = {"tickvals": list(ticks), "ticktext": [_said(leaf, tick) for tick in ticks.values()]} if ticks else {}
    step = "hv" if leaf.equal_is_below else "vh"
    traces: list[dict[str, Any]] = [
        {"name": name, "mode": "lines", "x": xs, "y": table[column].round(4).tolist(), "hoverinfo": "skip"}
        | {"line": {**line, "shape": step}}
        for column, (name, line) in _LINES.items()
    ]
    # Unseen points carry the hover and the click, because a line has gaps where a rate is undefined.
    traces.append(
        {
            "mode": "markers",
            "x": xs,
            "y": table["youden"].fillna(0).round(4).tolist(),
            "marker": {"opacity": 0},
            "showlegend": False,
            "customdata": _choices(table, {"cutoff": place}),
            "text": [f"<b>{_said(leaf, at)}</b>: {text}" for at, text in zip(cutoffs, _hover(table), strict=True)],
            "hoverinfo": "text",
        }
    )
    if luck is not None:
        line = {"mode": "lines", "line": {"color": _LUCK, "width": 2, "dash": "dot"}, "hoverinfo": "skip"}
        traces.append({"name": f"Luck line, {decimal(luck)}", "x": [xs[0], xs[-1]], "y": [luck, luck], **line})
    lowest = min(float(table["youden"].fillna(0).min()), 0)
    side = "left" if 2 * here < xs[0] + xs[-1] else "right"
    now = {"x": here, "y": 1, "yref": "paper", "yanchor": "top", "showarrow": False, "xanchor": side}
    margin = (xs[-1] - xs[0]) / 100 or 1
    span = [xs[0] - margin, xs[-1] + margin]
    spikes = {"showspikes": True, "spikemode": "across", "spikethickness": 1, "spikecolor": WITHOUT_OUTCOME}
    title = f"Cutoff of {names.with_unit(leaf.column)}"
    return figure(
        "sweep",
        f"The rule at every cutoff of {names.column(leaf.column)}",
        traces,
        330,
        xaxis=axis(title, showgrid=False, range=span, **spikes, **labels),
        yaxis=axis(range=[lowest - 0.02, 1.1], tickformat=".1f", dtick=0.2),
        shapes=[vertical_line(here)],
        annotations=[
            {
                **now,
                "text": f"<b>now {_said(leaf, leaf.cutoff)}</b>, J {decimal(youden)}",
            }
        ],
        hovermode="x",
        hoverdistance=-1,
    )


def heat_chart(grid: pd.DataFrame, x: tuple[int, Threshold], y: tuple[int, Threshold], names: Names) -> Figure:
    """The cutoffs are spread over the patients, not over the values, so the axes count cells."""
    xs, ys = grid["x"].unique().tolist(), grid["y"].unique().tolist()
    pairs = list(zip(grid["x"].tolist(), grid["y"].tolist(), strict=True))
    titles = [literal(names.column(leaf.column)) for _, leaf in (x, y)]

    def in_rows(values: list[Any]) -> list[list[Any]]:
        return [values[start : start + len(xs)] for start in range(0, len(values), len(xs))]

    def ticks(leaf: Threshold, cutoffs: list[float]) -> dict[str, Any]:
        labels = {"tickvals": list(range(len(cutoffs))), "ticktext": [_said(leaf, cutoff) for cutoff in cutoffs]}
        span = [-0.6, len(cutoffs) - 0.4]
        return axis(f"Cutoff of {names.with_unit(leaf.column)}", showgrid=False, automargin=True, range=span, **labels)

    headings = (f"<b>{titles[0]} {_said(x[1], a)}, {titles[1]} {_said(y[1], b)}</b><br>" for a, b in pairs)
    cells = {
        "type": "heatmap",
        "z": in_rows(grid["youden"].round(4).tolist()),
        "customdata": in_rows(_choices(grid, {"x": x[0], "y": y[0]})),
        "text": in_rows([heading + text for heading, text in zip(headings, _hover(grid), strict=True)]),
        "hoverinfo": "text",
        # Differences of a hundredth must not look like a landscape.
        "zmin": min(grid["youden"].min(), grid["youden"].max() - _LEAST_SPAN),
        "zmax": grid["youden"].max(),
        "colorscale": [[0, CARD], [1, PRIMARY]],
        "colorbar": {"title": {"text": "Youden’s J", "side": "right"}, "thickness": 10, "outlinewidth": 0, "len": 0.9},
        "xgap": 1,
        "ygap": 1,
    }
    column, row = xs.index(x[1].cutoff), ys.index(y[1].cutoff)
    outline = {"type": "rect", "x0": column - 0.5, "x1": column + 0.5, "y0": row - 0.5, "y1": row + 0.5}
    return figure(
        "heat-map",
        "Youden’s J over two cutoffs. Outline: the current pair.",
        [cells],
        370,
        margin={"l": 56, "r": 12, "t": 6, "b": 44},
        xaxis=ticks(x[1], xs),
        yaxis=ticks(y[1], ys),
        shapes=[{**outline, "line": {"color": TEXT, "width": 2.5}}],
        showlegend=False,
    )
