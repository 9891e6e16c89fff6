"""The controls of one condition: its comparison, its cutoff over a histogram, or its levels."""

import itertools
from collections.abc import Iterator

from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.data.profile import Profile
from bmcm_core.question.conditions import (
    SYMBOLS,
    Condition,
    Flag,
    Group,
    Has,
    Leaf,
    Levels,
    Threshold,
    Within,
    recipe_of,
)
from bmcm_core.question.selection import Selection
from bmcm_core.question.words import folded
from dashboard.parts.markup import Child, between, join, tag
from dashboard.parts.widgets import button, number_box, option_list, select
from dashboard.parts.wording import Names
from dashboard.sidebar.levels import level_sides
from dashboard.sidebar.sliders import Thumb, cutoff_box, track
from dashboard.state import cache
from dashboard.state.session import Session


def condition_controls(
    session: Session, key: str, condition: Condition, before: Child = None, after: Child = None, times: int = 1
) -> Markup:
    """``before`` and ``after`` share the first line. ``times`` enlarges the histogram's patients with the outcome."""
    if not isinstance(condition, Group):
        return leaf_controls(session, f"{key}/0", condition, times, before, after)
    tools = key in session.keys and [_joiner(key, condition), button("Dissolve", "dissolve_group", key, kind="quiet")]
    head = tag("div.line", before, tools or tag("span.name", "Group"), after)
    return tag("div", head, _members(session, key, condition, itertools.count(), times))


def _members(session: Session, key: str, group: Group, places: Iterator[int], times: int) -> Markup:
    def controls(leaf: Leaf) -> Markup:
        target, name = f"{key}/{next(places)}", f"Remove {session.names.subject(leaf)} from the group"
        remove = button(
            "×", "remove_member", target, leaf.column, "icon", aria_label=name, title="Remove from the group"
        )
        return leaf_controls(session, target, leaf, times, after=remove)

    members = [
        _members(session, key, member, places, times) if isinstance(member, Group) else controls(member)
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


def leaf_controls(
    session: Session, target: str, leaf: Leaf, times: int = 1, before: Child = None, after: Child = None
) -> Markup:
    names, recipe = session.names, recipe_of(leaf.column)
    # A filter must offer the values that it shuts out, and so gets no histogram, which would show their outcomes.
    is_filter = target.partition("/")[0] in session.scenario.filters
    selection = Selection() if is_filter else cache.visible_selection(session)
    sides = level_sides(session, target, leaf, is_filter)
    if isinstance(leaf, Flag) and isinstance(recipe, Within):
        return join(_within_controls(names, target, leaf, recipe, before, after), sides)
    column = recipe.column if isinstance(leaf, Flag) and isinstance(recipe, Has) else leaf.column
    profile, spoken = cache.profile(session.dataset, selection, column), names.spoken(column)
    below: Child = None
    signs: dict[str, str] = (
        dict(SYMBOLS.items())
        if isinstance(leaf, Threshold)
        or (profile.scale and len(profile.levels) not in (1, 2) and profile.kind != "date")
        else {}
    )
    yes, no = names.sides(leaf.column) if isinstance(leaf, Flag) else ("", "not")
    words = {"is": f"is {yes}".strip(), "not": f"is {no}"}
    if isinstance(leaf, Threshold):
        options, thumb = signs | (words if profile.levels else {}), Thumb(target, leaf, spoken)
        setting = [
            select(f"{spoken} comparison", options.items(), leaf.comparison, "set_comparison", target),
            cutoff_box(thumb, profile),
        ]
        below = not is_filter and track(session, [thumb], profile, times)
    else:
        if isinstance(leaf, Flag) and isinstance(recipe, Has):
            words, signs = {"is": names.includes(recipe, False), "not": names.includes(recipe, True)}, {}
            below = _answers(target, recipe.answer, profile)
        chosen = "not" if leaf.negated else "is"
        setting = [select(f"{spoken} direction", (words | signs).items(), chosen, "set_comparison", target)]
    return tag("div.control", tag("div.line", before, column_name(names, column), setting, after), below, sides)


def column_name(names: Names, column: str) -> Markup:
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
    """A first condition for each column that can give one. Two thousand of them are too many to write on each move."""
    names = Names(dataset)
    return option_list(
        (leaf, names(leaf) if isinstance(leaf, Levels) else names.column(leaf.column))
        for profile in cache.profiles(dataset, selection).values()
        if profile.column not in without
        for leaf in dict.fromkeys(
            [
                *profile.starting_conditions,
                *(profile.level_conditions if with_codes and profile.kind == "number" else []),
            ]
        )
    )
