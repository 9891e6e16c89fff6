"""The shapes that a found rule may take, and how one grows into the next.

A rule has two levels of AND and OR, as in ``A AND B OR C`` and ``A AND (B or C)``, or else counts findings, as in
``(at least 2 of A, B, C)``. A group that the user gave stays whole, and stands where a condition could.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from bmcm_core.question.conditions import OPERATORS, Condition, Group, Leaf, Operator
from bmcm_core.question.rules import Rule


class Gate(NamedTuple):
    """A ``Group`` whose conditions are numbers."""

    operator: Operator | int
    members: "tuple[Shape, ...]"
    is_given: bool = False


Shape = int | Gate
"""A number stands for a candidate split."""
GAP = -1
"""Where a split is still to be chosen."""


@lru_cache(1024)
def places(shape: Shape) -> tuple[int, ...]:
    return (shape,) if isinstance(shape, int) else tuple(place for member in shape.members for place in places(member))


def swapped(shape: Shape, old: int, new: Shape) -> Shape:
    if isinstance(shape, int):
        return new if shape == old else shape
    if old not in places(shape):
        return shape
    return Gate(shape.operator, tuple([swapped(member, old, new) for member in shape.members]), shape.is_given)


def opened(shape: Shape) -> Gate | None:
    """The shape, if the search made it of several parts."""
    return shape if isinstance(shape, Gate) and not shape.is_given else None


def is_counted(shape: Shape) -> bool:
    return (gate := opened(shape)) is not None and isinstance(gate.operator, int)


def grown(shape: Shape) -> Iterator[Gate]:
    """Each shape with one more part, which is left as a gap."""
    if (gate := opened(shape)) is None:
        yield from (Gate(operator, (shape, GAP)) for operator in OPERATORS)
        return
    operator, members, _ = gate
    if isinstance(operator, int):
        yield from (Gate(operator + more, (*members, GAP)) for more in (0, 1))
        return
    yield Gate(operator, (*members, GAP))
    inner = OPERATORS[operator == "and"]
    for place, member in enumerate(members):
        within = own.members if (own := opened(member)) else (member,)
        yield Gate(operator, (*members[:place], Gate(inner, (*within, GAP)), *members[place + 1 :]))
    if not any(map(opened, members)):
        yield Gate(inner, (gate, GAP))
        yield Gate(2 if operator == "or" else len(members), (*members, GAP))


def beside_the_gap(shape: Shape) -> list[int]:
    """The splits that AND or OR joins directly to the gap."""
    if (gate := opened(shape)) is None or is_counted(gate):
        return []
    if GAP in gate.members:
        return [member for member in gate.members if isinstance(member, int) and member != GAP]
    return [place for member in gate.members for place in beside_the_gap(member)]


def as_rule(shape: Shape, leaves: Mapping[int, Leaf]) -> Rule:
    """The parts stand in the order of their numbers."""

    def parts(whole: Shape, operator: Operator | int) -> list[Shape]:
        gate = opened(whole)
        return (
            sorted(gate.members, key=lambda part: min(places(part))) if gate and gate.operator == operator else [whole]
        )

    def condition(part: Shape) -> Condition:
        if isinstance(part, int):
            return leaves[part]
        return Group(
            part.operator, tuple(map(condition, part.members if part.is_given else parts(part, part.operator)))
        )

    return Rule.from_runs([[condition(part) for part in parts(run, "and")] for run in parts(shape, "or")])
