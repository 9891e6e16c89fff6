"""The manuscript's figures, for print. Matplotlib draws them, which needs no browser."""

import html
import io
import threading
import warnings
import zipfile
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Literal, NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from bmcm_core.evidence.sides import Side
from bmcm_core.formatting import THEN_RIGHTWARDS, UNDEFINED, counted, isolated
from bmcm_core.method.measures import Measure
from dashboard.browser.assets import light_colors
from dashboard.cards.operator_bars import longest_bar
from dashboard.cards.summary import FATES, people_of
from dashboard.cards.validation.alternatives import decision_curve
from dashboard.handover.document import Picture, PictureName
from dashboard.handover.manuscript import manuscript
from dashboard.handover.study import Study
from dashboard.handover.tables import estimate
from dashboard.parts.figures import CARD, OPERATOR_COLORS, PRIMARY, TEXT, WITH_OUTCOME, WITHOUT_OUTCOME
from dashboard.parts.wording import shortened

# The width of the text on A4, between margins of 22 mm.
WIDTH_MM = 166
_WIDTH = WIDTH_MM / 25.4
# What journals ask of a raster figure. The SVG has no such limit.
_DOTS_AN_INCH = 300
# Inches that leave room for a caption on the page.
_TALLEST = 8.5
# For Japanese, Chinese and Korean names, which Matplotlib's own font lacks: on Windows, macOS and Linux.
_FALLBACKS = ("Yu Gothic", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS", "Hiragino Sans", "Noto Sans CJK JP")
_DASHES = {"dash": (4, 2), "longdash": (8, 2), "dashdot": (4, 2, 1, 2), "longdashdot": (8, 2, 1, 2), "dot": (1, 2)}
# Matplotlib's settings are global, and each download has a thread of its own.
_ONE_AT_A_TIME = threading.Lock()


@cache
def _settings() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed), "sans-serif"],
        "font.size": 8,
        "text.parse_math": False,
        "text.usetex": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "bmcm",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
    }


def drawn(name: PictureName, study: Study, kind: Literal["png", "svg"]) -> bytes:
    with _ONE_AT_A_TIME, matplotlib.rc_context(_settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        _DRAWINGS[name](study).savefig(file := io.BytesIO(), format=kind, dpi=_DOTS_AN_INCH)
    return file.getvalue()


def figures_zip(study: Study) -> bytes:
    """Each figure as SVG, and their captions."""
    pictures = [block for block in manuscript(study) if isinstance(block, Picture)]
    names = ["-".join([*(each.label or "summary").lower().split(), f"{each.name}.svg"]) for each in pictures]
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, picture in zip(names, pictures, strict=True):
            archive.writestr(name, drawn(picture.name, study, "svg"))
        captions = "".join(f"{name}\n{each.caption}\n\n" for name, each in zip(names, pictures, strict=True))
        archive.writestr("captions.txt", captions.encode(errors="replace"))
    return file.getvalue()


def _color(variable: str) -> str:
    return light_colors()[variable.removeprefix("var(").removesuffix(")")]


def _label(text: str) -> str:
    """A user's text, on one line of bounded length."""
    return isolated(shortened("".join(letter if letter.isprintable() else " " for letter in text), 32), THEN_RIGHTWARDS)


def _figure(height: float) -> Figure:
    return Figure((_WIDTH, min(height, _TALLEST)), layout="constrained")


def _thousand(study: Study) -> Figure:
    side, across, start = study.decision.evidence.side, 50, 0
    people, figure = people_of(side.table, side.sampling).people, _figure(1.9)
    axes = figure.subplots()
    for cell, fate in FATES.items():
        places = range(start, start := start + getattr(people, cell))
        color = _color(WITH_OUTCOME if cell in ("tp", "fn") else WITHOUT_OUTCOME if cell == "tn" else TEXT)
        style = {"mec": color, "mfc": color if cell in ("tp", "fp") else "white", "ms": 4.2, "mew": 0.8}
        x, y = [place % across for place in places], [-(place // across) for place in places]
        axes.plot(x, y, "o", label=f"{len(places):,} {fate}", **style)  # type: ignore[arg-type]
    axes.set(xlim=(-1, across), ylim=(-people.total / across, 1), aspect="equal")
    axes.set_axis_off()
    figure.legend(loc="outside right center", labelspacing=1, handletextpad=0.2)
    return figure


class _Box(NamedTuple):
    """``lost`` stands beside the line down to the boxes ``below``."""

    text: str
    below: tuple["_Box", ...] = ()
    lost: str = ""

    @property
    def leaves(self) -> int:
        return sum(box.leaves for box in self.below) or 1

    @property
    def depth(self) -> int:
        return 1 + max((box.depth for box in self.below), default=0)


def _answered(title: str, side: Side) -> _Box:
    cells, everyone = side.everyone.decided, side.everyone
    answers = {"Rule positive": (cells.tp, cells.fp), "Rule negative": (cells.fn, cells.tn)}
    if everyone.undecided:
        answers["No answer"] = everyone.undecided_with, everyone.undecided_without
    below = (f"{name}\nn = {a + b:,}\n{a:,} with outcome\n{b:,} without" for name, (a, b) in answers.items())
    unknown = f"Outcome unknown\nn = {side.unknown_outcome:,}" * (side.unknown_outcome > 0)
    return _Box(f"{title}\nn = {side.patients:,}", tuple(map(_Box, below)), unknown)


def _flow_boxes(study: Study) -> list[_Box]:
    flow = study.flow

    def intake(title: str, size: int, eligible: int, lacking: int, *below: _Box) -> _Box:
        lost = f"Not eligible\nn = {size - eligible:,}" + (f"\n({lacking:,} lack the value)" if lacking else "")
        return _Box(f"{title}\nn = {size:,}", below, lost if size > eligible else "")

    aside = (
        _answered("Held out", flow.tested) if flow.tested else _Box(f"Held out,\nnot tested\nn = {flow.set_aside:,}")
    )
    is_split = flow.set_aside > 0
    first = _answered("Development" if is_split and not study.is_prespecified else "Included", flow.first)
    if flow.in_second_file is not None:
        second = intake("In the second file", flow.in_second_file, flow.set_aside, flow.lacking[1], aside)
        return [intake("In the first file", flow.in_file, flow.eligible, flow.lacking[0], first), second]
    return [intake("In the file", flow.in_file, flow.eligible, flow.lacking[0], first, *[aside] * is_split)]


def _flow(study: Study) -> Figure:
    """Lengths are in inches, down from the top."""
    roots, pitch, gap, line = _Box("", tuple(_flow_boxes(study))), 1.05, 0.06, 0.135
    height = pitch * (roots.depth - 2) + 4 * line + 4 * gap
    figure = Figure((_WIDTH, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(height - gap, -gap))
    axes.set_axis_off()
    size = 8 if roots.leaves < 5 else 7

    def place(boxes: tuple[_Box, ...], left: float, top: float, above: tuple[float, float] | None) -> None:
        for box in boxes:
            span = _WIDTH * box.leaves / roots.leaves
            middle, width, tall = left + span / 2, min(span - gap, 1.7), line * (box.text.count("\n") + 1) + 2 * gap
            axes.add_patch(Rectangle((middle - width / 2, top), width, tall, fill=False, lw=0.7))
            axes.text(middle, top + tall / 2, box.text, ha="center", va="center", size=size)
            if above:
                axes.plot(
                    [above[0], above[0], middle, middle], [above[1], top - 0.17, top - 0.17, top - gap], "k", lw=0.7
                )
                axes.plot(middle, top - 0.04, "kv", ms=4)
            if box.lost:
                y = (top + tall + top + pitch - 0.17) / 2
                axes.plot([middle, middle + 0.25], [y, y], "k", lw=0.7)
                axes.text(middle + 0.29, y, box.lost, va="center", size=7, bbox={"fc": "white", "lw": 0.5, "pad": 2.5})
            place(box.below, left, top + pitch, (middle, top + tall))
            left += span

    place(roots.below, 0, 0, None)
    return figure


def _operators(study: Study) -> Figure:
    slots = study.findings.slots
    figure = _figure(0.7 + 0.5 * len(slots))
    axes, longest = figure.subplots(), longest_bar(slots)
    for shift, (operator, color) in zip((-0.2, 0.2), OPERATOR_COLORS.items(), strict=True):
        places = [place + shift for place in range(len(slots))]
        counts, expected = (
            [getattr(slot, name) for slot in slots] for name in (f"{operator}_count", f"expected_{operator}")
        )
        hatch = "////" * (operator == "or")
        axes.barh(places, counts, 0.36, color=_color(color), ec="white", lw=0, hatch=hatch, label=operator.upper())
        axes.plot(expected, places, "D", mfc=_color(CARD), mec="k", ms=4.5, mew=0.8)
        for place, count in zip(places, counts, strict=True):
            axes.text(1.14 * longest, place, f"{count:,}", ha="right", va="center")
    for place, slot in enumerate(slots):
        axes.vlines((slot.and_count + slot.or_count) / 2, place - 0.44, place + 0.44, "k", lw=1)
    axes.set_yticks(range(len(slots)), [f"Slot {place + 1}" for place in range(len(slots))])
    axes.set(xlim=(0, 1.15 * longest), ylim=(len(slots) - 0.5, -0.5), xlabel="Pairs that reproduced the outcome")
    figure.legend(loc="outside right upper")
    return figure


def _decision_curve(study: Study) -> Figure:
    """From the dashboard's own chart, so that both show the same lines."""
    assert study.validation is not None
    assert study.validation.alternatives is not None
    chart, figure = decision_curve(study.validation.alternatives, study.names), _figure(2.8)
    axes, layout = figure.subplots(), chart["layout"]
    lines = []
    for trace in chart["data"]:
        line = trace["line"]
        style = (0, _DASHES[line["dash"]]) if "dash" in line else "solid"
        lines += axes.plot(trace["x"], trace["y"], color=_color(line["color"]), lw=0.6 * line["width"], ls=style)
    for band in layout["shapes"]:
        axes.axvspan(band["x0"], band["x1"], color=_color(PRIMARY), alpha=band["opacity"], lw=0)
    axes.set(xlim=layout["xaxis"]["range"], ylim=layout["yaxis"]["range"])
    axes.set(xlabel="Threshold probability", ylabel=layout["yaxis"]["title"]["text"])
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(lines, [_label(html.unescape(trace["name"])) for trace in chart["data"]], loc="outside right upper")
    return figure


def _forest(axes: Axes, title: str, groups: list[Measure], overall: Measure, size: float) -> None:
    for place, each in enumerate([*groups, overall]):
        if each.value is not None:
            axes.hlines(place, each.low or 0, each.high or 0, _color(PRIMARY), lw=1.2)
            axes.plot(each.value, place, "D" if each is overall else "o", color=_color(PRIMARY), ms=size / 2)
    if overall.value is not None:
        axes.axvline(overall.value, color=_color(WITHOUT_OUTCOME), ls="dashed", lw=0.8, zorder=0)
    figures = axes.secondary_yaxis("right")
    texts = [UNDEFINED if each.value is None else estimate(each) for each in [*groups, overall]]
    figures.set_yticks(range(len(texts)), texts, size=size - 1)
    for own in (axes, figures):
        own.tick_params(axis="y", length=0)
    figures.spines[:].set_visible(False)
    axes.set(xlabel=title, ylim=(len(groups) + 0.6, -0.6))


def _forests(groups: Mapping[str, Side], last: str, unit: str, overall: dict[str, tuple[str, Measure]]) -> Figure:
    """A panel for each measure. Many groups get smaller type, so that the figure fits a page."""
    figure, size = _figure(0.6 + 0.22 * (len(groups) + 1)), min(8, 400 / len(groups))
    panels = figure.subplots(1, len(overall), sharey=True, squeeze=False)[0]
    for axes, (name, (title, whole)) in zip(panels, overall.items(), strict=True):
        _forest(axes, title, [side.metrics[name] for side in groups.values()], whole, size)
        if whole.is_rate:
            axes.set(xlim=(-0.03, 1.03), xticks=(0, 0.5, 1), xticklabels=("0%", "50%", "100%"))
        else:
            axes.axvline(0, color="k", lw=0.5)
    labels = [f"{_label(name)} ({counted(side.table.total, unit)})" for name, side in groups.items()]
    panels[0].set_yticks(range(len(labels) + 1), [*labels, last], size=size - 1)
    return figure


def _sites(study: Study) -> Figure:
    validation = study.validation
    assert validation is not None
    return _forests(validation.sites, "Weighted mean", study.unit, {"youden": ("Youden’s J", validation.judged.youden)})


def _subgroups(study: Study) -> Figure:
    validation = study.validation
    assert validation is not None
    overall = {name: (name.capitalize(), validation.judged.metrics[name]) for name in ("sensitivity", "specificity")}
    return _forests(validation.groups, "All", study.unit, overall)


_DRAWINGS: dict[PictureName, Callable[[Study], Figure]] = {
    "thousand": _thousand,
    "flow": _flow,
    "operators": _operators,
    "decision-curve": _decision_curve,
    "sites": _sites,
    "subgroups": _subgroups,
}
