"""The controls of one condition: its comparison, its cutoff over a histogram, its levels, or its several cutoffs."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.data.profiles import Profile
from bmcm_core.data.scales import Scale
from bmcm_core.errors import InputError
from bmcm_core.formatting import plain
from bmcm_core.question.conditions import (
    MOST_BANDS,
    SYMBOLS,
    Bands,
    Condition,
    Flag,
    GreyZone,
    Group,
    Has,
    Leaf,
    Levels,
    Threshold,
    Within,
    columns_of,
    recipe_of,
)
from bmcm_core.question.evaluation import LevelSplit
from bmcm_core.question.levels import code_of
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import Selection
from bmcm_core.question.vocabulary import folded
from bmcm_core.reporting.analysis import summed_up
from dashboard.cards.deferred import LIVE_ROWS, deferred, kept_if
from dashboard.parts.layout import note
from dashboard.parts.markup import (
    Child,
    between,
    button,
    join,
    menu,
    number_box,
    option_list,
    select,
    slider,
    stepped_slider,
    tag,
    text_box,
)
from dashboard.parts.pictures import stacked
from dashboard.parts.wording import Names, shortened
from dashboard.state import cache, options
from dashboard.state.session import Session

# About as many as fit under a slider in the sidebar.
_LETTERS_ACROSS = 38


class Thumb(NamedTuple):
    """A cutoff, with the target of its controls and their name for a screen reader."""

    target: str
    leaf: Threshold
    spoken: str


def _named_cutoffs(leaf: Threshold, profile: Profile) -> dict[float, str]:
    """The cutoffs that have a name: ordered levels, and labelled codes that have an order."""
    if leaf.axis.marks or profile.kind != "number":
        return dict(leaf.axis.marks)
    coded = {code: str(level) for level in profile.levels if (code := code_of(level).number) is not None}
    return coded and dict(sorted(({leaf.cutoff: leaf.cutoff_text} | coded).items()))


def _cutoff_box(thumb: Thumb, profile: Profile) -> Markup:
    target, leaf, name = thumb.target, thumb.leaf, f"{thumb.spoken} exact cutoff"
    if marks := _named_cutoffs(leaf, profile):
        return select(name, marks.items(), leaf.cutoff, "set_cutoff", target, class_="cutoff")
    if leaf.axis.is_dates:
        return text_box(name, leaf.cutoff_text, "set_day", target, placeholder="2021-07-01", class_="day")
    return number_box(name, leaf.cutoff, "set_cutoff", target)


def _track(session: Session, thumbs: Sequence[Thumb], times: int, among: Condition | None = None) -> Child:
    """One thumb, or the two of a grey zone, over the histogram of all patients or of those ``among``."""
    leaf = thumbs[0].leaf
    profile = cache.visible_profile(session, leaf.column)
    if (scale := profile.scale) is None:
        return None
    ticks = _ticks(leaf, scale, _named_cutoffs(leaf, profile))
    histogram = partial(_histogram, session.dataset, session.scenario.with_variables(()), leaf.column, times, among)
    # Two sliders lie on each other, and each takes the pointer on its own side of the middle between their thumbs.
    rising = sorted(thumbs, key=lambda thumb: thumb.leaf.cutoff)
    sides = dict(zip(rising, ("lower", "upper"), strict=True)) if len(thumbs) == 2 else {}
    ends = ";".join(f"--{side}:{_share(scale, thumb.leaf.cutoff):.4f}" for thumb, side in sides.items())

    def sliders() -> Child:
        labels = (tag("span", text, style=f"--at:{place / scale.steps:.3f}") for place, text in ticks.items())
        return [(_slider(session, thumb, scale, sides.get(thumb)) for thumb in thumbs), tag("div.ticks", labels)]

    return tag(
        "div.track.uneven" if len(ticks) > 2 else "div.track",
        deferred(session, "histogram", histogram, session.moves_outcome and len(session.dataset.frame) > LIVE_ROWS),
        kept_if(_is_still(session, thumbs[0].target), "sliders", sliders),
        _baseline_marks(session, thumbs, scale),
        style=ends or None,
    )


def _is_still(session: Session, target: str) -> bool:
    return session.is_drag_of_another(target.partition("/")[0])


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
    """A button on the track for each of the baseline's cutoffs that no thumb is on."""
    taken = {thumb.leaf.cutoff for thumb in thumbs}
    for target, leaf, spoken in thumbs:
        if (cutoff := options.baseline_cutoff(session, target)) is not None and cutoff not in taken:
            taken.add(cutoff)
            text = leaf.text_of(cutoff)
            name = f"Back to the baseline’s {spoken} cutoff, {text}"
            placed = {"aria_label": name, "title": name, "style": f"--at:{_share(scale, cutoff):.4f}"}
            yield button(f"↺ {shortened(text, 10)}", "set_cutoff", target, plain(cutoff), "baseline", **placed)


def _ticks(leaf: Threshold, scale: Scale, marks: dict[float, str]) -> dict[int, str]:
    """The labels under a slider, by their place. Dates, and levels whose names would collide, get only the ends."""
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


def _level_split(session: Session, leaf: Leaf, is_filter: bool) -> LevelSplit | None:
    """The levels among the counted patients; or in the whole table, for a filter or if the scenario fails."""
    if not is_filter:
        with suppress(InputError):
            return cache.level_split(session.dataset, session.scenario, leaf)
    with suppress(InputError):
        return cache.split_beside(session.dataset, Selection(), session.scenario.count, leaf, ())
    return None


def _level_sides(session: Session, target: str, leaf: Leaf, is_filter: bool) -> Child:
    """The levels that pass and fail, as chips. A click moves one to the other side, and its × makes it missing."""
    split = _level_split(session, leaf, is_filter)
    if split is None or split.is_plain:
        return None
    names, column = session.names, split.condition.column

    def chip(level: str, patients: int, side: str, is_own: bool) -> Markup:
        word = names.level(column, level)
        text = [word, " ", tag("small", f"{patients:,}")]
        can_move = is_own and isinstance(leaf, Levels)
        # The only level on its side cannot go, or the condition would say the same of everyone.
        can_go = is_own and side != "unknown" and len(split.sides[side]) > 1
        name = f"Treat {word} as missing"
        return tag(
            "span.level-chip",
            button(text, "toggle_level", target, level, title="Move to the other side")
            if can_move
            else tag("span", text),
            can_go and button("×", "make_level_missing", column, level, aria_label=name, title=name),
        )

    rows = (
        tag(
            "div",
            tag("span.side-name", f"{side}: "),
            tag("div.levels", (chip(level, n, side, level in levels) for level, n in summed_up(levels).items())),
            data_side=side,
        )
        for side, levels in split.sides.items()
        if levels
    )
    return tag("div.level-sides", rows)


def condition_controls(
    session: Session, key: str, condition: Condition, before: Child = None, after: Child = None, times: int = 1
) -> Markup:
    """``before`` and ``after`` share the first line. ``times`` enlarges the histogram's patients with the outcome."""
    if not isinstance(condition, Group):
        return _leaf_controls(session, f"{key}/0", condition, times, before, after)
    tools = key in session.keys and [_joiner(key, condition), button("Dissolve", "dissolve_group", key, kind="quiet")]
    head = tag("div.line", before, tools or tag("span.name", "Group"), after)
    return tag("div", head, _members(session, key, condition, itertools.count(), times))


def _members(session: Session, key: str, group: Group, places: Iterator[int], times: int) -> Markup:
    def controls(leaf: Leaf) -> Markup:
        target, name = f"{key}/{next(places)}", f"Remove {session.names.subject(leaf)} from the group"
        remove = button(
            "×", "remove_member", target, leaf.column, "icon", aria_label=name, title="Remove from the group"
        )
        return _leaf_controls(session, target, leaf, times, after=remove)

    members = [
        _members(session, key, member, places, times) if isinstance(member, Group) else controls(member)
        for member in group.members
    ]
    if isinstance(group.operator, int):
        is_named_above = key in session.keys and group in session.scenario.variables
        joiner = not is_named_above and tag("div.joiner", f"At least {group.operator} of")
        return tag("div.members.hint", joiner, members)
    return tag(f"div.members.{group.operator}", between(tag("div.joiner", group.operator.upper()), members))


def _joiner(key: str, group: Group) -> Markup:
    size = len(group.members)
    counts = [
        (needed, f"At least {needed} of {size}")
        for needed in range(1, size + 1)
        if 1 < needed < size or needed == group.operator
    ]
    options = [("or", "Any of these (OR)"), *counts, ("and", "All of these (AND)")]
    return tag("span.grow", select("How the group is joined", options, group.operator, "set_joiner", key))


def _leaf_controls(
    session: Session, target: str, leaf: Leaf, times: int = 1, before: Child = None, after: Child = None
) -> Markup:
    names, recipe = session.names, recipe_of(leaf.column)
    # A filter must offer the values that it shuts out, and so gets no histogram, which would show their outcomes.
    is_filter = target.partition("/")[0] in session.scenario.filters
    selection = Selection() if is_filter else cache.visible_selection(session)
    sides = _level_sides(session, target, leaf, is_filter)
    if isinstance(leaf, Flag) and isinstance(recipe, Within):
        return join(_within_controls(names, target, leaf, recipe, before, after), sides)
    column = recipe.column if isinstance(leaf, Flag) and isinstance(recipe, Has) else leaf.column
    profile, spoken = cache.profile(session.dataset, selection, column), names.spoken(column)
    yes, no = names.sides(leaf.column) if isinstance(leaf, Flag) else ("", "not")
    words = [("is", f"is {yes}".strip()), ("not", f"is {no}")]
    below: Child = None
    if isinstance(leaf, Threshold):
        thumb, options = Thumb(target, leaf, spoken), [*SYMBOLS.items(), *(words if profile.levels else [])]
        comparison = select(f"{spoken} comparison", options, leaf.comparison, "set_comparison", target)
        setting = [comparison, _cutoff_box(thumb, profile)]
        below = not is_filter and _track(session, [thumb], times)
    else:
        if isinstance(leaf, Flag) and isinstance(recipe, Has):
            words = [("is", names.includes(recipe, False)), ("not", names.includes(recipe, True))]
            below = _answers(target, recipe.answer, profile)
        elif profile.scale and len(profile.levels) not in (1, 2) and profile.kind != "date":
            words += SYMBOLS.items()
        setting = [select(f"{spoken} direction", words, "not" if leaf.negated else "is", "set_comparison", target)]
    line = partial(tag, "div.line", before, _column_name(names, column), setting, after)
    return tag("div.control", kept_if(_is_still(session, target), "line", line), below, sides)


def _column_name(names: Names, column: str) -> Markup:
    label = names.label(column)
    title = ", ".join(filter(None, label))
    return tag("span.name", label.name, label.unit and tag("small", f" {label.unit}"), title=title)


def _within_controls(names: Names, target: str, leaf: Flag, within: Within, before: Child, after: Child) -> Markup:
    event, time = names(within.event), names.column(within.time)
    words = [("is", "within"), ("not", "not within")]
    return tag(
        "div.control",
        tag("div.line", before, tag("span.name", event), after),
        tag(
            "div.line",
            select(f"{event} direction", words, "not" if leaf.negated else "is", "set_comparison", target),
            number_box(f"{event} within what time", within.horizon, "set_horizon", target),
            tag("span.grow", names.time_unit(within) or f"of {time}", title=time),
        ),
    )


def _answers(target: str, chosen: str, profile: Profile) -> Markup:
    offered = {folded(answer): answer for answer in (*profile.answers, chosen)}.values()
    buttons = (
        button(answer, "set_answer", target, answer, "level", aria_pressed=str(answer == chosen).lower())
        for answer in offered
    )
    return tag("div.levels", buttons)


@cache.cached(4)
def starting_options(
    dataset: Dataset, selection: Selection, with_codes: bool = False, without: tuple[str, ...] = ()
) -> Markup:
    """A menu's options: a first condition for each column. Cached, because a file may have thousands."""
    names, starts = Names(dataset), []
    for column, profile in cache.profiles(dataset, selection).items():
        if column not in without:
            codes = profile.level_conditions if with_codes and profile.kind == "number" else []
            starts += list(dict.fromkeys([*profile.starting_conditions, *codes]))
    return option_list(
        (leaf, names(leaf) if isinstance(leaf, Levels) else names.column(leaf.column)) for leaf in starts
    )


def variable_controls(
    session: Session, key: str, variable: Condition, before: Child, after: Child, times: int
) -> Child:
    names = session.names
    one_cutoff = button("One cutoff", "use_one_cutoff", key, kind="quiet")
    if (zone := GreyZone.of(variable)) and not isinstance(zone.decider, Group):
        head = tag("div.line", before, _column_name(names, zone.sure.column), one_cutoff, after)
        return tag("div", head, _grey_zone(session, key, zone, zone.decider, times))
    if bands := Bands.of(variable):
        head = tag("div.line", before, tag("span.name", names.subject(variable)), one_cutoff, after)
        return tag("div", head, _bands(session, key, bands, times))
    if not isinstance(variable, Threshold):
        return condition_controls(session, key, variable, before, after, times)
    is_open, name = session.view.get("card") == key, f"Grey zone or bands for {names.subject(variable)}"
    spoken = {"aria_label": name, "title": name, "aria_expanded": str(is_open).lower()}
    more = button("⋯", "set_view", "card", "" if is_open else key, "icon", **spoken)
    controls = condition_controls(session, key, variable, before, [more, after], times)
    return [is_open and _cutoff_menus(session, key, variable), controls]


def _cutoff_menus(session: Session, key: str, test: Threshold) -> Markup:
    names, taken = session.names, columns_of(test, session.scenario.outcome)
    columns = [
        (column, names.column(column))
        for column, profile in cache.visible_profiles(session).items()
        if column not in taken
        and (1 < len(profile.levels) <= MOST_BANDS or (profile.extent and profile.kind == "number"))
    ]
    deciders = starting_options(session.dataset, cache.visible_selection(session), without=tuple(taken))
    return tag(
        "div.add.card-menus",
        menu("Add a grey zone, decided by…", deciders, "add_grey_zone", key),
        menu("Give a cutoff for each band of…", option_list(columns), "split_cutoff", key),
    )


def _sign_and_box(session: Session, thumb: Thumb) -> Child:
    return [SYMBOLS[thumb.leaf.comparison], " ", _cutoff_box(thumb, cache.visible_profile(session, thumb.leaf.column))]


def _grey_zone(session: Session, key: str, zone: GreyZone, decider: Leaf, times: int) -> Child:
    spoken = session.names.spoken(zone.sure.column)
    sure, possible = Thumb(f"{key}/0", zone.sure, spoken), Thumb(f"{key}/1", zone.possible, f"{spoken} grey zone")
    parts = [tag("span", "Grey ", _sign_and_box(session, possible)), tag("span", "Yes ", _sign_and_box(session, sure))]
    deciding = _leaf_controls(session, f"{key}/2", decider, times)
    return [
        tag("div.line.zone", parts if zone.sure.passes_above else parts[::-1]),
        _track(session, [sure, possible], times),
        zone.is_empty and note("The grey zone is empty, as its cutoffs have met or crossed."),
        tag("div.members.hint", tag("div.joiner", "In the grey zone"), deciding),
    ]


def _bands(session: Session, key: str, bands: Bands, times: int) -> Child:
    names, edges, place, parts = session.names, bands.edges, -1, []
    for number, band in enumerate(bands.bands):
        place += len(band.who) + 1
        who = names.band(band)
        thumb = Thumb(f"{key}/{place}", band.test, f"{names.spoken(band.test.column)} where {who}")
        label: Child = who
        if number < len(edges):
            edge, name = edges[number], f"{names.column(bands.column)} edge {number + 1}"
            start = f"{names(band.who[0])}," if number else names.column(bands.column)
            box = number_box(name, edge.cutoff, "set_band_edge", f"{key}/{number}")
            label = [f"{start} {SYMBOLS[edge.comparison]} ", box]
        line = tag("div.line", tag("span.grow", label), _sign_and_box(session, thumb))
        parts.append(tag("div.control", line, _track(session, [thumb], times, Group("and", band.who))))
    counts = [(number, f"{number} bands") for number in range(2, max(MOST_BANDS, len(parts)) + 1)]
    chooser = bool(edges) and tag("div.line", select("Number of bands", counts, len(parts), "set_band_count", key))
    return tag("div.members.hint.bands", parts, chooser)
