"""Where the labels of points in ROC space go, so that none covers another. Plotly does not see to that."""

from collections.abc import Sequence
from typing import NamedTuple

from bmcm_core.method.table import Table
from dashboard.parts.figures import literal

Point = tuple[float, float]
# The best trade-offs can run along the top edge, but not above it.
ENDS = (("  no one", (0, 0), "middle right"), ("everyone", (1, 1), "top left"))
# In shares of the axes of the smallest plot, a phone's: a letter's width, a line's height, and a marker's radius.
_LETTER, _LINE, _RADIUS = 0.03, 0.06, 0.025
_SIDES = {"middle right": (1, 0), "middle left": (-1, 0), "bottom center": (0, -1), "top center": (0, 1)}
_OFFSETS = _SIDES | {"top left": (-1, 1)}


class _Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    def meets(self, other: "_Box") -> bool:
        is_level = 2 * abs(self.y - other.y) < self.height + other.height
        return is_level and 2 * abs(self.x - other.x) < self.width + other.width


def point_of(table: Table) -> Point:
    return 1 - (table.specificity or 0), table.sensitivity or 0


def _label_box(text: str, point: Point, side: str) -> _Box:
    (x, y), (across, up), width = point, _OFFSETS[side], _LETTER * len(text)
    return _Box(x + across * (_RADIUS + width / 2), y + up * (_RADIUS + _LINE / 2), width, _LINE)


def placed_labels(labels: Sequence[tuple[str, Point]], markers: Sequence[Point]) -> dict[str, list[str]]:
    """Each label takes the first side of its point that is free. One that finds none is left to the hover."""
    taken = [_Box(*point, _RADIUS, _RADIUS) for point in (*markers, *(point for _, point in labels))]
    taken += [_label_box(*end) for end in ENDS]

    def is_free(box: _Box) -> bool:
        is_inside = abs(box.x - 0.5) + box.width / 2 <= 0.5 + _RADIUS and 0 <= box.y <= 1 + _RADIUS
        return is_inside and not any(map(box.meets, taken))

    placed: dict[str, list[str]] = {"text": [], "textposition": []}
    for text, point in labels:
        # The line through the best trade-offs would cross a label beside one of them, but nothing lies above it.
        sides = reversed(_SIDES) if point in markers else _SIDES
        side = next((side for side in sides if is_free(_label_box(text, point, side))), None)
        taken += [_label_box(text, point, side)] if side else []
        placed["text"].append(literal(text) if side else "")
        placed["textposition"].append(side or "middle right")
    return placed
