"""The controls of one condition: its comparison, its cutoff over a histogram, or its levels."""

import itertools
from collections.abc import Iterator

from markupsafe import Markup

from bmcm_core.data.profile import Profile, Scale
from bmcm_core.errors import InputError
from bmcm_core.formatting import plain
from bmcm_core.question.conditions import SYMBOLS, Condition, Flag, Group, Leaf, Levels, Threshold
from bmcm_core.question.passing import matching_levels
from dashboard.parts.markup import Child, between, tag
from dashboard.parts.widgets import button, number_box, select, slider
from dashboard.parts.wording import Names
from dashboard.state import cache
from dashboard.state.session import Session

_HEIGHT = 100


def condition_controls(
    session: Session, key: str, condition: Condition, before: Child = None, after: Child = None
) -> Markup:
    """``before`` and ``after`` share the first line."""
    if not isinstance(condition, Group):
        return _leaf(session, f"{key}/0", condition, before, after)
    tools = key in session.keys and [_joiner(key, condition), button("Dissolve", "dissolve_group", key, kind="quiet")]
    head = tag("div.line", before, tools or tag("span.name", "Group"), after)
    return tag("div", head, _members(session, key, condition, itertools.count()))


def _members(session: Session, key: str, group: Group, places: Iterator[int]) -> Markup:
    members = [
        _members(session, key, member, places)
        if isinstance(member, Group)
        else _leaf(session, f"{key}/{next(places)}", member)
        for member in group.members
    ]
    if isinstance(group.operator, int):
        is_named_above = key in session.keys and group in session.scenario.variables
        return tag("div.members.hint", is_named_above or tag("div.joiner", f"At least {group.operator} of"), members)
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


def _leaf(session: Session, target: str, leaf: Leaf, before: Child = None, after: Child = None) -> Markup:
    label, profile = session.dataset.label(leaf.column), cache.profiles(session.dataset)[leaf.column]
    title = ", ".join(filter(None, label))
    name = tag("span.name", label.name, label.unit and tag("small", f" {label.unit}"), title=title)
    spoken = label.name if label.name.lower() == leaf.column.lower() else f"{label.name} ({leaf.column})"
    below: Child = None
    if isinstance(leaf, Threshold):
        setting = [
            select(f"{spoken} comparison", SYMBOLS.items(), leaf.comparison, "set_comparison", target),
            number_box(f"{spoken} exact cutoff", leaf.cutoff, "set_cutoff", target),
        ]
        below = profile.scale is not None and _track(session, target, leaf, profile.scale, spoken)
    else:
        words = ("is yes", "is no") if isinstance(leaf, Flag) else ("is", "is not")
        options = zip(("false", "true"), words, strict=True)
        setting = [select(f"{spoken} direction", options, str(leaf.negated).lower(), "set_negated", target)]
        below = _levels(target, leaf, profile) if isinstance(leaf, Levels) else None
    return tag("div.control", tag("div.line", before, name, setting, after), below)


def _levels(target: str, leaf: Levels, profile: Profile) -> Markup:
    known = list(profile.levels)
    spelled_by_user = {level: wanted for wanted in leaf.levels for level in matching_levels(wanted, known)}
    levels = [spelled_by_user.get(level, level) for level in known]
    buttons = (
        button(level, "toggle_level", target, level, "level", aria_pressed=str(level in leaf.levels).lower())
        for level in dict.fromkeys([*levels, *leaf.levels])
    )
    return tag("div.levels", buttons)


def _track(session: Session, target: str, leaf: Threshold, scale: Scale, spoken: str) -> Markup:
    side = "above" if leaf.passes_above else "below"
    span = (scale.low, scale.high, scale.step)
    return tag(
        "div.track",
        _histogram(session, leaf.column, scale),
        tag(f"div.shade.{side}"),
        slider(
            f"{spoken} cutoff", leaf.cutoff, span, "set_cutoff", target, aria_valuetext=Names(session.dataset)(leaf)
        ),
        tag("span.end", plain(scale.low)),
        tag("span.end.high", plain(scale.high)),
    )


def _histogram(session: Session, column: str, scale: Scale) -> Child:
    scenario = session.scenario
    try:
        bins = cache.histogram(session.dataset, column, scale, scenario.outcome, scenario.count)
    except InputError:
        return None  # The page says what is wrong with the column.
    totals = [sum(pair) for pair in zip(bins.with_outcome, bins.without_outcome, strict=True)]
    tallest = max(*totals, 1)

    def outline(heights: list[int]) -> str:
        tops = (max(_HEIGHT * people / tallest, 3) if people else 0 for people in heights)
        steps = (f"V{_HEIGHT - top:.0f}H{1000 * edge:.0f}" for top, edge in zip(tops, bins.edges[1:], strict=True))
        return f"M0 {_HEIGHT}{''.join(steps)}V{_HEIGHT}Z"

    shapes = [tag("path.without", d=outline(totals)), tag("path.with", d=outline(bins.with_outcome))]
    return tag("svg", shapes, viewBox=f"0 0 1000 {_HEIGHT}", preserveAspectRatio="none", aria_hidden="true")


def starting_options(session: Session) -> list[tuple[object, str]]:
    """A first condition for each column that can give one: its text, and its name in a list."""
    names = Names(session.dataset)
    return [
        (leaf, names(leaf) if isinstance(leaf, Levels) else names.column(leaf.column))
        for profile in cache.profiles(session.dataset).values()
        for leaf in profile.starting_conditions
    ]
