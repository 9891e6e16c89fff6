"""The controls of one condition: its comparison, its cutoff over a histogram, or its levels."""

import itertools
from collections.abc import Iterator

from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.data.profile import Profile
from bmcm_core.data.scales import Scale
from bmcm_core.errors import InputError
from bmcm_core.formatting import plain
from bmcm_core.question.cohort import Selection
from bmcm_core.question.conditions import SYMBOLS, Condition, Flag, Group, Leaf, Levels, Threshold
from bmcm_core.question.passing import matching_levels
from bmcm_core.question.scenario import Scenario
from dashboard.parts.markup import Child, between, tag
from dashboard.parts.silhouettes import stacked
from dashboard.parts.widgets import button, number_box, option_list, select, slider, stepped_slider
from dashboard.parts.wording import Names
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
    members = [
        _members(session, key, member, places, times)
        if isinstance(member, Group)
        else leaf_controls(session, f"{key}/{next(places)}", member, times)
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
    # A filter must offer the values that it shuts out, and so gets no histogram, which would show their outcomes.
    is_filter = target.partition("/")[0] in session.scenario.filters
    selection = Selection() if is_filter else cache.visible_selection(session)
    label, profile = session.dataset.label(leaf.column), cache.profile(session.dataset, selection, leaf.column)
    title = ", ".join(filter(None, label))
    name = tag("span.name", label.name, label.unit and tag("small", f" {label.unit}"), title=title)
    spoken = label.name if label.name.lower() == leaf.column.lower() else f"{label.name} ({leaf.column})"
    below: Child = None
    signs: dict[str, str] = (
        dict(SYMBOLS.items())
        if isinstance(leaf, Threshold) or (profile.scale and len(profile.levels) not in (1, 2))
        else {}
    )
    words = {"is": "is yes", "not": "is no"} if isinstance(leaf, Flag) else {"is": "is", "not": "is not"}
    if isinstance(leaf, Threshold):
        options = signs | (words if profile.levels else {})
        setting = [
            select(f"{spoken} comparison", options.items(), leaf.comparison, "set_comparison", target),
            number_box(f"{spoken} exact cutoff", leaf.cutoff, "set_cutoff", target),
        ]
        if profile.scale is not None and not is_filter:
            below = _track(session, target, leaf, profile.scale, spoken, times)
    else:
        chosen = "not" if leaf.negated else "is"
        setting = [select(f"{spoken} direction", (words | signs).items(), chosen, "set_comparison", target)]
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


def _track(session: Session, target: str, leaf: Threshold, scale: Scale, spoken: str, times: int) -> Markup:
    name, said = f"{spoken} cutoff", Names(session.dataset)(leaf)
    ticks = scale.ticks(3) if scale.stops else {0: scale.low, scale.steps: scale.high}
    if scale.stops:
        control = stepped_slider(name, leaf.cutoff, scale.stops, "set_cutoff", target, aria_valuetext=said)
    else:
        span = (scale.low, scale.high, scale.step)
        control = slider(name, leaf.cutoff, span, "set_cutoff", target, aria_valuetext=said)
    return tag(
        f"div.track.{'uneven' * bool(scale.stops)}",
        _histogram(session.dataset, session.scenario.with_variables(()), leaf.column, times),
        tag(f"div.shade.{'above' if leaf.passes_above else 'below'}"),
        control,
        tag(
            "div.ticks",
            (tag("span", plain(value), style=f"--at:{place / scale.steps:.3f}") for place, value in ticks.items()),
        ),
    )


@cache.cached(64, uses=())
def _histogram(dataset: Dataset, question: Scenario, column: str, times: int) -> Child:
    try:
        return stacked(cache.histogram(dataset, question, column), times)
    except InputError:
        return None  # The page says what is wrong with the column.


@cache.cached(4)
def starting_options(dataset: Dataset, selection: Selection, with_codes: bool = False) -> Markup:
    """A first condition for each column that can give one. Two thousand of them are too many to write on each move."""
    names = Names(dataset)
    return option_list(
        (leaf, names(leaf) if isinstance(leaf, Levels) else names.column(leaf.column))
        for profile in cache.profiles(dataset, selection).values()
        for leaf in dict.fromkeys(
            [
                *profile.starting_conditions,
                *(profile.level_conditions if with_codes and profile.kind == "number" else []),
            ]
        )
    )
