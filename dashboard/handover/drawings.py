"""The manuscript's figures, for print. Matplotlib draws them, which needs no browser."""

import io
import threading
import zipfile
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from bmcm_core.evidence.verdicts import Performance
from bmcm_core.formatting import counted, isolated
from bmcm_core.method.measures import MEASURE_NAMES, Measure
from bmcm_core.progress import Progress, silent
from bmcm_core.reporting.grids import estimate
from dashboard.browser.assets import theme_colors
from dashboard.cards.steps import longest_bar
from dashboard.cards.validation import decision_curve
from dashboard.handover.brief import brief_of
from dashboard.handover.document import Picture, PictureName
from dashboard.handover.first_screen import slide
from dashboard.handover.manuscript import manuscript
from dashboard.handover.study import Study
from dashboard.parts.charts import CARD, OPERATOR_COLORS, PRIMARY, WITHOUT_OUTCOME

# The width of the text on A4, between margins of 22 mm.
WIDTH_MM = 166
_WIDTH = WIDTH_MM / 25.4
# What journals ask of a raster figure. The SVG has no such limit.
_DOTS_AN_INCH = 300
# In inches. A taller figure would leave no room for its caption on the page.
_TALLEST = 8.5
_FONT, _LONGEST_NAME = "DejaVu Sans", 32
# More groups do not fit a page at a size that can be read, so they get numbers on a scale.
_MOST_NAMED = 40
# Matplotlib's settings are global, and each download has a thread of its own.
_ONE_AT_A_TIME = threading.Lock()
_SETTINGS: dict[Any, Any] = {
    "font.family": [_FONT, "sans-serif"],
    "font.size": 8,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "bmcm",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


class _Key(list[str]):
    """The names that a figure shows as numbers, and that its caption spells out."""

    def number(self, name: str) -> str:
        self.append(name)
        return str(len(self))

    def label(self, name: str) -> str:
        """The name, or a number if it is too long, lacks glyphs in Matplotlib's font, or runs from right to left."""
        font = font_manager.get_font(font_manager.findfont(_FONT))
        is_drawable = all(each.isprintable() and font.get_char_index(ord(each)) for each in name)
        is_plain = is_drawable and len(name) <= _LONGEST_NAME and isolated(name) == name
        return name if is_plain else f"No. {self.number(name)}"


def drawn(name: PictureName, study: Study, kind: Literal["png", "svg"]) -> tuple[bytes, str]:
    """The image, and a sentence to add to its caption if it shows names as numbers."""
    key, file = _Key(), io.BytesIO()
    with _ONE_AT_A_TIME, matplotlib.rc_context(_SETTINGS):
        _drawing(name, study, key).savefig(file, format=kind, dpi=_DOTS_AN_INCH)
    numbered = "; ".join(f"{number}, {each}" for number, each in enumerate(key, 1))
    return file.getvalue(), f" The numbers stand for: {numbered}." if key else ""


def figures_zip(study: Study, progress: Progress = silent) -> bytes:
    """Each figure as SVG, the fact box as a slide, and their captions."""
    pictures = [block for block in manuscript(study) if isinstance(block, Picture)]
    captions, file = [], io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        if (brief := brief_of(study)).entries:
            archive.writestr("fact-box.svg", slide(brief))
        for place, picture in enumerate(pictures):
            progress(place / len(pictures))
            name = "-".join([*picture.label.lower().split(), f"{picture.name}.svg"])
            image, key = drawn(picture.name, study, "svg")
            archive.writestr(name, image)
            captions.append(f"{name}\n{picture.caption}{key}\n\n")
        archive.writestr("captions.txt", "".join(captions).encode(errors="replace"))
    return file.getvalue()


def _drawing(name: PictureName, study: Study, key: _Key) -> Figure:
    if name == "flow":
        return _flow(study)
    if name == "operators":
        return _operators(study)
    if name == "decision-curve":
        return _decision_curve(study, key)
    assert study.validation is not None
    side = study.evidence.side
    if name == "sites":
        return _forests(study.validation.sites, "Weighted mean", {"youden": side.youden}, study.unit, key)
    rates = {rate: side.metrics[rate] for rate in ("sensitivity", "specificity")}
    return _forests(study.validation.groups, "All", rates, study.unit, key)


def _color(variable: str) -> str:
    return theme_colors("light")[variable.removeprefix("var(").removesuffix(")")]


def _figure(height: float) -> Figure:
    return Figure((_WIDTH, min(height, _TALLEST)), layout="constrained")


class _Box(NamedTuple):
    """A box of the flow diagram. ``lost`` tells who drops out on the way to the boxes ``below``."""

    text: str
    below: tuple["_Box", ...] = ()
    lost: str = ""

    @property
    def leaves(self) -> int:
        return sum(box.leaves for box in self.below) or 1

    @property
    def depth(self) -> int:
        return 1 + max((box.depth for box in self.below), default=0)


def _answered(title: str, side: Performance) -> _Box:
    everyone = side.everyone
    leaves_out = side.table.total < everyone.worst.total
    cells = everyone.decided if leaves_out else side.table
    answers = {"Rule yes": (cells.tp, cells.fp), "Rule no": (cells.fn, cells.tn)}
    if leaves_out and everyone.undecided:
        answers["No answer"] = everyone.undecided_with, everyone.undecided_without
    below = (f"{name}\nn = {a + b:,}\n{a:,} with outcome\n{b:,} without" for name, (a, b) in answers.items())
    unknown = f"Outcome unknown\nn = {side.unknown_outcome:,}" if side.unknown_outcome else ""
    return _Box(f"{title}\nn = {side.patients:,}", tuple(map(_Box, below)), unknown)


def _flow_boxes(study: Study) -> list[_Box]:
    flow = study.flow

    def intake(title: str, size: int, eligible: int, lacking: int, *below: _Box) -> _Box:
        lost = f"Not eligible\nn = {size - eligible:,}" + (f"\n({lacking:,} lack the value)" if lacking else "")
        return _Box(f"{title}\nn = {size:,}", below, lost if size > eligible else "")

    aside = _Box(f"Held out,\nnot tested\nn = {flow.set_aside:,}")
    if flow.tested:
        aside = _answered("Held out", flow.tested)
    first = _answered("Development" if flow.set_aside and not study.is_prespecified else "Included", flow.first)
    if flow.in_second_file is not None:
        second = intake("In the second file", flow.in_second_file, flow.set_aside, flow.lacking[1], aside)
        return [intake("In the first file", flow.in_file, flow.eligible, flow.lacking[0], first), second]
    parts = [first, aside] if flow.set_aside else [first]
    return [intake("In the file", flow.in_file, flow.eligible, flow.lacking[0], *parts)]


def _flow(study: Study) -> Figure:
    """Lengths are in inches, down from the top."""
    roots = _Box("", tuple(_flow_boxes(study)))
    pitch, gap, line = 1.05, 0.06, 0.135
    height = pitch * (roots.depth - 2) + 4 * line + 4 * gap
    figure = Figure((_WIDTH, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(height - gap, -gap))
    axes.set_axis_off()
    size = 8 if roots.leaves < 5 else 7

    def place(boxes: tuple[_Box, ...], left: float, top: float, above: tuple[float, float] | None) -> None:
        for box in boxes:
            span = _WIDTH * box.leaves / roots.leaves
            middle, width = left + span / 2, min(span - gap, 1.7)
            tall = line * len(box.text.splitlines()) + 2 * gap
            axes.add_patch(Rectangle((middle - width / 2, top), width, tall, fill=False, lw=0.7))
            axes.text(middle, top + tall / 2, box.text, ha="center", va="center", size=size)
            if above:
                (x, y), bend = above, top - 0.17
                axes.plot([x, x, middle, middle], [y, bend, bend, top - gap], "k", lw=0.7)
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
        counts = [getattr(slot, f"{operator}_count") for slot in slots]
        expected = [getattr(slot, f"expected_{operator}") for slot in slots]
        hatch = "////" if operator == "or" else ""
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


def _decision_curve(study: Study, key: _Key) -> Figure:
    """Redraws the dashboard's own chart, so that both show the same lines."""
    assert study.validation is not None
    assert study.validation.alternatives is not None
    chart, figure = decision_curve(study.validation.alternatives, study.names), _figure(2.8)
    axes, lines = figure.subplots(), []
    for _, xs, ys, color, width, dashes in chart.lines:
        lines += axes.plot(xs, ys, color=_color(color), lw=0.6 * width, ls=(0, dashes) if dashes else "solid")
    if chart.band:
        axes.axvspan(*chart.band, color=_color(PRIMARY), alpha=0.09, lw=0)
    axes.set(xlim=(chart.across.low, chart.across.high), ylim=(chart.upward.low, chart.upward.high))
    axes.set(xlabel="Threshold probability", ylabel=chart.upward.title)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(lines, [key.label(line.name) for line in chart.lines], loc="outside right upper")
    return figure


def _places(groups: int) -> list[int]:
    """The height of each group, and last that of the overall row, which is set further off from many groups."""
    return [*range(1, groups + 1), groups + 1 + groups // _MOST_NAMED]


def _forest(axes: Axes, groups: list[Measure], overall: Measure) -> None:
    measures, is_dense = [*groups, overall], len(groups) > _MOST_NAMED
    places = _places(len(groups))
    known = {place: each for place, each in zip(places, measures, strict=True) if each.value is not None}
    lows = [each.low or 0 for each in known.values()]
    highs = [each.high or 0 for each in known.values()]
    axes.hlines(list(known), lows, highs, _color(PRIMARY), lw=0.6 if is_dense else 1.2)
    values = [each.value or 0 for each in known.values()]
    axes.plot(values, list(known), "o", color=_color(PRIMARY), ms=2 if is_dense else 4)
    if overall.value is not None:
        axes.plot(overall.value, places[-1], "D", color=_color(PRIMARY), ms=5)
        axes.axvline(overall.value, color=_color(WITHOUT_OUTCOME), ls="dashed", lw=0.8, zorder=0)
    written = slice(-1, None) if is_dense else slice(None)
    figures = axes.secondary_yaxis("right")
    figures.set_yticks(places[written], [str(estimate(each)) for each in measures[written]], size=7)
    for own in (axes, figures):
        own.tick_params(axis="y", length=0)
    figures.spines[:].set_visible(False)
    axes.set(ylim=(places[-1] + 0.6 + len(groups) // _MOST_NAMED, 0.4))


def _forests(groups: Mapping[str, Performance], last: str, overall: dict[str, Measure], unit: str, key: _Key) -> Figure:
    """A forest plot for each of the ``overall`` measures, which stand in a final row that is labelled ``last``."""
    figure = _figure(0.6 + 0.22 * (len(groups) + 1))
    panels = figure.subplots(1, len(overall), sharey=True, squeeze=False)[0]
    for axes, (name, whole) in zip(panels, overall.items(), strict=True):
        _forest(axes, [side.metrics[name] for side in groups.values()], whole)
        axes.set_xlabel(MEASURE_NAMES[name])
        if whole.is_rate:
            axes.set(xlim=(-0.03, 1.03), xticks=(0, 0.5, 1), xticklabels=("0%", "50%", "100%"))
        else:
            axes.axvline(0, color="k", lw=0.5)
    if len(groups) > _MOST_NAMED:
        labels = [key.number(name) for name in groups]
    else:
        labels = [f"{key.label(name)} ({counted(side.table.total, unit)})" for name, side in groups.items()]
    step = 1 + (len(groups) - 1) // _MOST_NAMED
    *places, of_the_whole = _places(len(groups))
    panels[0].set_yticks([*places[::step], of_the_whole], [*labels[::step], last], size=7)
    return figure
