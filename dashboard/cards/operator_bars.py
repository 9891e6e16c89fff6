"""The AND and OR bars of a slot. They are plain SVG, because a redraw by Plotly takes longer than a screen's frame."""

from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from bmcm_core.method.slots import Slot
from bmcm_core.question.conditions import OPERATORS
from dashboard.cards.rule import operator_word
from dashboard.parts.figures import CARD, OPERATOR_COLORS, TEXT, Figure, axis, figure, literal
from dashboard.parts.markup import tag

# In percent of the height, which the style sheet fits to the screen.
_BAR_PITCH, _BAR_THICKNESS, _MARGIN = 46, 38, 8
# In the downloaded picture, which has room for larger bars.
_IMAGE_HEIGHT_OF_A_SLOT = 110


def longest_bar(slots: Sequence[Slot]) -> float:
    """All slots share one scale."""
    return max(1, *(max(slot.and_count, slot.or_count, slot.expected_and, slot.expected_or) for slot in slots))


def operator_bars(slot: Slot, longest: float) -> Markup:
    def across(pairs: float) -> str:
        return f"{100 * pairs / longest:.1f}%"

    counts, half = (slot.and_count, slot.or_count), across((slot.and_count + slot.or_count) / 2)
    tops = (_MARGIN, _MARGIN + _BAR_PITCH)
    bars = (
        tag(f"rect.bar.{operator}", y=f"{top}%", height=f"{_BAR_THICKNESS}%", width=across(count))
        for operator, top, count in zip(OPERATORS, tops, counts, strict=True)
    )
    diamonds = (
        tag("svg", tag("polygon", points="0,-6 6,0 0,6 -6,0"), x=across(expected), y=f"{top + _BAR_THICKNESS // 2}%")
        for top, expected in zip(tops, (slot.expected_and, slot.expected_or), strict=True)
    )
    return tag(
        "div.bars",
        tag("div.bar-labels", map(operator_word, OPERATORS)),
        tag("svg", bars, tag("line", x1=half, x2=half, y2="100%"), diamonds, aria_hidden="true"),
    )


def bars_image(slots: Sequence[Slot], titles: Sequence[str]) -> Figure:
    """For saving: the bars with their labels, which on the page are HTML."""
    rows = [[3 * place + side for place in range(len(slots))] for side in (0, 1)]
    counts = [[slot.and_count for slot in slots], [slot.or_count for slot in slots]]
    halves = [(slot.and_count + slot.or_count) / 2 for slot in slots]
    traces: list[dict[str, Any]] = [
        {"type": "bar", "orientation": "h", "x": x, "y": y, "width": 0.85, "marker": {"color": OPERATOR_COLORS[name]}}
        for name, x, y in zip(OPERATORS, counts, rows, strict=True)
    ]
    traces += [
        {
            "mode": "lines",
            "x": [x for half in halves for x in (half, half, None)],
            "y": [y for top in rows[0] for y in (top - 0.6, top + 1.6, None)],
            "line": {"color": TEXT, "width": 2},
        },
        {
            "mode": "markers",
            "x": [round(slot.expected_and, 2) for slot in slots] + [round(slot.expected_or, 2) for slot in slots],
            "y": rows[0] + rows[1],
            "marker": {"symbol": "diamond", "size": 10, "color": CARD, "line": {"color": TEXT, "width": 1.5}},
        },
    ]
    labels = [f"{literal(title)}:  AND  <b>{count:,}</b>" for title, count in zip(titles, counts[0], strict=True)]
    labels += [f"OR  <b>{count:,}</b>" for count in counts[1]]
    return figure(
        "operators",
        "Faithful pairs with AND and with OR. Line: half and half. Diamond: expected by chance.",
        traces,
        _IMAGE_HEIGHT_OF_A_SLOT * len(slots),
        margin={"l": 60, "r": 8, "t": 0, "b": 0, "pad": 6},
        xaxis=axis(visible=False),
        yaxis=axis(autorange="reversed", showgrid=False, tickvals=rows[0] + rows[1], ticktext=labels, automargin=True),
        barmode="overlay",
        showlegend=False,
    )
