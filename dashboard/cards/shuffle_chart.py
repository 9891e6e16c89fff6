"""Each slot's AND share against its spread over shuffled outcomes."""

from typing import Any

import numpy as np

from bmcm_core.evidence.shuffles import SlotPermutationTest
from bmcm_core.formatting import p_value
from dashboard.parts.figures import OPERATOR_COLORS, WITHOUT_OUTCOME, Figure, axis, figure, vertical_line

# Each slot's histogram is one low row, of this many pixels, in which more bins would show only noise.
_BINS = 15
_ROW_HEIGHT = 62


def chance_chart(chance: SlotPermutationTest) -> Figure:
    xs: list[float | None] = []
    ys: list[float | None] = []
    for row, shares in enumerate(chance.shares):
        heights, edges = np.histogram(shares, _BINS, (shares.min() - 0.001, shares.max() + 0.001))
        xs += [*edges.repeat(2).round(4).tolist(), None]
        ys += [row, *(row - 0.75 * heights / heights.max()).repeat(2).round(3).tolist(), row, None]
    rows = list(range(len(chance.shares)))
    traces: list[dict[str, Any]] = [
        {"name": "Outcome shuffled", "mode": "none", "x": xs, "y": ys, "fill": "toself", "fillcolor": WITHOUT_OUTCOME},
        {
            "name": "Observed",
            "mode": "markers",
            "x": chance.slots["and_share"].tolist(),
            "y": [row - 0.14 for row in rows],
            "marker": {"symbol": "triangle-down", "size": 15, "color": OPERATOR_COLORS["and"]},
            "cliponaxis": False,
        },
    ]
    labels = [f"<b>Slot {row + 1}</b><br>{p_value(p).replace('<', '&lt;')}" for row, p in enumerate(chance.slots["p"])]
    half = {"x": 0.5, "y": 1, "yref": "paper", "yanchor": "top", "xanchor": "left", "showarrow": False}
    return figure(
        "chance",
        f"The AND share against {chance.shuffles:,} shuffles of the outcome",
        traces,
        _ROW_HEIGHT * len(rows) + 100,
        margin={"l": 90, "r": 12, "t": 30, "b": 44, "pad": 6},
        xaxis=axis("AND share", tickformat=".0%"),
        yaxis=axis(
            range=[len(rows) - 0.9, -1.05], tickvals=[row - 0.3 for row in rows], ticktext=labels, showgrid=False
        ),
        shapes=[vertical_line(0.5, dash="dot")],
        annotations=[{**half, "text": "half and half"}],
        hovermode=False,
    )
