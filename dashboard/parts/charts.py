"""Line charts as plain SVG, which is quick enough to follow a drag; and figures for Plotly, as plain dicts.

Colours are the theme's CSS variables, which the browser fills in.
"""

import html
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from markupsafe import Markup

from bmcm_core.formatting import isolated
from bmcm_core.question.conditions import Operator
from dashboard.parts.markup import Child, tag

Figure = dict[str, Any]

TEXT = "var(--st-text-color)"
CARD = "var(--st-secondary-background-color)"
GRID = "var(--st-border-color)"
PRIMARY = "var(--st-primary-color)"
WITH_OUTCOME = "var(--st-violet-color)"
WITHOUT_OUTCOME = "var(--st-gray-color)"
OPERATOR_COLORS: dict[Operator, str] = {"and": "var(--st-blue-color)", "or": "var(--st-orange-color)"}
# More labels on an axis would collide on a phone.
_MOST_TICKS = 7


def literal(text: str) -> str:
    """Escapes a user's text, because Plotly would render tags such as <b> and <a>, and fill in %{…}."""
    return html.escape(isolated(text), quote=False).replace("%{", "%&#123;")


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    label = {"text": literal(title), "standoff": 8, "font": {"size": 13}}
    return {"title": label, "gridcolor": GRID, "zeroline": False, "fixedrange": True, **more}


def figure(name: str, title: str, traces: list[dict[str, Any]], **layout: Any) -> Figure:
    """``name`` and ``title`` are the file name and the heading of the image that a user saves."""
    return {
        "data": traces,
        "layout": {
            "height": 370,
            "meta": {"name": f"bmcm-{name}", "title": literal(title)},
            "font": {"family": "var(--st-font)", "color": TEXT, "size": 13},
            "paper_bgcolor": "rgba(0,0,0,0)",
            "plot_bgcolor": "rgba(0,0,0,0)",
            "margin": {"l": 56, "r": 12, "t": 6, "b": 44},
            "dragmode": False,
            "hoverlabel": {"bgcolor": CARD, "bordercolor": GRID, "font": {"color": TEXT}},
            **layout,
        },
    }


class Line(NamedTuple):
    """``dashes`` are the lengths of its strokes and gaps. The line has a gap where a value is NaN."""

    name: str
    xs: Sequence[float]
    ys: Sequence[float]
    color: str
    width: float
    dashes: tuple[int, ...] = ()

    def as_trace(self) -> dict[str, Any]:
        dash = ",".join(f"{2 * length}px" for length in self.dashes) or "solid"
        style = {"color": self.color, "width": self.width, "dash": dash}
        return {"name": literal(self.name), "mode": "lines", "x": list(self.xs), "y": list(self.ys), "line": style}


class ChartAxis(NamedTuple):
    title: str
    low: float
    high: float
    ticks: dict[float, str]

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


class LineChart(NamedTuple):
    """``band`` is a shaded range of the horizontal axis."""

    title: str
    lines: list[Line]
    across: ChartAxis
    upward: ChartAxis
    band: tuple[float, float] | None = None

    def as_figure(self, name: str) -> Figure:
        across, upward = (
            axis(title, range=[low, high], tickvals=list(ticks), ticktext=list(map(literal, ticks.values())))
            for title, low, high, ticks in (self.across, self.upward)
        )
        return figure(name, self.title, [line.as_trace() for line in self.lines], xaxis=across, yaxis=upward)


def round_ticks(low: float, high: float) -> list[float]:
    unit = 10 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(unit * digit for digit in (1, 2, 5, 10) if (high - low) / (unit * digit) <= _MOST_TICKS)
    return [float(f"{place * step:.12g}") for place in range(math.ceil(low / step), math.floor(high / step) + 1)]


def line_chart(chart: LineChart, *overlays: Child) -> Markup:
    """Labels are placed in percent, so that they keep their size on a phone. ``overlays`` lie on the plot."""
    across, upward = chart.across, chart.upward

    def stroke(line: Line) -> str:
        dashes = " ".join(str(2 * length) for length in line.dashes) or "none"
        return f"stroke:{line.color};stroke-width:{line.width};stroke-dasharray:{dashes}"

    def path(line: Line) -> str:
        steps, pen = [], "M"
        for x, y in zip(line.xs, line.ys, strict=True):
            if not math.isnan(y):
                steps.append(f"{pen}{1000 * across.share(x):.0f} {1000 * min(1 - upward.share(y), 10):.0f}")
            pen = "M" if math.isnan(y) else "L"
        return "".join(steps)

    start, end = (round(1000 * across.share(x)) for x in chart.band or (across.low, across.low))
    curves = (tag("path", d=path(line), style=stroke(line)) for line in chart.lines)
    band = tag("rect", x=start, width=end - start, height=1000)
    plot = tag("svg", band, curves, viewBox="0 0 1000 1000", preserveAspectRatio="none")
    labels = [tag("text", text, x=f"{across.share(x):.1%}", y="100%", dy=16) for x, text in across.ticks.items()]
    labels += [tag("text.y", text, x=-6, y=f"{1 - upward.share(y):.1%}", dy=4) for y, text in upward.ticks.items()]
    keys = (tag("span", tag("svg", tag("path", d="M0 5h26", style=stroke(line))), line.name) for line in chart.lines)
    return tag(
        "div.line-chart",
        tag("div.legend", keys),
        upward.title and tag("small", upward.title),
        tag("div.plot", tag("svg", plot, labels, role="img", aria_label=chart.title), overlays),
        tag("small.across", across.title),
    )
