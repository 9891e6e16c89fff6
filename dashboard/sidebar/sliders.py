"""A cutoff's box, and its slider over a histogram."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.data.profile import Profile
from bmcm_core.data.scales import Scale
from bmcm_core.errors import InputError
from bmcm_core.formatting import plain
from bmcm_core.question.conditions import Condition, Threshold
from bmcm_core.question.readings import code_of
from bmcm_core.question.scenario import Scenario
from dashboard.cards.deferred import LIVE_ROWS, deferred
from dashboard.parts.markup import Child, tag
from dashboard.parts.silhouettes import stacked
from dashboard.parts.widgets import button, number_box, select, slider, stepped_slider, text_box
from dashboard.parts.wording import shortened
from dashboard.state import cache, options
from dashboard.state.session import Session

# About as many as fit under a slider in the sidebar.
_LETTERS_ACROSS = 38


class Thumb(NamedTuple):
    """A cutoff, with the target of its controls and their name for a screen reader."""

    target: str
    leaf: Threshold
    spoken: str


def _marks(leaf: Threshold, profile: Profile) -> dict[float, str]:
    """The cutoffs that have a name: ordered levels, and labelled codes that have an order."""
    if leaf.axis.marks or profile.kind != "number":
        return dict(leaf.axis.marks)
    coded = {code: str(level) for level in profile.levels if (code := code_of(level).number) is not None}
    return coded and dict(sorted(({leaf.cutoff: leaf.cutoff_text} | coded).items()))


def cutoff_box(thumb: Thumb, profile: Profile) -> Markup:
    target, leaf, name = thumb.target, thumb.leaf, f"{thumb.spoken} exact cutoff"
    if marks := _marks(leaf, profile):
        return select(name, marks.items(), leaf.cutoff, "set_cutoff", target, class_="cutoff")
    if leaf.axis.is_dates:
        return text_box(name, leaf.cutoff_text, "set_day", target, placeholder="2021-07-01", class_="day")
    return number_box(name, leaf.cutoff, "set_cutoff", target)


def track(
    session: Session, thumbs: Sequence[Thumb], profile: Profile, times: int, among: Condition | None = None
) -> Child:
    """One thumb, or the two of a grey zone, over the histogram of all patients or of those ``among``."""
    if (scale := profile.scale) is None:
        return None
    leaf = thumbs[0].leaf
    ticks = _ticks(leaf, scale, _marks(leaf, profile))
    histogram = partial(_histogram, session.dataset, session.scenario.with_variables(()), leaf.column, times, among)
    # Two sliders lie on each other, and each takes the pointer on its own side of the middle between their thumbs.
    rising = sorted(thumbs, key=lambda thumb: thumb.leaf.cutoff)
    sides = dict(zip(rising, ("lower", "upper"), strict=True)) if len(thumbs) == 2 else {}
    ends = ";".join(f"--{side}:{_share(scale, thumb.leaf.cutoff):.4f}" for thumb, side in sides.items())
    return tag(
        "div.track.uneven" if len(ticks) > 2 else "div.track",
        deferred(session, "histogram", histogram, session.moves_outcome and len(session.dataset.frame) > LIVE_ROWS),
        (_slider(session, thumb, scale, sides.get(thumb)) for thumb in thumbs),
        tag("div.ticks", (tag("span", text, style=f"--at:{place / scale.steps:.3f}") for place, text in ticks.items())),
        _baseline_marks(session, thumbs, scale),
        style=ends or None,
    )


def _share(scale: Scale, cutoff: float) -> float:
    return float(scale.places(cutoff)) / scale.steps


def _slider(session: Session, thumb: Thumb, scale: Scale, side: str | None) -> Child:
    target, leaf, name = thumb.target, thumb.leaf, f"{thumb.spoken} cutoff"
    more = {"aria_valuetext": session.names(leaf), "class_": side}
    if scale.stops:
        control = stepped_slider(name, leaf.cutoff, scale.stops, "set_cutoff", target, **more)
    else:
        control = slider(name, leaf.cutoff, (scale.low, scale.high, scale.step), "set_cutoff", target, **more)
    return [tag("div.shade.above" if leaf.passes_above else "div.shade.below"), control]


def _baseline_marks(session: Session, thumbs: Sequence[Thumb], scale: Scale) -> Iterator[Markup]:
    """One for each of the baseline's cutoffs that no thumb is on."""
    taken = {thumb.leaf.cutoff for thumb in thumbs}
    for target, leaf, spoken in thumbs:
        if (cutoff := options.baseline_cutoff(session, target)) is not None and cutoff not in taken:
            taken.add(cutoff)
            text = leaf.text_of(cutoff)
            name = f"Back to the baseline’s {spoken} cutoff, {text}"
            placed = {"aria_label": name, "title": name, "style": f"--at:{_share(scale, cutoff):.4f}"}
            yield button(f"↺ {shortened(text, 10)}", "set_cutoff", target, plain(cutoff), "baseline", **placed)


def _ticks(leaf: Threshold, scale: Scale, marks: dict[float, str]) -> dict[int, str]:
    """By their place on the slider. Dates, and levels whose names would collide, are marked at the ends alone."""
    if not marks:
        ticks = scale.ticks(3) if scale.stops and not leaf.axis.is_dates else {0: scale.low, scale.steps: scale.high}
        return {place: leaf.text_of(value) for place, value in ticks.items()}
    named = {int(scale.places(at)): name for at, name in marks.items() if at % 1 == 0 and scale.low <= at <= scale.high}
    if (1 + max(map(len, named.values()), default=0)) * len(named) <= _LETTERS_ACROSS:
        return named
    return {place: shortened(named[place], 12) for place in (min(named), max(named))}


@cache.cached(64, uses=())
def _histogram(dataset: Dataset, question: Scenario, column: str, times: int, among: Condition | None) -> Child:
    try:
        return stacked(cache.histogram(dataset, question, column, among), times)
    except InputError:
        return None  # The page says what is wrong with the column.
