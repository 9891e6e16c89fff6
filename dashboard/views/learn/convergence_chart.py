"""Monte Carlo counts on their way to the exact ones."""

import math
from typing import Any

import pandas as pd

from bmcm_core.method.slots import Slot
from dashboard.parts.figures import OPERATOR_COLORS, PRIMARY, Figure, axis, figure, vertical_line


def convergence_chart(steps: pd.DataFrame, exact: Slot, now: int | None) -> Figure:
    """``steps`` holds one slot. The upper panel has the counts, the lower one the AND share."""
    iterations = steps["iterations"].tolist()
    last = max(iterations[-1], now or 1, 2)
    series = [
        ("AND", "and", exact.and_count, OPERATOR_COLORS["and"], "circle", "y"),
        ("OR", "or", exact.or_count, OPERATOR_COLORS["or"], "square", "y"),
        ("AND share", "and_share", exact.and_share, PRIMARY, "diamond", "y2"),
    ]
    traces: list[dict[str, Any]] = []
    for name, column, goal, color, symbol, panel in series:
        style = {"yaxis": panel, "line": {"color": color}, "marker": {"symbol": symbol}}
        dashes = {"yaxis": panel, "line": {"color": color, "dash": "dash", "width": 1}, "showlegend": False}
        traces.append({"name": name, "mode": "lines+markers", "x": iterations, "y": steps[column].tolist(), **style})
        traces.append({"mode": "lines", "x": [1, last], "y": [goal, goal], **dashes})
    ticks = [digit * 10**power for power in range(6) for digit in (1, 3)]
    span = [-0.05, math.log10(last) + 0.05]
    return figure(
        "convergence",
        "Monte Carlo counts as the iterations rise. Dashes: the exact values.",
        traces,
        340,
        margin={"l": 66, "r": 12, "t": 30, "b": 44},
        xaxis=axis("Iterations", type="log", anchor="y2", range=span, tickvals=ticks, tickformat=","),
        yaxis=axis("Faithful pairs", domain=[0.4, 1], rangemode="tozero"),
        yaxis2=axis("AND share", domain=[0, 0.3], tickformat=".1%", nticks=4),
        shapes=[vertical_line(now)] if now else [],
        hovermode=False,
    )
