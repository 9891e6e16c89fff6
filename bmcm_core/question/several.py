"""Cells that hold several answers, such as “cough, fever”."""

import re
from collections.abc import Sequence

from bmcm_core.question.words import folded, is_non_answer

# More than these are names or free text.
_MOST_ANSWERS = 60
_SEPARATOR = re.compile(r"(?:[,;|\n、，；]| [+/] )(?![^()]*\))")


def split_answers(level: str) -> list[str]:
    """A comma within parentheses separates nothing."""
    return [answer for part in _SEPARATOR.split(level) if (answer := part.strip())]


def holds_answer(level: str, answer: str) -> bool | None:
    """None where the cell gives no answer, unless it is that very word which is asked for."""
    if folded(answer) in map(folded, split_answers(level)):
        return True
    return None if not level or (is_non_answer(level) and not is_non_answer(answer)) else False


def answers_in(levels: Sequence[str]) -> tuple[str, ...]:
    """The single answers, sorted; none unless the cells combine them.

    Some answer must come first in one cell and later in another, which “Carcinoma, NOS” and “Smith, Ann” never do.
    """
    spelled: dict[str, str] = {}
    firsts: set[str] = set()
    laters: set[str] = set()
    for level in levels:
        if is_non_answer(level) or not (answers := split_answers(level)):
            continue
        first, *others = (spelled.setdefault(folded(answer), answer) for answer in answers)
        firsts.add(first)
        laters.update(others)
        if len(spelled) > _MOST_ANSWERS:
            return ()
    return tuple(sorted(spelled.values(), key=folded)) if laters & firsts else ()
