"""The AND and OR bars of a slot. They are plain SVG, because a redraw by Plotly takes longer than a screen's frame."""

from collections.abc import Sequence

from markupsafe import Markup

from bmcm_core.method.slots import Slot
from bmcm_core.question.conditions import OPERATORS
from dashboard.cards.rule import operator_word
from dashboard.parts.markup import tag

# In percent of the height, which the style sheet fits to the screen.
_BAR_PITCH, _BAR_THICKNESS, _MARGIN = 46, 38, 8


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
