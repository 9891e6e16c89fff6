"""The AND and OR bars of every slot. The y axis is in pixels, so that each slot's text can lie around its bars.

That text is HTML: Plotly takes longer over axis labels than over all the rest.
"""

from collections.abc import Sequence
from typing import Any

from bmcm_core.method.slots import Slot
from bmcm_core.question.conditions import OPERATORS
from dashboard.parts.figures import CARD, OPERATOR_COLORS, TEXT, Figure, axis, figure, literal

SLOT_HEIGHT = 132
BAR_CENTRES = (41, 65)
_BAR_THICKNESS = 20


def operator_bars(slots: Sequence[Slot], titles: Sequence[str]) -> Figure:
    tops = [SLOT_HEIGHT * place for place in range(len(slots))]
    counts = [[slot.and_count for slot in slots], [slot.or_count for slot in slots]]
    rows = [[top + centre for top in tops] for centre in BAR_CENTRES]
    expected = [slot.expected_and for slot in slots] + [slot.expected_or for slot in slots]
    halves = [(slot.and_count + slot.or_count) / 2 for slot in slots]
    traces: list[dict[str, Any]] = [
        {"type": "bar", "orientation": "h", "name": operator.upper(), "x": x, "y": y, "width": _BAR_THICKNESS}
        | {"marker": {"color": OPERATOR_COLORS[operator]}}
        for operator, x, y in zip(OPERATORS, counts, rows, strict=True)
    ]
    traces += [
        {
            "name": "half and half",
            "mode": "lines",
            "x": [x for half in halves for x in (half, half, None)],
            "y": [y for top in tops for y in (top + BAR_CENTRES[0] - 14, top + BAR_CENTRES[1] + 14, None)],
            "line": {"color": TEXT, "width": 2},
        },
        {
            "name": "expected by chance",
            "mode": "markers",
            "x": expected,
            "y": rows[0] + rows[1],
            "marker": {"symbol": "diamond", "size": 10, "color": CARD, "line": {"color": TEXT, "width": 1.5}},
            "cliponaxis": False,
        },
    ]
    labels = [
        f"{name.upper()}  <b>{count:,}</b>" for name, side in zip(OPERATORS, counts, strict=True) for count in side
    ]
    named = [f"{literal(title)}:  {label}" for title, label in zip(titles, labels, strict=False)] + labels[len(slots) :]
    longest = max(*counts[0], *counts[1], *expected, 1)
    height = SLOT_HEIGHT * len(slots)
    return figure(
        "operators",
        "Faithful pairs with AND and with OR. Line: half and half. Diamond: expected by chance.",
        traces,
        height,
        margin={"l": 40 + 7 * len(f"{int(longest):,}"), "r": 8, "t": 0, "b": 0, "pad": 6},
        xaxis=axis(visible=False, range=[0, longest * 1.02]),
        yaxis=axis(range=[height, 0], visible=False),
        barmode="overlay",
        showlegend=False,
        hovermode=False,
        saved={
            "yaxis": {
                "visible": True,
                "showgrid": False,
                "tickvals": rows[0] + rows[1],
                "ticktext": named,
                "automargin": True,
            }
        },
    )
