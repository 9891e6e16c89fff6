"""The levels on each side of a condition, with their patients."""

from contextlib import suppress

from markupsafe import Markup

from bmcm_core.errors import InputError
from bmcm_core.question.conditions import Leaf, Levels
from bmcm_core.question.level_split import LevelSplit
from bmcm_core.question.selection import Selection
from bmcm_core.reporting.levels import summed_up
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.state import cache
from dashboard.state.session import Session


def _split(session: Session, leaf: Leaf, is_filter: bool) -> LevelSplit | None:
    """In the whole table for a filter, and while another condition cannot be counted. The page says why not."""
    if not is_filter:
        with suppress(InputError):
            return cache.level_split(session.dataset, session.scenario, leaf)
    with suppress(InputError):
        return cache.split_beside(session.dataset, Selection(), session.scenario.count, leaf, ())
    return None


def level_sides(session: Session, target: str, leaf: Leaf, is_filter: bool) -> Child:
    """A click moves a level to the other side, where the condition names levels. Its × makes it missing."""
    split = _split(session, leaf, is_filter)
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
